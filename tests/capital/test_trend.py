"""Trend risk, against forecasts that are made again by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortcause as mc
from captions import capital as say
from mortcause.basis.capital.simulation import _closure_revisions

BOOK = "product,sex,age,amount,term,count,cause\n"


@pytest.fixture(scope="module")
def data(grouped):
    return grouped.select(sex="male", ages=(50, 84), years=(2002, 2018))


@pytest.fixture(scope="module")
def annuitants(data):
    return mc.hirz_portfolio("annuitants", data)


@pytest.fixture(scope="module")
def risk(data, annuitants):
    return mc.trend_risk(data, annuitants, 0.02)


def liability(book, rates):
    return book.value(rates, 0.02)["liability"].iloc[-1]


def by_hand(later, book, **settings):
    """The liability at the start of the data's last year, on its own rates and then the forecast made from it."""
    last = later.years[-1]
    own = mc.complete_rates(later).select(years=(last, last))
    return liability(book, own.then(mc.complete_rates(mc.project(later, 71, paths=0, **settings))))


def with_year(data, deaths):
    def longer(array, values=None):
        last = array.isel(year=[-1]).assign_coords(year=[data.years[-1] + 1])
        return xr.concat([array, last if values is None else last.copy(data=values[..., None])], "year")

    whole = data.all_ages
    fine = longer(whole.finest_exposure)
    later = mc.Mortality(longer(whole.deaths, deaths), longer(whole.exposure), _fine_exposure=fine)
    return later.select(ages=(data.ages[0], int(data.ages[-1] + data.widths[-1] - 1)))


def test_the_revaluations_are_those_of_full_forecasts(data, annuitants, risk):
    today = liability(annuitants, mc.complete_rates(mc.project(data, 71, paths=0)))
    assert risk.best_estimate == pytest.approx(today, rel=1e-7)
    losses = risk.to_frame()["revaluation"]
    chosen = losses.sort_values().index[[10, 150, 500, 850, 980, 994]]
    full = [by_hand(with_year(data, risk._deaths[h]), annuitants) - today for h in chosen]
    assert np.sqrt(np.mean((losses[chosen] - full) ** 2)) < 0.05 * losses.std()
    assert risk.in_full and risk.summary()["revaluation_error"] < 0.05 * losses.std()
    assert risk._revaluation.exact(risk._deaths[chosen[-1]]) == pytest.approx(full[-1], rel=1e-3)
    assert risk.capital == pytest.approx(np.quantile(losses, 0.995))
    assert risk.to_frame().corr().iloc[0, 1] < -0.8  # few deaths are bad for annuities


def test_a_year_far_from_the_expected_one_moves_the_oldest_ages_in_proportion(risk):
    ahead, expected = risk._ahead, risk._deaths.sum(axis=2).mean(axis=0)
    level = _closure_revisions(ahead, np.array([0.8 * expected, 1.2 * expected]))
    np.testing.assert_allclose(level[:, 0, ahead.rates.ages == 90].ravel(), [0.8, 1.2], rtol=0.005)


@pytest.mark.parametrize("start", [None, 2019])
def test_a_judgement_counts_once_in_the_year_ahead(data, annuitants, start):
    view = mc.Judgement(name="better", reason="A test", shocks=[mc.Shock(multiply=0.9, start=start)])
    plain, judged = (mc.trend_risk(data, annuitants, 0.02, draws=100, judgement=views) for views in ([], [view]))
    assert judged.best_estimate > 1.02 * plain.best_estimate
    np.testing.assert_allclose(judged._losses, plain._losses, atol=0.1 * plain._losses.std())


def test_an_open_age_group_that_is_modelled_is_revalued_with_its_closure(real):
    data = mc.read(real("germany/tidy_deaths.csv"), real("germany/tidy_exposure.csv"), "six-causes")
    data = data.select(sex="male", ages=(40, 120), years=(1991, 2021))
    risk = mc.trend_risk(data, mc.hirz_portfolio("annuitants", data), 0.02, draws=100, checks=8)
    assert risk.in_full and risk._error < 0.05 * risk._losses.std()


