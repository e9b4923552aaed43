"""The drift in the causes' shares of the deaths: a stated assumption, which ends, and which leaves the total alone."""

import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real

import numpy as np
import xarray as xr

from mortcause.basis.forecast.constants import CONSTANTS as C
from mortcause.basis.forecast.improvements import History
from mortcause.basis.forecast.trend import fading
from mortcause.core.errors import InputError, check_name
from mortcause.core.grid import Floats
from mortcause.core.mortality import Mortality

Drift = float | Mapping[str, float]  # a multiple of the default drifts, or those of some causes

DRIFT_YEARS = 40  # until the drift has ended
LARGEST, LARGEST_MULTIPLE = 0.1, 3
# The ICD chapters have these words in their names. A cause without a chapter is known by its own name.
CIRCULATORY = re.compile(r"circulat|cardiovascular|cerebrovascular|\bheart\b|\bstroke|\bcvd\b")
CANCER = re.compile(r"cancer|neoplasm|tumou?r")
NEGATED = re.compile(r"\bnon|\bnot\b|other than|except|\bexcl|without|congenital")


def default_drifts(data: Mortality, history: History, causes: Sequence[str], long_term: float) -> tuple[Floats, bool]:
    """Each cause's yearly improvement beyond the others', and whether that rests on what kind of cause it is.

    A cause drifts by the shares of its last year's deaths that are from circulatory diseases and from cancer. If
    none is known to be circulatory, each keeps a part of its own past drift instead. `history` is that of `causes`,
    and `long_term` the default long-term rate.
    """
    finest = data.finest
    circulatory, cancer = _of_kind(CIRCULATORY, finest), _of_kind(CANCER, finest)
    members = finest["group"].values == np.array(causes, dtype=object)[:, None]
    if not (members & circulatory).any():
        return C.drift_kept * _past_drifts(history).clip(-C.drift_circulatory, C.drift_circulatory), False
    deaths = members * (finest.values[..., -1].sum(axis=(0, 2)) + 1e-9)
    by_part = np.where(circulatory, C.drift_circulatory, C.drift_cancer * cancer)
    return min(long_term / C.drift_full_at, 1) * (deaths @ by_part) / deaths.sum(axis=1), True


def _of_kind(kind: re.Pattern[str], finest: xr.DataArray) -> np.ndarray:
    """Which of the finest causes are of this kind. Where their names are in another language, their group's tells."""

    def says(names: Iterable[str]) -> np.ndarray:
        return np.array([bool(kind.search(name)) and not NEGATED.search(name) for name in map(str.casefold, names)])

    chapters, names, groups = (finest[k].values.astype(str) for k in ("chapter", "cause", "group"))
    own = says(np.where(chapters != "", chapters, names))
    return own | (says(groups) & (chapters == "") & ~np.isin(groups, groups[own]))


def _past_drifts(history: History) -> Floats:
    """Each cause's rate of improvement less that of all causes, over the years in which it is on record."""
    time, seen, due = history.standardised
    gaps = np.log(seen.sum(0) / due.sum(0)) - history.index
    lines = zip(gaps, history.counted, strict=True)
    return np.array([-np.polyfit(time[own], gap[own], 1)[0] if own.sum() >= C.span else 0.0 for gap, own in lines])


def chosen_drifts(drift: Drift, causes: Sequence[str], defaults: Floats) -> Floats:
    """A number multiplies the defaults. A mapping replaces them: the causes that it leaves out have no drift."""
    if not isinstance(drift, Mapping):
        if not (isinstance(drift, Real) and 0 <= drift <= LARGEST_MULTIPLE):
            raise InputError(
                f"drift is {drift}. Give a multiple of the default from 0 to {LARGEST_MULTIPLE}, or rates by cause, as "
                "in {circulatory: 0.03}."
            )
        return drift * defaults
    given = {str(cause): rate for cause, rate in drift.items()}
    for cause, rate in given.items():
        check_name("cause", cause, causes)
        if not (isinstance(rate, Real) and abs(rate) <= LARGEST):
            raise InputError(f"A drift of {rate} is not from {-LARGEST} to {LARGEST}. For 3% a year, write 0.03.")
    return np.array([given.get(cause, 0.0) for cause in causes])


def drifted(rates: Floats, drifts: Floats, years: int, free: np.ndarray) -> Floats:
    """Rates (sex, cause, age, step) in which the series that are `free` (sex, cause) drift, and keep their sum.

    The drift comes into force smoothly, and fades out over the second half of its `years`.
    """
    if not (isinstance(years, Real) and years >= 1):
        raise InputError(f"drift_years is {years}. Give 1 year or more. For no drift, set drift to 0.")
    steps = np.arange(1.0, rates.shape[-1] + 1)
    in_force = (1 - fading(steps, C.drift_start)) * fading(steps - years / 2, years / 2)
    before = rates * free[..., None, None]
    after = before * np.exp(-drifts[:, None, None] * np.cumsum(in_force))
    scale = before.sum(axis=1, keepdims=True) / after.sum(axis=1, keepdims=True).clip(min=1e-300)
    return np.where(free[..., None, None], after * scale, rates)
