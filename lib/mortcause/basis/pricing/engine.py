"""The one cash-flow engine. Contracts, loans and portfolios all reach it as blocks of lives."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from typing import Protocol

import numpy as np
import pandas as pd

from mortcause.basis.lifetable.table import LifeTable
from mortcause.basis.lifetable.ungrouping import ratio
from mortcause.basis.pricing.covers import Cover
from mortcause.basis.pricing.discount import Interest, discount_factors
from mortcause.core.errors import InputError, check_name, spans
from mortcause.core.grid import OLDEST, Floats, Integers
from mortcause.core.rates import Rates

RatesOrTable = Rates | LifeTable
Lapses = float | Sequence[float]
ON_DEATH = ("term", "whole life", "endowment")  # the products that are insurance business
ON_SURVIVAL = ("pure endowment", "annuity")  # and annuity business


class Adjustment(Protocol):
    """How insured lives differ from the population: a base table, or the factors from an experience."""

    @property
    def select_period(self) -> int: ...

    def factors_by_duration(self, product: str, sex: str, label: str) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Guarantees:
    """The payments `due` (row, time) that are certain once each row's life has reached the time in `starts`."""

    lives: Integers
    starts: Integers
    due: Floats


@dataclass(frozen=True, eq=False)
class Spouses:
    """The payments `due` (couple, time) while a couple's member is dead and its spouse alive. Both are lives of the
    block, and the couples are in the order of their members."""

    members: Integers
    spouses: Integers
    due: Floats

    def paid(self, alive: Floats, time: int) -> Floats:
        """The expected payments (member, draw) at one time, from the shares (life, draw) alive then."""
        from scipy.sparse import csr_array  # slow to import

        count = len(alive)
        firsts = np.searchsorted(self.members, np.arange(count + 1))
        return (1 - alive) * (csr_array((self.due[:, time], self.spouses, firsts), (count, count)) @ alive)


@dataclass(frozen=True, eq=False)
class Block:
    """Lives under one cover. The schedules are on (life, year), or broadcast to that."""

    cover: Cover
    sexes: Sequence[str]
    ages: Integers
    on_claim: Floats  # paid at the end of each year
    if_alive: Floats  # paid at the start of each year, and at the end of the last
    premiums: Floats  # due at the same times
    lapses: Floats  # the share of the survivors who leave at the end of each year
    factors: Floats  # on the probabilities of dying
    guarantees: Guarantees | None = None  # on some of the sums in `if_alive`
    spouses: Spouses | None = None

    @property
    def years(self) -> int:
        return self.on_claim.shape[1]

    @property
    def arrays(self) -> list[np.ndarray]:
        """All the numbers that its value rests on."""
        further = [each for rider in (self.guarantees, self.spouses) if rider for each in vars(rider).values()]
        return [self.ages, self.on_claim, self.if_alive, self.premiums, self.lapses, self.factors, *further]

    def discounted(self, discount: Floats) -> Floats:
        """The value now (life, time) of being alive at each time. A guarantee is earned in full when it starts."""
        values = self.if_alive * discount[: self.years + 1]
        if self.guarantees:
            certain = self.guarantees.due * discount[: self.years + 1]
            np.subtract.at(values, self.guarantees.lives, certain)
            np.add.at(values, (self.guarantees.lives, self.guarantees.starts), certain.sum(axis=1))
        return values

    def payments(self, times: Integers, alive: Floats) -> Floats:
        """What the lives and their dependants can expect (every time, draw) on account of the shares (time, life, draw)
        alive at these consecutive times. Claims are apart."""
        paid = np.zeros((self.years + 1, alive.shape[-1]))
        paid[times] = _over_lives(self.if_alive[:, times], alive)
        if certain := self.guarantees:
            paid[times] -= _over_lives(certain.due[:, times], alive[:, certain.lives])
            starting = np.isin(certain.starts, times)
            paid += certain.due[starting].T @ alive[certain.starts[starting] - times[0], certain.lives[starting]]
        if couples := self.spouses:
            paid[times] += [couples.paid(now, time).sum(axis=0) for time, now in zip(times, alive, strict=True)]
        return paid


def life_factors(adjustments: Sequence[Adjustment], product: str, lives: pd.DataFrame, years: int) -> Floats:
    """The factors (life, year) on the population's probabilities of dying, from a sex, class, age and duration now."""
    factors = np.ones((len(lives) if adjustments else 1, years))
    if not adjustments:
        return factors
    ages, durations = (lives[name].to_numpy()[:, None] + np.arange(years) for name in ("age", "duration"))
    for (sex, label), some in lives.groupby(["sex", "class"], observed=True).indices.items():
        for each in adjustments:
            table = each.factors_by_duration(product, sex, label)
            factors[some] *= table[durations[some].clip(max=len(table) - 1), ages[some].clip(max=OLDEST)]
    return factors


