import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import mortcause as mc


def test_one_year_by_hand(make_rates):
    rates = make_rates(np.array([0.25, 0.15, 0.1])[:, None, None] * np.ones((3, 3, 1)))  # q = 0.4
    found = mc.death_probabilities(rates, 118, eliminate="a")
    assert found["crude"].tolist() == pytest.approx([0.2, 0.12, 0.08])
    assert found["net"].tolist() == pytest.approx([0.225403, 0.142083, 0.097120], abs=1e-6)
    assert found["without"].tolist() == pytest.approx([0.225403, 0.300632, 0.335460], abs=1e-6)
    assert found["partial_crude"].tolist() == pytest.approx([0, 0.135242, 0.090161], abs=1e-6)


def test_twenty_years_agree_with_simulated_lives(make_rates):
    forces = np.array([0.01, 0.02, 0.03])
    times = np.random.default_rng(1).exponential(1 / forces, (400_000, 3))
    found = mc.death_probabilities(make_rates(forces[:, None, None] * np.ones((3, 61, 1))), 60, 20, eliminate=["c"])

    def first(times):
        return ((times == times.min(axis=1, keepdims=True)) & (times < 20)).mean(axis=0)

    np.testing.assert_allclose(found["crude"], first(times), atol=0.002)
    np.testing.assert_allclose(found["net"], (times < 20).mean(axis=0), atol=0.002)
    np.testing.assert_allclose(found["partial_crude"][:2], first(times[:, :2]), atol=0.002)


@given(arrays(float, (3, 11, 1), elements=st.floats(1e-6, 1)), st.integers(1, 11))
def test_the_probabilities_are_ordered_and_agree_with_the_table(make_rates, values, term):
    rates = make_rates(values)
    found = mc.death_probabilities(rates, 110, term, eliminate="a")
    dying = mc.life_table(rates).deaths.values[0, :, :term, 0].sum(axis=1) / 1e5
    np.testing.assert_allclose(found["crude"], dying, atol=1e-12)
    assert np.prod(1 - found["net"]) == pytest.approx(1 - dying.sum(), abs=1e-12)
    assert found["partial_crude"].sum() == pytest.approx(found["without"][0])
    assert (np.diff(found[["crude", "partial_crude", "net"]][1:], axis=1) > -1e-12).all()


@pytest.mark.parametrize(("age", "term", "gone"), [(59, 1, "a"), (60, 0, "a"), (110, 12, "a"), (60, 1, "z")])
def test_what_the_table_lacks_is_refused(make_rates, age, term, gone):
    with pytest.raises(mc.InputError, match="Choose"):
        mc.death_probabilities(make_rates(np.full((2, 61, 1), 0.1)), age, term, eliminate=gone)
