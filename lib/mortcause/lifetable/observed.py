"""Observed deaths brought to single ages and closed at 120."""

from dataclasses import dataclass

import numpy as np

from mortcause.core.errors import InputError
from mortcause.core.grid import OLDEST, Floats, Integers
from mortcause.core.mortality import Mortality
from mortcause.lifetable.old_ages import kannisto
from mortcause.lifetable.ungrouping import interpolation, keep_totals, membership, ratio, ungroup

# The Human Mortality Database's rule: the law is fitted from 80, and replaces the data from the first age
# with fewer than 100 deaths, or from 95 at the latest.
FIT_FROM, REPLACE_BY, FEW_DEATHS = 80, 95, 100
LOWEST_TOP = 60  # data that stop before this age say too little about the old


@dataclass(frozen=True)
class SingleAges:
    """Rates (sex, cause, age, year) and exposures (sex, age, year) from the data's first age to 120."""

    ages: Integers
    rates: Floats
    exposure: Floats


def single_ages(data: Mortality) -> SingleAges:
    """Every group keeps its deaths by cause, but for those at the oldest ages, which are kept in total."""
    require_old_ages(data)
    ages = np.arange(data.ages[0], OLDEST + 1)
    exposure, unseen = _single_exposure(data, ages)
    deaths = np.moveaxis(data.deaths.values, -1, 1)  # sex, year, cause, age group
    totals = deaths.sum(axis=2)

    closed = np.isfinite(data.widths)
    end = int((data.ages + data.widths)[closed][-1] - ages[0])
    total = np.zeros_like(exposure)
    total[..., :end] = ungroup(totals[..., closed], exposure[..., :end], data.ages[closed], ages[:end])

    growth = _growth(exposure @ unseen, data.years)
    rates = np.empty((*deaths.shape[:3], len(ages)))
    for cell in np.ndindex(totals.shape[:2]):
        starts = _close(data, ages, totals[cell], total[cell], exposure[cell], unseen, float(growth[cell]))
        pooled = np.add.reduceat(deaths[cell], np.arange(len(starts)), axis=-1)
        rates[cell] = total[cell] * _shares(pooled, total[cell] * exposure[cell], starts, ages)
    return SingleAges(ages, np.moveaxis(rates, 1, -1), np.moveaxis(exposure, 1, -1))


def require_old_ages(data: Mortality) -> None:
    data._require_exposure()
    top = data.ages[-1] + (data.widths[-1] if np.isfinite(data.widths[-1]) else 0)
    if top < LOWEST_TOP or len(data.ages) < 3:
        raise InputError(
            f"The last of the data's {len(data.ages)} age groups is {data.age_labels[-1]}. A life table needs "
            f"three groups or more that reach age {LOWEST_TOP}. Supply deaths at older ages."
        )


def _single_exposure(data: Mortality, ages: Integers) -> tuple[Floats, Floats]:
    """Exposures (sex, year, age), and the ages of their open group, whose total is filed under its first."""
    given = data._finest_exposure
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
    """The yearly growth of the open group over the ten years before, or as many as there are."""
    earlier = np.searchsorted(years, years - 10)
    logs = np.log(size + 1)
    return np.clip(ratio(logs - logs[:, earlier], (years - years[earlier]).astype(float)), -0.05, 0.05)


def _close(
    data: Mortality, ages: Integers, deaths: Floats, rates: Floats, exposure: Floats, unseen: Floats, growth: float
) -> Integers:
    """Write the law over the oldest `rates` and `exposure`. Returns the groups, with the oldest pooled."""
    starts, widths = data.ages, data.widths
    first = min(int(np.searchsorted(starts, FIT_FROM)), len(starts) - 3)
    if widths[-1] == 1:  # single ages that stop early still give the law ten of them
        first = max(min(first, len(starts) - 10), 0)
    old = ages >= starts[first]
    groups = membership(starts[first:], ages[old])
    law, exposure[old] = kannisto(deaths[first:], exposure[old], groups, ages[old], unseen[old], growth)

    thin = (starts >= FIT_FROM) & (deaths / widths < FEW_DEATHS)
    replaced = np.flatnonzero(thin | (starts >= REPLACE_BY) | np.isinf(widths))
    if not replaced.size:
        beyond = ages >= starts[-1] + widths[-1]
        rates[beyond] = law[beyond[old]]
        return starts
    cut = replaced[0]
    tail = ages >= starts[cut]
    rates[tail] = law[tail[old]]
    if deaths[cut:].sum() >= FEW_DEATHS and exposure[tail].any():
        rates[tail] *= deaths[cut:].sum() / (rates[tail] @ exposure[tail])
    return starts[: cut + 1]


def _shares(deaths: Floats, by_age: Floats, starts: Integers, ages: Integers) -> Floats:
    """Each cause's share (cause, age): the groups' shares joined by lines, then raked to the groups' deaths."""
    groups = membership(starts, ages)
    overall = ratio(deaths.sum(axis=1, keepdims=True), deaths.sum())
    by_group = np.where(deaths.sum(axis=0) > 0, ratio(deaths, deaths.sum(axis=0)), overall)
    weights = groups * (by_age + 1e-9)
    target = by_group * weights.sum(axis=1)
    shares = by_group @ interpolation(weights @ ages / weights.sum(axis=1), ages)
    for _ in range(100):
        raked = keep_totals(shares, target, by_age + 1e-9, groups)
        shares = ratio(raked, raked.sum(axis=0))
        if np.abs(shares - raked).max() < 1e-12:
            break
    return shares