def valuation_year(day: date) -> int:
    """The year whose 1 January is nearest."""
    return day.year + (day > date(day.year, 7, 1))


def rates_from(rates: Rates, year: int | None) -> Rates:
    """A forecast from the start of a later year on, with its paths: that of a valuation made after the data end.

    If the forecast followed its youngest life to age 120, its last year's rates are repeated for as many years as were
    dropped, so that it still does.

    Parameters
    ----------
    rates
        Projected rates.
    year
        The new first year. With `None`, or a year that is not after their first, the rates stay as they are.

    Returns
    -------
    `Rates`

    Examples
    --------
    >>> rates = mc.project(mc.simulate().select(years=(2000, 2019)), 5, model="lc", paths=0)
    >>> mc.rates_from(rates, 2022).years.tolist()
    [2022, 2023, 2024]
    """
    first, last, draw = int(rates.years[0]), int(rates.years[-1]), rates.draw
    if year is None or year <= first:
        return rates
    if year > last:
        raise InputError(f"The valuation starts in {year}, but the rates end in {last}. Project further.")
    lifelong = last - first >= OLDEST - rates.ages[0]
    years = np.arange(year, last + 1 + (year - first) * lifelong)
    central = rates.central.sel(year=years.clip(max=last)).assign_coords(year=years)
    return Rates(central, draw and (lambda later: draw(min(later, last))))


def rates_of(basis: RatesOrTable) -> Rates:
    return basis if isinstance(basis, Rates) else basis.rates


def lapse_rates(lapses: Lapses, durations: Integers) -> Floats:
    """The rate at each duration, from one rate or from those of the first policy years. The last continues."""
    rates = np.atleast_1d(np.asarray(lapses, dtype=float))
    if rates.ndim != 1 or not rates.size or not np.all((rates >= 0) & (rates < 1)):
        raise InputError(f"The lapses are {lapses}. Give yearly shares from 0 to below 1, such as 0.05.")
    return rates[durations.clip(max=len(rates) - 1)]


def present_values(
    blocks: Sequence[Block], basis: RatesOrTable, interest: Interest, year: int | None, *, paths: bool = False
) -> list[Floats]:
    """For each block, the values (2, draw, life) of its benefits and of its premiums.

    There is one draw on central rates, one for each path with `paths`, and one for each year of a `LifeTable`.
    """
    discount = discount_factors(interest, max(block.years for block in blocks))
    living = [block.discounted(discount) for block in blocks]
    values: list[Floats] = []
    for k, times, alive, claims in _run(blocks, basis, year, paths):
        block, years = blocks[k], times[: len(claims)]
        if times[0] == 0:
            values.append(np.zeros((2, *alive.shape[1:])))
        benefits, premiums = values[k]
        for total, shares, sums in [
            (benefits, alive, living[k][:, times]),
            (benefits, claims, discount[years + 1] * block.on_claim[:, years]),
            (premiums, alive, discount[times] * block.premiums[:, times]),
        ]:
            if sums.any():
                total += np.einsum("tld,lt->ld", shares, sums)
        if block.spouses:
            benefits += sum(discount[h] * block.spouses.paid(now, h) for h, now in zip(times, alive, strict=True))
    return [each.swapaxes(1, 2) for each in values]


def net_payments(blocks: Sequence[Block], rates: Rates, *, paths: bool = False) -> Floats:
    """The expected benefits less premiums (draw, time) of all the blocks together."""
    flows = np.zeros((1 + max(block.years for block in blocks), 1))
    for k, times, alive, claims in _run(blocks, rates, None, paths):
        block, years = blocks[k], times[: len(claims)]
        if k == times[0] == 0:
            flows = flows.repeat(alive.shape[-1], axis=1)
        flows[: block.years + 1] += block.payments(times, alive)
        flows[times] -= _over_lives(block.premiums[:, times], alive)
        flows[years + 1] += _over_lives(block.on_claim[:, years], claims)
    return flows.T.copy()


def liability(payments: Floats, interest: Interest) -> Floats:
    """The present value of `net_payments`, on each draw."""
    return payments @ discount_factors(interest, payments.shape[1] - 1)


def _over_lives(sums: Floats, shares: Floats) -> Floats | float:
    """The total (time, draw) of sums (life, time) that are due on shares (time, life, draw)."""
    return (np.broadcast_to(sums.T, shares.shape[:2])[:, None] @ shares)[:, 0] if sums.any() else 0.0


def values_and_paths(
    blocks: Sequence[Block], basis: RatesOrTable, interest: Interest, year: int | None
) -> tuple[list[Floats], Sequence[Floats | None]]:
    """Each block's present values on the central rates, and on the paths if there are any."""
    central = present_values(blocks, basis, interest, year)
    if isinstance(basis, Rates) and basis.has_paths:
        return central, present_values(blocks, basis, interest, year, paths=True)
    return central, [None] * len(blocks)


