"""A law of mortality fitted to each year's deaths from all causes, and straight lines through its parameters."""

from dataclasses import dataclass, replace

import numpy as np

from mortcause.basis.forecast.counts import MIN_YEARS, counts
from mortcause.core.errors import InputError
from mortcause.core.grid import Floats, Integers
from mortcause.core.memory import fingerprint, remembered
from mortcause.core.mortality import Mortality
from mortcause.models.classical.curves import polynomial
from mortcause.models.graduation.experience import Curve, GroupedDeaths
from mortcause.models.graduation.laws import Law

ADULT_FROM = 30  # the laws describe ageing, not childhood or the accidents of youth


def adult_groups(data: Mortality) -> Integers:
    """The positions of the age groups that a law is fitted to."""
    return np.flatnonzero((data.ages >= ADULT_FROM) & np.isfinite(data.widths))


@dataclass(frozen=True, eq=False)
class LawTrend:
    """One sex's `parameters` (parameter, year) at the times `t` in which the law could be fitted.

    The lines go through log a, b and log c, so that the part of the force that is due to ageing changes by a steady
    factor at each age. A constant c that fell to nothing in some year has no logarithm, and is held at its mean.
    """

    law: Law
    groups: GroupedDeaths  # with one person-year in each group, so that its expected deaths are rates
    t: Floats
    weights: Floats
    parameters: Floats
    steady_c: bool

    def lines(self, times: Floats) -> Floats:
        """The parameters' trends (parameter, time)."""
        a, b, *c = self.parameters
        lines = polynomial(np.array([np.log(a), b, *np.log(c)]), self.t, self.weights, 1)(times).clip(-300, 5)
        later = [np.exp(lines[0]), lines[1].clip(0, 1), *np.exp(lines[2:])]
        if self.steady_c:
            later[2] = np.full(len(times), np.average(c[0], weights=self.weights))
        return np.array(later)

    def __call__(self, times: Floats) -> Floats:
        """The all-cause rates (group, time)."""
        return self.groups.expected(self.law.rates(self.groups, *self.lines(times)[..., None])).T


def law_trends(data: Mortality, law: Law) -> list[LawTrend]:
    """A trend for each sex. Exposure is taken as even within an age group."""
    adult, (deaths, exposure) = adult_groups(data), counts(data)
    if len(adult) <= len(law.parameters):
        raise InputError(
            f"This law needs {len(law.parameters) + 1} closed age groups from age {ADULT_FROM}, but the data have "
            f"{len(adult)}. Choose another method."
        )
    starts, widths = data.ages[adult], data.widths[adult].astype(int)
    ages = np.arange(starts[0], starts[-1] + widths[-1])
    groups = GroupedDeaths(starts, np.ones(len(adult)), ages, np.repeat(1 / widths, widths), np.full(len(ages), 0.5))
    trends = []
    for sex, dead, exposed in zip(data.sexes, deaths.sum(axis=1)[:, adult], exposure[:, 0, adult], strict=True):
        curves, started = {}, law
        # A backtest meets the same years again from every origin.
        known: dict[str, Curve] = remembered(law, fingerprint(starts, widths, exposed[:, 0]), dict, lasting=False)
        for year in np.flatnonzero(np.count_nonzero(dead, axis=0) >= len(law.parameters)):
            weight = data.year_weights[year]  # which counts in the trend, not in the year's own fit
            exposure_by_age = np.repeat(exposed[:, year] / weight / widths, widths)
            total = (dead[:, year] / weight).round(6)  # which a change of coding then leaves exactly as it was
            if (key := fingerprint(total, exposure_by_age, list(started.parameters.values()))) not in known:
                known[key] = started(replace(groups, deaths=total, exposure=exposure_by_age))
            curve = known[key]
            if curve.converged and not {"a", "b"} & set(curve.at_bound):
                curves[year] = curve
                started = law if curve.at_bound else _starting_at(law, curve.parameters)
        if len(curves) < MIN_YEARS:
            raise InputError(
                f"The law fits the {sex} deaths in {len(curves)} years, and a trend needs {MIN_YEARS}. "
                "Choose another method."
            )
        parameters = np.array([list(curve.parameters.values()) for curve in curves.values()]).T
        steady = any(curve.at_bound for curve in curves.values())
        t, weights = data.years[list(curves)] - data.years[0] + 1.0, data.year_weights[list(curves)]
        trends.append(LawTrend(law, groups, t, weights, parameters, steady))
    return trends


def _starting_at(law: Law, values: dict[str, float]) -> Law:
    return replace(law, parameters={name: (values[name], low, high) for name, (_, low, high) in law.parameters.items()})
