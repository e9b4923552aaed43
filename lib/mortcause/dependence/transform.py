"""Crude rates to net rates and back, along cohorts.

A cohort starts at the youngest age of the rates. One that is first seen at a higher age enters as if the first
year's rates had held at all its earlier ages. A central rate is taken as a constant force over its year of age.
"""

import numpy as np

from mortcause.core.errors import InputError
from mortcause.core.grid import Floats
from mortcause.core.rates import Rates
from mortcause.dependence.copulas import Copula


def net_rates(crude: Rates, copula: Copula) -> Rates:
    """The rate at which each cause would kill if it acted alone."""
    _require_cohorts(crude)
    if copula._is_independence:
        return Rates(crude.central)
    rates, causes = _by_age(crude.central.values), crude.causes
    net, before = np.empty_like(rates), np.zeros_like(rates[0])
    for age, values in enumerate(rates):
        net[age] = copula._net(before, values, causes)
        after = before + net[age]
        before = np.concatenate([after[..., :1], after[..., :-1]], axis=-1)
    return Rates(crude.central.copy(data=_by_age(net)))


def crude_rates(net: Rates, copula: Copula) -> Rates:
    """The rates that are seen when all causes act together."""
    _require_cohorts(net)
    rates = net.central.values
    return Rates(net.central.copy(data=acting_together(hazard_before(rates), rates, copula, net.causes)))


def acting_together(before: Floats, net: Floats, copula: Copula, causes: list[str]) -> Floats:
    """Crude rates from net rates and the cumulative net hazards `before` them, all (sex, cause, age, ...)."""
    if copula._is_independence:
        return net
    return _by_age(np.array([copula._crude(*age, causes) for age in zip(_by_age(before), _by_age(net), strict=True)]))


def hazard_before(net: Floats, past: Floats | None = None) -> Floats:
    """What each cohort has met of these rates (sex, cause, age, year) at earlier ages.

    Before the first year it met the rates `past` (sex, cause, age), by default those of the first year.
    """
    before = np.zeros_like(net)
    before[:, :, 1:, 0] = np.cumsum(net[..., 0] if past is None else past, axis=2)[:, :, :-1]
    for age in range(1, net.shape[2]):
        before[:, :, age, 1:] = before[:, :, age - 1, :-1] + net[:, :, age - 1, :-1]
    return before


def _by_age(values: Floats) -> Floats:
    """(sex, cause, age, ...) as (age, cause, sex, ...), or the reverse."""
    return np.ascontiguousarray(values.swapaxes(0, 2))


def _require_cohorts(rates: Rates) -> None:
    if np.any(rates.widths[:-1] != 1) or np.any(np.diff(rates.years) != 1):
        raise InputError("Cohorts need single ages and consecutive years. Use complete_rates first.")
    if not np.isfinite(rates.central.values).all():
        raise InputError("Some rates are missing, where nobody was exposed. Use complete_rates first.")
