"""Life contracts as yearly cash flows, and their value on a life table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from mortcause.core.errors import InputError, check_name
from mortcause.core.grid import OLDEST, Floats, tidy
from mortcause.core.rates import Rates
from mortcause.lifetable.table import RADIX, LifeTable, life_table


@dataclass(frozen=True, eq=False)
class Contract:
    """What is paid in each policy year to a life aged `age` at issue.

    `on_death` is paid at the end of the year of a death from `cause`, or from any cause if none is named.
    `if_alive` is paid at the start of the year. A level premium is due at the start of each year while alive.
    """

    age: int
    on_death: Floats
    if_alive: Floats
    cause: str | None = None

    @property
    def term(self) -> int:
        return len(self.on_death)

    def value(self, basis: Rates | LifeTable, interest: float, year: int | None = None) -> pd.DataFrame:
        """Year, sex, the expected present `value` of the benefits, and the level net `premium` that pays for them.

        On complete `Rates` the life follows its cohort from the start of `year`, by default their first.
        On a `LifeTable` it meets that table's own rates at every age, in `year` or in each year.
        """
        if not interest > -1:
            raise InputError(f"The interest rate is {interest}. Give a decimal above -1, such as 0.02.")
        if isinstance(basis, Rates):
            rates = basis.cohort(self.age, basis.years[0] if year is None else year, self.term)
        else:
            rates = basis.rates.select(ages=(self.age, OLDEST), years=None if year is None else (year, year))
        table, ages = life_table(rates), {"age": slice(self.term)}
        if self.cause is not None:
            check_name("cause", self.cause, rates.causes)
        dying = table.columns["dx"] if self.cause is None else table.deaths.sel(cause=self.cause, drop=True)
        discount = (1 + interest) ** -np.arange(self.term + 1.0)

        def expected(lives: xr.DataArray, amounts: Floats) -> xr.DataArray:
            return lives.isel(ages).dot(xr.DataArray(amounts, dims="age")) / RADIX

        alive = table.columns["lx"]
        value = expected(dying, self.on_death * discount[1:]) + expected(alive, self.if_alive * discount[:-1])
        return tidy({"value": value, "premium": value / expected(alive, discount[:-1])}, ["year", "sex"])


def term_insurance(age: int, term: int | None = None, amount: float = 1.0, cause: str | None = None) -> Contract:
    """`amount` on death within `term` years, or at any time if there is no term."""
    years = policy_years(age, term)
    return Contract(age, np.full(years, float(amount)), np.zeros(years), cause)


def annuity(age: int, term: int | None = None, amount: float = 1.0) -> Contract:
    """`amount` at the start of each year while alive, for `term` years or for life."""
    years = policy_years(age, term)
    return Contract(age, np.zeros(years), np.full(years, float(amount)))


def policy_years(age: int, term: int | None) -> int:
    longest = OLDEST + 1 - age
    if not 0 <= age <= OLDEST or (term is not None and not 1 <= term <= longest):
        raise InputError(f"A contract at age {age} for {term} years does not fit in ages 0 to {OLDEST}. Shorten it.")
    return longest if term is None else term
