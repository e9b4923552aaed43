from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mortcause as mc
from mortcause.basis.capital.compound import Compound
from mortcause.basis.capital.mixture import mixture
from mortcause.models.capital.risk import ParameterDraws, RatesAtRisk

HEAD = "product,sex,age,amount,term,premium,count,cause\n"
TERM, PENSION = "term,male,50,100000,15,300,3000,\n", "annuity,female,70,2000,12,,1500,\n"
CANCER = "term,female,60,50000,10,,2000,cancer\n"


@pytest.fixture
def book(write):
    return lambda *rows: mc.read_portfolio(write(HEAD + "".join(rows), "policies.csv"))


@pytest.fixture(scope="module")
def vague(recent):
    """A fit to a small population, whose parameters are uncertain."""
    deaths = recent.deaths.copy(data=np.random.default_rng(0).poisson(recent.deaths / 100).astype(float))
    small = replace(recent, deaths=deaths, exposure=recent.exposure / 100, _fine_exposure=None)
    return mc.creditrisk(small, factors=["cancer", "circulatory"])


@pytest.mark.parametrize("most", [0.2, 0.0004], ids=["by logarithms", "by their series"])
def test_a_mixture_is_the_average_of_its_distributions(most):
    random = np.random.default_rng(0)
    scales, variances = random.uniform(0.7, 1.3, 20), random.uniform(most / 20, most, 20)
    shifts = random.integers(-9, 9, 20)
    compound = Compound(np.array([1.0]), np.array([[0.0, 40.0]]), np.array([0, 0.1]))
    mixed = mixture(compound, 1.0, scales, np.column_stack([0 * scales, variances]), shifts + 40 * (scales - 1))
    exact = stats.nbinom.cdf(mixed.losses[:, None] + 40 - shifts, 1 / variances, 1 / (1 + 40 * scales * variances))
    assert np.cumsum(mixed.probabilities) == pytest.approx(exact.mean(axis=1), abs=1e-8)
    assert mixed.quantile(0.995) == mixed.losses[exact.mean(axis=1) >= 0.995].min()


def test_a_mixture_of_few_independent_deaths_is_the_average_of_its_distributions():
    """Its transform is summed as a series."""
    random = np.random.default_rng(0)
    scales, shifts = random.uniform(0.85, 1.15, 2000), random.integers(-9, 9, 2000)
    compound = Compound(np.array([1.0]), np.array([[5.0]]), np.zeros(1))
    mixed = mixture(compound, 1.0, scales, np.zeros((2000, 1)), shifts + 5 * (scales - 1))
    exact = stats.poisson.cdf(mixed.losses[:, None] + 5 - shifts, 5 * scales).mean(axis=1)
    assert np.cumsum(mixed.probabilities) == pytest.approx(exact, abs=1e-9)


