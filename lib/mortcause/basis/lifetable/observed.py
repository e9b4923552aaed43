"""Observed deaths brought to single ages and closed at 120."""

import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mortcause.basis.lifetable.old_ages import CLOSURES, Closure, fit_closure
from mortcause.basis.lifetable.shares import cause_shares
from mortcause.basis.lifetable.ungrouping import keep_totals, membership, ungroup, ungroup_deaths
from mortcause.core.errors import ConvergenceWarning, InputError, spans
from mortcause.core.grid import OLDEST, Floats, Integers
from mortcause.core.memory import fingerprint, remembered
from mortcause.core.mortality import Mortality
from mortcause.core.wording import PEOPLE, listing

# The Human Mortality Database's rule: the closure replaces the data from the first age past 80
# with fewer than 100 deaths, or from 95 at the latest.
REPLACE_FROM, REPLACE_BY, FEW_DEATHS = 80, 95, 100
ADULT = 30  # the laws of ageing start here, past the hump of young adults
FIT_DEATHS = 10  # the closure reaches down to younger adults until it has this many deaths to go on
LOWEST_TOP = 60  # data that stop before this age say too little about the old
GROWTH_YEARS = 10  # over which the growth of the open group is measured
USUAL_GROWTH = 0.02  # a year, in the open group of an ageing population
JOIN_YEARS = 4.0  # of age, over which a step at the closure is spread
SMALLEST_STEP, LARGEST_STEP = 0.005, 0.3  # in the log rate: less is left alone, and more is noise from few deaths


@dataclass(frozen=True)
class SingleAges:
    """Rates (sex, cause, age, year) and exposures (sex, age, year) from the data's first age to 120."""

    ages: Integers
    rates: Floats
    exposure: Floats
    closed_from: Integers  # (sex, year): the age at which the closure takes over
    converged: NDArray[np.bool_]  # (sex, year): the closure and the shares both

    def __post_init__(self) -> None:
        for array in vars(self).values():
            array.flags.writeable = False


_KINDS = {"ages": np.int64, "rates": float, "exposure": float, "closed_from": np.int64, "converged": bool}


def single_ages(data: Mortality, closure: str, old_age_shares: str, *, last_only: bool = False) -> SingleAges:
    """Every group keeps its deaths by cause, but for those at the oldest ages, which are kept in total.

    A forecast needs only the last year, which is much quicker to close than all of them.
    """
    if last_only:  # it also reads the year from which the open group's growth is measured
        kept = np.unique([np.searchsorted(data.years, data.years[-1] - GROWTH_YEARS), len(data.years) - 1])
        data = data.at_years(kept, data.years[kept])
    wanted = slice(-1 if last_only else 0, None)
    require_old_ages(data)
    fine = data.finest_exposure
    arrays = data.deaths, data.exposure, fine, fine["age"], fine["width"], data.ages, data.widths, data.years
    settings = closure, old_age_shares, wanted  # every forecast of the same deaths is closed from these
    key, inputs = ("single ages", settings), fingerprint(*arrays)

    def as_dataset() -> xr.Dataset:
        found = vars(_single_ages(data, *settings))
        return xr.Dataset({name: ([f"{name}{k}" for k in range(each.ndim)], each) for name, each in found.items()})

    def compute() -> SingleAges:
        if last_only:
            return _single_ages(data, *settings)
        kept = remembered(key, inputs, as_dataset)
        return SingleAges(**{name: kept[name].values.astype(kind, order="C") for name, kind in _KINDS.items()})

    result = remembered(key, inputs, compute, lasting=False)
    if not result.converged.all():
        years = data.years[wanted]
        failed = {sex: years[~row] for sex, row in zip(data.sexes, result.converged, strict=True) if not row.all()}
        where = listing(f"{PEOPLE[sex]} in {spans(years)}" for sex, years in failed.items())
        message = f"The fit at the oldest ages did not converge for {where}, so the rates there are unreliable."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return result


def _single_ages(data: Mortality, closure: str, old_age_shares: str, years: slice) -> SingleAges:
    ages = np.arange(data.ages[0], OLDEST + 1)
    exposure, unseen = _single_exposure(data, ages)
    growth, exposure = _growth(exposure @ unseen, data.years)[:, years], exposure[:, years]
    deaths = np.moveaxis(data.deaths.values[..., years], -1, 1)  # sex, year, cause, age group
    totals = deaths.sum(axis=2)

    closed = np.isfinite(data.widths)
    end = int((data.ages + data.widths)[closed][-1] - ages[0])
    total = np.zeros_like(exposure)
    total[..., :end] = ungroup_deaths(totals[..., closed], exposure[..., :end], data.ages[closed], ages[:end])

    rates = np.empty((*deaths.shape[:3], len(ages)))
    closed_from, converged = np.empty(growth.shape, dtype=np.int64), np.empty(growth.shape, dtype=bool)
    for cell in np.ndindex(growth.shape):
        closed_from[cell], fitted = _close(
            CLOSURES[closure], data, ages, totals[cell], total[cell], exposure[cell], unseen, float(growth[cell])
        )
        kept = int(np.sum(data.ages <= closed_from[cell]))
        shares, shared = cause_shares(deaths[cell], total[cell] * exposure[cell], data.ages, kept, ages, old_age_shares)
        rates[cell], converged[cell] = total[cell] * shares, fitted and shared
    return SingleAges(ages, np.moveaxis(rates, 1, -1), np.moveaxis(exposure, 1, -1), closed_from, converged)


