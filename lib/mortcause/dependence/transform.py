"""Crude rates to net rates and back, along cohorts, exactly and without quadrature.

A cohort starts at the youngest age of the rates. One that is first seen at a higher age enters as if the first
year's rates had held at all its earlier ages. A central rate is taken as a constant force over its year of age.
"""

from collections.abc import Callable

import numpy as np

from mortcause.core.errors import InputError
from mortcause.core.grid import Floats
from mortcause.core.rates import Rates
from mortcause.dependence.copulas import Clayton
from mortcause.lifetable.ungrouping import ratio

CAUSE, AGE = 1, 2  # axes
NEGLIGIBLE_THETA = 1e-100  # independence to every digit, and products with it would underflow


def net_rates(crude: Rates, copula: Clayton) -> Rates:
    """The rate at which each cause would kill if it acted alone.

    Each age's rise in phi(S) is shared among the causes in proportion to their deaths. A cause's net survival
    is psi of its cumulated share.
    """

    def transform(rates: Floats) -> Floats:
        total = rates.sum(CAUSE, keepdims=True)
        with np.errstate(divide="ignore"):
            rise = copula._log_increase(_hazard_before(total), total) + np.log(ratio(rates, total))
        return copula._hazard(_log_sum_before(rise), rise)

    return _along_cohorts(crude, copula, transform)


def crude_rates(net: Rates, copula: Clayton) -> Rates:
    """The rates seen when all causes act together: phi(S) is the sum of the causes' own phi(S_i)."""

    def transform(rates: Floats) -> Floats:
        rise = copula._log_increase(_hazard_before(rates), rates)
        total = np.logaddexp.reduce(rise, CAUSE, keepdims=True)
        shares = np.exp(rise - np.where(np.isfinite(total), total, 0))
        return copula._hazard(_log_sum_before(total), total) * shares

    return _along_cohorts(net, copula, transform)


def _along_cohorts(rates: Rates, copula: Clayton, transform: Callable[[Floats], Floats]) -> Rates:
    """Apply a transform of arrays (sex, cause, age, cohort) to the central rates."""
    if np.any(rates.widths[:-1] != 1) or np.any(np.diff(rates.years) != 1):
        raise InputError("Cohorts need single ages and consecutive years. Use complete_rates first.")
    if copula.theta < NEGLIGIBLE_THETA:
        return Rates(rates.central)
    ages, years = len(rates.ages), len(rates.years)
    age = np.arange(ages)[:, None]
    year_of = (np.arange(1 - ages, years) + age).clip(0, years - 1)
    cohort_of = np.arange(years) - age + ages - 1
    by_cohort = transform(rates.central.values[:, :, age, year_of])
    return Rates(rates.central.copy(data=by_cohort[:, :, age, cohort_of]))


def _shifted(values: Floats, first: float) -> Floats:
    return np.concatenate([np.full_like(values[:, :, :1], first), values[:, :, :-1]], AGE)


def _hazard_before(rates: Floats) -> Floats:
    return _shifted(np.cumsum(rates, AGE), 0.0)


def _log_sum_before(logs: Floats) -> Floats:
    return _shifted(np.logaddexp.accumulate(logs, AGE), -np.inf)
