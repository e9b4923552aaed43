"""Scenarios run under several copulas, and what they do to life expectancy."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from mortcause.core.rates import Rates
from mortcause.dependence.copulas import Clayton
from mortcause.lifetable.table import life_table
from mortcause.scenarios.shocks import Scenario, stress


@dataclass(frozen=True)
class Outcome:
    """The projected rates under one scenario and one copula."""

    scenario: Scenario
    copula: Clayton
    rates: Rates


def run_scenarios(
    observed: Rates, projected: Rates, scenarios: Sequence[Scenario], thetas: Sequence[float]
) -> list[Outcome]:
    """Every scenario under every theta, from the first projected year. Both sets of rates are complete."""
    history, years = observed.then(projected), (projected.years[0], projected.years[-1])
    return [
        Outcome(scenario, copula, stress(history, scenario, copula, start=years[0]).select(years=years))
        for scenario in scenarios
        for copula in map(Clayton, thetas)
    ]


def expectancy_effects(central: Rates, outcomes: Sequence[Outcome], ages: Sequence[int]) -> pd.DataFrame:
    """Period life expectancies with and without each outcome's scenario, in the years of `central`."""
    years = (central.years[0], central.years[-1])
    base = life_table(central).expectancy(ages)
    frames = [
        base.assign(
            scenario=outcome.scenario.name,
            copula=outcome.copula.name,
            theta=outcome.copula.theta,
            central=base["expectancy"],
            stressed=life_table(outcome.rates.select(years=years)).expectancy(ages)["expectancy"],
        )
        for outcome in outcomes
    ]
    columns = ["scenario", "copula", "theta", "sex", "age", "year", "central", "stressed"]
    return pd.concat(frames, ignore_index=True)[columns]
