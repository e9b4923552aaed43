"""The total and the causes' shares of it: the grouping, the drift, long-term rates, and a sudden rise."""

import numpy as np
import pytest
import yaml

import mortcause as mc
from mortcause.basis.forecast.total import forecast_total
from mortcause.report.plan import make_plan

PLAIN = {"paths": 0, "coding": {"detect": False}}


@pytest.fixture(scope="module")
def modelled(grouped):
    return grouped.select(ages=(50, 84), years=(1985, 2019))


def regrouped(data, groups):
    """The data with each cause in the group named for it."""
    deaths = data.deaths.groupby(data.deaths["cause"].copy(data=groups)).sum()
    return mc.Mortality(deaths, data.exposure)


def scaled(data, factor, years):
    return mc.Mortality(data.deaths * np.where(data.years > data.years[-1] - years, factor, 1), data.exposure)


def test_no_grouping_moves_the_total_at_any_age_or_on_any_path():
    whole = mc.simulate(pandemic=True).select(years=(1995, 2023), sex="male")  # a change of coding, and COVID-19
    totals = []
    for groups in (whole.causes, ["all"] * 7, list("aabbcca")):
        rates = mc.complete_rates(mc.project(regrouped(whole, groups).select(ages=(60, 84)), 40, paths=5))
        totals.append([rates.central.sum("cause").values, rates.paths(2050).sum("cause").values])
    for other in totals[1:]:
        for ours, theirs in zip(totals[0], other, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-5)


def test_england_has_one_cohort_life_expectancy_under_six_causes_or_twenty(england, real):
    files = real("england-wales/COD_5x1_chapters_GBRTENW.csv"), real("england-wales/GBRTENW.Exposures_1x1.txt")
    forecasts = (mc.project(data.select(ages=(25, 84)), 60, paths=0) for data in (england, mc.read(*files)))
    six, twenty = (mc.life_table(rates).cohort_expectancy([65], [2015])["cohort"] for rates in forecasts)
    np.testing.assert_allclose(six, twenty, atol=0.001)


def test_a_change_that_is_added_for_part_of_the_causes_does_move_their_total(modelled):
    part = modelled.select(cause=["cancer", "circulatory"])
    lost = mc.Mortality(
        part.deaths.where((part.deaths.year < 2018) | (part.deaths.cause != "cancer"), 0.7 * part.deaths), part.exposure
    )
    usual = mc.project(part, 15, **PLAIN).central.sel(cause="cancer", year=2034).sum()
    added = mc.project(lost, 15, paths=0, coding={"detect": False, "add": [{"year": 2018, "causes": ["cancer"]}]})
    assert float(added.central.sel(cause="cancer", year=2034).sum() / usual) == pytest.approx(0.7, abs=0.05)


@pytest.mark.parametrize("last", [2019, 2023])
def test_many_next_years_at_once_are_the_forecasts_of_each(last):
    data = mc.simulate(pandemic=True).select(ages=(70, 79), years=(2000, last))
    data, other = regrouped(data, ["all"] * 7), regrouped(data.select(years=(2000, 2015)), ["all"] * 7)
    method = mc.forecaster(data, reference=[other])
    deaths = data.deaths.values[:, 0, :, -1] * np.array([0.95, 1.0, 1.3])[:, None, None]
    together = method.total(20, deaths).central
    for year, found in zip(deaths, together, strict=True):
        longer = data.at_years(np.r_[: len(data.years), -1], np.r_[data.years, last + 1])
        counts = longer.deaths.copy(data=np.concatenate([data.deaths.values, year[:, None, :, None]], axis=-1))
        settings = {"reference": [other], "pandemic": {"start": 2020 if last > 2019 else None}}
        alone = mc.forecaster(mc.Mortality(counts, longer.exposure), **settings).total(20).central
        np.testing.assert_allclose(found, alone, rtol=1e-9)


def test_plain_arrays_give_the_total_of_project(modelled):
    total = forecast_total(modelled.deaths.values.sum(axis=1), modelled.exposure.values, modelled.middles, 30)
    rates = mc.project(modelled, 30, paths=0)
    np.testing.assert_allclose(total.central, rates.central.sum("cause"))
    np.testing.assert_allclose(total.start, rates.source.jump_off.sum("cause"))


def odds(rates, cause):
    """The yearly change in the log ratio of a cause to external causes, for men of 70."""
    central = rates.central.sel(sex="male", age=70)
    return np.log(central.sel(cause=cause) / central.sel(cause="external")).diff("year")


