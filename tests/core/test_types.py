import subprocess
import sys

import numpy as np
import pytest

import mortcause as mc


def test_selection_is_inclusive_and_keeps_every_axis(grouped):
    part = grouped.select(sex="male", cause="cancer", ages=(25, 84), years=(1961, 2011))
    assert part.deaths.shape == (1, 1, 12, 51)
    assert (part.age_labels[0], part.age_labels[-1]) == ("25-29", "80-84")
    assert grouped.select(ages=(80, 100)).age_labels == ["80-84", "85+"]


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"years": (1950, 2000)}, "data cover 1960-2019"),
        ({"years": (2000, 1990)}, r"as \(first, last\)"),
        ({"ages": (25, 82)}, "do not start and end with"),
        ({"sex": "males"}, 'Did you mean "male"'),
        ({"cause": "cancers"}, 'Did you mean "cancer"'),
    ],
)
def test_a_selection_beyond_the_data_is_refused(grouped, selection, message):
    with pytest.raises(mc.InputError, match=message):
        grouped.select(**selection)


def test_results_are_read_only(grouped):
    fit = mc.fit("lc", grouped.select(cause="cancer"))
    for array in (grouped.deaths, grouped.exposure, fit.fitted.central, fit.parameters["period_index"]):
        with pytest.raises(ValueError, match="read-only"):
            array.values[...] = 0


def test_a_cohort_runs_down_the_diagonal(make_rates):
    rates = make_rates(np.arange(1, 13).reshape(1, 3, 4))
    assert rates.cohort(118, 2021).central.values.ravel().tolist() == [2, 7, 12]
    with pytest.raises(mc.InputError, match="needs rates for 2024"):
        rates.cohort(118, 2022)


def test_importing_loads_no_plotting_or_notebook_code():
    code = "import sys, mortcause; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "mortcause" in loaded
    assert not {"matplotlib", "seaborn", "papermill", "nbconvert", "IPython", "statsmodels"} & set(loaded)


def test_results_show_in_jupyter_as_tables_with_their_text_escaped(grouped):
    data = grouped.select(cause=["cancer", "other"], ages=(60, 84), years=(1995, 2019))
    data = mc.Mortality(data.deaths.assign_coords(cause=np.array(["<b>", "other"], dtype=object)), data.exposure)
    fit, models = mc.fit("lc", data), mc.index_models(data, replications=99)
    walks = models.indices("male")
    results = [data, mc.project(data, 2), mc.life_table(data), fit, fit.bootstrap(20), mc.coding_changes(data)]
    results += [mc.trend_breaks(data), mc.backtest(data, paths=0), models, mc.creditrisk(data), mc.multinomial(data)]
    results += [mc.extrapolate(data), mc.intensity(data), mc.loss_distribution(0.1, counts=10)]
    results += [mc.unit_root_tests(walks), mc.johansen(walks, replications=99), mc.vecm(walks, 1)]
    results += [mc.arima(walks["other"]), mc.bai_perron(walks["other"]), mc.DiscountCurve([1], [0.02])]
    for result in results:
        page = result._repr_html_()
        assert "<table" in page and page.count("<b>") == 1, type(result)
