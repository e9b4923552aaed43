"""The forecast chapter: the method, the pandemic, rates and life expectancy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import mortcause as mc
from captions.backtest import (  # noqa: F401 - the cells call these too
    backtest_causes,
    backtest_errors,
    backtest_mape,
    backtest_origins,
    backtest_setting,
    backtest_verdict,
    backtest_warnings,
    labelled_spans,
    large_bias,
    large_gap,
    league,
    longest,
    recent_improvement,
    tuning,
)
from captions.common import age_range, group_of, landmarks, largest, nearest
from mortcause.core.wording import PEOPLE, by_sex, counted, listing, number, of_series, percent, series_name, span
from mortcause.report.exhibits import Caption, Finding

RECOMMENDED, TEXTBOOK = "recommended", "textbook"
MOST_DRIFTS = 6  # that a sentence lists


def setting(method: mc.Forecaster, model: str, forecast: mc.Rates) -> str:
    years = forecast.years
    sentences = [
        f"This forecast covers {span(years[0], years[-1])}, with {len(forecast.paths(years[0])):,} simulated paths."
    ]
    sentences += _recommended(method.summary(), method) if model == RECOMMENDED else _named(method, model, years)
    if method.options.target is not None:
        sentences.append(
            f"It is then led to the study’s target table, which it meets in {method.options.target_year}. An equal "
            "ratio of the gap is closed each year, in every path."
        )
    return " ".join(filter(None, [*sentences, _judged(method)]))


def _judged(method: mc.Forecaster) -> str:
    names = [f"“{getattr(view, 'title', '') or view.name}”" for view in method.options.judgement]
    return f"The forecast includes the study’s expert judgement: {listing(names)}." if names else ""


def _long_term(method: mc.Forecaster) -> str:
    """The long-term rates in words. Those of single causes are named, unless they are all alike."""

    def worded(schedule: Any) -> str:
        if isinstance(schedule, dict):
            return listing(f"{worded(rate)} at age {age:g}" for age, rate in schedule.items())
        return f"{number(100 * schedule, '.2f')}%"

    by_sexes = {}
    for sex, given in method.long_term_shifted(0).items():
        rest = worded(given.pop("all"))
        named = [f"{worded(schedule)} for {cause}" for cause, schedule in given.items()]
        if len(given) == len(method.long_term_rates):  # no cause is left to take the rate of all causes
            alike = set(map(worded, given.values()))
            by_sexes[sex] = alike.pop() if len(alike) == 1 else listing(named)
        else:
            by_sexes[sex] = listing([*named, f"{rest} for the other causes"]) if named else rest
    if len(set(by_sexes.values())) == 1:
        return next(iter(by_sexes.values()))
    return ", and ".join(f"{text} among {PEOPLE[sex]}" for sex, text in by_sexes.items())


def drift(method: mc.Forecaster, model: str) -> str:
    facts = method.summary()
    drifts = pd.Series(facts["drift"])
    if model != RECOMMENDED or len(drifts) == 1:
        return ""
    if not drifts.any():
        return "The study sets no drift, so the causes’ shares at each age stop changing once the long-term rate holds."
    moving = drifts[drifts.abs() >= 0.0005]
    shown = moving[moving.abs().nlargest(MOST_DRIFTS).index].sort_values(ascending=False)
    sizes = [f"{number(100 * rate)}% for {cause}" for cause, rate in shown.items()]
    if len(moving) > len(shown):
        sizes.append(f"no more than that for {counted(len(moving) - len(shown), 'other cause')}")
    text = (
        f"The yearly drift is {listing(sizes) or 'negligible'}, and it has ended after {facts['drift_years']} years. "
    )
    if any(len(given) > 1 for given in method.long_term_shifted(0).values()):
        text += "It does not apply to a cause that has its own long-term rate. "
    if isinstance(method.options.drift, Mapping):
        return f"{text}The study sets these figures."
    if facts["drift_by_kind"]:
        return (
            f"{text}The default drifts of circulatory diseases and cancer were chosen with hindsight, to fit recent "
            "decades in five countries, so a backtest over those decades flatters them. They were not tested beyond "
            "25 years."
        )
    return f"{text}No cause’s code or name shows it to be circulatory, so each keeps a part of its own past drift."


def _recommended(facts: pd.Series, method: mc.Forecaster) -> list[str]:
    sentences = [
        f"It is the recommended forecast, from the {facts['jump_off']} rates of {facts['origin']}. "
        f"The long-term rate of improvement, reached after {counted(facts['convergence'], 'year')}, is "
        f"{_long_term(method)}."
    ]
    if method.options.long_term is None:
        least, most = map(percent, facts["default_range"])
        sentences.append(
            f"This default is the past rate of improvement in all causes"
            f"{' in the median reference population' if facts['references'] else ''}, "
            f"{number(100 * facts['past_fall'], '.2f')}% a year, kept within {least} and {most}."
        )
    if not facts["references"]:
        sentences.append("The study names no reference population, so the common slope is this one’s longer trend.")
    if facts["set_aside"]:
        sentences.append(
            f"The forecast gives no weight to {listing(facts['set_aside'])}, when mortality from all causes rose by "
            f"{facts['severe']:.0%} or more and then fell back, as in an epidemic."
        )
    return sentences


def _named(method: mc.Forecaster, model: str, years: np.ndarray) -> list[str]:
    sentences = [f"The study sets the recommended forecast aside, and names the model {method.titles[model]}."]
    if not method.has_paths(model):
        sentences.append("It has no paths of its own, and borrows the relative errors of the recommended one.")
    if capped := method.at_ceiling(model, len(years)):
        sentences.append(
            f"By {years[-1]} it reaches the ceiling of {method.options.max_rise:g} times the starting rate at some "
            f"ages in {listing(series_name(*key) for key in capped)}. There the trend cannot be taken at face value."
        )
    return sentences


def paces(frame: pd.DataFrame, method: mc.Forecaster, last: int) -> Caption:
    recent, change = frame["recent"], f"Change to {last}"
    rising = int((recent < 0).sum())
    headings = {"recent": "Recent", "change": change, "volatility": "Volatility"}
    columns = {column: headings.get(column, str(column)) for column in frame}
    note = (
        f"Per cent, with the ages weighted by their deaths in {method.summary()['origin']}. A negative figure is a "
        "rise in mortality. The change is that of the death rate over the whole forecast, and the volatility is the "
        "standard deviation of a year’s lasting shock"
    )
    if len(method.pandemic.years):
        note += ". The recent rate and the change are measured from the underlying rate, without the pandemic"
    return Caption(
        "forecast-pace",
        "Yearly rates of improvement by cause, recent and projected",
        note,
        f"The recent rate of improvement is highest for {series_name(*recent.idxmax())}, at "
        f"{number(100 * recent.max())}% a year."
        + (f" Mortality has recently been rising in {of_series(rising, len(frame))}." if rising else ""),
        columns={"sex": "Sex", "cause": "Cause"} | columns,
        scale=dict.fromkeys(columns.values(), 100),
        default=".1f",
        formats={change: "+.0f"},
        keys=2,
    )


def improvement_map(falls: xr.DataArray, method: mc.Forecaster) -> Caption:
    data = method.data
    fastest = group_of(data, largest(falls.sel(year=data.years[-1]).mean("sex"))["age"])[1]
    note = "Blue is an improvement and red a worsening. The observed years, left of the line, are smoothed"
    if len(method.pandemic.years):
        note += ", and leave out the pandemic’s excess. Its fading shows as improvement in the first projected years"
    return Caption(
        "improvement-map",
        "Past and projected rates of improvement in mortality from all causes",
        note,
        f"In {data.years[-1]} improvement was fastest at age {fastest}. A diagonal band is a cohort effect: a "
        "generation that keeps its rate of improvement as it ages.",
    )


def populations(frame: pd.DataFrame, method: mc.Forecaster) -> Caption:
    names = frame.index.get_level_values("population")
    own, common = frame.loc[names[0]], frame.loc[names[-1]]
    falls = {"past": "Past", "longer": "Longer", "recent": "Recent", "weight": "Weight"}
    return Caption(
        "reference-populations",
        "The population beside its references",
        "The level is mortality as a multiple of this population’s. The rest is in per cent: yearly rates of "
        "improvement in all causes, over ever fewer years, and the weights of the recent and the common rate. The "
        "common rate, in the last rows, allows for the gap in level",
        f"The recent rate of improvement is {by_sex(100 * own['recent'], '.1f', '%')}, against a common rate of "
        f"{by_sex(100 * common['longer'], '.1f', '%')}. The recommended forecast gives the common rate a weight of "
        f"{by_sex(100 * common['weight'], '.0f', '%')}.",
        {"population": "Population", "sex": "Sex", "last_year": "Last year", "level": "Level"} | falls,
        dict.fromkeys(falls.values(), 100),
        ".1f",
        {"Level": ".2f", "Weight": ".0f"},
        keys=2,
    )


def histories(method: mc.Forecaster) -> Caption:
    return Caption(
        "reference-histories",
        "Mortality from all causes, here and in the reference populations",
        "Standardised for age, and without a pandemic’s excess",
        f"The steeper a line, the faster that population’s mortality fell. The forecast borrows from "
        f"{listing(method.references)}.",
    )


def constants(method: mc.Forecaster) -> Caption:
    return Caption(
        "forecast-constants",
        "The constants of the recommended forecast",
        "They are the same in every study. Slopes and deviations are in the logarithm of a rate, so 0.01 is about 1%",
        "These values complete the method. Those of the initial rate and the prediction intervals were chosen by "
        f"backtests on {listing(method.summary()['chosen_on'])}. Those of the drift, g₁ to g₄ and G, were chosen with "
        "hindsight on Czechia, England and Wales, Germany, Russia and the United States. The constants for volatile "
        "populations and sudden rises were also set with Russia’s record in view.",
        {"symbol": "Symbol", "value": "Value", "meaning": "Meaning"},
        default="g",
    )


def no_pandemic(found: mc.Pandemic) -> str:
    if found.start is None:
        return "This study names no pandemic, so every year is treated as ordinary."
    return (
        f"The data end before {found.start}, so there is no excess, and the forecast makes no allowance for the "
        "pandemic."
    )


def excess_by_year(frame: pd.DataFrame, found: mc.Pandemic) -> Caption:
    peak, last = frame.loc[frame["share"].idxmax()], frame.iloc[-1]
    reading = f"The excess was {number(100 * last['share'])}% of the underlying deaths in {last['year']:.0f}"
    if peak["year"] != last["year"]:
        reading += f", after a peak of {number(100 * peak['share'])}% in {peak['year']:.0f}"
    return Caption(
        "excess-by-year",
        "Excess deaths at all ages",
        "Underlying deaths are those that the trend accounts for. The trend follows these years too, so the excess is "
        "less than one measured from a fixed baseline wherever mortality has stayed high. The last column "
        f"is the excess in all causes at the modelled ages, {age_range(found.data)}, from which the forecast starts",
        f"{reading}. Over {span(found.years[0], found.years[-1])} it comes to {number(frame['excess'].sum(), '.0f')} "
        "deaths.",
        columns={
            "year": "Year",
            "deaths": "Deaths",
            "underlying": "Underlying",
            "excess": "Excess",
            "share": "Excess (%)",
            "modelled": "Modelled ages (%)",
        },
        scale={"Excess (%)": 100, "Modelled ages (%)": 100},
        default=".0f",
        formats={"Excess (%)": "+.1f", "Modelled ages (%)": "+.1f"},
    )


def excess_by_age(found: mc.Pandemic, frame: pd.DataFrame) -> Caption:
    last = frame[frame["year"] == found.years[-1]].set_index("age")["share"]
    return Caption(
        "excess-by-age",
        "The excess by age, as a share of the underlying deaths",
        "In groups of five years or more, at their first age. Below zero, there were fewer deaths than the trend gives",
        f"In {found.years[-1]} the excess ran from "
        f"{number(100 * last.min(), '+.1f')}% in the group from age {last.idxmin()} to "
        f"{number(100 * last.max(), '+.1f')}% in that from {last.idxmax()}, for both sexes together.",
    )


def excess_by_cause(frame: pd.DataFrame, found: mc.Pandemic) -> Caption | None:
    if len(frame) == 1:
        return None
    totals = frame.sum(axis="columns")
    reading = f"The largest part of the excess is in the cause “{totals.idxmax()}”"
    if totals.min() < 0:
        reading += f", and the largest deficit in “{totals.idxmin()}”"
    note = "At all ages. A negative figure is a deficit. "
    if found.own_causes:
        note += f"Every death from {listing(found.own_causes)} counts as excess"
    else:
        note += "The data do not tell COVID-19 apart, so its deaths lie within these causes"
    return Caption("excess-by-cause", "Excess deaths by cause", note, f"{reading}.", default="+.0f", keys=1)


def assumption(found: mc.Pandemic, model: str = RECOMMENDED) -> str:
    if not len(found.years):
        return ""
    if model == TEXTBOOK:
        return "The textbook forecast, which this study names, treats the pandemic’s years as ordinary ones."
    weighted = [year for year in found.years if year not in found.data.ignored_years]
    if not weighted:
        return "The study gives the pandemic’s years no weight, so the forecast carries none of their excess."
    share = found.summary().set_index("year").at[weighted[-1], "share"]
    return (
        f"At ages {age_range(found.data)}, the pandemic’s excess was {number(100 * share)}% of underlying mortality in "
        f"{weighted[-1]}. The forecast assumes that {percent(found.lasting)} of it lasts, and that the rest halves "
        f"every {'year' if found.half_life == 1 else f'{found.half_life:g} years'}."
    )


def half_lives(frame: pd.DataFrame, found: mc.Pandemic) -> Caption:
    """For notebooks of earlier releases, which priced the study's own contracts here."""
    moves = (frame / frame.groupby("sex").transform("first") - 1).abs().max()
    term, annuity = moves["Term insurance premium"], moves["Annuity value"]
    return Caption(
        "pandemic-half-lives",
        "Life expectancy and prices if the excess fades otherwise",
        "Life expectancy is in years, at age 65 or the first modelled age above it. The contracts are those of the "
        "validation chapter’s sensitivities. Each row changes one assumption",
        f"Other assumptions about the excess move the term insurance’s premium by up to "
        f"{term:.1%}, and the annuity’s value by up to {annuity:.1%}.",
        columns={"sex": "Sex", "assumption": "Assumption"} | {column: column for column in frame},
        formats={"Annuity value": ".0f"},
        keys=1,
    )


