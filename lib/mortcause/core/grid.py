"""The axes that deaths and rates share: sex, cause, age group and year."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from mortcause.core.display import Tabular
from mortcause.core.errors import InputError, check_name, spans

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Names = str | Sequence[str] | None
Bounds = tuple[int, int] | Sequence[int] | None

AXES = ("sex", "cause", "age", "year")
ALL = "all"  # the cause that stands for the sum of the others
OLDEST = 120  # complete tables end with this age, as an open group
OPEN_YEARS = 10  # the width that an open age group counts as, wherever it needs a middle
COVID = "covid-19"  # the name of that cause, in every source that tells it apart


def labelled(
    values: ArrayLike, sexes: Sequence[str], causes: Sequence[str], ages: ArrayLike, widths: ArrayLike, years: ArrayLike
) -> xr.DataArray:
    """An array on the four axes. An age is its group's lower bound, and an open group's width is infinite."""
    numbers = (tuple(np.asarray(axis).tolist()) for axis in (ages, widths, years))
    return _blank(tuple(sexes), tuple(causes), *numbers).copy(deep=False, data=np.asarray(values, dtype=float))


@lru_cache(256)
def _blank(
    sexes: tuple[str, ...], causes: tuple[str, ...], ages: tuple, widths: tuple, years: tuple[int, ...]
) -> xr.DataArray:
    """Kept, because xarray takes eight times as long to index the axes as to copy them."""
    sizes = np.array(widths, dtype=float)
    sizes.flags.writeable = False  # every copy shares them
    coords = {
        "sex": np.array(sexes, dtype=object),
        "cause": np.array(causes, dtype=object),
        "age": np.array(ages, dtype=np.int64),
        "width": ("age", sizes),
        "year": np.array(years, dtype=np.int64),
    }
    return xr.DataArray(
        np.broadcast_to(0.0, (len(sexes), len(causes), len(ages), len(years))), dims=AXES, coords=coords
    )


def read_only(array: xr.DataArray) -> xr.DataArray:
    """With the axes in their usual order, and values of its own that cannot be written to."""
    if (order := tuple(axis for axis in AXES if axis in array.dims)) != array.dims:
        array = array.transpose(*order)
    if array.values.flags.owndata and not array.values.flags.writeable:
        return array
    values = array.values.copy(order="K")
    values.flags.writeable = False
    return array.copy(deep=False, data=values)


def taken(array: xr.DataArray, positions: Mapping[str, Integers]) -> xr.DataArray:
    """Its values at these positions, on those of the axes that it has. xarray is slow over axes that are kept whole."""
    sizes = array.sizes
    return array.isel({k: at for k, at in positions.items() if k in sizes and not np.array_equal(at, range(sizes[k]))})


def age_label(age: float, width: float) -> str:
    """`0`, `25-29` or `85+`."""
    if np.isinf(width):
        return f"{age:.0f}+"
    return f"{age:.0f}" if width == 1 else f"{age:.0f}-{age + width - 1:.0f}"


def closed(widths: Floats) -> Floats:
    """The widths of age groups, with a finite one for an open group."""
    return np.where(np.isfinite(widths), widths, OPEN_YEARS)


def tidy(columns: dict[str, xr.DataArray], order: Sequence[str]) -> pd.DataFrame:
    """Arrays as a long table, sorted by the axes in `order`."""
    frame = xr.Dataset(columns).to_dataframe(dim_order=list(order)).reset_index()
    return frame[[*order, *columns]]


def long_table(axes: dict[str, Any], **columns: Any) -> pd.DataFrame:
    """A row for each combination of the axes' labels, with columns from plain arrays on those axes."""
    frame = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    return frame.assign(**{name: np.ravel(values) for name, values in columns.items()})