def test_the_most_severe_past_year_used_the_largest_share_of_its_capital():
    past = pd.DataFrame({"year": [2009, 2022], "capital": [11000, 6500], "revaluation": [3000, -350]})
    assert "most severe year was 2009" in say.history(past.assign(exceeded=False), "annuitants").reading


def test_each_check_adds_one_year_to_the_measured_error_of_an_interpolation(data, annuitants):
    risks = [mc.trend_risk(data, annuitants, 0.02, draws=200, checks=checks, model="textbook") for checks in (1, 2)]
    one, two = (risk._error for risk in risks)
    noise = (risks[0]._losses - risks[1]._losses) / (one - two)  # both scale the same draws
    interpolated = risks[0]._losses - one * noise
    gaps = [risks[0]._revaluation.exact(risks[0]._deaths[h]) - interpolated[h] for h in (0, 1)]
    assert noise.std() == pytest.approx(1, abs=0.15)
    assert (one, two) == pytest.approx((abs(gaps[0]), np.sqrt(np.mean(np.square(gaps)))))


def test_the_ages_above_those_modelled_share_next_years_deviation(data, risk):
    ages, deaths = data.all_ages.ages, risk._deaths.sum(axis=(1, 2))
    leading, older = deaths[:, (ages >= 75) & (ages < 85)].sum(axis=1), deaths[:, -1]
    beyond_poisson = [(each.var() - each.mean()) / each.mean() ** 2 for each in (leading, older)]
    assert beyond_poisson[1] == pytest.approx(beyond_poisson[0], rel=0.1) and np.corrcoef(leading, older)[0, 1] > 0.8


def test_the_capital_is_the_quantile_at_the_level_asked_for(data, annuitants, risk):
    lower = mc.trend_risk(data, annuitants, 0.02, level=0.9)
    assert lower.capital == pytest.approx(np.quantile(risk.to_frame()["revaluation"], 0.9))
    assert lower.capital < lower.total_capital < 0.7 * risk.total_capital
    mean = risk.run_off - (risk.run_off - lower.run_off) * 2.5758 / (2.5758 - 1.2816)
    assert 0 < lower.run_off < 0.6 * risk.run_off and abs(mean) < 0.1 * risk.run_off
    assert (lower.history(1)["capital"] < 0.7 * risk.history(1)["capital"]).all()


def test_rates_bring_their_own_recipe_and_books_on_them_share_the_simulated_years(data, annuitants):
    rates = mc.complete_rates(mc.project(data, 71, paths=0, long_term=0.03), closure="gompertz")
    first = mc.trend_risk(rates, annuitants, 0.02, draws=100)
    second = mc.trend_risk(rates, mc.hirz_portfolio("term-insurance", data), 0.02, draws=100)
    assert first._revaluation.simulation is second._revaluation.simulation
    assert first.best_estimate == pytest.approx(liability(annuitants, rates), rel=1e-9)
    assert first.capital == mc.trend_risk(data, annuitants, 0.02, draws=100, long_term=0.03, closure="gompertz").capital
    with pytest.raises(mc.InputError, match="cannot be forecast again"):
        mc.trend_risk(mc.Rates(rates.central * 0.9), annuitants, 0.02)
    with pytest.raises(mc.InputError, match="bring their own"):
        mc.trend_risk(rates, annuitants, 0.02, long_term=0.01)


def test_a_later_valuation_date_moves_the_best_estimate_and_the_revaluation(data, annuitants):
    book = replace(annuitants, valuation_date=date(2021, 12, 31))
    risk, today = mc.trend_risk(data, book, 0.02, draws=100), mc.complete_rates(mc.project(data, 71, paths=0))
    assert risk.best_estimate == pytest.approx(liability(book, today), rel=1e-9)
    assert risk.best_estimate > 1.005 * liability(annuitants, today)
    worst = risk._losses.argmax()
    full = by_hand(with_year(data, risk._deaths[worst]), book) - risk.best_estimate
    assert risk._losses[worst] == pytest.approx(full, rel=0.03)


