"""Exhibits of the fitting chapter."""

import numpy as np
import xarray as xr

from mortcause.core.rates import observed_rates
from mortcause.models.fitting import Fit
from mortcause.report import plots
from mortcause.report.content.common import age_range, group_of, headed, largest
from mortcause.report.exhibits import Figure, Finding, Table, Text
from mortcause.report.wording import PEOPLE, capital, counted, listing, number, of_series, series_name, span

LIMIT = 3  # of the colour scale, in standardised residuals
OVERDISPERSED = 2.0


def _names(fit: Fit, condition: str) -> list[str]:
    return [series_name(row.sex, row.cause) for row in fit.summary().query(condition).itertuples()]


def _state(fit: Fit) -> str:
    if failed := _names(fit, "not converged"):
        return f"The fit did not converge for {listing(failed)}, and results that rest on it are unreliable."
    return "Every fit converged."


def setting(fit: Fit) -> Text:
    data, unweighted = fit.data, int(fit.residuals.isel(cause=0).isnull().sum())
    text = (
        f"The model is fitted to ages {age_range(data)} and the years {span(data.years[0], data.years[-1])}, for "
        f"{counted(len(fit.summary()), 'series', 'series')}. {_state(fit)}"
    )
    if unweighted:
        text += f" For each cause, {counted(unweighted, 'cell')} had no weight, being clipped or without exposure."
    if sparse := _names(fit, "stabilised"):
        which = listing(sparse) if len(sparse) < 4 else f"{len(sparse)} series, which results/models.csv marks"
        text += (
            f" In {which}, cells without deaths drove some rates towards zero without limit. A weak "
            "prior, centred on the mean rate of each age, keeps those estimates finite."
        )
    return Text(text)


def statistics(fit: Fit) -> Table:
    frame = fit.summary()
    frame["converged"] = np.where(frame["converged"], "yes", "NO")
    scaled = frame.dropna(subset="dispersion").sort_values("dispersion")
    ends = [
        f"{number(row.dispersion)} for {series_name(row.sex, row.cause)}"
        for row in scaled.iloc[[0, -1] if len(scaled) > 1 else slice(None)].itertuples()
    ]
    names = {"loglik": "Log-likelihood", "parameters": "Parameters", "bic": "BIC"}
    names |= {"dispersion": "Dispersion", "converged": "Converged"}
    verdict = f"runs from {ends[0]} to {ends[1]}" if len(ends) > 1 else f"is {ends[0]}" if ends else "is undefined"
    return Table(
        "fit-statistics",
        f"Fit of the {fit.model.title} model",
        "Dispersion is the deviance for each degree of freedom. BIC compares models of one series, not one "
        "series with another",
        f"measures the fit. The dispersion, which is near 1 if only chance separates data from model, {verdict}.",
        headed(frame[["sex", "cause", *names]], **names),
        ".1f",
        {"Dispersion": ".2f"},
        keys=2,
    )


def parameters(fit: Fit) -> Figure:
    data, values = fit.data, fit.parameters
    edges = plots.age_edges(data)
    middles = (edges[:-1] + edges[1:] - 1) / 2
    figure, axes = plots.panels(len(data.sexes), 3, 0.6 + 1.8 * len(data.sexes))
    titles = {"age_level": "Level α", "age_response": "Response β", "period_index": "Period index κ"}
    for sex, row in zip(data.sexes, axes, strict=True):
        row[0].set_ylabel(capital(PEOPLE[sex]))
        for (name, title), panel in zip(titles.items(), row, strict=True):
            by_year = "year" in values[name].dims
            panel.set(title=title, xlabel="Year" if by_year else "Age")
            for cause in data.causes:
                estimate = values[name].sel(sex=sex, cause=cause)
                panel.plot(data.years if by_year else middles, estimate, color=plots.colour(cause), lw=1.1)
    plots.cause_legend(figure, data.causes)
    mixed = int((values["age_response"] < 0).any("age").sum())
    signs = (
        f"In {of_series(mixed, len(fit.summary()))} the response is negative at some ages, where the rates "
        "move against the index."
        if mixed
        else "Every response is positive, so within a series all ages move in the same direction."
    )
    return Figure(
        "parameters",
        "Estimated parameters",
        "The level is a mean log rate. The responses of a series sum to 1, and its index to 0",
        f"shows the estimates. {signs}",
        figure,
    )


