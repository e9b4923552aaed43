"""Counts in age groups spread over single ages, by a penalised composite link model.

No maintained Python package offers this model, and it is a few lines of weighted least squares.
"""

import warnings

import numpy as np

from mortcause.core.errors import ConvergenceWarning
from mortcause.core.grid import Floats, Integers

# Light enough that counts of a few hundred decide the curve. The group totals are restored afterwards anyway.
SMOOTHING = 100.0
# The share of a first age group's deaths that falls at age 0, by the group's width: the median since 1950 in the Human
# Mortality Database's Australia, Czechia, and England and Wales. For ages 0-4 it ranges from 0.77 to 0.91 there.
INFANT_SHARE = {2: 0.93, 5: 0.84, 10: 0.76, 15: 0.70, 20: 0.59, 30: 0.42}


def membership(starts: Integers, ages: Integers) -> Floats:
    """The matrix (group, single age) that is 1 where an age lies in a group. The last group takes the rest."""
    return (np.searchsorted(starts, ages, side="right") - 1 == np.arange(len(starts))[:, None]).astype(float)


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """A quotient that is 0 where the denominator is."""
    if (positive := denominator > 0).all():
        return np.asarray(numerator / denominator, dtype=float)
    shape = np.broadcast_shapes(numerator.shape, denominator.shape)
    return np.divide(numerator, denominator, out=np.zeros(shape), where=positive)


def ungroup(counts: Floats, exposure: Floats, starts: Integers, ages: Integers) -> Floats:
    """Smooth rates (..., age) that reproduce `counts` (..., group) on `exposure` (..., age).

    The log rates g maximise the Poisson likelihood of counts with mean C(E exp g), less a penalty on their
    second differences. Infancy, if it is a group of its own, is too unlike age 1 to be smoothed with it.
    """
    groups = membership(starts, ages)
    crude = ratio(counts, exposure @ groups.T) @ groups
    if len(starts) == len(ages) or len(starts) < 3:
        return crude
    differences = np.diff(np.eye(len(ages)), 2, axis=0)[int(ages[0] == 0 and starts[1] == 1) :]
    penalty = SMOOTHING * differences.T @ differences
    padded = counts + 0.01  # keeps the log rate of an empty group finite
    log_rate = np.log((padded / (exposure @ groups.T + 0.01)) @ groups)
    for _ in range(200):
        parts = groups * (exposure * np.exp(log_rate))[..., None, :]
        means = parts.sum(axis=-1, keepdims=True)
        shares = ratio(parts, means)
        information = shares.swapaxes(-1, -2) @ parts + penalty + 1e-8 * np.eye(len(ages))
        score = (shares * (padded[..., None] - means)).sum(axis=-2) - log_rate @ penalty
        step = np.linalg.solve(information, score[..., None])[..., 0]
        largest = np.abs(step).max(axis=-1, keepdims=True)
        log_rate += step / np.maximum(largest, 1)
        if largest.max() < 1e-6:
            break
    else:
        warnings.warn("Spreading age groups over single ages did not converge.", ConvergenceWarning, stacklevel=2)
    return keep_totals(np.exp(log_rate), counts, exposure, groups)


def ungroup_deaths(deaths: Floats, exposure: Floats, starts: Integers, ages: Integers) -> Floats:
    """`ungroup`, with the usual share of a first group such as 0-4 placed at age 0, as no smooth curve would."""
    if len(starts) > 1 and starts[0] == 0 and starts[1] > 1:
        infants = deaths[..., :1] * np.interp(starts[1], list(INFANT_SHARE), list(INFANT_SHARE.values()))
        deaths = np.concatenate([infants, deaths[..., :1] - infants, deaths[..., 1:]], axis=-1)
        starts = np.insert(starts, 1, 1)
    return ungroup(deaths, exposure, starts, ages)


def keep_totals(rates: Floats, counts: Floats, exposure: Floats, groups: Floats) -> Floats:
    """Rates scaled within each group so that they give its count exactly."""
    return rates * times(ratio(counts, times(rates * exposure, groups.T)), groups)


def times(rows: Floats, matrix: Floats) -> Floats:
    """`rows @ matrix`, as one product. NumPy would take a small one for each position on the leading axes."""
    return (rows.reshape(-1, len(matrix)) @ matrix).reshape(*rows.shape[:-1], matrix.shape[1])


def interpolation(midpoints: Floats | Integers, ages: Floats | Integers) -> Floats:
    """The matrix (group, single age) that joins values at the midpoints by lines, level beyond the ends."""
    return np.array([np.interp(ages, midpoints, unit) for unit in np.eye(len(midpoints))])
