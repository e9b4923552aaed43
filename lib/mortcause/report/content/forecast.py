"""Exhibits of the forecast chapter."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mortcause.core.mortality import Mortality
from mortcause.core.rates import Rates, observed_rates
from mortcause.lifetable.table import LifeTable
from mortcause.models.fitting import Fit, Windows
from mortcause.report import plots
from mortcause.report.content.common import group_of, headed, landmarks, largest, nearest, trend
from mortcause.report.exhibits import Figure, Finding, Table, Text
from mortcause.report.wording import PEOPLE, by_sex, listing, number, of_series, series_name, span


def _at_ceiling(forecast: Rates, max_rise: float) -> list[str]:
    source = forecast._source
    assert source is not None and source.jump_off is not None
    growth = forecast.central.isel(year=-1) / source.jump_off
    capped = (growth >= max_rise * (1 - 1e-9)).any("age").to_series()
    return [series_name(*key) for key in capped.index[capped]]


def setting(forecast: Rates, jump_off: str, max_rise: float) -> Text:
    names = _at_ceiling(forecast, max_rise)
    ceiling = (
        f"By {forecast.years[-1]} the central forecast reaches that ceiling at some ages in {listing(names)}. "
        "There the recent trend cannot be taken at face value, and the window deserves a second look."
        if names
        else f"The central forecast stays under that ceiling up to {forecast.years[-1]}."
    )
    return Text(
        f"This forecast covers {span(forecast.years[0], forecast.years[-1])}, with "
        f"{len(forecast.paths(forecast.years[0])):,} simulated paths. It starts from the {jump_off} rates of "
        f"{forecast.years[0] - 1}, and no rate may grow to more than {max_rise:g} times that level. {ceiling}"
    )


def walks(fit: Fit, windows: Windows) -> Table:
    walk = fit._random_walk(windows)
    frame = fit.summary()[["sex", "cause"]].assign(
        Steps=walk.steps,
        Drift=walk.drift,
        error=walk.deviation / np.sqrt(walk.steps),
        Deviation=walk.deviation,
        trend=trend(fit.data, walk.drift),
    )
    clear = frame["Drift"].abs() > 2 * frame["error"]
    falls, rises = (int((clear & sign).sum()) for sign in (frame["Drift"] < 0, frame["Drift"] > 0))
    return Table(
        "random-walks",
        "The random walks",
        "Drift, its standard error and the deviation of a step are in units of the index. The trend is the average "
        "change of the rates, in per cent a year",
        f"gives the estimates. The drift is more than two standard errors below zero in "
        f"{of_series(falls, len(frame))}, and that far above it in {rises or 'none'}.",
        headed(frame, error="Standard error", trend="Trend (%)"),
        ".3f",
        {"Drift": "+.3f", "Trend (%)": "+.2f"},
        keys=2,
    )


def _fan(panel: Axes, past: pd.Series, future: pd.DataFrame, colour: str, sex: str) -> None:
    """An observed series, then the columns of `future`: centre, lower and upper."""
    centre, lower, upper = future.to_numpy().T
    panel.plot(past.index, past, color=colour, lw=0.9, **plots.SEX_LINES[sex])
    panel.plot(future.index, centre, color=colour, **plots.SEX_LINES[sex])
    panel.fill_between(future.index, lower, upper, color=colour, alpha=0.2, lw=0)
    panel.axvline(future.index[0] - 0.5, color=plots.GREY, lw=0.5)


def _fan_legend(figure: plots.Figure, sexes: list[str]) -> None:
    plots.legend(figure, plots.sex_lines(sexes) | {"90% band": plots.patch(plots.INK, alpha=0.2)})


def rate_fans(data: Mortality, frame: pd.DataFrame) -> list[Figure]:
    age, label = group_of(data)
    past = 1e5 * observed_rates(data).central.sel(age=age)
    future = (
        1e5 * frame[frame["age"] == age].set_index(["sex", "cause", "year"])[["rate", "lower", "upper"]].sort_index()
    )
    last, figures = frame["year"].max(), []
    for ending, part, causes in plots.in_parts(data.causes):
        figure, axes = plots.by_cause(causes, "Year", "Deaths per 100,000")
        for cause, panel in axes.items():
            for sex in data.sexes:
                _fan(
                    panel, past.sel(sex=sex, cause=cause).to_series(), future.loc[sex, cause], plots.colour(cause), sex
                )
            plots.log_scale(panel)
        _fan_legend(figure, data.sexes)
        end = future.xs(last, level="year").query("cause in @causes")
        spread = end["upper"] / end["lower"]
        figures.append(
            Figure(
                f"forecast-rates{ending}",
                f"Observed and projected rates at age {label}{part}",
                "Logarithmic scales. The forecast starts at the vertical line",
                f"shows the forecast at one age. In {last} the widest band is that of {series_name(*spread.idxmax())}, "
                f"whose upper bound is {number(spread.max())} times its lower.",
                figure,
            )
        )
    return figures


def future_causes(observed: Rates, projected: Rates, last: int) -> list[Figure]:
    if len(projected.causes) == 1:
        return []
    rates = observed.then(projected.select(years=(projected.years[0], last)))
    age, origin = nearest(rates.ages), observed.years[-1]
    share = LifeTable(rates).eventual_causes(age)
    figure, axes = plots.by_sex(rates.sexes, "Year", "Probability (%)")
    for sex, panel in axes.items():
        plots.stack(panel, rates.years, share.sel(sex=sex).values, rates.causes)
        panel.axvline(origin + 0.5, color=plots.INK, lw=0.6)
    plots.cause_legend(figure, rates.causes)
    now, then = share.sel(year=origin), share.sel(year=last)
    grown = largest(then - now)
    return [
        Figure(
            "future-causes",
            f"The eventual cause of death of a life aged {age}",
            "From each year’s period table. The forecast starts at the vertical line",
            f"shows what people would die of. The share that grows most is that of {series_name(**grown)}, from "
            f"{float(now.sel(grown)):.0%} in {origin} to {float(then.sel(grown)):.0%} in {last}.",
            figure,
        )
    ]


def joined(observed: pd.DataFrame, projected: pd.DataFrame) -> pd.DataFrame:
    """The rows of results/life_expectancy.csv."""
    return pd.concat([observed.query("basis == 'observed'"), projected.assign(basis="projected")], ignore_index=True)


def _outlook(expectancy: pd.DataFrame) -> tuple[int, pd.DataFrame, pd.DataFrame]:
    """The age to quote, and its rows by sex in the last observed and the last projected year."""
    age = nearest(expectancy.query("basis == 'projected'")["age"])
    last = expectancy[expectancy["age"] == age].groupby(["basis", "sex"]).last()
    return age, last.loc["observed"], last.loc["projected"]


def expectancy_fans(expectancy: pd.DataFrame) -> Figure:
    age, now, then = _outlook(expectancy)
    ages = sorted({expectancy.query("basis == 'projected'")["age"].min(), age})
    rows = expectancy.set_index(["basis", "age", "sex", "year"]).sort_index()
    figure, axes = plots.panels(1, len(ages), 2.6, "Year", "Years")
    for shown, panel in zip(ages, axes[0], strict=True):
        panel.set_title(f"At age {shown}")
        for sex in now.index:
            future = rows.loc["projected", shown, sex][["expectancy", "lower", "upper"]]
            _fan(panel, rows.loc["observed", shown, sex]["expectancy"], future, plots.INK, sex)
    _fan_legend(figure, list(now.index))
    change = (then["expectancy"] - now["expectancy"]).to_dict()
    return Figure(
        "forecast-expectancy",
        "Observed and projected period life expectancy",
        "Remaining years of life. The forecast starts at the vertical line",
        f"turns the rates into life expectancy. At age {age} it changes from {now['year'].iloc[0]} to "
        f"{then['year'].iloc[0]} by {by_sex(change, '+.1f', ' years')}.",
        figure,
    )


def expectancy_table(expectancy: pd.DataFrame) -> Table:
    age, now, then = _outlook(expectancy)
    origin, last = now["year"].iloc[0], then["year"].iloc[0]
    ages = expectancy.query("basis == 'projected'")["age"].unique()
    rows = expectancy[expectancy["age"].isin(ages)].set_index(["sex", "age", "year"])
    wide = rows["expectancy"].unstack("year")[landmarks(np.arange(origin, last + 1))].rename(columns=str)
    wide[[f"{last}, 5%", f"{last}, 95%"]] = rows.xs(last, level="year")[["lower", "upper"]]
    width = (then["upper"] - then["lower"]).to_dict()
    return Table(
        "projected-expectancy",
        "Projected period life expectancy",
        f"Remaining years of life. The year {origin} is observed, and the last two columns bound the 90% band",
        f"gives the figures. In {last} the band at age {age} spans {by_sex(width, '.1f', ' years')}.",
        headed(wide.reset_index()),
        keys=2,
    )


def finding(expectancy: pd.DataFrame, forecast: Rates, max_rise: float) -> Finding:
    age, now, then = _outlook(expectancy)
    origin, last = now["year"].iloc[0], then["year"].iloc[0]
    moves = listing(
        f"from {number(now.at[sex, 'expectancy'])} to {number(row.expectancy)} years for {PEOPLE[sex]} "
        f"(90% band {number(row.lower)} to {number(row.upper)})"
        for sex, row in then.iterrows()
    )
    outlook = f"Between {origin} and {last}, life expectancy at age {age} is projected to go {moves}."
    if capped := _at_ceiling(forecast, max_rise):
        outlook += f" In {len(capped)} series, a rising rate is held at {max_rise:g} times its starting level."
    return Finding(
        f"{outlook} The bands hold only if the present regimes continue. They cover chance in the indices and error "
        "in their drifts, but not a wrong model, a new break, or the chance variation in one year’s deaths. Any "
        "jump from a change in coding counts as chance, and widens them. Causes that are projected one by one also "
        "tend to slow the total’s improvement, since those that fall slowest come to dominate.",
        outlook,
        f"Random walks with drift project life expectancy at age {age} to reach "
        f"{by_sex(then['expectancy'].to_dict(), '.1f', ' years')} in {last}.",
        {f"Projected life expectancy at age {age}, {last} (years)": then["expectancy"].to_dict()},
    )
