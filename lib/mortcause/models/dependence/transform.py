"""Crude rates to net rates and back, along cohorts.

A cohort starts at the youngest age of the rates. One that is first seen at a higher age enters as if the first
year's rates had held at all its earlier ages. A central rate is taken as a constant force over its year of age.
"""

import numpy as np

from mortcause.core.errors import InputError, check_name
from mortcause.core.grid import Floats
from mortcause.core.rates import Rates
from mortcause.models.dependence.copulas import Archimedean, Copula

ENTRIES = ("aged", "new")


def net_rates(crude: Rates, copula: Copula) -> Rates:
    """The rate at which each cause would kill if it acted alone.

    Under an Archimedean copula with the inverse generator phi, overall survival S and crude rates m give each
    cause's net survival by

        phi(S_i(x + 1)) - phi(S_i(x)) = m_i / m * (phi(S(x + 1)) - phi(S(x))),

    and the net rate is log S_i(x) - log S_i(x + 1). Other copulas need Carriere's equations, which are solved a
    year at a time.

    Parameters
    ----------
    crude
        Rates by single age and consecutive years, from `complete_rates`.
    copula
        The dependence between the causes.

    Returns
    -------
    `Rates` on the same axes, without paths.

    Examples
    --------
    >>> crude = mc.complete_rates(mc.simulate().select(sex="male", years=(2019, 2019)))
    >>> net = mc.net_rates(crude, mc.Clayton(1))
    >>> bool((net.central > crude.central).sel(age=80).all())
    True
    """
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
    """The rates that are seen when all causes act together. This undoes `net_rates`, by the same equation.

    Parameters
    ----------
    net, copula
        Net rates by single age and consecutive years, and the dependence between their causes.

    Returns
    -------
    `Rates` on the same axes, without paths.

    Examples
    --------
    >>> crude = mc.complete_rates(mc.simulate().select(sex="male", years=(2019, 2019)))
    >>> again = mc.crude_rates(mc.net_rates(crude, mc.Frank(5)), mc.Frank(5))
    >>> float(abs(again.central - crude.central).max()) < 1e-10
    True
    """
    _require_cohorts(net)
    rates = net.central.values
    return Rates(net.central.copy(data=acting_together(hazard_before(rates), rates, copula, net.causes)))


def acting_together(before: Floats, net: Floats, copula: Copula, causes: list[str]) -> Floats:
    """Crude rates from net rates and the cumulative net hazards `before` them, all (sex, cause, age, ...)."""
    if copula._is_independence:
        return net
    if isinstance(copula, Archimedean):  # the others integrate numerically, and all ages would fill the memory
        return copula._crude(before.swapaxes(0, 1), net.swapaxes(0, 1)).swapaxes(0, 1)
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


def entered(crude: Rates, entry: str) -> Rates:
    """The rates as they are for `aged` cohorts. For `new` ones, which have no past, after a year without deaths."""
    check_name("rule for the cohorts' entry", entry, ENTRIES)
    if entry == "aged":
        return crude
    return Rates(crude.central.reindex(year=[crude.years[0] - 1, *crude.years], fill_value=0.0))


def _by_age(values: Floats) -> Floats:
    """(sex, cause, age, ...) as (age, cause, sex, ...), or the reverse."""
    return np.ascontiguousarray(values.swapaxes(0, 2))


def _require_cohorts(rates: Rates) -> None:
    if np.any(rates.widths[:-1] != 1) or np.any(np.diff(rates.years) != 1):
        raise InputError("Cohorts need single ages and consecutive years. Use complete_rates first.")
    if not np.isfinite(rates.central.values).all():
        raise InputError("Some rates are missing, where nobody was exposed. Use complete_rates first.")