def require_old_ages(data: Mortality) -> None:
    data.require_exposure()
    top = data.ages[-1] + (data.widths[-1] if np.isfinite(data.widths[-1]) else 0)
    if top < LOWEST_TOP or len(data.ages) < 3:
        raise InputError(
            f"The last of the data's {len(data.ages)} age groups is {data.age_labels[-1]}. A life table needs "
            f"three groups or more that reach age {LOWEST_TOP}. Supply deaths at older ages."
        )
    empty = (np.nansum(data.deaths.values[:, :, data.ages >= ADULT], axis=(1, 2)) == 0).any(axis=0)
    if empty.any():
        raise InputError(
            f"In {spans(data.years[empty])} the data have a sex with no death past age {ADULT}, so its life table "
            "cannot close. Keep to other years, or pool the sexes."
        )


def _single_exposure(data: Mortality, ages: Integers) -> tuple[Floats, Floats]:
    """Exposures (sex, year, age), and the ages of their open group, whose total is filed under its first."""
    given = data.finest_exposure
    starts, widths = given["age"].values, given["width"].values
    counts = np.moveaxis(given.values, -1, 1)
    closed = np.isfinite(widths)
    end = int(min((starts + widths)[closed][-1], OLDEST + 1) - ages[0])
    exposure = np.zeros((*counts.shape[:2], len(ages)))
    exposure[..., :end] = ungroup(counts[..., closed], np.ones(end), starts[closed], ages[:end])
    if not closed[-1]:
        exposure[..., end] = counts[..., -1]
    return exposure, ((np.arange(len(ages)) >= end) & ~closed[-1]).astype(float)


def _growth(size: Floats, years: Integers) -> Floats:
    """The yearly growth of the open group over the ten years before, or else over the data's first ten.

    Data that cover fewer years are taken to have had the usual growth in the rest.
    """
    first = np.searchsorted(years, years - GROWTH_YEARS)
    last = np.searchsorted(years, years[first] + GROWTH_YEARS, side="right") - 1
    logs, unknown = np.log(size + 1), GROWTH_YEARS - (years[last] - years[first])
    return np.clip((logs[:, last] - logs[:, first] + USUAL_GROWTH * unknown) / GROWTH_YEARS, -0.05, 0.05)


def _close(
    closure: Closure,
    data: Mortality,
    ages: Integers,
    deaths: Floats,
    rates: Floats,
    exposure: Floats,
    unseen: Floats,
    growth: float,
) -> tuple[int, bool]:
    """Write the closure over the oldest `rates` and `exposure`. Returns its first age, and whether it converged."""
    starts, widths = data.ages, data.widths
    first = min(int(np.searchsorted(starts, closure.fit_from)), len(starts) - 3)
    if widths[-1] == 1:  # single ages that stop early still give the law ten of them
        first = max(min(first, len(starts) - 10), 0)
    while first and deaths[first:].sum() < FIT_DEATHS and starts[first - 1] >= ADULT:
        first -= 1
    old = ages >= starts[first]
    groups = membership(starts[first:], ages[old])
    law, exposure[old], converged = fit_closure(
        closure, deaths[first:], exposure[old], groups, ages[old], unseen[old], growth
    )

    thin = (starts >= REPLACE_FROM) & (deaths / widths < FEW_DEATHS)
    replaced = np.flatnonzero(thin | (starts >= REPLACE_BY) | np.isinf(widths))
    join = int(starts[replaced[0]] if replaced.size else starts[-1] + widths[-1])
    tail = ages >= join
    rates[tail] = law[tail[old]]
    if closure.scaled and deaths[starts >= join].sum() >= FEW_DEATHS and exposure[tail].any():
        rates[tail] *= deaths[starts >= join].sum() / (rates[tail] @ exposure[tail])
    rates[:] = _joined(rates, exposure, np.append(starts[starts < join], join), ages, closure.scaled)
    return join, converged


def _joined(rates: Floats, exposure: Floats, starts: Integers, ages: Integers, bend_closure: bool) -> Floats:
    """The rates without a step where the closure, which is the last of these groups, joins a group of several ages.

    The step is spread over the neighbouring ages, by the smoothest change in the log rates that keeps each group's
    deaths. A closure that must follow its formula is not bent.
    """
    join = int(starts[-1] - ages[0])
    if join + 2 > len(ages) or starts[-1] - starts[-2] < 2 or not (rates[join - 2 : join + 2] > 0).all():
        return rates
    before, across, after = np.diff(np.log(rates[join - 2 : join + 2]))
    gap = np.clip(across - (before + after) / 2, -LARGEST_STEP, LARGEST_STEP)
    if not (step := np.sign(gap) * max(abs(gap) - SMALLEST_STEP, 0)):
        return rates
    groups, beyond = membership(starts, ages), ages >= starts[-1]
    free = (ages >= starts[-3:][0]) & (bend_closure | ~beyond)
    bends = np.diff(np.eye(len(ages)), 2, axis=0)
    deaths = (groups * rates * exposure)[-3:, free]
    kept = deaths[deaths.any(axis=1)] / deaths.sum(axis=1, keepdims=True)[deaths.any(axis=1)]
    rows = np.vstack([bends[:, free], np.eye(free.sum()) / JOIN_YEARS**2, 1e3 * kept])
    wanted = np.append(-step * bends @ beyond, np.zeros(len(rows) - len(bends)))
    smooth = rates.copy()
    smooth[free] *= np.exp(np.linalg.solve(rows.T @ rows, rows.T @ wanted))
    exposed = groups.T @ (groups @ (rates * exposure)) > 0
    return np.where(exposed & free, keep_totals(smooth, groups @ (rates * exposure), exposure, groups), smooth)
