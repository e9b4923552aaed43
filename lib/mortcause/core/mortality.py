"""Observed deaths and exposures."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortcause.core.display import Panel, forms
from mortcause.core.errors import InputError, spans
from mortcause.core.grid import ALL, Bounds, Floats, Grid, Integers, Names, labelled, read_only, taken, tidy

ABSENT = 20


@dataclass(frozen=True, eq=False, repr=False)
class Mortality(Grid):
    """Deaths by sex, cause, age group and year, with their exposures. Made by `read` or `simulate`.

    `exposure` (sex, age, year) is in person-years, and missing where none was given. `notes` says what the reader did,
    and `ledger` reconciles the deaths in the file with those kept.
    """

    deaths: xr.DataArray
    exposure: xr.DataArray
    notes: tuple[str, ...] = ()
    ledger: dict[str, float] = field(default_factory=dict)
    # Exposures on a finer age grid than the deaths, which tell how a wide group is made up.
    _fine_exposure: xr.DataArray | None = None
    # The data before ages were selected, so that older ages can be closed from their observed level.
    _unselected: "Mortality | None" = None
    ignored_years: tuple[int, ...] = ()
    _partial_weights: Mapping[int, float] = field(default_factory=dict)
    # The deaths of the causes within the groups. They are dropped whenever they do not add up to `deaths`.
    _parts: xr.DataArray | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "deaths", read_only(self.deaths))
        object.__setattr__(self, "exposure", read_only(self.exposure))
        if self._parts is not None and not self._is_sum_of(self._parts):
            object.__setattr__(self, "_parts", None)

    def __repr__(self) -> str:
        return f"<Mortality: {float(self.deaths.sum()):,.0f} deaths; {'; '.join([self.describe(), *self._unseen()])}>"

    def _unseen(self) -> Iterator[str]:
        """What results depend on, beyond `deaths` and `exposure`."""
        if (whole := self._unselected) is not None:
            yield f"life tables also use its deaths at ages {whole.age_labels[0]} to {whole.age_labels[-1]}"
        if (finer := self.all_ages.finest_exposure.sizes["age"]) > len(self.all_ages.ages):
            yield f"exposures in {finer} finer age groups"
        if self._parts is not None and self._parts.sizes["cause"] > len(self.causes):
            yield f"{self._parts.sizes['cause']} finer causes"
        for weight in np.unique(self.year_weights[self.year_weights < 1]):
            yield f"{spans(self.years[self.year_weights == weight])} with a weight of {weight:g}"

    @property
    def _array(self) -> xr.DataArray:
        return self.deaths

    @property
    def all_ages(self) -> "Mortality":
        """The data before any ages were selected. A life table takes the older ages' level from them."""
        return self._unselected or self

    @property
    def finest_exposure(self) -> xr.DataArray:
        """The exposures by the finest ages that were read, which tell how a wide age group is made up."""
        return self.exposure if self._fine_exposure is None else self._fine_exposure

    @property
    def finest(self) -> xr.DataArray:
        """The deaths (sex, cause, age, year) of the file's finest causes, which add up to `deaths`.

        Each has its `group`, its ICD `chapter` if that is known, and the list of `codes` that its name is from. Over
        120 causes become three-character codes, with the smaller pooled by chapter. Where the list changes over the
        years they are chapters. Data that were not grouped, or whose deaths were replaced, give their own causes.
        """
        if self._parts is not None:
            return read_only(self._parts)
        blank = np.full(len(self.causes), "", dtype=object)
        facts = {"group": self.deaths["cause"].values, "chapter": blank, "codes": blank + "names"}
        return self.deaths.assign_coords({name: ("cause", values) for name, values in facts.items()})

    def _grouped(self, parts: xr.DataArray, values: Floats) -> Floats:
        members = parts["group"].values == self.deaths["cause"].values[:, None]
        return (members @ values.reshape(*values.shape[:2], -1)).reshape(self.deaths.shape)

    def _is_sum_of(self, parts: xr.DataArray) -> bool:
        if not all(
            np.array_equal(parts.coords.variables[axis], self._axis_labels[axis]) for axis in ("sex", "age", "year")
        ):
            return False
        same_groups = set(parts["group"].values) == set(self.causes)
        return same_groups and np.allclose(self._grouped(parts, parts.values), self.deaths.values, rtol=1e-9, atol=0)

    def divided_as(self, parts: xr.DataArray) -> "Mortality":
        """With each group's deaths divided in proportion to `parts`: in their own cell, or else in their year."""
        home, weights = [self.causes.index(group) for group in parts["group"].values], parts.values
        for wider in (weights.sum(axis=(0, 2), keepdims=True), 1.0):
            weights = np.where(self._grouped(parts, weights)[:, home] > 0, weights, wider)
        scale = self.deaths.values / self._grouped(parts, weights)
        return replace(self, _parts=parts.copy(data=weights * scale[:, home]))

    def select(
        self, *, sex: Names = None, cause: Names = None, ages: Bounds = None, years: Bounds = None
    ) -> "Mortality":
        """A part of the data. Bounds are inclusive, and every axis is kept."""
        keep = self._positions(sex, cause, ages, years)
        if all(np.array_equal(at, np.arange(self.deaths.sizes[axis])) for axis, at in keep.items()):
            return self
        fine, unselected = self._fine_exposure, None
        if self._unselected or len(keep["age"]) < len(self.ages):
            fine, unselected = None, self.all_ages.select(sex=sex, cause=cause, years=years)
        if (parts := self._parts) is not None:
            within = np.isin(parts["group"].values, self.deaths["cause"].values[keep["cause"]])
            parts = taken(parts, keep | {"cause": np.flatnonzero(within)})
        return Mortality(
            taken(self.deaths, keep),
            taken(self.exposure, keep),
            self.notes,
            self.ledger,
            None if fine is None else taken(fine, {"sex": keep["sex"], "year": keep["year"]}),
            unselected,
            tuple(year for year in self.ignored_years if year in self.years[keep["year"]]),
            self._partial_weights,
            parts,
        )

    def mapped(self, change: Callable[["Mortality"], "Mortality"]) -> "Mortality":
        """With a change made both to these data and to `all_ages`."""
        return replace(change(self), _unselected=self._unselected and change(self._unselected))

    def regrouped(self, deaths: xr.DataArray, exposure: xr.DataArray) -> "Mortality":
        """With these counts in wider age groups. `all_ages` stays as it is."""
        return replace(self, deaths=deaths, exposure=exposure, _fine_exposure=None, _unselected=self.all_ages)

    def at_years(self, positions: Integers, years: Integers) -> "Mortality":
        """The years at these positions, filed under `years`, and without the finer causes."""

        def filed(array: xr.DataArray) -> xr.DataArray:
            part = array.isel(year=positions)
            return part if np.array_equal(self.years[positions], years) else part.assign_coords(year=years)

        def refiled(part: Mortality) -> Mortality:
            fine = None if part._fine_exposure is None else filed(part._fine_exposure)
            ignored = tuple(year for year in part.ignored_years if year in years)
            return Mortality(
                filed(part.deaths), filed(part.exposure), (), {}, fine, None, ignored, part._partial_weights
            )

        return self.mapped(refiled)

    def ignoring(self, years: Iterable[int]) -> "Mortality":
        """The same data, with these years given no weight in any trend, fit or forecast. Life tables keep them."""
        ignored = tuple(sorted({*self.ignored_years, *map(int, years)}))
        if lacking := [year for year in ignored if year not in self.years]:
            raise InputError(f"The data cover {spans(self.years)}, so {spans(lacking)} cannot be ignored. Remove it.")
        if ignored and len(self.years) - len(ignored) < 3:
            raise InputError(f"Ignoring {spans(ignored)} leaves under three years. Ignore fewer.")
        return replace(self, ignored_years=ignored)

    def weighting(self, weights: Mapping[int, float]) -> "Mortality":
        """The same data, with a weight from 0 to 1 for each of these years: `{2022: 0.25}`. A weight of 0 ignores it.

        Fits and forecasts count that share of the year's deaths and exposure. CreditRisk+, and the searches for
        coding changes and breaks, count the year in full.
        """
        weights = {int(year): weight for year, weight in weights.items()}
        for year, weight in weights.items():
            if year not in self.years:
                raise InputError(f"The data cover {spans(self.years)}, so {year} cannot be given a weight. Remove it.")
            if not 0 <= weight <= 1:
                raise InputError(f"The weight of {year} is {weight:g}. Give a share from 0 to 1, such as 0.25.")
        ignoring = self.ignoring(year for year, weight in weights.items() if weight == 0)
        return replace(ignoring, _partial_weights={**self._partial_weights, **weights})

    @property
    def year_weights(self) -> Floats:
        """The weight of each year in fits and forecasts."""
        given = np.array([self._partial_weights.get(year, 1.0) for year in self.years], dtype=float)
        return np.where(np.isin(self.years, self.ignored_years), 0.0, given)

    @cached_property
    def recorded(self) -> xr.DataArray:
        """Whether each cause was on record in each year (cause, year).

        A cause is not on record in a run of years without deaths at either end of the data, if 20 deaths or more would
        be expected there from the neighbouring years. Other zeros are attributed to chance.
        """
        deaths = np.nansum(self.deaths.values, axis=(0, 2))
        recorded = np.ones(deaths.shape, dtype=bool)
        for yearly, flags in zip(deaths, recorded, strict=True):
            for counts, ends in [(yearly, flags), (yearly[::-1], flags[::-1])]:
                empty = int(np.argmax(counts > 0))
                if min(empty, 3) * counts[empty : empty + 3].mean() >= ABSENT:
                    ends[:empty] = False
        return read_only(self.deaths.isel(sex=0, age=0, drop=True).copy(deep=False, data=recorded))

    def to_frame(self) -> pd.DataFrame:
        """A row for each year, sex, age group and cause. `width` is empty for the open group."""
        width = self.deaths["width"].where(np.isfinite(self.widths)).drop_vars("width")
        columns = {"deaths": self.deaths.drop_vars("width"), "exposure": self.exposure.drop_vars("width")}
        frame = tidy({"width": width, **columns}, ["year", "sex", "age", "cause"]).astype({"width": "Int64"})
        return frame[["year", "sex", "age", "width", "cause", "deaths", "exposure"]]

    def plot(self, x: str = "year", *, at: int | None = None, ax: Panel = None, **layout: Any) -> Any:
        """The observed rates of each cause by `"year"` at an age, or by `"age"` in a year. See `plot.rates`."""
        return forms().rates(self, x, at=at, ax=ax, **layout)

    def require_exposure(self) -> None:
        lacking = np.isnan(self.exposure.values).any(axis=(0, 1))
        if lacking.all():
            raise InputError("The deaths have no exposures, so no rate can be formed. Give an exposure file.")
        if lacking.any():
            raise InputError(
                f"The deaths of {spans(self.years[lacking])} have no exposures. "
                f"Supply them, or keep to the years {spans(self.years[~lacking])}."
            )

    def require_every_year(self) -> None:
        lacking = np.setdiff1d(np.arange(self.years[0], self.years[-1] + 1), self.years)
        if lacking.size:
            raise InputError(
                f"The data have no deaths for {spans(lacking)}, and a trend needs consecutive years. "
                f"Keep to one run of years ({spans(self.years)}), or set data.missing_years: interpolate."
            )


def all_causes(data: Mortality) -> Mortality:
    """The sum of the causes, as the one cause `all`."""

    def summed(part: Mortality) -> Mortality:
        total = part.deaths.values.sum(axis=1, keepdims=True)
        return replace(part, deaths=labelled(total, part.sexes, [ALL], part.ages, part.widths, part.years))

    return data.mapped(summed)