def test_the_capital_of_a_small_population_is_known_to_be_mostly_noise(data, annuitants, risk):
    whole = data.all_ages
    deaths = whole.deaths.copy(data=np.random.default_rng(1).poisson(whole.deaths / 1000).astype(float))
    small = mc.trend_risk(
        mc.Mortality(deaths, whole.exposure / 1000).select(ages=(50, 84)), annuitants, 0.02, draws=300
    )
    assert risk.noise_share < 0.1 and small.noise_share > 0.5 and small.capital > 1.5 * risk.capital
    assert say.noisy(small.summary().to_frame()) and not say.noisy(risk.summary().to_frame())


def test_a_small_populations_revaluation_is_that_of_full_forecasts(annuitants):
    whole = mc.simulate().select(sex="male", years=(2002, 2018))
    deaths = whole.deaths.copy(data=np.random.default_rng(1).poisson(whole.deaths / 250).astype(float))
    town = mc.Mortality(deaths, whole.exposure / 250).select(ages=(50, 84))
    figures = mc.trend_risk(town, annuitants, 0.02, draws=60, checks=12).summary()
    assert figures["revaluation_error"] < 0.001 * figures["revaluation_std"]


def test_the_captions_ratio_is_the_capital_over_the_standard_formulas():
    rows = [name for part in say.TREND_MEASURES.values() for name in part]
    figures = pd.DataFrame({"own": dict.fromkeys(rows, 1.0) | {"total_capital": 30.0, "standard_formula": 120.0}})
    assert "as a share of the standard formula’s, is 25% for the insurer’s portfolio" in say.trend(figures, 20).reading
    rows = [name for part in say.MEASURES.values() for name in part]
    figures = pd.DataFrame({"own": dict.fromkeys([*rows, "unit"], 1.0) | {"scr": 12.0, "standard_formula": 120.0}})
    assert "CreditRisk+ capital is 10% for" in say.sources(figures).reading
    figures = pd.DataFrame({"own": {"trend_risk": 15.0, "total_capital": 30.0, "parameter_risk": 3.0, "scr": 12.0}})
    assert "50% for" in say.trend_losses(figures).reading and "25% for" in say.own_funds(figures).reading


def test_the_total_is_that_of_simulating_the_lives_in_each_year(data, write):
    book = mc.read_portfolio(write(BOOK + "annuity,m,80,100,,4000,", "book.csv"))
    risk, rates = mc.trend_risk(data, book, 0.02), mc.complete_rates(mc.project(data, 71, paths=0))
    row = book.liabilities(rates, 0.02).iloc[0]
    deaths = risk._deaths[..., list(data.all_ages.ages).index(80)].sum(axis=(1, 2))
    expected = 4000 * row["probability"] * deaths / deaths.mean()
    chance = (np.random.default_rng(1).poisson(expected, (400, 1000)) - expected) * -row["next_liability"] / 1.02
    assert risk.total_capital == pytest.approx(np.quantile(risk._losses + chance, 0.995), rel=0.01)
    assert risk.total_capital > 1.02 * risk.capital


def test_only_the_chance_in_own_deaths_diversifies(data, annuitants, risk):
    many = replace(annuitants, _rows=annuitants._rows.assign(count=annuitants._rows["count"] * 10_000))
    large = mc.trend_risk(data, many, 0.02)
    assert large.capital == pytest.approx(10_000 * risk.capital)
    assert large.total_capital == pytest.approx(large.capital, rel=0.02)


def test_the_capital_of_a_cover_on_one_cause_comes_from_that_cause(data, write):
    risk = mc.trend_risk(data, mc.read_portfolio(write(BOOK + "term,m,55,1000,10,100,cancer", "book.csv")), 0.02)
    parts = risk.contributions().set_index("cause")["capital"]
    assert parts.sum() == pytest.approx(risk.capital) and parts["cancer"] == pytest.approx(risk.capital, rel=0.1)


