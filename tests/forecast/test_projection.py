import numpy as np
import pandas as pd
import pytest

import mortcause as mc
from mortcause.data.simulated import BREAK_CAUSE, BREAK_YEAR


@pytest.fixture(scope="module")
def modelled(grouped):
    return grouped.select(ages=(25, 84))


def test_the_planted_break_is_found_and_sets_the_window(modelled):
    breaks = mc.trend_breaks(modelled)
    found = breaks.to_frame()
    assert found[["sex", "cause"]].values.tolist() == [["female", BREAK_CAUSE], ["male", BREAK_CAUSE]]
    assert (found["year"] == BREAK_YEAR).all()
    assert breaks.windows()["male", BREAK_CAUSE] == BREAK_YEAR
    assert breaks.windows()["male", "cancer"] == 1960


def test_windows_can_be_overridden(modelled):
    breaks = mc.trend_breaks(modelled)
    windows = breaks.windows({"cancer": {"male": 2005}, "all": 1990})
    assert (windows["male", "cancer"], windows["female", "cancer"], windows["male", "other"]) == (2005, 1990, 1990)
    with pytest.raises(mc.InputError, match="Choose from 1960 to 2017"):
        breaks.windows({"cancer": 2018})


def test_the_drift_is_that_of_the_window(modelled):
    fit = mc.fit("lc", modelled.select(sex="male", cause="cancer"))
    fitted = fit.fitted.central
    forecast = fit.forecast(10, windows={("male", "cancer"): 2009}).central.sel(year=2029)
    np.testing.assert_allclose(forecast, fitted.sel(year=2019) ** 2 / fitted.sel(year=2009))


def test_the_frame_has_totals_and_ordered_bands(modelled):
    forecast = mc.project(modelled, horizon=5)
    frame = forecast.to_frame()
    assert list(frame.columns) == ["year", "sex", "age", "cause", "rate", "lower", "upper"]
    assert ((frame["lower"] < frame["rate"]) & (frame["rate"] < frame["upper"])).all()
    parts = frame[frame["cause"] != "all"].groupby(["year", "sex", "age"])["rate"].sum()
    np.testing.assert_allclose(parts, frame[frame["cause"] == "all"]["rate"])
    assert forecast.select(sex="male").paths(2022).equals(forecast.paths(2022).sel(sex=["male"]))


def test_a_forecast_sees_no_year_after_its_origin(grouped):
    changed = mc.Mortality(grouped.deaths.where(grouped.deaths["year"] <= 2000, 7.0), grouped.exposure)
    same = mc.Mortality(grouped.deaths, grouped.exposure)
    one, two = (
        mc.life_table(mc.project(data.select(ages=(25, 84), years=(1960, 2000)), 10, paths=50)).expectancy()
        for data in (same, changed)
    )
    pd.testing.assert_frame_equal(one, two)


def test_a_short_steep_rise_does_not_take_over(czechia):
    """Female infectious mortality rises by a seventh each year in its last regime."""
    forecast = mc.project(czechia.select(ages=(25, 84)), 60, paths=0)
    assert (forecast.central.sel(year=2073) / forecast._source.jump_off).max() == pytest.approx(3)
    assert mc.life_table(forecast).expectancy([40])["expectancy"].between(36, 52).all()
