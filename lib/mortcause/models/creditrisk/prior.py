"""The priors: smoothing across ages and cohorts (4.1), weak ones where deaths are few, and those of the sigmas."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mortcause.core.grid import Floats, Integers
from mortcause.models.creditrisk.design import LOG_REDUCTION, SHIFT, WEIGHTS, RiskDesign
from mortcause.models.creditrisk.factors import LEAST_DEVIATION

FAMILIES = ("level", "trend", "shift", "reduction", "cohort_effect")
# The smoothing constants c of alpha, beta, zeta, log eta and kappa, in the ratios of the paper's Australian fit.
# Its constant for eta becomes one for log eta at eta = 0.05.
RATIOS = (1.0, 30_000.0, 1 / 20, 75.0, 1000.0)
DEVIATION_SCALE = 0.5  # of the half-normal prior of each sigma, in the sampled posterior
STEEPNESS = 16  # of the wall at sigma = 1, which is hardly felt below 0.6


class Smoothing(NamedTuple):
    """`strength` times the squared differences of this `order` between neighbouring ages."""

    order: int
    strength: float


class Constants(NamedTuple):
    """The prior (4.1) to the letter: c as `strength` and epsilon as `ridge`, by family of parameters."""

    order: int
    strength: Mapping[str, float]
    ridge: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Prior:
    design: RiskDesign
    smoothing: Smoothing | Constants | None
    method: str

    def __call__(self, vector: Floats) -> tuple[Floats, Floats]:
        """The log density, up to a constant, and its gradient as a whole vector."""
        away = vector - self.design.start
        gradient = -self._weak_precision * away
        value = (gradient * away).sum(axis=-1) / 2
        if self.smoothing is not None:
            smoothed, slope = self._smoothed(vector)
            pull = (self._penalty @ smoothed.T).T
            value, gradient = value - (pull * smoothed).sum(axis=-1) / 2, gradient - pull * slope
        if self.method == "mcmc":  # a density of eta, seen as one of its logarithm
            value = value + vector[..., self._reductions].sum(axis=-1)
            gradient[..., self._reductions] += 1
        terms, slope, _ = self.of_deviations(self.design.split(vector)[2])
        self.design.split(gradient)[2][:] += slope
        return value + terms.sum(axis=-1), gradient

    def of_deviations(self, log_deviation: Floats) -> tuple[Floats, Floats, Floats]:
        """Value, slope and negative bend: of the sampler's half-normal prior, or else of a wall at the least sigma.

        The joint density of `map` has no bound once a sigma reaches one, so it has a wall there too.
        """
        if self.method == "mcmc":
            square = (np.exp(log_deviation) / DEVIATION_SCALE) ** 2
            return log_deviation - square / 2, 1 - square, 2 * square
        years = len(self.design.years)
        low = (LEAST_DEVIATION * np.exp(-log_deviation)) ** 2
        high = np.exp(STEEPNESS * log_deviation) if self.method == "map" else np.zeros_like(low)
        push = STEEPNESS * high / (1 - high)
        return (
            years * (np.log1p(-high) - low / 2),
            years * (low - push),
            years * (2 * low + STEEPNESS * push / (1 - high)),
        )

    def added_to(self, matrix: Floats, vector: Floats, exact: bool = True) -> Floats:
        """Add the negative Hessian of the normal priors at a whole vector to a matrix over the free parameters."""
        free, diagonal = self.design.free, self._weak_precision.copy()
        places = np.cumsum(free) - 1
        if self.smoothing is not None:
            smoothed, slope = self._smoothed(vector)
            diagonal[self._reductions] += ((self._penalty @ smoothed) * slope)[self._reductions] if exact else 0
            rows, columns = (cells := self._penalty.tocoo()).coords
            kept = free[rows] & free[columns]
            matrix[places[rows[kept]], places[columns[kept]]] += (cells.data * slope[rows] * slope[columns])[kept]
        matrix[places[free], places[free]] += diagonal[free]
        return matrix

    def _smoothed(self, vector: Floats) -> tuple[Floats, Floats]:
        """What the smoothing acts on, and its derivative. For the paper that is eta itself, and zeta from t0."""
        smoothed, slope = vector.copy(), np.ones_like(vector)
        if isinstance(self.smoothing, Constants):
            self.design.split(smoothed)[0][..., SHIFT] -= self.design.span[1]
            smoothed[..., self._reductions] = slope[..., self._reductions] = np.exp(vector[..., self._reductions])
        return smoothed, slope

    @cached_property
    def _reductions(self) -> Integers:
        """The positions of the free reductions, if the prior is on them and not on their logarithms."""
        rows = self.design.split(np.arange(len(self.design.start)))[0][:, LOG_REDUCTION]
        return rows[self.design.free[rows] & isinstance(self.smoothing, Constants)]

    @cached_property
    def _weak_precision(self) -> Floats:
        """Smoothing ties the ages' bends together, so they then share one prior between them. The paper has none,
        and needs none for cohort effects that a ridge holds."""
        precision = self.design.precision.copy()
        blocks, cohorts, _ = self.design.split(precision)
        if isinstance(self.smoothing, Constants):
            blocks[:, SHIFT:WEIGHTS] = 0
            if self.smoothing.ridge.get("cohort_effect"):
                cohorts[:] = 0
        elif self.smoothing is not None:
            blocks[:, SHIFT:WEIGHTS] /= len(self.design.data.ages)
        return precision

    @cached_property
    def _penalty(self) -> sparse.csr_array:
        """P, for which the smoothing prior of v is exp(-v'Pv / 2)."""
        design, smoothing = self.design, self.smoothing
        assert smoothing is not None
        if isinstance(smoothing, Smoothing):
            strengths = {name: smoothing.strength * ratio for name, ratio in zip(FAMILIES, RATIOS, strict=True)}
            smoothing = Constants(smoothing.order, strengths, {})
        rows, cohort_rows, _ = design.split(np.arange(len(design.start)))
        penalty = sparse.csr_array((len(design.start),) * 2)
        for name, family in zip(FAMILIES, [*rows[:, :WEIGHTS].T, cohort_rows], strict=True):
            if not design.free[family].any():
                continue
            for curve in np.split(family, len(design.data.sexes)):
                differences = np.diff(np.eye(len(curve)), smoothing.order, axis=0)
                block = differences.T @ differences + smoothing.ridge.get(name, 0) * np.eye(len(curve))
                cells = 2 * smoothing.strength[name] * block[block != 0], tuple(curve[np.array(block.nonzero())])
                penalty += sparse.csr_array(cells, penalty.shape)
        return penalty.tocsr()
