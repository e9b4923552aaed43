"""Scenarios run under several copulas, and what they do to life expectancy and to the causes of death."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from mortcause.core.rates import Rates
from mortcause.dependence.copulas import Clayton, Copula
from mortcause.lifetable.table import LifeTable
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

    def expectancy(rates: Rates) -> pd.Series:
        table = LifeTable(Rates(rates.central.sel(year=central.years)))
        return table.expectancy(ages).set_index(["sex", "age", "year"])["expectancy"]

    return _compared(central, outcomes, expectancy)


def cohort_effects(central: Rates, outcomes: Sequence[Outcome], age: int) -> pd.DataFrame:
    """The same for the cohort of this age at the start of the first year. The rates must follow it to 120."""

    def expectancy(rates: Rates) -> pd.Series:
        ahead = LifeTable(rates.cohort(age, central.years[0])).columns["ex"].isel(age=[0])
        return ahead.transpose("sex", "age", "year").to_series()

    return _compared(central, outcomes, expectancy)


def cause_effects(central: Rates, outcomes: Sequence[Outcome], age: int) -> pd.DataFrame:
    """That cohort's probabilities of dying of each cause in the end, with and without each outcome's scenario."""

    def eventual(rates: Rates) -> pd.Series:
        shares = LifeTable(rates.cohort(age, central.years[0])).eventual_causes(age)
        return shares.expand_dims(age=[age]).transpose("sex", "cause", "age", "year").to_series()

    return _compared(central, outcomes, eventual)


def _compared(central: Rates, outcomes: Sequence[Outcome], measure: Callable[[Rates], pd.Series]) -> pd.DataFrame:
    """Scenario, copula, theta, the measure's own labels, and its central and stressed values."""
    base = measure(central)
    frames = [pd.DataFrame({"central": base, "stressed": measure(outcome.rates)}) for outcome in outcomes]
    keys = [(outcome.scenario.name, outcome.copula.name, float(outcome.copula.theta)) for outcome in outcomes]
    return pd.concat(frames, keys=keys, names=["scenario", "copula", "theta"]).reset_index()
