"""How far series jump at a given time, beside a trend that bends and wanders and noise that passes.

The model is the local linear trend. statsmodels fits it one series and one regressor at a time, and the search
for coding changes needs thousands of such fits, so it is solved here by generalised least squares on a grid.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Self

import numpy as np

from mortcause.core.grid import Floats, Integers

# The wandering level's share of the variance beside the passing noise, and the slope's variance beside both.
LEVEL_SHARES = (0.0, 0.08, 0.3, 0.65, 1.0)
SLOPE_VARIANCES = (1e-5, 2e-3, 0.02, 0.2, 1.5)
MIXES = tuple(product(LEVEL_SHARES, SLOPE_VARIANCES))
TINY = 1e-12


def steps(times: Integers) -> Floats:
    """Column k is 0 before the k-th time and 1 from then on."""
    return (times[:, None] >= times).astype(float)


@dataclass(frozen=True, eq=False)
class Trends:
    """For each mix of variances, the precision matrix with the known effects projected out: `whole - left @ right`.

    The second term has a low rank, so that what is costly need be done only once, on `whole`.
    """

    whole: Floats  # (mix, time, time)
    left: Floats  # (mix, time, known effect)
    right: Floats
    log_determinant: Floats
    freedom: int
    _sizes: dict[bytes, Floats] = field(default_factory=dict)  # of each set of effects so far, under `whole`

    @classmethod
    def over(cls, times: Integers, mixes: Iterable[tuple[float, float]] = MIXES) -> Self:
        t = (times - times[0]).astype(float)
        early, late = np.minimum.outer(t, t), np.maximum.outer(t, t)
        noise, slope = np.eye(len(t)), early**2 * (3 * late - early) / 6
        # The constant keeps a pure random walk invertible, and is projected out with the line.
        covariance = np.array([1 + (1 - q) * noise + q * early + s * slope for q, s in mixes])
        left, right = covariance[..., :0], covariance[:, :0]
        plain = cls(np.linalg.inv(covariance), left, right, np.linalg.slogdet(covariance)[1], len(t))
        line = plain.given(np.column_stack([np.ones(len(t)), t - t.mean()]))
        return cls(line.whole - line.left @ line.right, left, right, line.log_determinant, line.freedom)

    def _weighted(self, columns: Floats) -> Floats:
        return self.whole @ columns - self.left @ (self.right @ columns)

    def given(self, effects: Floats) -> Self:
        """The same, with a free coefficient for each column. The columns must be linearly independent."""
        if not effects.shape[1]:
            return self
        weighted = self._weighted(effects)
        information = effects.T @ weighted
        return replace(
            self,
            left=np.concatenate([self.left, weighted], axis=2),
            right=np.concatenate([self.right, np.linalg.inv(information) @ weighted.swapaxes(1, 2)], axis=1),
            log_determinant=self.log_determinant + np.linalg.slogdet(information)[1],
            freedom=self.freedom - effects.shape[1],
        )

    def scan(self, series: Floats, effects: Floats) -> tuple[Floats, Floats]:
        """The size and standard error (effect, series) of each effect, when it alone is added to the model.

        `series` is (time, series). The variances are estimated with the effect in the model, so that a jump does
        not hide itself, and their mixes are averaged by restricted likelihood, under a prior that leans to
        the other series' mixes. An effect that the model already holds has size 0 and an infinite error.
        """
        if (key := effects.tobytes()) not in self._sizes:
            self._sizes[key] = np.einsum("mte,te->me", self.whole @ effects, effects)
        known = np.einsum("mek,mke->me", effects.T @ self.left, self.right @ effects)
        weighted, information = self._weighted(series), (self._sizes[key] - known)[..., None]
        held = information.max(axis=0) < 1e-6
        information = information.clip(min=TINY)
        size = effects.T @ weighted / information
        freedom = max(self.freedom - 1, 1)
        squares = ((weighted * series).sum(axis=1)[:, None] - size**2 * information).clip(min=TINY)
        deviance = freedom * np.log(squares) + self.log_determinant[:, None, None] + np.log(information)
        weights = np.exp((deviance.min(axis=0) - deviance) / 2)
        weights /= weights.sum(axis=0)
        weights *= weights.sum(axis=2, keepdims=True) - weights + 1 / len(weights)
        weights /= weights.sum(axis=0)
        mean = (weights * size).sum(axis=0)
        variance = (weights * (squares / freedom / information + (size - mean) ** 2)).sum(axis=0)
        return np.where(held, 0, mean), np.where(held, np.inf, np.sqrt(variance))
