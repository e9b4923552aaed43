import re

import numpy as np
import pandas as pd
import pytest

import mortcause as mc
from mortcause.capital import examples
from mortcause.capital.basis import Basis
from mortcause.pricing.examples import example_portfolio
from mortcause.report.content import losses, solvency
from mortcause.report.plan import make_plan


def one_sex_and_cause(data):
    deaths = data.deaths.sum(["sex", "cause"]).expand_dims(sex=["total"], cause=["all"])
    return mc.Mortality(deaths, data.exposure.sum("sex").expand_dims(sex=["total"]))


def tiny(data):
    deaths = np.random.default_rng(0).poisson(data.deaths / 2000).astype(float)
    deaths[:, 0] = 0
    return mc.Mortality(data.deaths.copy(data=deaths), data.exposure / 2000)


CASES = {
    "one sex and cause": lambda data: one_sex_and_cause(data).select(ages=(25, 84)),
    "tiny": lambda data: tiny(data).select(sex="male", ages=(25, 84)),
    "old": lambda data: data.select(ages=(70, 85)),
}


@pytest.mark.parametrize("case", CASES)
def test_the_exhibits_suit_any_data(grouped, case):
    model = mc.creditrisk(CASES[case](grouped.select(years=(2015, 2019))))
    rates = mc.complete_rates(model.forecast(96, paths=0))
    books = {"annuitants": examples.annuitants(rates), "term-insurance": examples.term_book(rates, 1)}
    books["own"] = example_portfolio(rates, 1, 50)
    pensions, scenario = books["annuitants"].to_frame(), losses.fixing(model, None, 0.75)
    lives = Basis(rates, model).first_year(books["annuitants"].liabilities(rates, 0.02))
    usual = mc.loss_distribution(amounts=-pensions["amount"], **lives)
    fixed = mc.loss_distribution(
        amounts=-pensions["amount"], **lives, fixed=scenario and {scenario.cause: scenario.value}
    )
    assert (scenario is None) == (case == "one sex and cause")
    assert scenario is None or (scenario.cause == "cancer" and 0.74 < scenario.value <= 1 and fixed.mean >= usual.mean)

    results = {name: mc.solvency_capital(book, model, 0.02, rates=rates, draws=20) for name, book in books.items()}
    exhibits = [*losses.payments(pensions, 2020, usual, scenario, fixed), solvency.setting(books, rates, 0.02, 20)]
    exhibits += [show(results) for show in (solvency.own_funds, solvency.capital_table, solvency.by_cause)]
    insured = books["term-insurance"].liabilities(rates, 0.02)
    lives = Basis(rates, model).first_year(insured)
    exhibits.append(losses.two_sums(insured["death_benefit"], insured["next_liability"], lives))
    text = " ".join([*(exhibit.markdown() for exhibit in exhibits), solvency.finding(results, "").text])
    assert not re.search(r"\b(nan|inf)\b", text)
    table = solvency.to_frame(results)
    assert list(table) == ["portfolio", "measure", "value"] and np.isfinite(table["value"]).all()
    assert (table.query("measure == 'scr'")["value"] > 0).all()


@pytest.mark.parametrize("q", [1e-4, 0.2])
def test_two_sums_have_the_correlation_of_their_amounts_however_many_die(q):
    benefits, liabilities = pd.Series([1e5, 2e5, 5e4]), pd.Series([3e4, 1e3, 2e4])
    cosine = benefits @ liabilities / np.sqrt((benefits @ benefits) * (liabilities @ liabilities))
    assert f"correlation of {cosine:.2f}" in losses.two_sums(benefits, liabilities, {"q": q, "counts": 3000}).reading


def test_the_table_of_methods_has_the_papers_distances():
    together = mc.loss_distribution(0.05, counts=10_000, weights=[0, 1], variances=[0.1])
    distance = losses.method_check(mc.loss_distribution(0.05, counts=10_000), together, 1).frame["Distance"]
    assert distance[2] == pytest.approx(0.0124, abs=5e-5) and distance[6] < 0.05
    assert distance[[1, 5]].tolist() == pytest.approx([0.0187, 0.0489], rel=0.2)  # its own simulations' errors


def test_a_cause_with_no_risk_factor_cannot_be_fixed(write):
    with pytest.raises(mc.InputError, match=r'capital.fixed_cause: There is no risk factor "other"'):
        make_plan(write("data: {simulated: true}\ncapital: {fixed_cause: other}", "study.yml"))
