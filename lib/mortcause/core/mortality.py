"""Observed deaths and exposures."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from mortcause.core.errors import InputError, spans
from mortcause.core.grid import Bounds, Floats, Grid, Names, read_only, tidy


@dataclass(frozen=True, eq=False, repr=False)
class Mortality(Grid):
    """Deaths by sex, cause, age group and year, with their exposures. Made by `read` or `simulate`.

    `exposure` (sex, age, year) is in person-years, and missing where none was given. `notes` says what the
    reader did, and `ledger` follows the deaths from the file's rows to this array.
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

    def __post_init__(self) -> None:
        object.__setattr__(self, "deaths", read_only(self.deaths))
        object.__setattr__(self, "exposure", read_only(self.exposure))

    def __repr__(self) -> str:
        return f"<Mortality: {float(self.deaths.sum()):,.0f} deaths; {self._describe()}>"

    @property
    def _array(self) -> xr.DataArray:
        return self.deaths

    @property
    def _all_ages(self) -> "Mortality":
        return self._unselected or self

    @property
    def _finest_exposure(self) -> xr.DataArray:
        return self.exposure if self._fine_exposure is None else self._fine_exposure

    def select(
        self, *, sex: Names = None, cause: Names = None, ages: Bounds = None, years: Bounds = None
    ) -> "Mortality":
        """A part of the data. Bounds are inclusive, and every axis is kept."""
        keep = self._positions(sex, cause, ages, years)
        fine, unselected = self._fine_exposure, None
        if self._unselected or len(keep["age"]) < len(self.ages):
            fine, unselected = None, self._all_ages.select(sex=sex, cause=cause, years=years)
        return Mortality(
            self.deaths.isel(keep),
            self.exposure.isel(keep, missing_dims="ignore"),
            self.notes,
            self.ledger,
            None if fine is None else fine.isel(sex=keep["sex"], year=keep["year"]),
            unselected,
            tuple(year for year in self.ignored_years if year in self.years[keep["year"]]),
        )

    def ignoring(self, years: Iterable[int]) -> "Mortality":
        """The same data, with these years given no weight in any trend, fit or forecast. Life tables keep them."""
        ignored = tuple(sorted({*self.ignored_years, *map(int, years)}))
        if lacking := [year for year in ignored if year not in self.years]:
            raise InputError(f"The data cover {spans(self.years)}, so {spans(lacking)} cannot be ignored. Remove it.")
        if ignored and len(self.years) - len(ignored) < 3:
            raise InputError(f"Ignoring {spans(ignored)} leaves under three years. Ignore fewer.")
        return replace(self, ignored_years=ignored)

    @property
    def _year_weights(self) -> Floats:
        return np.isin(self.years, self.ignored_years, invert=True).astype(float)

    def to_frame(self) -> pd.DataFrame:
        """A row for each year, sex, age group and cause. `width` is empty for the open group."""
        width = self.deaths["width"].where(np.isfinite(self.widths)).drop_vars("width")
        columns = {"deaths": self.deaths.drop_vars("width"), "exposure": self.exposure.drop_vars("width")}
        frame = tidy({"width": width, **columns}, ["year", "sex", "age", "cause"]).astype({"width": "Int64"})
        return frame[["year", "sex", "age", "width", "cause", "deaths", "exposure"]]

    def _require_exposure(self) -> None:
        lacking = self.exposure.isnull().any(["sex", "age"]).values
        if lacking.all():
            raise InputError("The deaths have no exposures, so no rate can be formed. Give an exposure file.")
        if lacking.any():
            raise InputError(
                f"The deaths of {spans(self.years[lacking])} have no exposures. "
                f"Supply them, or keep to the years {spans(self.years[~lacking])}."
            )

    def _require_every_year(self) -> None:
        lacking = np.setdiff1d(np.arange(self.years[0], self.years[-1] + 1), self.years)
        if lacking.size:
            raise InputError(
                f"The data have no deaths for {spans(lacking)}, and a trend needs consecutive years. "
                f"Keep to one run of years ({spans(self.years)}), or set data.missing_years: interpolate."
            )
