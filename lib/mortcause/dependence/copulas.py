"""Archimedean survival copulas, in the terms that the crude-net transform needs."""

from dataclasses import dataclass

import numpy as np

from mortcause.core.errors import InputError
from mortcause.core.grid import Floats

MAX_THETA = 100.0


@dataclass(frozen=True)
class Clayton:
    """Clayton's copula, with generator psi(u) = (1 + u)^(-1/theta). Theta 0 is independence.

    With phi the inverse of psi, phi(S) = exp(theta H) - 1 for a cumulative hazard H. It overflows at old
    ages, so both methods work with its logarithm.
    """

    theta: float

    def __post_init__(self) -> None:
        if not 0 <= self.theta <= MAX_THETA:
            raise InputError(f"Clayton's theta is {self.theta}. Choose from 0 (independence) to {MAX_THETA:g}.")

    @property
    def name(self) -> str:
        return "clayton" if self.theta else "independence"

    @property
    def kendall_tau(self) -> float:
        return self.theta / (self.theta + 2)

    def _log_increase(self, before: Floats, hazard: Floats) -> Floats:
        """The log of the rise in phi(S) when `hazard` is added to the cumulative hazard `before`."""
        with np.errstate(divide="ignore"):
            return self.theta * (before + hazard) + np.log(-np.expm1(-self.theta * hazard))

    def _hazard(self, log_before: Floats, log_increase: Floats) -> Floats:
        """The hazard that raises phi(S) by exp(log_increase) from exp(log_before)."""
        return np.logaddexp(0, log_increase - np.logaddexp(0, log_before)) / self.theta
