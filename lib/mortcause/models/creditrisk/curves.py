"""The Laplace link and the arctangent trend (Hirz et al., equations 2.1 and 2.2)."""

import numpy as np
from numpy.typing import ArrayLike

from mortcause.core.grid import Floats


def laplace(x: Floats) -> tuple[Floats, Floats]:
    """The Laplace distribution function F, which is exp(x)/2 below zero, and the derivative of log F."""
    density = np.exp(-np.minimum(np.abs(x), 200)) / 2
    value = np.where(x < 0, density, 1 - np.maximum(density, 1e-12))
    return value, density / value


def inverse_laplace(q: Floats) -> Floats:
    return np.where(q < 0.5, np.log(2 * q), -np.log(2 * (1 - q)))


def bent_time(years: ArrayLike, shift: ArrayLike, log_reduction: ArrayLike, span: tuple[int, int]) -> list[Floats]:
    """arctan(eta (t - zeta)), moved and stretched to equal t - t0 at both ends of `span` = (t1, t0).

    Its derivatives by zeta (`shift`) and by log eta follow. The paper takes t1 = t0 - 1. Estimation takes the first
    year, since the mean slope over the data hardly depends on the bend, while the last year's slope does.
    """
    reduction = np.exp(np.asarray(log_reduction))[..., None]
    z = reduction * (np.append(years, span) - np.asarray(shift)[..., None])
    curve, density = np.arctan(z), 1 / (1 + z * z)
    rise = curve[..., -1:] - curve[..., -2:-1]
    share, length = (curve[..., :-2] - curve[..., -1:]) / rise, span[1] - span[0]
    derivatives = [
        (d[..., :-2] - d[..., -1:] - share * (d[..., -1:] - d[..., -2:-1])) * (length / rise)
        for d in (-reduction * density, z * density)
    ]
    return [share * length, *derivatives]
