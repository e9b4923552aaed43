"""The search for the years in which deaths moved between causes, over all causes and both sexes together."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortcause.core.grid import Floats, Integers
from mortcause.models.epidemics import FEWEST_YEARS, SUSPECT, critical
from mortcause.models.transfers import CLEARLY, Jumps
from mortcause.series.steps import Trends, steps

LEVEL = 0.05  # the chance of a false alarm in a population, at most, if its noise is normal
SMALLEST = 0.03  # shift in the log rate of the cause that moves most
LASTING = 3  # years that a change must be seen to last, or else it is provisional
NEARBY = 8.0  # years: the width of the kernel under which the noise is measured around a jump
PRIOR_YEARS = 10.0  # the weight of the whole period's noise beside the nearby years'


@dataclass(frozen=True, eq=False)
class Search:
    """`levels` and `deaths` are (year, cause), as `chained` gives them. A change is a position among `years`."""

    years: Integers
    levels: Floats
    deaths: Floats

    @cached_property
    def _trends(self) -> Trends:
        return Trends.over(self.years)

    @cached_property
    def _steps(self) -> Floats:
        return steps(self.years)

    @property
    def possible(self) -> bool:
        return len(self.years) >= FEWEST_YEARS and self.levels.shape[1] > 1

    @cached_property
    def threshold(self) -> float:
        """The score that an undeclared change must reach. It allows for the years and patterns tried."""
        count, causes = self.levels.shape
        return critical(LEVEL, (count - 1) * causes * (causes + 1) / 2, count - 3)

    def _scan(self, given: Iterable[int], at: list[int] | slice = slice(None)) -> tuple[Floats, Floats]:
        return self._trends.given(self._steps[:, sorted(given)]).scan(self.levels, self._steps[:, at])

    def jumps(self, given: Iterable[int], at: Iterable[int] | None = None) -> dict[int, Jumps]:
        """The jumps at the `given` positions, or at those in `at`, each with all the other given ones allowed for.

        The ordinary years show how the causes move together, and how noisy each is around that time.
        """
        given = set(given)
        size, error = self._scan(given)
        ordinary = np.isfinite(error[:, 0])
        scores = (size / error)[ordinary].clip(-SUSPECT, SUSPECT)
        correlation, found = _correlation(scores), {}
        for k in sorted(given) if at is None else at:
            jump, spread = [x[0] for x in self._scan(given - {k}, [k])] if k in given else (size[k], error[k])
            near = np.exp(-0.5 * ((self.years - self.years[k]) / NEARBY) ** 2) * (self.years != self.years[k])
            local = (PRIOR_YEARS + near[ordinary] @ scores**2) / (PRIOR_YEARS + near[ordinary].sum())
            counting = np.sqrt(0.2 / self.deaths[k])  # no estimate is surer than twenty years' deaths either side
            spread = np.maximum(spread * np.sqrt(local), counting)
            found[k] = Jumps(jump, correlation * np.outer(spread, spread), self.deaths[k])
        return found

    def scores(self, given: Iterable[int]) -> Floats:
        """Each year's best score beside the given changes. The first year has none."""
        found = self.jumps(given, range(1, len(self.years)))
        return np.array([np.nan, *(jumps.strength() for jumps in found.values())])

    def unusual(self, declared: set[int]) -> set[int]:
        """The other positions with a significant jump of any kind: gathered freely, then weeded one at a time."""
        chosen: set[int] = set()
        while self.possible and len(chosen) + len(declared) < len(self.years) // 4:
            size, error = self._scan(declared | chosen)
            rough = ((size / error) ** 2).sum(axis=1)
            likely = [int(k) for k in np.argsort(-rough)[:6] if rough[k] > 0]
            scores = {k: jumps.strength() for k, jumps in self.jumps(declared | chosen, likely).items()}
            if max(scores.values(), default=0) < SUSPECT + 0.5:
                break
            chosen.add(max(scores, key=scores.__getitem__))
        while chosen:
            scores = {k: jumps.strength() for k, jumps in self.jumps(declared | chosen, sorted(chosen)).items()}
            if min(scores.values()) >= self.threshold:
                break
            chosen.remove(min(scores, key=scores.__getitem__))
        return chosen

    def verdict(self, k: int, jumps: Jumps) -> tuple[str, Floats]:
        """What a significant jump is, and its shifts: `coding`, or `small`, `passing`, `gradual` or `total`."""
        alone = jumps.moves_total()
        shifts = jumps.best_alone() if alone else jumps.best_transfers()
        if np.abs(shifts).max() < SMALLEST:
            return "small", shifts
        # Each yearly step around the jump, as a multiple of the jump.
        weights = jumps.precision @ shifts / (shifts @ jumps.precision @ shifts)
        moves, gaps = np.diff(self.levels @ weights), np.diff(self.years)
        pace = moves / gaps
        before, after = pace[max(k - 6, 0) : k - 1], pace[k : k + 5]
        excess = moves - gaps * np.median(np.append(before, after))
        forward, backward = np.cumsum(excess[k - 1 : k - 1 + LASTING]), np.cumsum(excess[k - 1 :: -1][:LASTING])
        if min(forward.min(), backward.min()) < 0.35:
            return "passing", shifts
        if any(len(side) > 1 and moves[k - 1] - gaps[k - 1] * np.median(side) < 0.4 for side in (before, after)):
            return "gradual", shifts
        room = min(k, len(self.years) - k)
        if alone:
            rest = np.average(jumps.size, weights=jumps.deaths * (shifts == 0)) / shifts.sum()
            if room <= LASTING or rest > 0.3 or jumps.strength(jumps.alone) < self.threshold:
                return "total", shifts
            return "gradual" if max(excess[k - 2], excess[k]) > 0.35 else "coding", shifts
        # Too near an end to be seen to last: then both the loss and the gain must show.
        if room < LASTING and jumps.misfit(shifts) + CLEARLY > jumps.misfit(jumps.best_alone()):
            return "passing", shifts
        return "coding", shifts


def _correlation(scores: Floats) -> Floats:
    """The correlation of the columns, drawn towards their average correlation as far as the rows are few."""
    count, causes = scores.shape
    products = scores.T @ scores + np.eye(causes)
    sample = products / np.sqrt(np.outer(np.diag(products), np.diag(products)))
    average = max((sample.sum() - causes) / max(causes * (causes - 1), 1), 0) * count / (count + 5)
    weight = 3 * causes / (3 * causes + count)
    return (1 - weight) * sample + weight * (average + (1 - average) * np.eye(causes))
