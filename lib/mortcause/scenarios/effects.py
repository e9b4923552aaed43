"""Scenarios run under several copulas, and what they do to life expectancy."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from mortcause.core.rates import Rates
from mortcause.dependence.copulas import Clayton, Copula
from mortcause.lifetable.table import life_table
from mortcause.scenarios.definitions import Scenario
from mortcause.scenarios.shocks import stresser


@dataclass(frozen=True)
class Outcome:
    """The projected rates under one scenario and one copula."""

    scenario: Scenario
    copula: Copula
    rates: Rates


def run_scenarios(
    observed: Rates, projected: Rates, scenarios: Sequence[Scenario], copulas: Sequence[Copula | float]
) -> list[Outcome]:
    """Every scenario under every copula, from the first projected year. Both sets of rates are complete.

    A number stands for Clayton's copula with that theta. Under independence the forecast's paths are kept.
    """
    history, years = observed.then(projected), (projected.years[0], projected.years[-1])
    chosen = [copula if isinstance(copula, Copula) else Clayton(copula) for copula in copulas]
    under = {copula: stresser(projected if copula._is_independence else history, copula, years[0]) for copula in chosen}
    return [
        Outcome(scenario, copula, under[copula](scenario).select(years=years))
        for scenario in scenarios
        for copula in chosen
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
