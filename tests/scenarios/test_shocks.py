import numpy as np
import pytest

import mortcause as mc
from mortcause.report.sections.scenarios import load_scenarios
from mortcause.scenarios.effects import expectancy_effects, run_scenarios


@pytest.fixture(scope="module")
def past_and_future(grouped):
    modelled = grouped.select(ages=(25, 84))
    return mc.complete_rates(modelled), mc.complete_rates(mc.project(modelled, 20, paths=0))


def scenario(multiply, *causes):
    return mc.Scenario(name="test", shocks=[mc.Shock(causes=causes, multiply=multiply)])


@pytest.mark.parametrize("theta", [0, 1, 4])
def test_a_neutral_shock_and_the_years_before_a_shock_change_nothing(past_and_future, theta):
    rates, copula = past_and_future[0], mc.Clayton(theta)
    np.testing.assert_allclose(mc.stress(rates, scenario(1), copula).central, rates.central, rtol=1e-10)
    later = mc.stress(rates, scenario(0, "cancer"), copula, start=2000).central
    np.testing.assert_allclose(later.sel(year=slice(1999)), rates.central.sel(year=slice(1999)), rtol=1e-10)
    assert not later.sel(cause="cancer", year=slice(2000, None)).any()


def test_under_independence_the_presets_are_plain_factors(past_and_future):
    presets = load_scenarios(["solvency-mortality", "solvency-longevity", "eliminate-cancer"])
    factors = [[1.15] * 6, [0.8] * 6, [1, 0, 1, 1, 1, 1]]
    for outcome, expected in zip(run_scenarios(*past_and_future, presets, [0]), factors, strict=True):
        np.testing.assert_allclose(outcome.rates.central, past_and_future[1].central * np.reshape(expected, (6, 1, 1)))


def test_eliminating_a_constant_cause_by_hand(make_rates):
    rates = make_rates(np.stack([np.full((61, 1), 0.03), np.full((61, 1), 0.01)]))
    assert mc.life_table(mc.stress(rates, scenario(0, "b"))).expectancy([60])["expectancy"].item() == pytest.approx(
        1 / 0.03
    )


def test_the_gain_from_a_cure_shrinks_as_theta_grows(past_and_future):
    """The pattern of Ulcinaite's Tables 11 to 14."""
    outcomes = run_scenarios(*past_and_future, [scenario(0, "cancer")], [0, 1, 4])
    effects = expectancy_effects(past_and_future[1], outcomes, [40, 65])
    gain = effects.assign(gain=effects["stressed"] - effects["central"]).pivot(
        index=["sex", "age", "year"], columns="theta", values="gain"
    )
    assert ((gain[0] > gain[1]) & (gain[1] > gain[4]) & (gain[4] > 0)).all()


def test_impossible_scenarios_are_refused(past_and_future):
    with pytest.raises(mc.InputError, match="Choose from: infectious, cancer"):
        mc.stress(past_and_future[1], scenario(0, "dementia"))
    with pytest.raises(mc.InputError, match="eliminates every cause"):
        mc.stress(past_and_future[1], scenario(0))
