"""Small ARIMA models with a drift or a trend, by exact Gaussian likelihood.

Written here because a backtest compares hundreds of them, and statsmodels' Kalman filter is far slower on short
series than one Cholesky factor of their covariance. The tests compare the two.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg.lapack import dgesv, dpotrf, dtrtrs

from mortcause.core.errors import InputError
from mortcause.core.grid import Floats
from mortcause.models.series.common import Series, SeriesModel, as_frame, is_straight
from mortcause.models.series.residuals import chi_squared, portmanteau

ORDERS = ((0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2), (2, 1))  # the (p, q) that are compared
PER_COEFFICIENT = 10  # observations that each AR or MA coefficient needs to be considered
BOUND = 0.99  # on partial autocorrelations, which keeps every model stationary and invertible
PORTMANTEAU_LAGS = 10


def arima(series: Series, order: tuple[int, int] | None = None, *, differences: int = 1) -> "ARIMA":
    """ARIMA(p, 1, q) with a drift, or with `differences=0` ARMA(p, q) about a linear trend.

        z(t) = a(1) z(t-1) + ... + a(p) z(t-p) + e(t) + b(1) e(t-1) + ... + b(q) e(t-q),

    where z is the series' change less the drift, or its distance from the trend.

    Parameters
    ----------
    series
        One series, at consecutive times.
    order
        (p, q), each from 0 to 3. By default the converged model with the lowest AICc, up to (2, 1) and (0, 2).
    differences
        1 for a series with a unit root, and 0 for a stationary one.

    Returns
    -------
    The model, with `summary`, `residual_tests`, `forecast` and `plot`.

    Examples
    --------
    >>> round(mc.arima([0, 1, 3, 4, 6], (0, 0)).drift, 2)
    1.5
    """
    frame = as_frame(series)
    if frame.shape[1] != 1:
        raise InputError(f"An ARIMA model takes one series, not {frame.shape[1]}. Fit each in turn, or use vecm.")
    if differences not in (0, 1):
        raise InputError(f"differences is {differences}. Give 1 for a series with a unit root, or 0.")
    if order is not None and (np.shape(order) != (2,) or not set(order) <= {0, 1, 2, 3}):
        raise InputError(f"Give order as (p, q), each from 0 to 3, not {order}.")
    if len(frame) < (needed := 3 + 2 * sum(order or ())):
        raise InputError(f"This ARIMA model needs {needed} observations, but there are {len(frame)}.")
    if order is not None:
        return _fit(frame, *order, differences)
    room = 0 if is_straight(frame.to_numpy()[:, 0]) else (len(frame) - differences) // PER_COEFFICIENT
    fits = [_fit(frame, p, q, differences) for p, q in ORDERS if p + q <= room]
    return min((fit for fit in fits if fit.converged), key=lambda fit: fit.aicc)


def _coefficients(free: Floats) -> Floats:
    """Any angles as a stationary autoregression, through its partial autocorrelations."""
    coefficients: list[float] = []
    for partial in (BOUND * np.cos(free)).tolist():
        coefficients = [*(c - partial * r for c, r in zip(coefficients, coefficients[::-1], strict=True)), partial]
    return np.array(coefficients)


def _extended(values: list[float], ar: Floats, forcing: list[float], length: int) -> Floats:
    """x(k) = forcing(k) + sum over j of ar(j) x(k - j), carried on from `values`."""
    weights, values = list(enumerate(ar.tolist(), 1)), [0.0] * len(ar) + values
    for value in (forcing + [0.0] * length)[len(values) - len(ar) : length]:
        for lag, weight in weights:
            value += weight * values[-lag]
        values.append(value)
    return np.array(values[len(ar) : len(ar) + length])


def _autocovariances(ar: Floats, ma: Floats, length: int) -> Floats:
    """At lags 0 to length - 1, for errors of variance 1."""
    p, theta = len(ar), [1.0, *ma.tolist()]
    forcing = np.correlate(theta, _extended([], ar, theta, len(theta)), "full")[len(ma) :].tolist()
    equations = np.eye(p + 1)
    for k in range(p + 1):
        for j in range(p):
            equations[k, abs(k - j - 1)] -= ar[j]
    first = dgesv(equations, (forcing + [0.0] * p)[: p + 1])[2]
    return _extended(first.tolist(), ar, forcing, length)


def _distances(length: int) -> np.ndarray:
    return np.abs(np.arange(length)[:, None] - np.arange(length))


def _powers(length: int, differences: int) -> Floats:
    return np.arange(length, dtype=float)[:, None] ** np.arange(2 - differences)


def _fit(frame: pd.DataFrame, p: int, q: int, differences: int) -> "ARIMA":
    from scipy.optimize import leastsq

    values = np.diff(frame.to_numpy()[:, 0], differences)
    length = len(values)
    columns, distances = np.column_stack([_powers(length, differences), values]), _distances(length)

    def profile(free: Floats) -> tuple[Floats, Floats, Floats, Floats, float]:
        """The coefficients, the trend by generalised least squares, its residuals, and their Jacobian's factor."""
        ar, ma = _coefficients(free[:p]), -_coefficients(free[p : p + q])
        root = dpotrf(_autocovariances(ar, ma, length)[distances], lower=True, clean=False)[0]
        white = dtrtrs(root, columns, lower=True)[0]
        moments = white[:, :-1].T @ white
        trend = dgesv(moments[:, :-1], moments[:, -1])[2]
        return ar, ma, trend, white[:, -1] - white[:, :-1] @ trend, np.exp(np.log(root.diagonal()).sum() / length)

    def misfit(free: Floats) -> Floats:
        """The likelihood is greatest where the sum of these squares is least."""
        residuals, factor = profile(free)[3:]
        return np.append(residuals * factor, 1e-30 * free[-1])

    # White noise, and a last unknown that stays at zero. Without it, SciPy 1.17's last digits vary from run to run.
    free, status = np.append(np.full(p + q, np.pi / 2), 0), 1
    if p + q:
        scales = np.full_like(free, np.pi / 2)
        free, *_, status = leastsq(misfit, free, full_output=True, ftol=1e-6, factor=0.2, diag=scales, maxfev=600)
    ar, ma, trend, residuals, factor = profile(free)
    variance = max(float(np.mean(residuals**2)), 1e-300)
    loglik = -length / 2 * (np.log(2 * np.pi * variance * factor**2) + 1)
    return ARIMA(frame, (p, differences, q), float(loglik), status in (1, 2, 3, 4), ar, ma, trend, residuals[:, None])