def other_fading(frame: pd.DataFrame, insured: int, pensioner: int) -> Caption:
    changes = (frame / frame.groupby("sex").transform("first") - 1).abs().max()
    columns = {"cohort": "Cohort life expectancy", "premium": "Term insurance premium", "annuity": "Annuity value"}
    return Caption(
        "pandemic-half-lives",
        "Life expectancy and prices under other assumptions about the excess",
        f"Life expectancy in years at age {pensioner}; the yearly premium for 100,000 over ten years from age "
        f"{insured}; and the value of 1,000 a year for life from age {pensioner}. Interest is 2%, whatever the study’s "
        "rate. Each row changes one assumption",
        f"These assumptions change the term insurance’s premium by up to {changes['premium']:.1%}, and the annuity’s "
        f"value by up to {changes['annuity']:.1%}.",
        columns={"sex": "Sex", "assumption": "Assumption"} | columns,
        formats={"Annuity value": ".0f"},
        keys=1,
    )


def rate_fans(forecast: mc.Rates, frame: pd.DataFrame, found: mc.Pandemic) -> Caption:
    age, label = group_of(forecast)
    causes, last = found.underlying.causes, forecast.years[-1]
    end = frame[(frame["age"] == age) & (frame["year"] == last) & frame["cause"].isin(causes)]
    spread = end.set_index(["sex", "cause"]).eval("upper / lower")
    reading = f"At age {label}, the least certain forecast"
    if found.own_causes:
        reading += f" outside {listing(found.own_causes)}"
    return Caption(
        "forecast-rates",
        f"Observed and projected rates at age {label}",
        "Logarithmic scales. The forecast starts at the vertical line",
        f"{reading} is that of {series_name(*spread.idxmax())}: by {last} its upper bound is {number(spread.max())} "
        "times its lower.",
    )


