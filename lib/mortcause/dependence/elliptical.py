"""The Gaussian and Student copulas, with one correlation between every two causes."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaln, log_ndtr, logsumexp, ndtr, ndtri_exp, stdtr, stdtrit

from mortcause.core.errors import InputError
from mortcause.core.grid import Floats
from mortcause.dependence.carriere import DEEPEST, FactorCopula

MAX_CORRELATION = 0.95  # the lattice grows without bound as the correlation nears 1
FREEDOM = (2.0, 100.0)
LEAST_HAZARD = 1e-30  # stands for 0, whose threshold is infinite
SPACING = 1.1  # of the lattice, at no correlation
LOG_ROOT = np.log(2 * np.pi) / 2


@dataclass(frozen=True)
class Elliptical(FactorCopula):
    """A life survives cause i while (sqrt(theta) Z + sqrt(1 - theta) e_i) / W lies under the quantile a of S_i.

    Z and the e_i are standard normal, so G = Phi(A a - B). A lattice holds A and B under the log weights.
    """

    theta: float

    def __post_init__(self) -> None:
        if not 0 <= self.theta <= MAX_CORRELATION:
            raise InputError(
                f"The {self.family.title()} copula's theta is {self.theta:g}, and it is a correlation. "
                f"Choose from 0 to {MAX_CORRELATION:g}."
            )

    @property
    def kendall_tau(self) -> float:
        return float(2 * np.arcsin(self.theta) / np.pi)

    @abstractmethod
    def _threshold(self, hazard: Floats) -> Floats: ...

    @abstractmethod
    def _log_density(self, threshold: Floats) -> Floats: ...

    @property
    def _factors(self) -> Floats:
        """Values of Z, close enough to resolve the product of several G."""
        return np.arange(-np.sqrt(2 * DEEPEST) - 10, 10, SPACING / np.sqrt(1 + 2 * self.theta / (1 - self.theta)))

    def _lattice_of(self, weights: Floats, scale: Floats, factor: Floats) -> Floats:
        own = np.sqrt(1 - self.theta)
        return np.array([weights - logsumexp(weights), scale / own, np.sqrt(self.theta) * factor / own])

    def _log_survival(self, hazard: Floats, nodes: Floats) -> Floats:
        return log_ndtr(self._threshold(np.maximum(hazard, LEAST_HAZARD))[..., None] * nodes[1] - nodes[2])

    def _slope(self, hazard: Floats, nodes: Floats, log_survival: Floats) -> Floats:
        threshold = self._threshold(np.maximum(hazard, LEAST_HAZARD))
        score = threshold[..., None] * nodes[1] - nodes[2]
        # Far in the tail the two logarithms cancel, and Mills' ratio is below 1 - score.
        mills = np.minimum(np.exp(np.minimum(-(score**2) / 2 - LOG_ROOT - log_survival, 50)), 1 + abs(score))
        return mills * nodes[1] * np.exp(-hazard - self._log_density(threshold))[..., None]

    def _normal_pairs(self, random: np.random.Generator, count: int) -> Floats:
        normal = random.standard_normal((3, count))
        return np.sqrt(self.theta) * normal[0] + np.sqrt(1 - self.theta) * normal[1:]


class Gaussian(Elliptical):
    """The Gaussian copula. Theta is the correlation, and 0 is independence."""

    family = "gaussian"

    @cached_property
    def _lattice(self) -> Floats:
        factor = self._factors
        return self._lattice_of(-(factor**2) / 2, np.ones_like(factor), factor)

    def _threshold(self, hazard: Floats) -> Floats:
        return ndtri_exp(-hazard)

    def _log_density(self, threshold: Floats) -> Floats:
        return -(threshold**2) / 2 - LOG_ROOT

    def _pairs(self, random: np.random.Generator, count: int) -> Floats:
        return ndtr(self._normal_pairs(random, count))


@dataclass(frozen=True)
class Student(Elliptical):
    """Student's copula, with the correlation theta. It ties the extremes even at theta 0, which is not independence."""

    family = "student"
    degrees_of_freedom: float = 4.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not FREEDOM[0] <= self.degrees_of_freedom <= FREEDOM[1]:
            raise InputError(
                f"Student's copula has {self.degrees_of_freedom:g} degrees of freedom. "
                f"Choose from {FREEDOM[0]:g} to {FREEDOM[1]:g}, or the Gaussian copula for more."
            )

    @property
    def _is_independence(self) -> bool:
        return False

    @cached_property
    def _lattice(self) -> Floats:
        """Over Z and log W, where v W^2 is chi-squared with v degrees of freedom."""
        freedom = self.degrees_of_freedom
        log_scales = np.arange(-(DEEPEST + 50) / freedom, 2, SPACING * min(0.25, 0.6 / np.sqrt(freedom)))
        log_scale, factor = (grid.ravel() for grid in np.meshgrid(log_scales, self._factors))
        weights = freedom * (log_scale - np.exp(2 * log_scale) / 2) - factor**2 / 2
        return self._lattice_of(weights, np.exp(log_scale), factor)

    def _threshold(self, hazard: Floats) -> Floats:
        alive, dead = np.exp(-hazard), -np.expm1(-hazard)
        return np.where(alive < dead, 1, -1) * stdtrit(self.degrees_of_freedom, np.minimum(alive, dead))

    def _log_density(self, threshold: Floats) -> Floats:
        freedom = self.degrees_of_freedom
        return -(freedom + 1) / 2 * np.log1p(threshold**2 / freedom) - np.log(freedom) / 2 - betaln(0.5, freedom / 2)

    def _pairs(self, random: np.random.Generator, count: int) -> Floats:
        freedom = self.degrees_of_freedom
        return stdtr(freedom, self._normal_pairs(random, count) / np.sqrt(random.chisquare(freedom, count) / freedom))
