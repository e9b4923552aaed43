"""The life table. Every life expectancy and every price in mortcause comes from this one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortcause.basis.lifetable.completion import CLOSURE, SHARES, complete_rates
from mortcause.basis.lifetable.ungrouping import ratio
from mortcause.core.display import Panel, Tabular, forms
from mortcause.core.errors import InputError, check_name
from mortcause.core.grid import OLDEST, Floats, Integers, closed, tidy
from mortcause.core.mortality import Mortality
from mortcause.core.rates import BAND, Rates, observed_rates

RADIX = 100_000

# The part of the year that infants who die have lived, as the Human Mortality Database takes it from m0:
# (bound on m0, intercept, slope), and the value above the last bound.
INFANT = {
    "female": (((0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089)), 0.31411),
    "male": (((0.0230, 0.14929, -1.99545), (0.08307, 0.02832, 3.26021)), 0.29915),
}


def life_table(source: Mortality | Rates, *, closure: str = CLOSURE, old_age_shares: str = SHARES) -> "LifeTable":
    r"""A period table for each sex and year, by single age to 120, from observed, fitted or projected rates.

    The rate :math:`m_x` gives the probability of death :math:`q_x = m_x / (1 + (1 - a_x) m_x)`, where those who die
    live the part :math:`a_x` of the year: one half, or for infants the Human Mortality Database's value.

    Parameters
    ----------
    source
        Deaths and exposures, or rates. For a cohort table, pass `rates.cohort(age, year)`.
    closure, old_age_shares
        As in `complete_rates`.

    Returns
    -------
    LifeTable

    Examples
    --------
    >>> table = mc.life_table(mc.simulate().select(years=(2019, 2019)))
    >>> table.expectancy([65])["expectancy"].round(1).tolist()
    [20.8, 18.1]
    """
    return LifeTable(complete_rates(source, closure=closure, old_age_shares=old_age_shares))


@dataclass(frozen=True, eq=False, repr=False)
class LifeTable(Tabular):
    """Life tables by cause, on complete `rates`."""

    rates: Rates

    def __repr__(self) -> str:
        return f"<LifeTable: {self.rates.describe()}>"

    @cached_property
    def columns(self) -> xr.Dataset:
        """The columns mx, ax, qx, lx, dx, Lx, Tx and ex, each on (sex, year, age)."""
        total = self.rates.central.sum("cause").transpose("sex", "year", "age")
        m = total.values
        a, q, e = from_rates(m, self.rates.sexes, self.rates.ages[0] == 0)
        alive = RADIX * survivors(1 - q)
        values = {"mx": m, "ax": a, "qx": q, "lx": alive, "dx": alive * q}
        values |= {"Lx": alive * (1 - (1 - a) * q), "Tx": alive * e, "ex": e}
        return xr.Dataset({name: (total.dims, column) for name, column in values.items()}, total.coords)

    @cached_property
    def deaths(self) -> xr.DataArray:
        """The column dx by cause: each age's deaths, shared in proportion to the rates."""
        rates = self.rates.central
        shares = rates.copy(data=ratio(rates.values, rates.values.sum(axis=1, keepdims=True)))
        return shares * self.columns["dx"]

    def expectancy(self, ages: Sequence[int] = (0, 40, 55, 65, 75), *, curtate: bool = False) -> pd.DataFrame:
        """Year, sex, age and expectancy, at those of `ages` that the table has.

        The `curtate` expectancy counts only whole years lived. If the rates carry paths, lower and upper bound the 90%
        prediction interval.
        """
        kept, total = self._held(ages), self.columns["mx"]
        central = total.copy(data=self._expectancy(total.values, curtate)).sel(age=kept)
        columns = {"expectancy": central}
        if self.rates.has_paths:
            band = np.stack([self._band(year, np.array(kept), curtate) for year in self.rates.years], axis=2)
            columns |= {"lower": central.copy(data=band[0]), "upper": central.copy(data=band[1])}
        return tidy(columns, ["year", "sex", "age"])

    def cohort_expectancy(
        self, ages: Sequence[int] = (65,), years: Sequence[int] | None = None, *, followed: int = 1
    ) -> pd.DataFrame:
        """Year, sex, age, the `period` and `cohort` life expectancies on the central rates, and their `difference`.

        The cohort is those of that age in that year. Beyond the last year it has that year's rates. By default the
        `years` are all those from which the rates follow a cohort for `followed` years or more, without a gap.
        """
        kept, rates = self._held(ages), Rates(self.rates.central)
        last, rows = int(rates.years[-1]), []
        if years is None:
            unbroken = rates.years == last - np.arange(len(rates.years))[::-1]
            years = rates.years[unbroken & (last - rates.years + 1 >= followed)].tolist()
        for year, age in product(years, kept):
            cohort = LifeTable(rates.cohort(age, year, term=max(last - year + 1, 1))).columns["ex"].values[:, 0, 0]
            period = self.columns["ex"].sel(year=year, age=age).values
            rows += [(year, sex, age, period[s], cohort[s]) for s, sex in enumerate(rates.sexes)]
        frame = pd.DataFrame(rows, columns=["year", "sex", "age", "period", "cohort"])
        frame["difference"] = frame["cohort"] - frame["period"]
        return frame.sort_values(["year", "sex", "age"], ignore_index=True)

    def eventual_causes(self, age: int) -> xr.DataArray:
        """The probability (sex, cause, year) that a life of this age will die of each cause."""
        deaths = LifeTable(self.rates.select(ages=(age, OLDEST))).deaths
        return deaths.sum("age") / RADIX

    def to_frame(self, by_cause: bool = False) -> pd.DataFrame:
        """The complete table. With `by_cause`, a column `dx_NAME` follows for each cause."""
        return self.abridged(self.rates.ages, by_cause)

    def abridged(self, ages: Sequence[int] | Integers | None = None, by_cause: bool = False) -> pd.DataFrame:
        """The table summed into groups that start at `ages`: by default 0, 1, 5, 10, ..., 100+."""
        first = self.rates.ages[0]
        starts = np.unique([first, *([1, *range(5, 101, 5)] if ages is None else ages)])
        starts = starts[(starts >= first) & (starts <= OLDEST)]
        at_start = self.columns.sel(age=starts).drop_vars("width")

        def summed(column: xr.DataArray) -> Floats:
            return np.add.reduceat(column.transpose("sex", "year", "age").values, starts - first, axis=-1)

        alive, dying, lived = at_start["lx"].values, summed(self.columns["dx"]), summed(self.columns["Lx"])
        widths = np.diff(starts, append=OLDEST + 1)
        values = {"mx": ratio(dying, lived), "ax": ratio(lived - widths * (alive - dying), dying)}
        values |= {"qx": np.where(alive > 0, ratio(dying, alive), 1.0), "lx": alive, "dx": dying, "Lx": lived}
        values |= {"Tx": at_start["Tx"].values, "ex": at_start["ex"].values}
        if by_cause:
            values |= {f"dx_{cause}": summed(self.deaths.sel(cause=cause)) for cause in self.rates.causes}
        frame = tidy({name: at_start["lx"].copy(data=v) for name, v in values.items()}, ["year", "sex", "age"])
        frame.insert(3, "width", frame["age"].map(dict(zip(starts[:-1], widths, strict=False))).astype("Int64"))
        return frame

    def plot(
        self,
        kind: str = "expectancy",
        *,
        ages: Sequence[int] = (0, 65),
        observed: Mortality | None = None,
        ax: Panel = None,
        **layout: Any,
    ) -> Any:
        """Draw the table, over time or in its last year.

        `"expectancy"` follows life expectancy at `ages` over time, with its 90% interval if the rates carry paths.
        `"causes"` follows the probability of eventually dying of each cause, from the first of `ages` that the table
        has. `"shares"` gives the causes' shares of the last year's rate by age, and `"rates"` that rate, with points
        for the `observed` deaths.
        """
        check_name("kind of plot", kind, ["expectancy", "causes", "shares", "rates"])
        if kind == "expectancy":
            frame, options = self.expectancy(ages), {"panel": "age", "style": "sex", "ylabel": "Years"}
            band = ("lower", "upper") if self.rates.has_paths else ()
            return forms().lines(frame, "year", "expectancy", band=band, ax=ax, **options | layout)
        if kind == "causes":
            age = self._held(ages)[0]
            form = forms().areas if len(self.rates.years) > 1 else partial(forms().bars, hue="cause", stacked=True)
            options = {"panel": "sex", "ylabel": f"Chance of the cause, from age {age} (%)"}
            return form(100 * self.eventual_causes(age).rename("chance"), "year", "chance", ax=ax, **options | layout)
        last = self.rates.central.isel(year=-1)
        if kind == "shares":
            options = {"panel": "sex", "ylabel": "Share of the death rate (%)"}
            return forms().areas(
                (100 * last / last.sum("cause")).rename("share"), "age", "share", ax=ax, **options | layout
            )
        frame = 1000 * last.sum("cause").to_series().to_frame("rate")
        options = {"panel": "sex", "ylabel": "Deaths per 1,000"}
        if observed is not None:
            seen = observed_rates(observed).central.sel(year=last["year"]).sum("cause", skipna=False)
            spanned = range(observed.ages[0], int(observed.ages[-1] + closed(observed.widths)[-1]))
            frame["observed"] = 1000 * seen.reindex(age=spanned, method="ffill").to_series()
            options["dots"] = "observed"
        return forms().lines(frame, "age", "rate", ax=ax, **{"log": True} | options | layout)

    def _displayed(self) -> pd.DataFrame:
        year = self.rates.years[-1]
        return LifeTable(self.rates.select(years=(year, year))).abridged(range(10, 101, 10))

    def _held(self, ages: Sequence[int]) -> list[int]:
        kept = [age for age in ages if age in self.rates.ages]
        if not kept:
            raise InputError(f"The table runs from age {self.rates.ages[0]} to {OLDEST}. Choose ages in it.")
        return kept

    def _band(self, year: int, ages: Integers, curtate: bool) -> Floats:
        total = np.einsum("psca->spa", self.rates.paths(year).values)
        return np.quantile(self._expectancy(total, curtate)[..., ages - self.rates.ages[0]], BAND, axis=1)

    def _expectancy(self, total: Floats, curtate: bool) -> Floats:
        _, q, complete = from_rates(total, self.rates.sexes, self.rates.ages[0] == 0)
        return _summed_back(1 - q, q) if curtate else complete


