"""Exhibits of the dependence chapter."""

import numpy as np
import pandas as pd
import xarray as xr

from mortcause.core.rates import Rates
from mortcause.dependence.copulas import Clayton
from mortcause.report import plots
from mortcause.report.content.common import headed, largest, nearest, theta_name
from mortcause.report.exhibits import Figure, Finding, Table
from mortcause.report.wording import PEOPLE, listing, number, series_name

ByCopula = dict[Clayton, Rates]
OLD_AGE, LAST_DRAWN, POINTS = 85, 100, 700


def samples(copulas: list[Clayton]) -> Figure:
    figure, axes = plots.panels(1, len(copulas), 2.3, "First cause", "Second cause", sharey=True)
    first, uniform = np.random.default_rng(0).uniform(size=(2, POINTS))
    for copula, panel in zip(copulas, axes[0], strict=True):
        theta, second = copula.theta, uniform
        if theta:  # by inverting the distribution of one survival probability given the other
            second = first * (uniform ** (-theta / (1 + theta)) - 1 + first**theta) ** (-1 / theta)
        panel.plot(100 * (1 - first), 100 * (1 - second), ".", color=plots.INK, ms=1.6, alpha=0.7)
        panel.set(
            title=f"{theta_name(theta)}, τ = {copula.kendall_tau:.2f}", xlim=(0, 100), ylim=(0, 100), box_aspect=1
        )
    return Figure(
        "copula",
        "What the Clayton copula assumes",
        "Simulated lives, placed by the percentiles of their potential lifetimes under two causes",
        "illustrates the assumption. As θ grows, a life that would long resist one cause would also long resist "
        "the other, and the tie is closest among the longest lived.",
        figure,
    )


def round_trip(crude: Rates, recovered: ByCopula) -> Table:
    positive = crude.central.where(crude.central > 0)
    errors = [float(abs(rates.central / positive - 1).max()) for rates in recovered.values()]
    frame = pd.DataFrame(
        {
            "Copula": [copula.name for copula in recovered],
            "θ": [float(copula.theta) for copula in recovered],
            "Kendall’s τ": [copula.kendall_tau for copula in recovered],
            "Largest relative error": errors,
        }
    )
    return Table(
        "copulas",
        "The copulas, and the error of the round trip",
        "The error is over every sex, cause, age and year, from crude rates to net rates and back",
        f"checks the two transforms against each other. The observed rates come back to {_digits(max(errors))} "
        "significant digits or more.",
        frame,
        formats={"θ": "g", "Largest relative error": ".0e"},
    )


def _digits(error: float) -> int:
    return int(-np.log10(max(error, 1e-15)))


def _multiples(crude: Rates, net: Rates) -> xr.DataArray:
    """Net over crude (sex, cause, age) in the last year."""
    return (net.central / crude.central.where(crude.central > 0)).isel(year=-1, drop=True)


def net_by_age(crude: Rates, net: ByCopula) -> list[Figure]:
    sex, year, figures = crude.sexes[-1], crude.years[-1], []
    ages = {"sex": sex, "year": year, "age": slice(None, max(LAST_DRAWN, crude.ages[0] + 10))}
    for ending, part, causes in plots.in_parts(crude.causes):
        figure, axes = plots.by_cause(causes, "Age", "Deaths per 100,000")
        for cause, panel in axes.items():
            for dashes, rates in zip(plots.DASHES, net.values(), strict=False):
                curve = 1e5 * rates.central.sel(cause=cause, **ages)
                panel.plot(curve["age"], curve, color=plots.colour(cause), ls=dashes)
            plots.log_scale(panel)
        plots.legend(figure, {theta_name(c.theta): plots.line(ls=ls) for ls, c in zip(plots.DASHES, net, strict=False)})
        figures.append(
            Figure(
                f"net-rates{ending}",
                f"Net rates by age, {PEOPLE[sex]}, {year}{part}",
                "Logarithmic scales. At θ = 0 the net rate is the crude rate",
                f"draws the net rates of {PEOPLE[sex]}. They start together at age {crude.ages[0]}, where each cohort "
                "is still whole, and can part only as the other causes take their toll.",
                figure,
            )
        )
    return figures


def multiples(crude: Rates, net: ByCopula) -> Table:
    age, year = nearest(crude.ages, 75), crude.years[-1]
    columns = {"Crude": 1e5 * crude.central.sel(age=age, year=year, drop=True)}
    for copula, rates in net.items():
        if copula.theta:
            columns[f"Net, {theta_name(copula.theta)}"] = 1e5 * rates.central.sel(age=age, year=year, drop=True)
            columns[f"Ratio, {theta_name(copula.theta)}"] = _multiples(crude, rates).sel(age=age, drop=True)
    strongest = max(net, key=lambda copula: copula.theta)
    ratios = _multiples(crude, net[strongest]).sel(age=age, drop=True)
    most = largest(ratios)
    reading = (
        f"At {theta_name(strongest.theta)} the ratio of net to crude is greatest for {series_name(**most)}, at "
        f"{number(float(ratios.sel(most)), '.2f')}."
        if strongest.theta
        else "Under independence they are the net rates too."
    )
    return Table(
        "net-and-crude",
        f"Crude and net rates at age {age}, {year}",
        "Deaths per 100,000, and the ratio of net to crude",
        f"gives the rates at one age. {reading}",
        headed(xr.Dataset(columns).to_dataframe(["sex", "cause"]).reset_index()),
        ".1f",
        {name: ".2f" for name in columns if name.startswith("Ratio")},
        keys=2,
    )


def finding(crude: Rates, net: ByCopula) -> Finding:
    age, year = nearest(crude.ages, OLD_AGE), crude.years[-1]
    total = crude.central.sel(age=age, year=year).sum()
    sums = [
        f"{number(float(rates.central.sel(age=age, year=year).sum() / total), '.1f')} times the crude rate at "
        f"{theta_name(copula.theta)}"
        for copula, rates in net.items()
        if copula.theta
    ]
    assumed = (
        "Ties between the causes cannot be estimated from deaths, so they are assumed: a Clayton copula with "
        f"θ of {listing(f'{copula.theta:g}' for copula in net)}, where 0 is independence. The choice affects the "
        "scenarios, and not the central forecast."
    )
    size = (
        f"At age {age} in {year}, the net rates of all causes add up to {listing(sums)}."
        if sums
        else "This study assumes independence, under which net and crude rates are the same."
    )
    return Finding(
        f"{size} Every θ reproduces the observed deaths exactly, so the data cannot choose among them. The choice "
        "matters when a cause is shocked or removed: under dependence, those it spares are more likely than others "
        "to die of something else.",
        assumed,
    )
