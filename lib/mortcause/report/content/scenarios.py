"""Exhibits of the scenario chapter."""

import pandas as pd

from mortcause.core.rates import Rates
from mortcause.lifetable.table import LifeTable
from mortcause.report import plots
from mortcause.report.content.common import headed, largest, nearest, theta_name
from mortcause.report.exhibits import Figure, Finding, Table
from mortcause.report.wording import PEOPLE, counted, listing, number
from mortcause.scenarios.effects import Outcome
from mortcause.scenarios.definitions import Scenario


def title(scenario: Scenario) -> str:
    return scenario.title or scenario.name


def definitions(scenarios: list[Scenario], start: int) -> Table:
    rows = [
        (title(scenario), ", ".join(shock.causes) or "every cause", shock.multiply or shock.add or 0.0)
        for scenario in scenarios
        for shock in scenario.shocks
    ]
    return Table(
        "scenario-definitions",
        "The scenarios",
        "Each factor multiplies net rates at every projected age",
        f"defines {counted(len(scenarios), 'scenario')}. Each starts in {start} and lasts for good.",
        pd.DataFrame(rows, columns=["Scenario", "Causes", "Factor"]),
        "g",
        keys=1,
    )


def _months(effects: pd.DataFrame, outcomes: list[Outcome]) -> pd.DataFrame:
    """The effects with their change in months, and with scenarios by their titles, in the study's order."""
    titles = {outcome.scenario.name: title(outcome.scenario) for outcome in outcomes}
    if len(set(titles.values())) < len(titles):
        titles = {name: name for name in titles}
    named = pd.Categorical(effects["scenario"].map(titles), list(titles.values()))
    return effects.assign(scenario=named, months=12 * (effects["stressed"] - effects["central"]))


def _final(effects: pd.DataFrame, outcomes: list[Outcome]) -> tuple[int, int, pd.DataFrame]:
    """The age and year to quote, and their changes with a column for each theta."""
    age, year = nearest(effects["age"]), effects["year"].max()
    rows = _months(effects, outcomes).query("age == @age and year == @year")
    return age, year, rows.pivot(index=["scenario", "sex"], columns="theta", values="months")


def changes(effects: pd.DataFrame, outcomes: list[Outcome]) -> Table:
    age, year, quoted = _final(effects, outcomes)
    rows = _months(effects, outcomes).query("(age == @age or age == age.min()) and year == @year")
    wide = rows.pivot(index=["scenario", "sex", "age", "central"], columns="theta", values="months")
    lowest = quoted.iloc[:, 0]
    scenario, sex = lowest.abs().idxmax()
    return Table(
        "scenario-effects",
        f"Change in period life expectancy in {year}",
        "The central forecast is in years, and the changes are in months",
        f"gives the effects in the last projected year. At age {age} and {theta_name(float(quoted.columns[0]))}, the "
        f"largest is that of “{scenario}” on {PEOPLE[sex]}: {number(lowest[scenario, sex], '+.1f')} months.",
        headed(wide.rename(columns=theta_name).reset_index(), central="Central"),
        "+.1f",
        {"Central": ".2f"},
        keys=2,
    )


def over_time(effects: pd.DataFrame, outcomes: list[Outcome]) -> list[Figure]:
    age, year, quoted = _final(effects, outcomes)
    sex, figures = effects["sex"].max(), []
    rows = _months(effects, outcomes).query("age == @age and sex == @sex")
    for ending, part, scenarios in plots.in_parts(list(rows["scenario"].cat.categories)):
        figure, axes = plots.by_cause(scenarios, "Year", "Change (months)", sharey=True)
        for scenario, panel in axes.items():
            panel.axhline(0, color=plots.GREY, lw=0.6)
            by_theta = rows[rows["scenario"] == scenario].groupby("theta")
            for dashes, (_, curve) in zip(plots.DASHES, by_theta, strict=False):
                panel.plot(curve["year"], curve["months"], color=plots.INK, ls=dashes, marker="." * (len(curve) == 1))
        plots.legend(figure, {theta_name(t): plots.line(ls=ls) for ls, t in zip(plots.DASHES, quoted, strict=False)})
        final = quoted.xs(sex, level="sex").loc[scenarios]
        spread = final.max(axis=1) - final.min(axis=1)
        reliance = (
            f" In {year} the choice of θ matters most for “{spread.idxmax()}”, where it moves the result by "
            f"{number(spread.max())} months."
        ) * (len(quoted.columns) > 1)
        figures.append(
            Figure(
                f"scenarios-over-time{ending}",
                f"Change in life expectancy at age {age} over time, {PEOPLE[sex]}{part}",
                "Months, against the central forecast of the same year",
                f"follows the effects through the projection.{reliance}",
                figure,
            )
        )
    return figures


def _selective(outcomes: list[Outcome]) -> list[Outcome]:
    """The outcomes of the first scenario that treats causes differently, if there is one."""
    uneven = [o for o in outcomes if o.scenario._causes]
    return [outcome for outcome in uneven if outcome.scenario == uneven[0].scenario]


def transfers(central: Rates, outcomes: list[Outcome]) -> list[Table]:
    chosen = _selective(outcomes)
    if not chosen:
        return []
    age, year = nearest(central.ages), central.years[-1]
    cases = {"Central": central} | {theta_name(outcome.copula.theta): outcome.rates for outcome in chosen}
    shares = {
        name: 100 * LifeTable(rates.select(years=(year, year))).eventual_causes(age).isel(year=0, drop=True)
        for name, rates in cases.items()
    }
    name = theta_name(chosen[0].copula.theta)
    gain = shares[name] - shares["Central"]
    most = largest(gain)
    return [
        Table(
            "scenario-transfers",
            f"The eventual cause of death under “{title(chosen[0].scenario)}”",
            f"Probabilities in per cent for a life aged {age}, from the period table of {year}",
            f"shows where the deaths go, since everyone still dies of something. At {name} the share that grows most "
            f"is “{most['cause']}” among {PEOPLE[most['sex']]}, by {number(float(gain.sel(most)))} percentage points.",
            headed(pd.DataFrame({name: share.to_series() for name, share in shares.items()}).reset_index()),
            ".1f",
            keys=2,
        )
    ]


def finding(effects: pd.DataFrame, outcomes: list[Outcome]) -> Finding:
    age, year, quoted = _final(effects, outcomes)
    mean = quoted.groupby("scenario", observed=True).mean()
    low, high = mean.columns[0], mean.columns[-1]
    averaged = ", on average over the sexes," if effects["sex"].nunique() > 1 else ""
    ranked = mean[low].abs().sort_values(ascending=False).index[:3]
    sizes = listing(f"{number(mean.at[name, low], '+.1f')} months under “{name}”" for name in ranked)
    basis = "With independent causes" if low == 0 else f"At {theta_name(low)}"
    effect = f"{basis}, life expectancy at age {age} in {year} changes{averaged} by {sizes}."
    dependence = ""
    if high > low:
        name = (mean[high] - mean[low]).abs().idxmax()
        dependence = (
            f" At {theta_name(high)} the effect of “{name}” is {number(mean.at[name, high], '+.1f')} months in place "
            f"of {number(mean.at[name, low], '+.1f')}, and no scenario depends more on the assumption."
        )
    return Finding(
        f"{effect}{dependence} A scenario is a question of the form “what if”, and carries no probability.",
        effect + dependence,
        f"Shocks to the causes are studied under a Clayton copula. {effect}",
    )
