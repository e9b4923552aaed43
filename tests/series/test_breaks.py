from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortcause as mc


@pytest.mark.parametrize("name", ["Nile", "diff_kt"])
def test_equal_to_strucchange(reference, name):
    case = reference("strucchange")[name]
    for run in case["runs"]:
        found = mc.bai_perron(case["y"], run["h"])
        assert list(found.breaks) == run["breaks"]
        assert [list(partition) for partition in found.partitions] == [row["breaks"] for row in run["by_m"]]
        np.testing.assert_allclose(found.rss, [row["RSS"] for row in run["by_m"]], rtol=1e-10)
        np.testing.assert_allclose(found.bic, [row["BIC"] for row in run["by_m"]], rtol=1e-10)
        for count, row in enumerate(run["by_m"]):
            if "confint" in row:
                np.testing.assert_array_equal(found.intervals(count), np.array(row["confint"], dtype=float))


@given(st.lists(st.floats(-10, 10), min_size=12, max_size=12))
def test_no_partition_does_better(y):
    cuts = [cut for cut in combinations(range(3, 10), 2) if cut[1] - cut[0] >= 3]
    best = min(sum(part.var() * len(part) for part in np.split(np.array(y), cut)) for cut in cuts)
    assert mc.bai_perron(y, 3).rss[2] == pytest.approx(best, abs=1e-9)


def test_constant_and_short_series_have_no_break():
    assert mc.bai_perron(np.full(40, 0.1), 5).breaks == ()
    assert mc.bai_perron([1, 9, 1], 5).breaks == ()
    with pytest.raises(mc.InputError, match="finite"):
        mc.bai_perron([1, np.nan, 2, 3], 2)