def _outlook(expectancy: pd.DataFrame) -> tuple[int, pd.DataFrame, pd.DataFrame]:
    """The age to quote, and its rows by sex in the last observed and the last projected year."""
    age = nearest(expectancy.query("basis == 'projected'")["age"])
    last = expectancy[expectancy["age"] == age].groupby(["basis", "sex"]).last()
    return age, last.loc["observed"], last.loc["projected"]


def expectancy_fans(expectancy: pd.DataFrame) -> Caption:
    age, now, then = _outlook(expectancy)
    change = (then["expectancy"] - now["expectancy"]).to_dict()
    return Caption(
        "forecast-expectancy",
        "Observed and projected period life expectancy",
        "Remaining years of life. The forecast starts at the vertical line",
        f"On these rates, life expectancy at age {age} changes from {now['year'].iloc[0]} to "
        f"{then['year'].iloc[0]} by {by_sex(change, '+.1f', ' years')}.",
    )


def expectancy_table(expectancy: pd.DataFrame) -> Caption:
    age, now, then = _outlook(expectancy)
    origin, last = now["year"].iloc[0], then["year"].iloc[0]
    years = {year: str(year) for year in landmarks(np.arange(origin, last + 1))}
    width = (then["upper"] - then["lower"]).to_dict()
    return Caption(
        "projected-expectancy",
        "Projected period life expectancy",
        f"In years. The year {origin} is observed, and the last two columns bound the 90% prediction interval",
        f"By {last} the 90% prediction interval for life expectancy at age {age} has a width of "
        f"{by_sex(width, '.1f', ' years')}.",
        columns={"sex": "Sex", "age": "Age"} | years | {"lower": f"{last}, 5%", "upper": f"{last}, 95%"},
        keys=2,
    )