def test_the_capital_agrees_with_a_simulation_of_the_papers_balance_sheet(book, vague, rates):
    """Each draw has its own probabilities and its own liabilities a year on, with nothing held at the estimate."""
    portfolio, draws, runs = book(TERM, PENSION, CANCER), 20, 20_000
    capital = mc.solvency_capital(portfolio, vague, 0.02, rates=rates, draws=draws)
    drawn, random, losses = ParameterDraws(RatesAtRisk(rates, vague), draws, 1), np.random.default_rng(2), []
    paths = drawn.rates(["cancer", "circulatory"])
    covering = drawn.rates(["cancer"]).select(years=(rates.years[0], rates.years[15]))
    values = np.stack([covering.paths(year).values for year in covering.years], axis=-1)
    for h in range(draws):
        rows = portfolio.liabilities(mc.Rates(covering.central.copy(data=values[h])), 0.02)
        factors = np.column_stack(
            [random.gamma(1 / drawn.variances[h, 1:], drawn.variances[h, 1:], (runs, 2)), [1] * runs]
        )
        loss = -capital.best_estimate
        for row in rows.itertuples():
            m = paths.paths(rates.years[0])[h].sel(sex=row.sex, age=row.age).values
            deaths = random.poisson(row.count * row.probability * m / m.sum() * factors)
            claims = deaths[:, 0] if row.cause else deaths.sum(axis=1)
            later = claims * row.death_benefit + (row.count - deaths.sum(axis=1)) * row.next_liability
            loss = loss + row.count * row.payment + later / 1.02
        losses.append(loss)
    losses, figures = np.concatenate(losses), capital.summary()
    assert figures["parameter_risk"] > 0.05 * figures["scr"]
    assert np.mean(losses > capital.scr) == pytest.approx(0.005, abs=3 * np.sqrt(0.005 / len(losses)))
    assert np.sort(losses)[-len(losses) // 200 :].mean() == pytest.approx(figures["expected_shortfall"], rel=0.015)


def test_one_year_of_cover_costs_the_quantile_of_the_deaths_less_their_mean(book, model, rates):
    portfolio = book("term,male,60,1020,1,,5000,\n")
    figures = mc.solvency_capital(portfolio, model, 0.02, rates=rates, draws=20).summary()
    expected = 5000 * float(mc.life_table(rates).columns["qx"].sel(sex="male", age=60)[0])
    assert figures["best_estimate"] == pytest.approx(1000 * expected)
    assert figures["random_fluctuation"] == pytest.approx(1000 * (stats.poisson.ppf(0.995, expected) - expected))
    assert figures["standard_catastrophe"] == pytest.approx(5000 * 1000 * 0.0015)


def test_the_parts_add_up_and_the_best_estimate_is_the_pricing_engines(book, vague, rates):
    portfolio, curve = book(TERM, PENSION, CANCER).assuming(lapses=0.05), mc.DiscountCurve([1, 10], [0.01, 0.03])
    capital = mc.solvency_capital(portfolio, vague, curve, rates=rates, draws=200)
    figures, table = capital.summary(), capital.to_frame()
    assert capital.best_estimate == pytest.approx(portfolio.value(rates, curve)["liability"].iloc[-1])
    assert figures[["random_fluctuation", "risk_factors", "parameter_risk"]].sum() == pytest.approx(capital.scr)
    assert table.sum().iloc[1:].tolist() == pytest.approx([1, 1])
    assert abs(table["loss"] @ table["probability"]) < 0.005 * capital.scr
    worst = (table["loss"] - figures["scr_without_parameter_risk"]).clip(lower=0) @ table["without_parameter_risk"]
    shortfall = figures["scr_without_parameter_risk"] + worst / 0.005
    assert capital.contributions()["expected_shortfall"].sum() == pytest.approx(shortfall)


def test_only_random_fluctuation_diversifies(book, vague, rates):
    small, large = (
        mc.solvency_capital(book(f"annuity,male,70,1,10,,{count},\n"), vague, 0.02, rates=rates, draws=200).summary()
        for count in (1e4, 1e8)
    )
    assert large["random_fluctuation"] / small["random_fluctuation"] == pytest.approx(100, rel=0.03)
    assert large["scr"] / small["scr"] > 5000


def test_the_sampling_error_matches_the_spread_over_seeds():
    compound, results = Compound(np.array([1.0]), np.array([[400.0]]), np.zeros(1)), []
    for seed in range(40):
        mixed = mixture(compound, 1.0, np.ones(200), np.zeros((200, 1)), np.random.default_rng(seed).normal(0, 30, 200))
        results.append([mixed.quantile(0.995), mixed.sampling_error(0.995)])
    quantiles, errors = np.array(results).T
    assert errors.mean() == pytest.approx(quantiles.std(), rel=0.3)


def test_the_standard_formula_shocks_only_the_policies_that_lose(book, model, rates):
    figures = mc.solvency_capital(book(TERM, PENSION), model, 0.02, rates=rates, draws=20).summary()

    def rise(row, stressed):
        return float(
            book(row).value(stressed, 0.02)["liability"].iloc[-1] - book(row).value(rates, 0.02)["liability"][0]
        )

    def with_q(q):
        m = (q / (1 - q / 2)).expand_dims(cause=["all"]).transpose(*rates.central.dims)
        return mc.Rates(rates.central.sum("cause").expand_dims(cause=["all"], axis=1).copy(data=m.values))

    q = mc.life_table(rates).columns["qx"]
    m, g = rise(TERM, with_q((1.15 * q).clip(max=1))), rise(PENSION, with_q(0.8 * q))
    c = rise(TERM, with_q(q + 0.0015 * (q["year"] == rates.years[0])))
    total = np.sqrt(m**2 + g**2 + c**2 - 0.5 * m * g + 0.5 * m * c)
    assert figures.filter(like="standard").tolist() == pytest.approx([m, g, c, total])


def test_the_capital_follows_the_date_and_counts_what_a_death_leaves(write, model, rates):
    """With the whole pension passing to a spouse, a death releases little."""
    year = int(rates.years[0]) + 3
    text = "product,sex,age,amount,count,spouse pension %\nannuity,male,70,1000,500,{}"
    single, married = (mc.read_portfolio(write(text.format(s)), valuation_date=f"{year - 1}-12-31") for s in (0, 100))
    alone, joint = (
        mc.solvency_capital(each, model, 0.02, rates=rates, draws=20).summary() for each in (single, married)
    )
    q = mc.q_table(rates).set_index(["sex", "age", "year"])["q"]

    def by_hand(factor):
        p, spouse = (
            np.cumprod([1, *(1 - factor * q[sex, age + h, year + h] if age + h < 120 else 0 for h in range(53))])
            for sex, age in [("male", 70), ("female", 67)]
        )
        return 500_000 * (p + (1 - p) * spouse) @ 1.02 ** -np.arange(54.0)

    assert joint["best_estimate"] == pytest.approx(by_hand(1))
    assert joint["standard_longevity"] == pytest.approx(by_hand(0.8) - by_hand(1))
    assert joint["random_fluctuation"] < 0.5 * alone["random_fluctuation"]


def test_a_draw_moves_each_cause_by_its_own_ratio_and_their_mean_is_the_best_estimate(vague, rates):
    drawn, year = ParameterDraws(RatesAtRisk(rates, vague), 20, 1), rates.years[30]
    paths, central = drawn.rates(["cancer"]).paths(year), rates.central.sel(year=year)
    own = vague._design.rates(drawn.vectors, [year])[:, :, vague.data.causes.index("cancer"), -1, 0]
    assert paths.sum("cause").mean("path").values == pytest.approx(central.sum("cause").values)
    assert (paths / central).sel(cause="cancer", age=100).values == pytest.approx(own / own.mean(axis=0))


def test_the_default_basis_is_the_models_own_forecast(book, model, rates):
    own, given = (mc.solvency_capital(book(TERM), model, 0.02, rates=basis, draws=20) for basis in (None, rates))
    assert own.summary().equals(given.summary())


def test_a_portfolio_with_no_risk_needs_no_capital(book, model, rates):
    figures = mc.solvency_capital(book("annuity,male,70,100,1,,5,\n"), model, 0.02, rates=rates, draws=20).summary()
    assert figures[["best_estimate", "scr", "standard_formula"]].tolist() == pytest.approx([500, 0, 0], abs=1e-9)


def test_the_examples_are_the_papers(simulated):
    pensions, insured = (mc.hirz_portfolio(name, simulated).to_frame() for name in ("annuitants", "term-insurance"))
    assert (len(pensions), set(pensions["count"]), pensions["amount"] @ pensions["count"]) == (160, {10}, 24_800)
    assert (len(insured), set(insured.groupby(["sex", "age"], observed=True).size())) == (8200, {100})


def test_mistakes_are_refused(book, model, rates):
    for keys, message in [
        ({"draws": 15}, "multiple of 10"),
        ({"rates": mc.Rates(rates.central * np.nan)}, "missing or infinite"),
        ({"level": 99.5}, "0.995"),
        ({"rates": model.forecast(30, paths=0)}, "complete_rates"),
        ({"rates": rates.select(cause="other")}, "do not match: the rates have no cause"),
    ]:
        with pytest.raises(mc.InputError, match=message):
            mc.solvency_capital(book(TERM), model, 0.02, **keys)
