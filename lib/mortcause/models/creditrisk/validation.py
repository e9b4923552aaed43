"""The four checks of Hirz et al., section 5. Each is many small tests, of which a known share should pass."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import chdtrc, gammainc, stdtr

from mortcause.core.grid import Floats
from mortcause.core.memory import fingerprint, remembered
from mortcause.core.rates import BAND
from mortcause.models.creditrisk.density import Density
from mortcause.models.creditrisk.design import Flags, RiskDesign

LEVEL = 0.05
MOST_LAGS = 10
FEWEST_YEARS = 6
LEAST_EXPECTED = 5  # deaths in every year, for a series to be taken as nearly normal


def validate(design: RiskDesign, vector: Floats, draws: Floats, seed: int) -> pd.DataFrame:
    """A row for each check that the data allow: how many `tests` it holds, the share `passed`, and the share
    `expected` to pass if the model is right, which the check on parameter error alone does not have."""
    columns = ["check", "tests", "passed", "expected"]
    if len(design.years) < FEWEST_YEARS:
        return pd.DataFrame(columns=columns)
    state = Density(design).state(vector)
    mean = design.deaths - state.residual * _spread(design, state.expected)
    kept = state.expected.min(axis=2) >= LEAST_EXPECTED
    residuals = (design.deaths - mean)[kept] / np.sqrt((mean * _spread(design, state.expected))[kept])
    narrow, wide = _covariances(design, state.expected, kept, draws, seed)
    checks = [
        ("covariance, parameter error", narrow, np.nan),
        ("covariance", wide, BAND[1] - BAND[0]),
        ("correlation", _correlations(residuals, np.nonzero(kept)[1]) > LEVEL, 1 - LEVEL),
        ("serial correlation", breusch_godfrey(residuals, design.time(design.years)) > LEVEL, 1 - LEVEL),
        ("gamma distribution", _gamma_tests(design, vector, state.expected) > LEVEL, 1 - LEVEL),
    ]
    rows = [(name, passed.size, passed.mean(), share) for name, passed, share in checks if passed.size]
    return pd.DataFrame(rows, columns=columns)


def breusch_godfrey(series: Floats, time: Floats) -> Floats:
    """The p-values (order, series) of no serial correlation around a trend in `time`, for orders from 1 to 10, or
    as many as the length allows. Written out because statsmodels takes one series and one order at a time."""
    errors, length = _detrended(series, time), len(time)
    values = []
    for order in range(1, min(MOST_LAGS, (length - 2) // 2) + 1):
        lags = [np.pad(errors, ((0, 0), (lag, 0)))[:, :length] for lag in range(1, order + 1)]
        basis = np.linalg.qr(np.stack([_detrended(lag, time) for lag in lags], axis=-1))[0]
        explained = (np.einsum("stl,st->sl", basis, errors) ** 2).sum(axis=1)
        values.append(chdtrc(order, length * explained / np.maximum((errors**2).sum(axis=1), 1e-300)))
    return np.array(values)


def _spread(design: RiskDesign, expected: Floats) -> Floats:
    """The variance of a count over its mean, given the risk factors."""
    return 1 - expected / np.maximum(design.lives, 1e-300)[:, None] if design.binomial else np.ones_like(expected)


def _detrended(series: Floats, time: Floats) -> Floats:
    basis = np.linalg.qr(np.column_stack([np.ones_like(time), time]))[0]
    return series - series @ basis @ basis.T


def _covariances(design: RiskDesign, expected: Floats, kept: Flags, draws: Floats, seed: int) -> tuple[Flags, Flags]:
    """Whether each sample variance and covariance of a cause's detrended deaths (3.5) lies in a 90% interval.

    The first interval is the paper's: that of the true covariance over the parameter draws. The second is that of
    the sample covariance of deaths simulated from each draw, so it also holds the error of a short sample.
    """
    random, time = np.random.default_rng(seed), design.time(design.years)
    means, spread = Density(design).state(draws).expected, _spread(design, expected)
    variances = np.zeros((len(draws), design.deaths.shape[1], 1))
    variances[:, design.factors, 0] = np.exp(2 * design.split(draws)[2])
    narrow, wide = [np.zeros(0, dtype=bool)], [np.zeros(0, dtype=bool)]
    for cause in np.flatnonzero(kept.any(axis=0)):
        groups, variance = kept[:, cause], variances[:, cause]
        mean, trend, shrink = means[:, groups, cause], expected[groups, cause], spread[groups, cause]
        shape = 1 / np.maximum(variance, 1e-12)
        factor = random.gamma(shape, 1 / shape, (len(draws), len(time)))[:, None]
        simulated = trend + (random.poisson(mean * factor) - mean) * np.sqrt(shrink)
        deaths = np.concatenate([design.deaths[None, groups, cause], simulated])
        errors = _detrended(deaths * trend[:, -1:] / trend, time)
        rows, columns = np.triu_indices(len(trend))
        sample = (errors @ errors.swapaxes(1, 2))[:, rows, columns] / (len(time) - 2)
        last = mean[..., -1]
        true = variance * last[:, rows] * last[:, columns] + (rows == columns) * (last * shrink[:, -1])[:, rows]
        for results, values, tested in [(narrow, true, true[0] > 0), (wide, sample[1:], slice(None))]:
            low, high = np.quantile(values, BAND, axis=0)
            results.append(((low <= sample[0]) & (sample[0] <= high))[tested])
    return np.concatenate(narrow), np.concatenate(wide)


def _correlations(residuals: Floats, causes: np.ndarray) -> Floats:
    """The p-values of t-tests between series of different causes. The trend has cost one more degree of freedom."""
    centred = residuals - residuals.mean(axis=1, keepdims=True)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-300)
    square, freedom = (unit @ unit.T)[causes[:, None] < causes] ** 2, residuals.shape[1] - 3
    return 2 * stdtr(freedom, -np.sqrt(freedom * square / np.maximum(1 - square, 1e-12)))


def _gamma_tests(design: RiskDesign, vector: Floats, expected: Floats) -> Floats:
    """Kolmogorov-Smirnov p-values of observed over expected deaths, against a gamma law of mean one.

    The ratio holds Poisson noise as well as the factor, so the law's variance is sigma^2 + 1 / expected.
    """
    observed, summed = design.deaths.sum(axis=0)[design.factors], expected.sum(axis=0)[design.factors]
    kept = summed.min(axis=1) >= LEAST_EXPECTED
    shape = 1 / (np.exp(2 * design.split(vector)[2])[kept, None] + 1 / summed[kept])
    levels = gammainc(shape, shape * observed[kept] / summed[kept])

    def compute() -> xr.Dataset:
        from scipy.stats import kstest  # so slow to import that the result is kept

        return xr.Dataset({"p": ("factor", np.array([kstest(row, "uniform").pvalue for row in levels]))})

    return remembered("gamma tests", fingerprint(levels), compute, lasting=bool(kept.any()))["p"].values