def future_causes(share: xr.DataArray, age: int, origin: int) -> Caption | None:
    if share.sizes["cause"] == 1:
        return None
    now, then = share.sel(year=origin), share.isel(year=-1)
    grown = largest(then - now)
    return Caption(
        "future-causes",
        f"The eventual cause of death of a life aged {age}",
        "From each year’s period table. The forecast starts at the vertical line",
        f"Among {PEOPLE[grown['sex']]} aged {age}, the share who will die of the cause “{grown['cause']}” rises most, "
        f"from {float(now.sel(grown)):.0%} in {origin} to {float(then.sel(grown)):.0%} in {int(then['year'])}.",
    )


def cohorts(frame: pd.DataFrame) -> Caption:
    age, year = nearest(frame["age"]), frame["year"].iloc[0]
    gaps = frame[frame["age"] == age].set_index("sex")["difference"].to_dict()
    return Caption(
        "projected-cohorts",
        f"Period and cohort life expectancy in {year}",
        "Remaining years of life, on the central forecast",
        f"A life aged {age} in {year} will experience the rates of later years, so its cohort life expectancy differs "
        "from the period figure by "
        f"{by_sex(gaps, '+.1f', ' years')}. Prices rest on these cohort figures.",
        columns={name: name.capitalize() for name in ("sex", "age", "period", "cohort", "difference")},
        keys=1,
    )


