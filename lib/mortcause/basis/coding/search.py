"""The search for the years in which deaths moved between causes, over all causes and both sexes together."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import xarray as xr

from mortcause.basis.coding.epidemics import FEWEST_YEARS, SUSPECT, critical
from mortcause.basis.coding.steps import Trends
from mortcause.basis.coding.transfers import CLEARLY, FURTHER, Jumps, Mask
from mortcause.core.grid import Floats, Integers
from mortcause.core.memory import fingerprint, remembered

LEVEL = 0.03  # the nominal chance of a false alarm in a population
SMALLEST = 0.03  # shift in the log rate of the cause that moves most
LASTING = 3  # years that a change must be seen to last, or else it is provisional
PHASES = 3  # the most years over which a change can be phased in
MOSTLY = 0.75  # a change is sudden if one year has more of it than this
LIKELY = 6  # runs that are scored in full at each turn of the search
NEARBY = 8.0  # years: the width of the kernel under which the noise is measured around a jump
PRIOR_YEARS = 20.0  # the weight of the whole period's noise beside the nearby years'
CALMEST = 0.9  # a calm stretch may be luck, so its variance counts as at least this share of the whole period's


class Run(NamedTuple):
    """The position of a jump's first year, and the number of years over which it comes in equal steps."""

    start: int
    length: int = 1

    @property
    def stop(self) -> int:
        return self.start + self.length

    def meets(self, others: Iterable["Run"]) -> bool:
        return any(self.start < other.stop and other.start < self.stop for other in others)


@dataclass(frozen=True, eq=False)
class Survey:
    """The size and error (run, cause) of every run's jump beside some given ones. The single years come first.

    The ordinary years show how the causes move together, and how noisy each is around any time.
    """

    years: Integers
    deaths: Floats
    size: Floats
    error: Floats
    _merits: dict[Run, float] = field(default_factory=dict)

    @cached_property
    def _ordinary(self) -> tuple[Integers, Floats, Floats]:
        """Their positions, their squared scores, and the causes' correlation in them."""
        ordinary = np.flatnonzero(np.isfinite(self.error[: len(self.years), 0]))
        scores = (self.size[ordinary] / self.error[ordinary]).clip(-SUSPECT, SUSPECT)
        return ordinary, scores**2, _correlation(scores)

    def measured(self, run: Run, size: Floats, error: Floats) -> Jumps:
        ordinary, squares, correlation = self._ordinary
        near = np.exp(-0.5 * ((self.years - self.years[run.start]) / NEARBY) ** 2)
        near[run.start : run.stop] = 0
        local = (PRIOR_YEARS + near[ordinary] @ squares) / (PRIOR_YEARS + near[ordinary].sum())
        deaths = self.deaths[run.start : run.stop].mean(axis=0)
        counting = np.sqrt(0.2 / deaths)  # no estimate is surer than twenty years' deaths either side
        spread = np.maximum(error * np.sqrt(local.clip(min=CALMEST)), counting)
        return Jumps(size, correlation * np.outer(spread, spread), deaths)

    def merit(self, run: Run, row: int) -> float:
        if run not in self._merits:
            self._merits[run] = _merit(run, self.measured(run, self.size[row], self.error[row]))
        return self._merits[run]