def test_the_run_off_view_is_the_band_of_the_forecast_and_exceeds_one_year(data, annuitants, risk):
    band = annuitants.value(mc.complete_rates(mc.project(data, 71, paths=200)), 0.02).iloc[-1]
    assert risk.run_off == pytest.approx((band["upper"] - band["lower"]) / 2 * 2.576 / 1.645, rel=0.2)
    assert risk.run_off > risk.capital
    assert sorted(line.get_xdata()[0] for line in risk.plot().axes[0].lines[-2:]) == pytest.approx(
        sorted([risk.capital / 1000, risk.total_capital / 1000])
    )


@pytest.mark.parametrize("model", ["target-table", "textbook"])
def test_a_model_with_no_paths_or_narrow_ones_meets_the_same_years(data, annuitants, risk, model):
    other = mc.trend_risk(data, annuitants, 0.02, model=model, closure="gompertz")
    rates = mc.complete_rates(mc.project(data, 71, paths=0, model=model), closure="gompertz")
    assert other.best_estimate == pytest.approx(liability(annuitants, rates), rel=1e-7)
    assert other.to_frame()["deaths"].std() == pytest.approx(risk.to_frame()["deaths"].std(), rel=0.02)
    assert other.summary()["revaluation_std"] > 0.2 * risk.summary()["revaluation_std"]


def test_a_simulated_2020_is_no_pandemic(grouped, annuitants):
    data = grouped.select(sex="male", ages=(50, 84), years=(2002, 2019))
    usual, without = (mc.trend_risk(data, annuitants, 0.02, pandemic=keys) for keys in (None, {"start": None}))
    assert usual.capital == without.capital


def test_data_that_end_in_the_pandemic_keep_its_settings():
    data = mc.simulate(pandemic=True).select(sex="male", ages=(65, 84), years=(2008, 2022))
    book, settings = mc.hirz_portfolio("annuitants", data), {"pandemic": {"lasting": 0.5}}
    risk = mc.trend_risk(data, book, 0.02, draws=200, **settings)
    worst = risk._losses.argmax()
    full = by_hand(with_year(data, risk._deaths[worst]), book, **settings) - risk.best_estimate
    assert risk._losses[worst] == pytest.approx(full, rel=0.05)


def test_an_unfinished_last_year_is_passed_over(data, annuitants):
    whole = data.all_ages
    half = mc.Mortality(whole.deaths.where(whole.deaths["year"] < 2018, whole.deaths / 2), whole.exposure)
    with pytest.warns(UserWarning, match="unfinished"):
        risk = mc.trend_risk(half.select(ages=(50, 84)), annuitants, 0.02, draws=200)
    assert 0.005 < risk.capital / risk.best_estimate < 0.1 and abs(risk._losses.mean()) < risk._losses.std()


def test_history_sees_no_later_year(data, annuitants, risk):
    past = risk.history(2).set_index("year")
    then = mc.trend_risk(data.select(years=(2002, 2016)), annuitants, 0.02)
    real = by_hand(data.select(years=(2002, 2017)), annuitants) - then.best_estimate
    assert past.index.tolist() == [2017, 2018] and not past["exceeded"].any() and not past["problem"].any()
    assert past.loc[2017, ["best_estimate", "revaluation"]].tolist() == pytest.approx([then.best_estimate, real], 1e-4)
    assert past.at[2017, "capital"] == pytest.approx(then.capital, rel=0.1)
    assert risk.history(0).empty


def test_history_refutes_the_capital_after_a_sudden_fall(data, annuitants):
    whole = data.all_ages
    fallen = mc.Mortality(whole.deaths.where(whole.deaths["year"] < 2018, whole.deaths * 0.92), whole.exposure)
    past = mc.trend_risk(fallen.select(ages=(50, 84)), annuitants, 0.02, draws=20).history(2)
    pd.testing.assert_series_equal(past["exceeded"], pd.Series([False, True], name="exceeded"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"level": 99.5}, "0.995"),
        ({"draws": 5}, "from 20"),
        ({"checks": 0}, "from 1 to the number of draws"),
        ({"model": "lcc"}, "lc"),
        ({"longterm": 0}, "long_term"),
    ],
)
def test_bad_arguments_are_refused(data, annuitants, keys, message):
    with pytest.raises(mc.InputError, match=message):
        mc.trend_risk(data, annuitants, 0.02, **keys)
