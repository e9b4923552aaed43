"""A portfolio's payments on simulated paths, which serve every rate of interest."""

import numpy as np
import pandas as pd
import pytest

import mortcause as mc
from mortcause.basis.capital import payments
from mortcause.basis.capital.nextyear import NextYear
from mortcause.basis.pricing.engine import liability, net_payments, present_values
from mortcause.core.memory import Shelf, keep_with

POLICIES = """product,sex,age,amount,term,premium,deferral,remaining guarantee,spouse pension %,spouse age
annuity,male,70,{},,,,5,60,66
annuity,female,60,500,,20,5,10,,
term,male,62,9000,10,150,,,,
"""


@pytest.fixture(scope="module")
def forecast(grouped):
    return mc.complete_rates(mc.project(grouped.select(ages=(50, 84), years=(2005, 2019)), 71, paths=7))


@pytest.mark.parametrize("paths", [False, True])
def test_the_discounted_payments_are_the_sum_of_each_lifes_values(forecast, write, paths):
    blocks = mc.read_portfolio(write(POLICIES.format(1000))).assuming(lapses=0.04)._blocks(forecast)
    assert any(block.guarantees and block.spouses for block in blocks)
    curve = mc.DiscountCurve([1, 30], [0.01, 0.04])
    values = present_values(blocks, forecast, curve, None, paths=paths)
    expected = sum((benefits - premiums).sum(axis=1) for benefits, premiums in values)
    assert liability(net_payments(blocks, forecast, paths=paths), curve) == pytest.approx(expected, rel=1e-12)


def test_they_are_kept_for_another_rate_of_interest_and_for_nothing_else(forecast, write, model, tmp_path, monkeypatch):
    def figures(interest, amount=1000, seed=1):
        found.clear()
        book = mc.read_portfolio(write(POLICIES.format(amount)))
        trend = mc.trend_risk(forecast, book, interest, draws=20, seed=seed).summary()
        return np.append(trend, mc.solvency_capital(book, model, interest, rates=forecast, draws=20, seed=seed).scr)

    found = []
    monkeypatch.setattr(
        payments, "net_payments", lambda *given, paths: found.append(1) or net_payments(*given, paths=1)
    )
    with pytest.warns(UserWarning, match="far beyond"):  # of three lives
        fresh = figures(0.04)
        keep_with(Shelf(tmp_path / "kept", lambda: "code"))
        figures(0.01)
        assert figures(0.04).tolist() == fresh.tolist() and not found
        for changed in ({"amount": 1001}, {"amount": 1001, "seed": 2}):
            figures(0.04, **changed)
            assert len(found) == 3  # for the one year, the run-off and the parameter risk


def test_the_past_years_that_are_kept_serve_another_interest_but_not_other_deaths(grouped, tmp_path, monkeypatch):
    data = grouped.select(sex="male", ages=(60, 84), years=(2005, 2018))
    more = mc.Mortality(data.all_ages.deaths * 1.1, data.all_ages.exposure).select(ages=(60, 84))
    book = mc.hirz_portfolio("annuitants", data)
    first, second, other = (mc.trend_risk(each, book, i, draws=20) for each, i in [(data, 0), (data, 0.03), (more, 0)])
    fresh = second.history(2)
    keep_with(Shelf(tmp_path, lambda: "code"))
    first.history(2)
    monkeypatch.setattr(NextYear, "simulated", lambda *_: 1 / 0)
    pd.testing.assert_frame_equal(second.history(2), fresh, check_exact=True)
    with pytest.raises(ZeroDivisionError):
        other.history(2)