def test_the_drift_is_as_stated_and_ends_and_leaves_the_total(modelled):
    none = mc.project(modelled, 60, drift=0, **PLAIN)
    stated = mc.project(modelled, 60, drift={"respiratory": 0.03}, drift_years=50, **PLAIN)
    extra = odds(stated, "respiratory") - odds(none, "respiratory")
    np.testing.assert_allclose(extra.sel(year=slice(2029, 2044)), -0.03)
    np.testing.assert_allclose(odds(stated, "respiratory").sel(year=slice(2069, None)), 0, atol=1e-12)
    np.testing.assert_allclose(odds(stated, "circulatory"), odds(none, "circulatory"), atol=1e-12)
    np.testing.assert_allclose(stated.central.sum("cause"), none.central.sum("cause"))
    oldest = [mc.complete_rates(rates).central.sel(age=110, year=2079) for rates in (stated, none)]
    moved = np.log(oldest[0] / oldest[1])  # the weights of the 50 years add up to 32.5
    np.testing.assert_allclose(moved.sel(cause="respiratory") - moved.sel(cause="external"), -0.03 * 32.5)


def test_causes_drift_by_their_codes_or_names_or_else_by_their_past(modelled, real):
    def drifts(data):
        return mc.forecaster(data, coding={"detect": False}).drifts

    named = drifts(regrouped(modelled, ["x", "Neoplasms", "Heart disease", "non-cancer lung disease", "x", "x"]))
    assert named["Heart disease"] > named["Neoplasms"] > named["non-cancer lung disease"] == named["x"] == 0
    unnamed = drifts(regrouped(modelled, list("abcdef")))
    assert unnamed["c"] > 0 > unnamed["f"]  # circulatory diseases have been losing their share
    numbered = drifts(mc.read(real("usa/USA_d_short_idr.csv"), real("usa/USA_e.csv"), years=(1990, 2018)))
    assert [cause for cause, drift in numbered.items() if drift] == ["2", "7", "8", "9"]


def test_causes_named_in_another_language_drift_by_the_names_of_their_groups(modelled, tmp_path):
    def drifts(names, groups):
        regrouped(modelled, names).to_frame().to_csv(tmp_path / "deaths.csv", index=False)
        causes = {group: {"names": members} for group, members in groups.items()}
        (tmp_path / "groups.yml").write_text(yaml.safe_dump({"causes": causes, "rest": "other"}), "utf-8")
        data = mc.read(tmp_path / "deaths.csv", grouping=tmp_path / "groups.yml")
        return dict(mc.forecaster(data, coding={"detect": False}).drifts)

    english = dict(mc.forecaster(modelled, coding={"detect": False}).drifts)
    german = ["Infekte", "Krebs", "Kreislauf", "Atmung", "Gewalt", "Sonstige"]
    found = drifts(german, {"cancer": ["Krebs"], "circulatory": ["Kreislauf"]})
    assert found == pytest.approx({name: english[name] for name in ("cancer", "circulatory", "other")})
    mixed = drifts(
        ["a", "b", "Heart disease", "Lung disease", "c", "d"], {"heart and lung": ["Heart disease", "Lung disease"]}
    )
    assert 0 < mixed["heart and lung"] < english["circulatory"]  # where a member's name tells, the group's does not


def test_a_long_term_rate_of_one_cause_moves_the_total_and_no_other_cause(modelled):
    usual, same, faster = (
        mc.complete_rates(mc.project(modelled, 40, long_term={"all": 0.01} | given, **PLAIN)).central
        for given in ({}, {"cancer": 0.01}, {"cancer": 0.04})
    )
    np.testing.assert_allclose(same.sum("cause"), usual.sum("cause"), rtol=1e-4)
    np.testing.assert_allclose(faster.drop_sel(cause="cancer"), same.drop_sel(cause="cancer"))
    assert (faster.sum("cause") < 0.9 * same.sum("cause")).sel(year=2059, age=slice(60, 70)).all()


def test_long_term_rates_by_sex_and_age_hold_also_above_the_modelled_ages(simulated):
    data = simulated.select(years=(2000, 2019)).select(ages=(60, 84))
    given = {"female": 0.02, "male": {"all": {70: 0.01, "100": 0.025, 120: 0}, "cancer": -0.01}}
    rates = mc.complete_rates(mc.project(data, 50, long_term=given, **PLAIN)).central

    def fall(causes):
        return 1 - causes.sel(year=2069) / causes.sel(year=2068)

    np.testing.assert_allclose(fall(rates.sum("cause")).sel(sex="female", age=[60, 80]), 0.02)
    rest = fall(rates.drop_sel(cause="cancer").sum("cause")).sel(sex="male", age=[60, 80, 90, 100, 110, 120])
    np.testing.assert_allclose(rest, [0.01, 0.015, 0.02, 0.025, 0.0125, 0], atol=1e-4)
    np.testing.assert_allclose(fall(rates).sel(sex="male", cause="cancer", age=70), -0.01)


