"""Parameter risk: a mixture of loss distributions, one for each draw of the parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import fft

from mortcause.basis.capital.compound import Compound, round_unit, rounded
from mortcause.basis.capital.transform import Complex, angles_of, at_all, log_transform
from mortcause.core.grid import Floats, Integers

BATCHES = 10  # of draws, whose differences measure the sampling error
_SMALL = 1e-9  # a probability, or a term of the transform, that is far below that error
_MOST_POINTS, _MOST_FREQUENCIES = 2**20, 2**14
_SERIES_REACH, _SERIES_TERMS = 0.05, 10  # which leave a relative error under 1e-14
_SCALE_REACH, _SCALE_TERMS = 2.0, 22  # and so do these


@dataclass(frozen=True, eq=False)
class Mixture:
    unit: float
    losses: Floats
    cumulative: Floats  # (batch, loss)

    @property
    def probabilities(self) -> Floats:
        return np.diff(self.cumulative.mean(axis=0), prepend=0).clip(min=0)

    def quantile(self, level: float) -> float:
        return float(self.losses[self._place(level)])

    def expected_shortfall(self, level: float) -> float:
        value = self.quantile(level)
        return value + float((self.losses - value).clip(min=0) @ self.probabilities) / (1 - level)

    def sampling_error(self, level: float) -> float:
        """The quantile's standard error: half its range when the level varies by one standard error each way."""
        error = self.cumulative[:, self._place(level)].std(ddof=1) / np.sqrt(len(self.cumulative))
        return (self.quantile(min(level + error, (1 + level) / 2)) - self.quantile(level - error)) / 2

    def _place(self, level: float) -> int:
        return int(np.argmax(self.cumulative.mean(axis=0) >= level - 1e-14))


def mixture(compound: Compound, unit: float, scales: Floats, variances: Floats, means: Floats) -> Mixture:
    """The average over the draws h of the distributions of S_h - E S_h + means[h].

    S_h has scales[h] times the expected deaths of `compound`, and the variances[h]. It is the transforms that are
    averaged, so each batch needs one inversion. The unit is made coarser if the grid would be too long.
    """
    while True:
        whole = compound.in_units(unit)
        mean = whole.means.sum()
        # More deaths and greater variances widen a sum about its mean, so one window serves every draw.
        widest = replace(whole, deaths=whole.deaths * scales.max(), variances=variances.max(axis=0))
        low, high = np.array(widest.window(_SMALL)[:2]) - widest.means.sum() + mean
        first, last = int(np.floor(low + means.min() / unit)) - 1, int(np.ceil(high + means.max() / unit)) + 1
        if last - first < _MOST_POINTS:
            length = fft.next_fast_len(last - first + 1, real=True)
            polynomials = np.array(list(at_all(whole.amounts, whole.deaths, length)))
            bound = log_transform(scales.min() * polynomials.real, widest.variances).real
            frequencies = np.flatnonzero(bound > np.log(_SMALL))
            if len(frequencies) <= _MOST_FREQUENCIES:
                break
        unit = round_unit(2.6 * unit)

    polynomials = polynomials[:, frequencies]
    draws = _Draws(scales, *rounded(means / unit - (scales - 1) * mean - first), length, frequencies)
    total = polynomials.sum(axis=0)
    is_small = not variances.any() and abs(scales - 1).max() * abs(total).max() < _SCALE_REACH
    if is_small and len(scales) * len(frequencies) > BATCHES * _SCALE_TERMS * length / 4:  # or it is no quicker
        summed = partial(draws.by_series, total)
    else:
        summed = partial(draws.one_by_one, _log_transforms(polynomials, scales, variances))
    transforms = np.zeros((BATCHES, length // 2 + 1), dtype=complex)
    for batch, members in enumerate(np.array_split(np.arange(len(scales)), BATCHES)):
        transforms[batch, frequencies] = summed(members) / len(members)
    losses = unit * (first + np.arange(length) - mean)
    return Mixture(unit, losses, np.cumsum(fft.irfft(transforms, length), axis=1))


@dataclass(frozen=True, eq=False)
class _Draws:
    """Two ways to add up the transforms of some draws. Each is moved by one of its two `shifts`, with its `chances`."""

    scales: Floats
    shifts: Floats
    chances: Floats
    length: int
    frequencies: Integers

    def one_by_one(self, logs: Callable[[Integers], Complex], members: Integers) -> Complex:
        step = np.exp(-1j * angles_of(self.frequencies, self.length))
        sums = np.zeros_like(step)
        for h in np.array_split(members, 1 + len(members) * len(step) // 2**16):
            exponent = logs(h) - 1j * angles_of(self.shifts[h, :1].astype(np.int64) * self.frequencies, self.length)
            sums += (np.exp(exponent) * (self.chances[h, :1] + self.chances[h, 1:] * step)).sum(axis=0)
        return sums

    def by_series(self, total: Complex, members: Integers) -> Complex:
        """Where there are no risk factors, a draw's transform is exp(scale x total) z^shift.

        A portfolio with few deaths needs every frequency. As a series in scale - 1, each term is one FFT of all draws.
        """
        places, sums = self.shifts[members].astype(np.int64).ravel() % self.length, np.zeros_like(total)
        for k in reversed(range(_SCALE_TERMS)):
            weights = (self.chances[members] * (self.scales[members, None] - 1) ** k).ravel()
            sums = sums * total / (k + 1) + fft.rfft(np.bincount(places, weights, self.length))[self.frequencies]
        return np.exp(total) * sums


def _log_transforms(polynomials: Complex, scales: Floats, variances: Floats) -> Callable[[Integers], Complex]:
    """`log_transform` (draw, frequency) for some of the draws.

    A small portfolio needs thousands of frequencies, but its logarithms are near those of 1. Their series are then one
    product of matrices, and many times quicker.
    """
    spreads = scales[:, None] * variances
    if (spreads.max(axis=0) * abs(polynomials).max(axis=1)).max() > _SERIES_REACH:
        return lambda h: log_transform((scales[h, None] * one for one in polynomials), variances[h].T[..., None])
    k = np.arange(1, _SERIES_TERMS + 1)
    terms = (scales[:, None, None] * spreads[..., None] ** (k - 1) / k).reshape(len(scales), -1)
    powers = np.cumprod(np.repeat(polynomials[:, None], len(k), axis=1), axis=1).reshape(terms.shape[1], -1)
    return lambda h: (terms[h] @ powers.view(float)).view(complex)