@dataclass(frozen=True, eq=False, repr=False)
class ARIMA(SeriesModel):
    """One series' model, of `order` (p, d, q). ARIMA(0, 1, 0) is the random walk with drift."""

    _series: pd.DataFrame
    order: tuple[int, int, int]
    loglik: float
    converged: bool
    _ar: Floats
    _ma: Floats
    _trend: Floats
    _errors: Floats

    def __repr__(self) -> str:
        return f"<{self.title}; drift {self.drift:.4g}{'' if self.converged else '; NOT CONVERGED'}>"

    @property
    def title(self) -> str:
        return "ARIMA({},{},{})".format(*self.order)

    @property
    def drift(self) -> float:
        """The long-run change from one time to the next."""
        return float(self._trend[-1])

    @property
    def aicc(self) -> float:
        count = self._coefficient_count + 1
        spare = len(self._errors) - count - 1
        return -2 * self.loglik + 2 * count + 2 * count * (count + 1) / spare if spare > 0 else np.inf

    def summary(self) -> pd.Series:
        """The estimates: drift, ar1, ..., ma1, ..., and the errors' standard deviation."""
        named = {f"{n}{k}": c for n, part in [("ar", self._ar), ("ma", self._ma)] for k, c in enumerate(part, 1)}
        deviation = np.sqrt(np.mean(self._errors**2))
        return pd.Series({"drift": self.drift, **named, "deviation": deviation}, name=self.title)

    def residual_tests(self) -> pd.DataFrame:
        """The portmanteau test at ten lags, or at fewer in a short series. It is empty if too few are left."""
        lags, count = min(PORTMANTEAU_LAGS, len(self._errors) // 4), len(self._ar) + len(self._ma)
        testable = lags > count and not is_straight(self._series.to_numpy()[:, 0])
        return chi_squared([portmanteau(self._errors, lags, count)] if testable else [])

    @property
    def _terms(self) -> int:
        return len(self._trend)

    @property
    def _coefficient_count(self) -> int:
        return self._terms + len(self._ar) + len(self._ma)

    def _central(self, horizon: int) -> Floats:
        levels, differences, known = self._series.to_numpy()[:, 0], self.order[1], len(self._errors)
        covariance = _autocovariances(self._ar, self._ma, known + horizon)[_distances(known + horizon)[:, :known]]
        trend = _powers(known + horizon, differences) @ self._trend
        surprise = np.linalg.solve(covariance[:known], np.diff(levels, differences) - trend[:known])
        expected = trend[known:] + covariance[known:] @ surprise
        return (levels[-1] + np.cumsum(expected) if differences else expected)[:, None]

    def _response(self, errors: Floats) -> Floats:
        # What is left in the series of an error 0, 1, ... times earlier.
        weights = _extended([], self._ar, [1.0, *self._ma.tolist()], len(errors))
        weights = np.cumsum(weights) if self.order[1] else weights
        return np.tensordot(np.tril(weights[_distances(len(errors))]), errors, 1)