def test_every_long_term_rate_can_be_shifted(modelled):
    method = mc.forecaster(modelled, long_term={"cancer": {"male": {60: 0.02, 80: 0.0}}})
    shifted = mc.forecaster(modelled, long_term=method.long_term_shifted(0.005))
    assert shifted.long_term_rates == pytest.approx({k: rate + 0.005 for k, rate in method.long_term_rates.items()})
    same = mc.project(modelled, 30, paths=0, long_term=method.long_term_shifted(0))
    np.testing.assert_allclose(same.central, method.project(horizon=30, paths=0).central)


@pytest.mark.parametrize("last", [2019, 2024], ids=["ordinary years", "after the pandemic"])
def test_a_sudden_rise_is_warned_of_and_kept_the_more_the_longer_it_lasts(last):
    data = regrouped(mc.simulate(pandemic=True).select(ages=(60, 79), years=(1990, last)), ["all"] * 7)
    usual, kept = mc.project(data, 10, paths=0).central.sum(["sex", "cause", "age"]), []
    for years in range(1, 7 if last == 2019 else 3):
        with pytest.warns(mc.SuddenRiseWarning, match=f"suddenly in {last + 1 - years}"):
            rates = mc.project(scaled(data, 1.25, years), 10, paths=400)
        kept.append(rates.central.sum(["sex", "cause", "age"]).values[[0, -1]] / usual.values[[0, -1]])
        lower, upper = np.quantile(rates.paths(last + 1).sum(["sex", "cause", "age"]) / usual[0].item(), [0.05, 0.95])
        assert lower < 1.03 and upper > 1.24
    first, tenth = np.transpose(kept)
    assert (np.diff(first) > 0).all() and (np.diff(tenth) > -0.01).all() and (np.diff(tenth) < 0.1).all()
    assert tenth[0] > 1 and tenth[-1] < 1.25


def test_an_excess_that_outlasts_the_pandemic_is_warned_of():
    data = mc.simulate(pandemic=True).select(ages=(60, 79), years=(2000, 2024))
    with pytest.warns(mc.SuddenRiseWarning, match="4 years after the pandemic began"):
        mc.project(scaled(data, 1.25, 4), 5, paths=0)


def test_the_forecast_is_continuous_in_the_size_of_a_rise(modelled):
    method, sizes = mc.forecaster(modelled), np.arange(1, 1.4, 0.002)
    deaths = method.total(1).central[..., 0] * modelled.exposure.values[..., -1] * sizes[:, None, None]
    tenth = np.log(method.total(10, deaths).central[..., -1].sum(axis=(1, 2)))
    assert abs(np.diff(tenth)).max() < 0.01 and (tenth[1:] > tenth[0]).all()


def test_a_rise_that_has_passed_leaves_no_warning_and_no_trace(modelled, recwarn):
    passed = scaled(scaled(modelled, 1.25, 4), 0.8, 2)
    np.testing.assert_allclose(*(mc.project(d, 10, **PLAIN).central for d in (passed, modelled.ignoring([2016, 2017]))))
    assert not recwarn.list


def test_russias_bands_cover_three_quarters_of_its_deaths(real):
    data = mc.read(real("russia/RUS_d_interm_idr.csv"), real("russia/RUS.Exposures_1x1.txt"), "six-causes")
    assert (
        mc.backtest(data.select(ages=(25, 84)), "recommended", cuts=[10, 15, 20, 25]).summary()["coverage"].item()
        >= 0.75
    )


def test_a_study_file_sets_the_long_term_rates_and_the_drift(write):
    text = "data: {simulated: true}\nforecast:\n  long_term: {male: {all: {60: 0.02, 70: 0.01}}, female: 0.005}\n"
    keys = make_plan(write(text + "  drift: {cancer: 0.01}\n  drift_years: 30\n", "study.yml")).study.forecast
    assert keys.long_term == {"male": {"all": {"60": 0.02, "70": 0.01}}, "female": 0.005}
    assert (keys.drift, keys.drift_years) == ({"cancer": 0.01}, 30)
    with pytest.raises(mc.InputError, match=r'forecast\.drift.*Did you mean "cancer"'):
        make_plan(write(text + "  drift: {canser: 0.01}\n", "study.yml"))
