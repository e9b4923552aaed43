"""A portfolio's revaluation in each of many simulated years.

Under the recommended forecast every year is forecast again in full. A rival model, a target table or a cover on one
cause needs a whole forecast by cause for each year, which is too slow. The revaluation is then interpolated: it
depends mostly on the year's deviation from the expected deaths, weighted by what each sex and age means to the
portfolio.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortcause.basis.capital.payments import kept_payments
from mortcause.basis.capital.simulation import Simulation
from mortcause.basis.lifetable.ungrouping import membership, ratio
from mortcause.basis.pricing.covers import Cover
from mortcause.basis.pricing.discount import Interest
from mortcause.basis.pricing.engine import Block, liability, net_payments, rates_from
from mortcause.core.grid import Floats, Integers
from mortcause.core.memory import fingerprint
from mortcause.core.rates import Rates

KNOTS = (0.7, 1.0)  # the bad years that are revalued in full, as shares of the weighted deviation at the capital
SIDE_DIRECTIONS = 2  # principal components of what the weighted deviation leaves unexplained
BAND_YEARS, LAST_BAND = 10, 90  # of the ages whose weights are measured together
_NUDGE = 0.01


@dataclass(frozen=True, eq=False)
class Revaluation:
    """The policies are pooled in `blocks`, so their number costs nothing here."""

    simulation: Simulation
    blocks: Sequence[Block]
    interest: Interest
    year: int | None = None  # of the valuation, if it is later than the simulated one

    @property
    def by_cause(self) -> bool:
        """Whether the liability depends on the causes, and not only on their total."""
        return any(block.cover != Cover() for block in self.blocks)

    @property
    def in_full(self) -> bool:
        return self.simulation.is_cheap and not self.by_cause

    @cached_property
    def best_estimate(self) -> float:
        return float(self.values(self.simulation.ahead.rates)[0])

    def values(self, rates: Rates) -> Floats:
        """The liability on each path, or on the central rates if there are none."""
        return liability(net_payments(self.blocks, rates_from(rates, self.year), paths=rates.has_paths), self.interest)

    def path_losses(self, name: str, batches: Callable[[], Iterable[Rates]]) -> Floats:
        """The loss on each of some paths of the simulation."""
        inputs = fingerprint(self.simulation.inputs, self.year or 0)
        payments = kept_payments(name, inputs, self.blocks, lambda: (rates_from(each, self.year) for each in batches()))
        return liability(payments, self.interest) - self.best_estimate

    def loss(self, rates: Rates) -> float:
        return float(self.values(rates)[0]) - self.best_estimate

    def exact(self, deaths: Floats) -> float:
        """The loss in a year with these deaths, by every step of a new forecast."""
        return self.loss(self.simulation.ahead.given(deaths))

    def effects(self, changes: Callable[[int], Floats]) -> Floats:
        """The loss from each of several changes (change, sex, cause, age) to today's rates, by the year's position."""
        rates = self.simulation.ahead.rates

        def changed(year: int) -> Floats:
            return rates.central.values[..., year - rates.years[0]] + changes(year - rates.years[0])

        return self.values(Rates(rates.central, changed)) - self.best_estimate

    def losses(self, level: float, checks: int) -> tuple[Floats, float]:
        """The loss in each year, and its root mean square error in the first `checks` of them.

        The error of an interpolation is added to each loss as noise, since what it misses is risk too.
        """
        simulation = self.simulation
        losses = self.path_losses("one year", simulation.totals) if self.in_full else self._interpolated(level)
        error = float(np.sqrt(np.mean([(self.loss(simulation.after(h)) - losses[h]) ** 2 for h in range(checks)])))
        noise = np.random.default_rng([simulation.seed, 0, 0, 1]).standard_normal(len(losses))
        return losses if self.in_full else losses + error * noise, error

    def along_main_direction(self, level: float) -> Floats:
        """Each year's loss by its weighted deviation alone, from new forecasts at zero and at the `KNOTS`."""
        deaths, main = self.simulation.deaths, self._deviations.sum(axis=1)
        centre = self.loss(self.simulation.centre)
        if not main.any():  # no death moves this portfolio
            return np.full(len(deaths), centre)
        knots = max(np.quantile(main, level), main.std()) * np.array(KNOTS)
        losses = np.array([self.exact(typical_year(deaths, main, knot)) for knot in knots])
        slope = (losses[0] - centre) / knots[0]
        return centre + slope * main + np.interp(main, [0, *knots], [0, *(losses - centre - slope * knots)])

    @property
    def noise_share(self) -> float:
        """The share of the weighted deviation's variance that Poisson noise in the population's deaths would give."""
        weights, counts = self._weights, self._counts
        poisson, whole = (weights * ratio(weights, counts.mean(axis=0))).sum(), self._deviations.sum(axis=1).var()
        return float(min(poisson / whole, 1)) if whole else 0.0

    def _interpolated(self, level: float) -> Floats:
        deaths, parts, losses = self.simulation.deaths, self._deviations, self.along_main_direction(level)
        if not (main := parts.sum(axis=1)).any():
            return losses
        scores, sizes, _ = np.linalg.svd(parts - np.outer(main, main @ parts / (main @ main)), full_matrices=False)
        centre = self.loss(self.simulation.centre)
        for score in scores[:, sizes > 1e-6 * np.linalg.norm(main)].T[:SIDE_DIRECTIONS]:
            step = 2 * score.std()
            losses += score * (self.exact(typical_year(deaths, score, step)) - centre) / step
        return losses

    @cached_property
    def _deviations(self) -> Floats:
        """The loss (year, part) if a part's deviation from its expected deaths lasted for ever."""
        return self._weights * ratio(self._counts - self._counts.mean(axis=0), self._counts.mean(axis=0))

    @cached_property
    def _counts(self) -> Floats:
        ages = self.simulation.ahead.forecaster.finished.all_ages.ages
        return np.tensordot(self.simulation.deaths, self._members(ages), ((1, 2, 3), (1, 2, 3)))

    @cached_property
    def _weights(self) -> Floats:
        rates = self.simulation.ahead.rates
        nudges = _NUDGE * self._members(rates.ages)
        weights = self.effects(lambda position: nudges * rates.central.values[..., position]) / _NUDGE
        return np.where(abs(weights) < 1e-9 * abs(self.best_estimate), 0, weights)  # which is rounding error

    def _members(self, of: Integers) -> Floats:
        """The cells (part, sex, cause, age) of each part: a sex, a band of ages, and a covered cause or the rest."""
        rates, ages = self.simulation.ahead.rates, self.simulation.ahead.forecaster.finished.all_ages.ages
        covered = sorted({block.cover.cause for block in self.blocks if block.cover.cause})
        causes = np.array([*(np.equal(rates.causes, cause) for cause in covered), ~np.isin(rates.causes, covered)])
        modelled = ages[ages >= rates.ages[0]]
        starts = modelled[np.unique(modelled.clip(max=LAST_BAND) // BAND_YEARS, return_index=True)[1]]
        cells = np.einsum("ts,kc,ba->tkbsca", np.eye(len(rates.sexes)), 1.0 * causes, membership(starts, of))
        return cells.reshape(-1, *cells.shape[3:])


def typical_year(deaths: Floats, score: Floats, value: float) -> Floats:
    """The mean deaths of the years whose score lies so far above its mean, by regression."""
    centred = score - score.mean()
    return (deaths.mean(axis=0) + value * np.tensordot(centred, deaths, 1) / (centred @ centred or 1)).clip(min=0)