def from_rates(m: Floats, sexes: list[str], from_birth: bool) -> tuple[Floats, Floats, Floats]:
    """The columns a, q and e from rates (sex, ..., age).

    The expectancy is summed backwards, so that it is defined even where nobody survives.
    """
    q, a = probabilities(m, sexes, from_birth), 1 / np.maximum(m, 2)
    a[..., -1] = 1 / m[..., -1]
    if from_birth:
        a[..., 0] = _infants(m, sexes)
    return a, q, _summed_back(1 - (1 - a) * q, q)


def probabilities(m: Floats, sexes: list[str], from_birth: bool) -> Floats:
    """The column q = m / (1 + (1 - a) m) from rates (sex, ..., age).

    Deaths fall in mid-year, except in infancy and where m exceeds 2, when all die and a = 1/m. All die in the
    last age too.
    """
    if not np.all(m[..., -1] > 0):
        raise InputError("Nobody dies at age 120, so the table cannot close. Leave some cause in force.")
    q = m / (1 + 0.5 * m)
    if from_birth:
        q[..., 0] = m[..., 0] / (1 + (1 - _infants(m, sexes)) * m[..., 0])
    q[..., -1] = 1
    return np.minimum(q, 1, out=q)


def survivors(p: Floats) -> Floats:
    """The share alive at each age (..., age), from the probabilities of surviving it."""
    return np.cumprod(np.concatenate([np.ones_like(p[..., :1]), p[..., :-1]], axis=-1), axis=-1)


def _summed_back(years: Floats, q: Floats) -> Floats:
    """The `years` that count at each age, plus those of later ages for the survivors."""
    total = years.copy()
    for age in range(q.shape[-1] - 2, -1, -1):
        total[..., age] += (1 - q[..., age]) * total[..., age + 1]
    return total


def _infants(m: Floats, sexes: list[str]) -> Floats:
    """The column a at age 0, from rates (sex, ..., age)."""
    return np.array([_infant(rates[..., 0], sex) for rates, sex in zip(m, sexes, strict=True)])


def _infant(m: Floats, sex: str) -> Floats:
    if sex not in INFANT:
        return (_infant(m, "female") + _infant(m, "male")) / 2
    pieces, otherwise = INFANT[sex]
    return np.select([m < bound for bound, _, _ in pieces], [a + b * m for _, a, b in pieces], otherwise)
