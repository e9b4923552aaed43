"""Scenarios: lasting shocks to the net rates of some causes."""

import numpy as np
from pydantic import Field

from mortcause.core.errors import InputError, check_name
from mortcause.core.grid import Floats
from mortcause.core.rates import Rates
from mortcause.core.settings import Settings, Texts
from mortcause.dependence.copulas import Clayton
from mortcause.dependence.transform import crude_rates, net_rates


class Shock(Settings):
    """Multiply the net rates of `causes`, or of every cause if none is named. Zero eliminates them."""

    causes: Texts = ()
    multiply: float = Field(ge=0, le=100)


class Scenario(Settings):
    """Shocks that act together. `name` identifies the scenario in results, and `title` in the report."""

    name: str = Field(min_length=1)
    title: str = ""
    shocks: tuple[Shock, ...] = Field(min_length=1)

    def factors(self, causes: list[str]) -> Floats:
        """What multiplies each of these causes."""
        factors = np.ones(len(causes))
        for shock in self.shocks:
            for cause in shock.causes:
                check_name("cause", cause, causes)
            factors[np.isin(causes, shock.causes or causes)] *= shock.multiply
        if not factors.any():
            raise InputError(f'The scenario "{self.name}" eliminates every cause. Leave one in force.')
        return factors


def stress(rates: Rates, scenario: Scenario, copula: Clayton | None = None, *, start: int | None = None) -> Rates:
    """The crude rates that follow if the scenario acts on the net rates from the year `start` on.

    The causes are independent unless a copula is given. Under a copula a cohort's past matters, so pass the
    observed years too (`observed.then(projected)`), with the first projected year as `start`.
    """
    start = rates.years[0] if start is None else start
    rates._year_positions((start, start))
    factors = np.where(rates.years >= start, scenario.factors(rates.causes)[:, None, None], 1.0)
    if copula is None:
        return Rates(rates.central * factors)
    return crude_rates(Rates(net_rates(rates, copula).central * factors), copula)