def _in_brief(method: mc.Forecaster, model: str) -> str:
    """The method, for the summary and the abstract."""
    text = f"Each cause is forecast by the model “{method.titles[model]}”, which the study names."
    if model == RECOMMENDED:
        facts = method.summary()
        text = (
            "Mortality from all causes is forecast from its current level and rates of improvement. These follow each "
            f"cohort, and converge over {counted(facts['convergence'], 'year')} to an assumed long-term rate of "
            f"{_long_term(method)}."
        )
        if references := facts.get("references"):
            text += f" The initial rate borrows from {counted(len(references), 'reference population')}."
        if len(facts["drift"]) > 1:
            text += " The total is then divided among the causes of death."
    if method.options.target is not None:
        text += f" The rates are led to the study’s target table, which they meet in {method.options.target_year}."
    return f"{text} {_judged(method)}".strip()


def finding(
    expectancy: pd.DataFrame,
    model: str,
    test: mc.Backtest | None,
    far: pd.DataFrame | None,
    method: mc.Forecaster,
    study: Any,
) -> Finding:
    age, now, then = _outlook(expectancy)
    origin, last = now["year"].iloc[0], then["year"].iloc[0]
    moves = listing(
        f"from {number(now.at[sex, 'expectancy'])} to {number(row.expectancy)} years for {PEOPLE[sex]} "
        f"(90% prediction interval {number(row.lower)} to {number(row.upper)})"
        for sex, row in then.iterrows()
    )
    change = f"Between {origin} and {last}, life expectancy at age {age} is projected to go {moves}."
    how, excess = (
        _in_brief(method, model),
        assumption(method.total_pandemic if model == RECOMMENDED else method.pandemic, model),
    )
    verdict = backtest_verdict(test, model, far, method, study)
    outlook = " ".join(filter(None, [change, excess, verdict]))
    beyond = "the long-term rate, which is an assumption" if model == RECOMMENDED else "the model’s own form"
    return Finding(
        f"{outlook} The later years depend on {beyond}. The prediction intervals do not allow for a new disease or a "
        "cure, which the scenarios examine.",
        f"{change} {verdict}",
        f"{how} Life expectancy at age {age} is projected to reach "
        f"{by_sex(then['expectancy'].to_dict(), '.1f', ' years')} in {last}.",
        {f"Projected life expectancy at age {age}, {last} (years)": then["expectancy"].to_dict()},
        f"{how} {excess}".strip(),
    )