class Grid(Tabular):
    """What `Mortality` and `Rates` have in common: their axes, and selection along them."""

    @property
    def _array(self) -> xr.DataArray:
        raise NotImplementedError

    @cached_property
    def _axis_labels(self) -> dict[Hashable, Any]:
        """Those of each axis. Asking xarray for them each time is slower than most of the work done with them."""
        return {name: axis.values for name, axis in self._array.coords.variables.items()}

    @property
    def sexes(self) -> list[str]:
        return [str(sex) for sex in self._axis_labels["sex"]]

    @property
    def causes(self) -> list[str]:
        return [str(cause) for cause in self._axis_labels["cause"]]

    @property
    def ages(self) -> Integers:
        """The lower bound of each age group."""
        return self._axis_labels["age"]

    @property
    def widths(self) -> Floats:
        """The width of each age group in years, infinite for an open group."""
        return self._axis_labels["width"]

    @property
    def middles(self) -> Floats:
        """The exact age in the middle of each group. An open group counts as ten years wide."""
        return self.ages + closed(self.widths) / 2

    @property
    def years(self) -> Integers:
        return self._axis_labels["year"]

    @property
    def age_labels(self) -> list[str]:
        return [age_label(age, width) for age, width in zip(self.ages, self.widths, strict=True)]

    def group_of(self, age: int) -> int:
        """The first age of the group that holds this age, or of the nearest."""
        return int(self.ages[self.ages <= age].max(initial=self.ages[0]))

    def by_series(self, **columns: Any) -> pd.DataFrame:
        """A row for each sex and cause."""
        return long_table({"sex": self.sexes, "cause": self.causes}, **columns)

    def describe(self) -> str:
        labels = self.age_labels
        return (
            f"{', '.join(self.sexes)}; {len(self.causes)} causes; "
            f"ages {labels[0]} to {labels[-1]}; years {spans(self.years)}"
        )

    def _positions(self, sex: Names, cause: Names, ages: Bounds, years: Bounds) -> dict[str, Any]:
        """The positions along each axis that a selection keeps. It may not reach beyond the data."""
        return {
            "sex": _named("sex", sex, self.sexes),
            "cause": _named("cause", cause, self.causes),
            "age": self._age_positions(ages),
            "year": self.year_positions(years),
        }

    def year_positions(self, bounds: Bounds) -> Integers:
        if bounds is None:
            return np.arange(len(self.years))
        first, last = _ordered("years", bounds)
        if first not in self.years or last not in self.years:
            raise InputError(
                f"The years {first}-{last} were asked for, but the data cover {spans(self.years)}. "
                "Choose years within that range."
            )
        return np.flatnonzero((self.years >= first) & (self.years <= last))

    def _age_positions(self, bounds: Bounds) -> Integers:
        if bounds is None:
            return np.arange(len(self.ages))
        first, last = _ordered("ages", bounds)
        ends = self.ages + self.widths - 1
        in_open_group = np.isinf(ends[-1]) and last >= self.ages[-1]
        if first not in self.ages or not (last in ends or in_open_group):
            labels = self.age_labels
            groups = ", ".join(labels if len(labels) < 30 else [*labels[:3], "...", labels[-1]])
            raise InputError(
                f"The ages {first}-{last} do not start and end with the data's age groups ({groups}). "
                "Give the first age of one group and the last age of another."
            )
        return np.flatnonzero((self.ages >= first) & (self.ages <= last))


def _ordered(what: str, bounds: Sequence[int]) -> tuple[int, int]:
    if np.ndim(bounds) != 1 or len(bounds) != 2 or bounds[0] > bounds[1]:
        raise InputError(f"Give {what} as (first, last), both included, not {bounds}.")
    return bounds[0], bounds[1]


def _named(kind: str, wanted: Names, names: list[str]) -> Integers:
    chosen = names if wanted is None else [wanted] if isinstance(wanted, str) else list(wanted)
    for name in chosen:
        check_name(kind, name, names)
    return np.array([names.index(name) for name in dict.fromkeys(chosen)], dtype=np.int64)
