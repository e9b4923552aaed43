"""Kannisto's law, which carries mortality from the oldest reliable ages to 120."""

import warnings

import numpy as np
from scipy.special import expit, logit, xlogy

from mortcause.core.errors import ConvergenceWarning
from mortcause.core.grid import Floats, Integers
from mortcause.lifetable.ungrouping import ratio


def kannisto(
    deaths: Floats, exposure: Floats, groups: Floats, ages: Integers, unseen: Floats, growth: float
) -> tuple[Floats, Floats]:
    """Rates by single age, m(x) = 1 / (1 + exp(-a - b x)), by Poisson likelihood on grouped deaths.

    Also returns the exposure by single age. Where it is known only in total, `unseen` marks those ages,
    and the total is spread as in a stable population with that `growth` and the law's own survival.
    """
    design = np.column_stack([np.ones(len(ages)), (ages - ages[0]) / 10])

    def evaluate(parameters: Floats) -> tuple[Floats, Floats, Floats]:
        rates = expit(design @ parameters)
        stable = unseen * np.exp(rates / 2 - np.cumsum(rates + growth))
        spread = np.where(unseen, ratio(stable, stable.sum()) * (exposure @ unseen), exposure)
        return rates, spread, groups @ (rates * spread) + 1e-12

    def loglik(parameters: Floats) -> float:
        means = evaluate(parameters)[2]
        return float(np.sum(xlogy(deaths, means) - means))

    first_rate = (deaths[0] + 0.5) / (groups[0] @ exposure + 1)
    parameters = np.array([logit(min(first_rate, 0.5)), 1.0])
    for _ in range(100):
        means = evaluate(parameters)[2]
        slopes = np.array([(evaluate(parameters + 1e-6 * unit)[2] - means) / 1e-6 for unit in np.eye(2)])
        score = slopes @ (deaths / means - 1)
        step = np.linalg.lstsq((slopes / means) @ slopes.T, score)[0]
        if score @ step < 1e-6:
            break
        while loglik(parameters + step) < loglik(parameters) and np.abs(step).max() > 1e-12:
            step /= 2
        parameters = parameters + step
    else:
        warnings.warn("Kannisto's law did not converge at the oldest ages.", ConvergenceWarning, stacklevel=2)
    # With few deaths the slope can come out negative, and the very old would then live on implausibly.
    parameters[1] = max(parameters[1], 0.0)
    return evaluate(parameters)[:2]