def in_force(block: Block, basis: RatesOrTable, year: int | None) -> tuple[Floats, Floats]:
    """On central rates, the share (draw, life, year) in force at the start of each year, and that claiming in it."""
    ((_, _, alive, claims),) = _run([block], basis, year, paths=False)
    return alive.T, claims.T


def issue_years(basis: RatesOrTable, year: int | None) -> Integers:
    rates = rates_of(basis)
    if year is None:
        return rates.years[:1] if basis is rates else rates.years
    rates.year_positions((year, year))
    return np.array([year])


def _run(
    blocks: Sequence[Block], basis: RatesOrTable, year: int | None, paths: bool
) -> Iterator[tuple[int, Integers, Floats, Floats]]:
    """A block's position, some times, and the shares (time, life, draw) in force then and claiming in the next year.

    A block's last time has no claims. Central rates give all times at once. With paths the years are the outer loop, so
    that each year's paths are built once and then dropped.
    """
    rates = rates_of(basis)
    start, youngest = issue_years(basis, year), int(rates.ages[0])
    sexes = [_check(block, rates, int(start[0]) if basis is rates else None) for block in blocks]
    probabilities = _probabilities(rates, start, cohort=basis is rates, paths=paths)
    alive, longest = [np.ones((len(block.ages), 1)) for block in blocks], max(block.years for block in blocks)
    for years in np.arange(longest).reshape((longest, 1) if paths else (1, longest)):
        for k, block in enumerate(blocks):
            if not len(own := years[: max(block.years - years[0], 0)]):
                continue
            ages = np.minimum(block.ages + own[:, None], OLDEST)
            leaving, claiming = probabilities(block.cover, own, sexes[k], ages - youngest)
            share = None if claiming is leaving else ratio(claiming, leaving)
            if np.any((factors := block.factors[:, own].T) != 1):
                leaving *= np.where(ages == OLDEST, 1, factors)[..., None]
                np.minimum(leaving, 1, out=leaving)
            shares, lapses = [np.broadcast_to(alive[k], leaving.shape[1:])], block.lapses[:, own].T[..., None]
            lapsing = lapses.any()
            for ended, staying in zip(leaving, 1 - lapses, strict=True):
                alive[k] = shares[-1] * (1 - ended)
                ended *= shares[-1]  # in place, so that `leaving` becomes a share of the lives at the start
                if lapsing:
                    alive[k] *= staying
                shares.append(alive[k])
            times = np.append(own, block.years) if own[-1] + 1 == block.years else own
            stacked = shares[0][None] if len(times) == 1 else np.stack(shares[: len(times)])
            yield k, times, stacked, leaving if share is None else leaving * share


def _probabilities(
    rates: Rates, start: Integers, *, cohort: bool, paths: bool
) -> Callable[[Cover, Integers, Integers, Integers], tuple[Floats, Floats]]:
    """A cover's probabilities (year, life, draw) of any event and of a claim, in some years from the start, for lives
    whose sexes and ages (year, life) have these positions."""

    @lru_cache(1)
    def of_covers(year: int | None) -> Callable[[Cover], Sequence[Floats]]:
        if year is None:
            kept = rates.years >= start[0] if cohort else np.isin(rates.years, start)
            drawn = np.moveaxis(rates.central.values[..., kept], -1, 1)
        else:
            assert rates.draw is not None
            drawn = rates.draw(year).swapaxes(0, 1)
        return cache(lambda cover: cover.probabilities(drawn, rates))

    def met(cover: Cover, years: Integers, sexes: Integers, ages: Integers) -> tuple[Floats, Floats]:
        def taken(q: Floats) -> Floats:
            return q[sexes, years[:, None], ages][..., None] if cohort and not paths else q[sexes, :, ages]

        events, claims = of_covers(start[0] + years[0] if paths else None)(cover)
        return (leaving := taken(events)), leaving if claims is events else taken(claims)

    return met


def _check(block: Block, rates: Rates, year: int | None) -> Integers:
    """The position of each life's sex, if the rates reach all that it needs. Rates for `total` serve both sexes."""
    if not rates.is_complete:
        raise InputError("A contract needs rates by single age to 120. Use complete_rates first.")
    age, names = block.ages.min(), rates.sexes
    if age < rates.ages[0]:
        raise InputError(f"The rates start at age {rates.ages[0]}, so a life aged {age} cannot be valued. Widen them.")
    if year is not None and (lacking := np.setdiff1d(year + np.arange(block.years), rates.years)).size:
        raise InputError(
            f"A life aged {age} in {year} needs rates for {spans(lacking)}, but they cover {spans(rates.years)}. "
            "Project further."
        )
    if names == ["total"]:
        return np.zeros(len(block.ages), np.int64)
    for sex in dict.fromkeys(block.sexes):
        check_name("sex", sex, names)
    return np.array([names.index(sex) for sex in block.sexes])