def observed_and_fitted(fit: Fit) -> list[Figure]:
    data, figures = fit.data, []
    age, label = group_of(data)
    observed, fitted = (1e5 * rates.central.sel(age=age) for rates in (observed_rates(data), fit.fitted))
    for ending, part, causes in plots.in_parts(data.causes):
        figure, axes = plots.by_cause(causes, "Year", "Deaths per 100,000")
        for cause, panel in axes.items():
            for sex in data.sexes:
                cell = {"sex": sex, "cause": cause}
                panel.plot(data.years, observed.sel(cell), ".", color=plots.GREY, ms=2)
                panel.plot(data.years, fitted.sel(cell), color=plots.colour(cause), **plots.SEX_LINES[sex])
            plots.log_scale(panel)
        plots.legend(figure, {"observed": plots.line(plots.GREY, ls="", marker=".")} | plots.sex_lines(data.sexes))
        error = (fitted / observed.where(observed > 0) - 1).sel(cause=causes).isel(year=-1, drop=True)
        worst = largest(abs(error))
        miss = float(error.sel(worst))
        gap = (
            f" In {data.years[-1]} the widest gap is in {series_name(**worst)}, where the fit is {abs(miss):.0%} "
            f"{'above' if miss > 0 else 'below'} the observed rate."
        ) * bool(np.isfinite(miss))
        figures.append(
            Figure(
                f"observed-and-fitted{ending}",
                f"Observed and fitted rates at age {label}{part}",
                "Lines are fitted. Logarithmic scales",
                f"compares the fit with the data at one age.{gap}",
                figure,
            )
        )
    return figures


def _standardised(fit: Fit) -> xr.DataArray:
    return fit.residuals / np.sqrt((fit.residuals**2).mean(["age", "year"]) + 1e-4)


def _persistence(residuals: xr.DataArray) -> float:
    """The correlation of standardised residuals with those of the year before."""
    return float((residuals * residuals.shift(year=1)).mean())


def residuals(fit: Fit) -> list[Figure]:
    data, scaled, figures = fit.data, _standardised(fit), []
    edges = np.append(data.years, data.years[-1] + 1) - 0.5, plots.age_edges(data)
    for sex in data.sexes:
        for ending, part, causes in plots.in_parts(data.causes):
            figure, axes = plots.by_cause(causes, "Year", "Age", sharex=True, sharey=True)
            for cause, panel in axes.items():
                cells = scaled.sel(sex=sex, cause=cause).values
                mesh = panel.pcolormesh(*edges, cells, cmap="RdBu_r", vmin=-LIMIT, vmax=LIMIT, rasterized=True)
                panel.grid(False)
            figure.colorbar(mesh, ax=list(axes.values()), label="Standardised residual", extend="both", aspect=35)
            persistence = number(_persistence(scaled.sel(sex=sex, cause=causes)), ".2f")
            figures.append(
                Figure(
                    f"residuals-{sex}{ending}",
                    f"Deviance residuals, {PEOPLE[sex]}{part}",
                    "Each panel is scaled to a mean square of 1. Red cells have more deaths than the model expects",
                    f"maps the residuals of {PEOPLE[sex]}. Their correlation from one year to the next is "
                    f"{persistence}; pure noise would give about 0.",
                    figure,
                )
            )
    return figures


def finding(fit: Fit) -> Finding:
    summary = fit.summary()
    wide = int((summary["dispersion"] > OVERDISPERSED).sum())
    spread = (
        f"The dispersion exceeds {OVERDISPERSED:g} in {of_series(wide, len(summary))}: those "
        "deaths stray from the model by more than chance can explain."
        if wide
        else f"No series has a dispersion above {OVERDISPERSED:g}, so most of what the model leaves is chance."
    )
    pattern = (
        "The residuals persist from year to year, so one index for each cause does not capture all the structure, "
        "and the forecast’s bands do not allow for what it misses."
        if _persistence(_standardised(fit)) > 0.2
        else "Taken together, the residuals show little persistence from year to year."
    )
    return Finding(
        f"{_state(fit)} {spread} {pattern}",
        f"A {fit.model.title} model is fitted to each sex and cause. {_state(fit)} {spread}",
        f"A {fit.model.title} model is fitted to each sex and cause at ages {age_range(fit.data)}.",
    )
