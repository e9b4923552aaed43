"""The loss distribution of a million policies, against one full-length FFT for each risk factor."""

import time

import numpy as np
from scipy import fft

import mortcause as mc

LEVELS = [0.5, 0.9, 0.99, 0.995, 0.999]


def full_length(q, amounts, weights, variances):
    """The usual route, on the shortest quick grid from zero that reaches ten standard deviations above the mean."""
    tables = [np.bincount(amounts, q * column) for column in weights.T]
    sizes = np.arange(len(tables[0]))
    means = np.array(tables) @ sizes
    deviation = np.sqrt(sum(tables) @ sizes**2 + variances @ means[1:] ** 2)
    length = fft.next_fast_len(int(means.sum() + 10 * deviation), real=True)
    exponent = fft.rfft(tables[0], length) - tables[0].sum()
    for table, variance in zip(tables[1:], variances, strict=True):
        exponent -= np.log(1 - variance * (fft.rfft(table, length) - table.sum())) / variance
    return np.searchsorted(np.cumsum(fft.irfft(np.exp(exponent), length)), LEVELS)


def timed(function, *arguments, repeat):
    times = []
    for _ in range(repeat):
        start = time.process_time()
        result = function(*arguments)
        times.append(time.process_time() - start)
    return min(times), result


def windowed(q, amounts, weights, variances):
    return mc.loss_distribution(q, amounts, weights=weights, variances=variances).quantile(LEVELS)


def main():
    random, size = np.random.default_rng(0), 1_000_000
    amounts, weights = random.integers(1, 201, size), random.dirichlet(np.ones(11), size)
    for mean in (0.05, 0.01):
        book = random.uniform(0, 2 * mean, size), amounts, weights, np.linspace(0.001, 0.05, 10)
        (ours, found), (usual, expected) = timed(windowed, *book, repeat=3), timed(full_length, *book, repeat=1)
        print(
            f"A million policies, ten risk factors, {mean * size:,.0f} expected deaths: {ours / usual:.3f} times "
            f"a full-length FFT per factor ({ours:.2f} s); quantiles differ by {np.abs(found - expected).max():.0f}"
        )


if __name__ == "__main__":
    main()