@dataclass(frozen=True, eq=False)
class JumpSearch:
    """`levels` and `deaths` are (year, cause), as `chained` gives them."""

    years: Integers
    levels: Floats
    deaths: Floats
    _surveys: dict[frozenset[Run], Survey] = field(default_factory=dict)

    @classmethod
    def of(cls, years: Integers, levels: Floats, deaths: Floats) -> "JumpSearch":
        """With the surveys that any recent search of the same series has made."""
        inputs = fingerprint(years, levels, deaths)
        return cls(years, levels, deaths, remembered("surveys", inputs, dict, lasting=False))

    @cached_property
    def _trends(self) -> Trends:
        return Trends.over(self.years)

    @property
    def possible(self) -> bool:
        return len(self.years) >= FEWEST_YEARS and self.levels.shape[1] > 1

    @cached_property
    def threshold(self) -> float:
        """The score that an undeclared change must reach. It allows for the years and patterns tried."""
        count, causes = self.levels.shape
        return critical(LEVEL, (count - 1) * causes * (causes + 1) / 2, count - 3)

    def _effects(self, runs: Iterable[Run]) -> Floats:
        start, length = np.array(list(runs), dtype=int).reshape(-1, 2).T
        return ((np.arange(len(self.years))[:, None] + 1 - start) / length).clip(0, 1)

    def _scan(self, given: set[Run], at: Iterable[Run]) -> tuple[Floats, Floats]:
        return self._trends.given(self._effects(sorted(given))).scan(self.levels, self._effects(at))

    @cached_property
    def _runs(self) -> list[Run]:
        """Each year alone, then the runs of adjacent years that are far enough from the ends to be seen to last."""
        count = len(self.years)
        runs = [Run(k) for k in range(count)]
        for length in range(2, PHASES + 1):
            phased = (Run(k, length) for k in range(LASTING, count - length - LASTING + 2))
            runs += [run for run in phased if self.years[run.stop - 1] - self.years[run.start - 1] == length]
        return runs

    def _survey(self, given: set[Run]) -> Survey:
        if (key := frozenset(given)) not in self._surveys:
            self._surveys[key] = Survey(self.years, self.deaths, *self._scan(given, self._runs))
        return self._surveys[key]

    def jumps(self, given: set[Run], at: Iterable[Run] | None = None) -> dict[Run, Jumps]:
        """The jumps of the `given` runs, or of those in `at`, each with all the other given ones allowed for."""
        runs, measured = sorted(given if at is None else at), self._survey(given).measured
        others = [run for run in runs if run not in given]
        estimates = dict(zip(others, zip(*self._scan(given, others), strict=True), strict=True)) if others else {}
        for run in given.intersection(runs):
            size, error = self._scan(given - {run}, [run])
            estimates[run] = size[0], error[0]
        return {run: measured(run, *estimates[run]) for run in runs if np.isfinite(estimates[run][1]).all()}

    def scores(self, given: set[Run]) -> Floats:
        """Each year's best score beside the given changes. One that is phased in has its score in its first year."""
        rest = [run for run in map(Run, range(1, len(self.years))) if not run.meets(given)]
        scores = np.full(len(self.years), np.nan)
        for run, jumps in self.jumps(given, [*given, *rest]).items():
            scores[run.start] = jumps.strength
        return scores

    def unusual(self, known: set[Run], sudden: set[Run]) -> set[Run]:
        """The other runs with a significant jump of any kind: gathered freely, then weeded one at a time.

        No run of several years takes in one of the `sudden` ones.
        """

        def compute() -> xr.Dataset:
            lengths = dict(self._unusual(known, sudden))
            return xr.Dataset({"length": ("start", [lengths.get(start, 0) for start in range(len(self.years))])})

        settings = "unusual jumps", self.years.tolist(), self.levels.shape, sorted(known), sorted(sudden)
        kept = remembered(settings, fingerprint(self.levels, self.deaths), compute)
        return {Run(start, length) for start, length in enumerate(kept["length"].values.tolist()) if length}

    def _unusual(self, known: set[Run], sudden: set[Run]) -> set[Run]:
        chosen: set[Run] = set()
        runs = self._runs
        starts, stops = np.array([(run.start, run.stop) for run in runs]).T

        def clear_of(others: Iterable[Run]) -> Mask:
            return ~np.any([(starts < other.stop) & (other.start < stops) for other in (Run(0), *others)], axis=0)

        allowed = clear_of(known) & (clear_of(sudden) | (stops == starts + 1))
        while self.possible and len(chosen) + len(known) < len(self.years) // 4:
            survey = self._survey(known | chosen)
            rough = ((survey.size / survey.error) ** 2).sum(axis=1) * (allowed & clear_of(chosen))
            scores = {runs[k]: survey.merit(runs[k], k) for k in np.argsort(-rough)[:LIKELY] if rough[k] > 0}
            if max(scores.values(), default=0) < self.threshold - 1:
                break
            chosen.add(max(scores, key=scores.__getitem__))
        for run in sorted(run for run in chosen if run.length > 1):
            chosen = chosen - {run} | {self._narrowed(run, known | chosen)}
        while chosen:
            scores = {run: _merit(run, jumps) for run, jumps in self.jumps(known | chosen, chosen).items()}
            if min(scores.values()) >= self.threshold:
                break
            chosen.remove(min(scores, key=scores.__getitem__))
        return chosen

    def _narrowed(self, run: Run, given: set[Run]) -> Run:
        """The part of a run that holds its jump. That is one year, unless several share it and fit far better."""
        jumps = self.jumps(given, [run])[run]
        blend = jumps.blend(jumps.best_transfers())
        rivals = [Run(start, stop - start) for start, stop in combinations(range(run.start, run.stop + 1), 2)]
        trends = self._trends.given(self._effects(sorted(given - {run})))
        size, error = trends.scan(self.levels @ blend[:, None], self._effects(rivals))
        best = rivals[np.argmax((size / error)[:, 0] ** 2 - [FURTHER**2 * (rival.length > 1) for rival in rivals])]
        shares = np.diff([0, *self.progress(best, blend), 1])
        return best if shares.max() <= MOSTLY else Run(best.start + int(shares.argmax()))

    def verdict(self, run: Run, found: dict[Run, Jumps]) -> tuple[str, Floats]:
        """What a significant jump is, and its shifts: `coding`, or `small`, `passing`, `gradual`, `total` or `edge`."""
        jumps, k = found[run], run.start
        single, traded = jumps.best_alone(), jumps.best_transfers()
        alone = jumps.moves_total() or jumps.misfit(single) + FURTHER**2 < jumps.misfit(traded)
        shifts = single if alone else traded
        if np.abs(shifts).max() < SMALLEST:
            return "small", shifts
        blend = self.levels @ jumps.blend(shifts)
        separate = [other for other in found if other != run and not jumps.undone_by(shifts, found[other])]
        if self._passes(run, blend, set(found), separate):
            return "passing", shifts
        moves, gaps = np.diff(blend), np.diff(self.years)
        sides = (moves / gaps)[max(k - 6, 0) : k - 1], (moves / gaps)[run.stop - 1 : run.stop + 4]
        move, taken = moves[k - 1 : run.stop - 1].sum(), gaps[k - 1 : run.stop - 1].sum()
        if any(len(side) > 1 and move - taken * np.median(side) < (0.2 if run.length == 1 else 0.6) for side in sides):
            return "gradual", shifts
        # Unless both the loss and the gain show, the jump must be sudden, and be seen to last.
        lead = 0 if alone else jumps.misfit(single) - jumps.misfit(traded)
        one_sided = lead < CLEARLY
        if run.length > 1 and lead < FURTHER**2:
            return "gradual", shifts
        rest = np.average(jumps.size, weights=jumps.deaths * (single == 0)) / single.sum()
        if alone and (rest > 0.3 or jumps.lone_scores.max() < self.threshold):
            return "total", shifts
        if one_sided and min(k, len(self.years) - k) < LASTING + alone:
            return "edge", shifts
        if one_sided and max(sides[0][-1], sides[1][0]) - np.median(np.concatenate(sides)) > 0.6:
            return "gradual", shifts
        return "coding", shifts

    def _passes(self, run: Run, series: Floats, given: set[Run], separate: list[Run]) -> bool:
        """Whether a short run of odd years that starts or ends here explains the series better than a step."""
        near = map(Run, range(max(run.start - LASTING + 1, 1), min(run.stop + LASTING - 1, len(self.years))))
        ends = [end for end in near if not end.meets([run, *separate])]  # another change nearby is no way back
        effects = self._effects([run]) - np.column_stack([np.zeros(len(self.years)), self._effects(ends)])
        trends = self._trends.given(self._effects(sorted(given - {run, *ends})))
        size, error = trends.scan(series[:, None], effects)
        return bool(np.argmax(size / error) > 0)

    def progress(self, run: Run, blend: Floats) -> tuple[float, ...]:
        """The part of a jump that each of its years but the last has reached, as the blend of the causes shows it."""
        moves = np.diff(self.levels @ blend)
        own = (moves[run.start - 1 : run.stop - 1] - np.median(moves[max(run.start - 6, 0) : run.stop + 4])).clip(1e-9)
        return tuple(np.cumsum(own)[:-1] / own.sum())


def _merit(run: Run, jumps: Jumps) -> float:
    """The score, less a handicap for a run of several years: it must be clearly better than a sudden jump."""
    return jumps.strength if run.length == 1 else float(np.sqrt(max(jumps.strength**2 - CLEARLY, 0)))


def _correlation(scores: Floats) -> Floats:
    """The correlation of the columns, drawn towards the average correlation as far as chance explains the gap."""
    count, causes = scores.shape
    products = scores.T @ scores + np.eye(causes)
    sample = products / np.sqrt(np.outer(np.diag(products), np.diag(products)))
    if causes == 1:
        return sample
    pairs = sample[np.triu_indices(causes, 1)]
    average = max(pairs.mean(), 0) * count / (count + 5)
    chance = 2 * np.sum((1 - pairs**2) ** 2) / max(count, 1)  # neighbouring years' scores overlap
    weight = np.clip(chance / (np.sum((pairs - average) ** 2) + 1e-12), causes / (causes + count), 1)
    return (1 - weight) * sample + weight * (average + (1 - average) * np.eye(causes))
