"""Central death rates by cause: observed, fitted, projected or shocked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortcause.core.display import Panel, forms
from mortcause.core.errors import InputError, spans
from mortcause.core.grid import ALL, OLDEST, Bounds, Floats, Grid, Names, labelled, read_only, taken, tidy
from mortcause.core.mortality import Mortality

BAND = (0.05, 0.95)  # the quantiles that bound every prediction interval


@dataclass(frozen=True, eq=False)
class Judged:
    """A forecast before expert judgement, and the function that applies the judgement at any ages."""

    before: "Rates"
    apply: Callable[["Rates"], "Rates"]


@dataclass(frozen=True, eq=False)
class Source:
    """The observations behind fitted or projected rates, from which they are brought to single ages."""

    observed: Mortality
    jump_off: xr.DataArray | None = None  # a projection's rates (sex, cause, age) in its origin year
    # From a projected year, the factor (sex, cause) of the oldest modelled group that older ages feel in full.
    passing: Callable[[int], Floats] | None = None
    judged: Judged | None = None
    # If the causes share a forecast of their total: the central rates before any view on single causes.
    neutral: xr.DataArray | None = None
    # From a projected year, the log change (sex, cause, age 0 to 120) made by long-term rates given by age, or nan.
    by_age: Callable[[int], Floats] | None = None


@dataclass(frozen=True, eq=False)
class Recipe:
    """How a forecast was made, so that it can be made again: with paths, with other settings, or a year later."""

    forecaster: Any  # its data and settings
    model: str
    seed: int
    closing: Mapping[str, str] = field(default_factory=dict)  # the keywords of `complete_rates`, once that is applied

    def __str__(self) -> str:
        closing = [f"{key}={value!r}" for key, value in self.closing.items()]
        made = f"{getattr(self.model, '__name__', self.model)} forecast from {self.forecaster.data.years[-1]}"
        return ", ".join([made, *self.forecaster.options.describe(), *closing])


@dataclass(frozen=True, eq=False, repr=False)
class Rates(Grid):
    """Central death rates, in `central` (sex, cause, age, year), with simulated paths if they are a forecast."""

    central: xr.DataArray
    # One year's paths (path, sex, cause, age). They are built on demand, as all years would fill the memory.
    draw: Callable[[int], Floats] | None = None
    source: Source | None = None
    recipe: Recipe | None = None  # which rates lose as soon as they are changed

    def __post_init__(self) -> None:
        object.__setattr__(self, "central", read_only(self.central))

    def __repr__(self) -> str:
        facts = [self.describe(), self.recipe, self.has_paths and "with simulated paths"]
        if self.source and not self.is_complete and (seen := self.source.observed).ages[-1] > self.ages[-1]:
            facts.append(f"life tables also use the deaths up to age {seen.age_labels[-1]}")
        return f"<Rates: {'; '.join(str(fact) for fact in facts if fact)}>"

    @property
    def _array(self) -> xr.DataArray:
        return self.central

    @property
    def is_complete(self) -> bool:
        return bool(self.ages[-1] == OLDEST and np.all(self.widths[:-1] == 1))

    @property
    def has_paths(self) -> bool:
        return self.draw is not None

    def paths(self, year: int) -> xr.DataArray:
        """The simulated rates (path, sex, cause, age) of one year."""
        if self.draw is None:
            raise InputError("These rates have no simulated paths. Forecast with paths above zero.")
        self.year_positions((year, year))
        coords = self.central.isel(year=0, drop=True).coords
        return xr.DataArray(self.draw(year), dims=("path", "sex", "cause", "age"), coords=coords)

    def select(self, *, sex: Names = None, cause: Names = None, ages: Bounds = None, years: Bounds = None) -> "Rates":
        """A part of the rates. Bounds are inclusive, and every axis is kept."""
        keep = self._positions(sex, cause, ages, years)
        draw, source = self.draw, self.source
        cells: Any = (slice(None), *np.ix_(keep["sex"], keep["cause"], keep["age"]))
        if source is not None:
            jump_off = None if source.jump_off is None else taken(source.jump_off, keep)
            passing, series = source.passing, np.ix_(keep["sex"], keep["cause"])
            observed = source.observed.select(sex=sex, cause=cause)
            selected = None if passing is None else lambda year: passing(year)[series]
            by_age, neutral = source.by_age, source.neutral
            older = None if by_age is None else lambda year: by_age(year)[series]
            whole = len(keep["cause"]) == len(self.causes)
            neutral = taken(neutral, keep) if neutral is not None and whole else None
            source = Source(observed, jump_off, selected, source.judged, neutral, older)
        only_years = sex is None and cause is None and ages is None
        paths = draw if draw is None or only_years else lambda year: draw(year)[cells]
        return Rates(taken(self.central, keep), paths, source, self.recipe)

    def merged(self, name: str, causes: Names) -> "Rates":
        """The central rates with some `causes` added up as one, which comes first and is called `name`."""
        parts = self.select(cause=causes)
        rest = self.central.drop_sel(cause=parts.causes)
        if name in rest["cause"]:
            raise InputError(f'There is a cause "{name}" already. Add it to the causes, or give another name.')
        values = np.concatenate([parts.central.values.sum(axis=1, keepdims=True), rest.values], axis=1)
        return Rates(labelled(values, self.sexes, [name, *rest["cause"].values], self.ages, self.widths, self.years))

    def then(self, later: "Rates") -> "Rates":
        """These rates followed by the central rates of `later`, over its ages: the past, then a forecast."""
        if later.years[0] != self.years[-1] + 1:
            raise InputError(f"Rates that end in {self.years[-1]} cannot be followed by {later.years[0]}.")
        oldest = int(min(self.ages[-1] + self.widths[-1] - 1, max(OLDEST, self.ages[-1])))
        earlier = self.select(sex=later.sexes, cause=later.causes, ages=(later.ages[0], oldest))
        if earlier.age_labels != later.age_labels:
            raise InputError("The two sets of rates have different age groups. Use complete_rates on both.")
        return Rates(xr.concat([earlier.central, later.central], "year"))

    def cohort(self, age: int, year: int, term: int | None = None) -> "Rates":
        """The cohort rates of a life aged `age` at the start of `year`, labelled with that year.

        With a `term`, only that many years need be covered; later ages take the last year's rates.
        """
        if not self.is_complete:
            raise InputError("A cohort needs rates by single age to 120. Use complete_rates first.")
        older = self.select(ages=(age, OLDEST))
        years = year + np.arange(len(older.ages))
        lacking = np.setdiff1d(years[:term], self.years)
        if lacking.size:
            raise InputError(
                f"A life aged {age} in {year} needs rates for {spans(lacking)}, but they cover "
                f"{spans(self.years)}. Project further."
            )
        columns = np.searchsorted(self.years, years).clip(max=len(self.years) - 1)
        diagonal = older.central.values[:, :, np.arange(len(years)), columns]
        return Rates(labelled(diagonal[..., None], self.sexes, self.causes, older.ages, older.widths, [year]))

    def plot(self, x: str = "year", *, at: int | None = None, ax: Panel = None, **layout: Any) -> Any:
        """The rates of each cause by `"year"` at an age, or by `"age"` in a year. See `plot.rates`."""
        return forms().rates(self, x if len(self.years) > 1 else "age", at=at, ax=ax, **layout)

    def _displayed(self) -> pd.DataFrame:
        return Rates(self.central).to_frame().drop(columns=["lower", "upper"])  # the intervals take seconds

    def to_frame(self) -> pd.DataFrame:
        """Year, sex, age, cause (`all` for the sum), rate, and the 90% interval in lower and upper if simulated."""
        rate = _with_total(self.central.values, axis=1)
        band = np.full((2, *rate.shape), np.nan)
        if self.draw is not None:
            for column, year in enumerate(self.years):
                band[..., column] = band_of(_with_total(self.draw(year), axis=2))
        causes = list(dict.fromkeys([*self.causes, ALL]))
        columns = {
            name: labelled(values[:, : len(causes)], self.sexes, causes, self.ages, self.widths, self.years)
            for name, values in [("rate", rate), ("lower", band[0]), ("upper", band[1])]
        }
        return tidy(columns, ["year", "sex", "age", "cause"])


def observed_rates(data: Mortality) -> Rates:
    """Deaths over exposure, missing where nobody was exposed."""
    data.require_exposure()
    return Rates(data.deaths / data.exposure.where(data.exposure > 0), None, Source(data.all_ages))


def band_of(paths: Floats) -> Floats:
    """`np.quantile(paths, BAND, axis=0)`, several times quicker, since NumPy sorts adjacent values fastest."""
    ordered = np.moveaxis(paths, 0, -1).copy()
    ordered.sort()
    places = np.array(BAND) * (len(paths) - 1)
    below, above = ordered[..., np.floor(places).astype(int)], ordered[..., np.ceil(places).astype(int)]
    return np.moveaxis(np.where(np.isnan(ordered[..., -1:]), np.nan, below + places % 1 * (above - below)), -1, 0)


def _with_total(values: Floats, axis: int) -> Floats:
    return np.concatenate([values, values.sum(axis, keepdims=True)], axis)


def all_causes(rates: Rates) -> Rates:
    """The sum of the central rates, as the one cause `all`."""
    total = rates.central.values.sum(axis=1, keepdims=True)
    return Rates(labelled(total, rates.sexes, [ALL], rates.ages, rates.widths, rates.years))
