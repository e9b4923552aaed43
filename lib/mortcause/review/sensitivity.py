"""The headline figures again, with one choice of the study changed at a time."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortcause.basis.forecast.forecaster import SuddenRiseWarning
from mortcause.basis.forecast.options import Options
from mortcause.basis.lifetable.completion import complete_rates
from mortcause.basis.pricing.portfolio import Portfolio
from mortcause.basis.pricing.prices import ABSURD
from mortcause.core.display import Panel, Tabular, forms
from mortcause.core.errors import InputError, check_name
from mortcause.core.memory import fingerprint, remembered
from mortcause.core.rates import Rates
from mortcause.core.wording import counted
from mortcause.inputs.scenarios.judgement import as_judgements
from mortcause.models.forecast.registry import Forecaster
from mortcause.review.headlines import ANNUITY, COHORT, LIABILITY, PERIOD, TERM, definitions, with_portfolio
from mortcause.review.valuation import study_portfolio
from mortcause.study.basis import Basis
from mortcause.study.forecasting import lifetime
from mortcause.study.recipes import contents

BASE = ("This report", "")
ABSURD_YEARS = 15  # a choice that moves a life expectancy further than this has run away

Keywords = Mapping[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Tabular):
    """The headline figures under each choice. Made by `sensitivity`.

    `figures` has a row for each choice and value, the study's own first, and a column for each measure and sex.
    `left_out` gives the reason for each choice that the data do not support, `withheld` names those whose figures
    were implausible and are missing, and `doubtful` those whose forecast gave a warning. `definitions` says what is
    measured.
    """

    figures: pd.DataFrame
    definitions: str
    left_out: dict[tuple[str, str], str]
    withheld: tuple[tuple[str, str], ...]
    doubtful: tuple[tuple[str, str], ...] = ()

    def __repr__(self) -> str:
        return f"<Sensitivity: the change in the headline figures under {counted(len(self.figures) - 1, 'choice')}>"

    @property
    def base(self) -> pd.Series:
        """The study's own figures."""
        return self.figures.loc[BASE]

    def changes(self) -> pd.DataFrame:
        """From `base`, by measure and sex: in years for life expectancy, and in per cent for money."""
        base, others = self.base, self.figures.iloc[1:]
        moved = {name: others[name] - base[name] for name in (COHORT, PERIOD)}
        moved |= {name: 100 * (others[name] - base[name]) / base[name].abs() for name in (TERM, ANNUITY, LIABILITY)}
        return pd.concat(moved, axis=1, names=["measure", "sex"])

    def sound(self) -> pd.DataFrame:
        """The `changes` without the choices that are `doubtful` or `withheld`."""
        changes = self.changes()
        return changes[[choice not in (*self.doubtful, *self.withheld) for choice in changes.index]]

    def screened(self, choice: str, limits: pd.DataFrame, outside: str) -> "Sensitivity":
        """The same, with the implausible values of `choice` relabelled as the choice `outside`. A value is implausible
        if its cohort life expectancy, for either sex, is outside the `limits` of `plausible_expectancy`."""
        lives = self.figures[COHORT]
        within = (lives.ge(limits["lowest"]) & lives.le(limits["highest"])).all(axis="columns")
        names = {key: (outside, key[1]) if key[0] == choice and not fine else key for key, fine in within.items()}
        choices = list(self.figures.index.unique("choice"))
        order = sorted(names, key=lambda key: (choices.index(key[0]), names[key] != key))
        index = pd.MultiIndex.from_tuples([names[key] for key in order], names=["choice", "value"])
        withheld, doubtful = (tuple(names[key] for key in keys) for keys in (self.withheld, self.doubtful))
        return replace(self, figures=self.figures.loc[order].set_axis(index), withheld=withheld, doubtful=doubtful)

    def summary(self) -> pd.DataFrame:
        """The `changes`, as means over the sexes."""
        changes = self.changes()
        return pd.DataFrame({name: changes[name].mean(axis=1) for name in changes.columns.unique("measure")})

    def to_frame(self) -> pd.DataFrame:
        """Choice, value, measure, sex, figure, its change where `changes` has one, and whether it is doubtful."""
        tables = {"figure": self.figures, "change": self.changes()}
        figures, changes = (table.melt(value_name=name, ignore_index=False) for name, table in tables.items())
        rows = figures.assign(order=np.arange(len(figures)) % len(self.figures)).reset_index()
        rows = rows.merge(changes.reset_index(), how="left").sort_values("order", kind="stable", ignore_index=True)
        doubtful = [choice in self.doubtful for choice in zip(rows["choice"], rows["value"], strict=True)]
        return rows.drop(columns="order").assign(doubtful=doubtful)

    def plot(self, measure: str = ANNUITY, *, ax: Panel = None, **layout: Any) -> Any:
        """A bar for the change in one of the measures of `summary` under each choice."""
        changes = self.summary()
        check_name("measure", measure, changes.columns)
        changes = changes.assign(name=[f"{choice}: {value}" for choice, value in changes.index])
        unit = "years" if measure in (COHORT, PERIOD) else "%"
        options = {"horizontal": True, "xlabel": f"Change in the {measure.lower()} ({unit})"}
        return forms().bars(changes, "name", measure, ax=ax, **options | layout)


def sensitivity(basis: Basis, choices: Mapping[str, Mapping[str, Keywords]]) -> Sensitivity:
    """The figures of `headlines` again, with one choice changed at a time. Each is a whole new forecast.

    Each starts from the basis as the forecast chapter saved it, and is refused if that has an `obstacle`.

    A choice's figures are withheld if one is not finite, if a life expectancy changes by over 15 years, or if a price
    changes by a factor of more than five.

    Parameters
    ----------
    basis
        The study, with its data and files: `chapter.basis` in a notebook.
    choices
        For each choice its values by name, and for each value the keywords that replace the study's. They are those
        of `project`, such as `model` and `long_term`, and the `closure` and `old_age_shares` of `complete_rates`.
        `interest_shift` is added to every rate of interest. `until` forecasts from the data to that year, and values
        at the same date as before.

    Returns
    -------
    A `Sensitivity`.

    Examples
    --------
    >>> basis = mc.Basis.of(mc.simulate().select(sex="male", years=(2005, 2019)), forecast={"long_term": 0.01})
    >>> varied = mc.sensitivity(basis, {"Long-term fall": {"2%": {"long_term": 0.02}}})
    >>> varied.summary().loc[("Long-term fall", "2%"), "Cohort life expectancy"].item() > 0
    True
    """
    variants = _Variants(basis)
    rows, left_out, withheld, doubtful = {BASE: variants.figures({})[0]}, {}, [], []
    for choice, values in choices.items():
        for value, keywords in values.items():
            for key in keywords:
                check_name("keyword", key, variants.keywords)
            try:
                figures, warned = variants.figures(keywords)
            except InputError as error:
                left_out[choice, value] = str(error)
                continue
            if warned:
                doubtful.append((choice, value))
            if _absurd(figures, rows[BASE]):
                figures = figures * np.nan
                withheld.append((choice, value))
            rows[choice, value] = figures
    table = pd.DataFrame(rows).T.rename_axis(["choice", "value"])
    return Sensitivity(table, definitions(basis), left_out, tuple(withheld), tuple(doubtful))


def _absurd(figures: pd.Series, base: pd.Series) -> bool:
    years = (figures - base)[[COHORT, PERIOD]].abs()
    multiples = (figures / base)[[TERM, ANNUITY]]
    beyond = (years > ABSURD_YEARS).any() or (multiples > ABSURD).any() or (multiples < 1 / ABSURD).any()
    return bool(beyond or not np.isfinite(figures).all())


class _Variants:
    """A study's forecast under other keywords. What two of them have in common is worked out once."""

    def __init__(self, basis: Basis) -> None:
        self.basis, self.recipe, self.closing = basis, basis.recipe, basis.recipe.closing
        self.keywords = ["model", "interest_shift", "until", *self.closing, *(field.name for field in fields(Options))]
        self.own = basis.recipe.forecaster
        self.observed = cache(lambda **closing: complete_rates(basis.data, **closing))
        self.unchanged = cache(lambda model: self._project(self.own, model))
        self.portfolios: dict[str, Portfolio] = {}

    def figures(self, keywords: Keywords) -> tuple[pd.Series, bool]:
        """The headline figures, and whether the forecast gave a warning."""
        keywords = dict(keywords)
        shift = keywords.pop("interest_shift", 0)
        if {"target", "classical", "reference"} & set(keywords):  # tables, whose text does not tell them apart
            kept = self._complete(keywords)
        else:
            kept = remembered(("variant", keywords), self._inputs, lambda: self._complete(keywords))
        rates = Rates(kept["rates"].assign_coords({axis: kept[axis].astype("int64") for axis in ("age", "year")}))
        closing = self._closing(keywords)
        observed = self.observed(**closing)
        # An experience may reach into the forecast's years, and a base table is set against the forecast's level.
        pricing = self.basis.study.pricing
        if pricing.experience or pricing.base_table or repr(closing) not in self.portfolios:
            self.portfolios[repr(closing)] = study_portfolio(self.basis, observed, rates)
        return with_portfolio(self.basis, rates, observed, self.portfolios[repr(closing)], shift), bool(kept["warned"])

    @cached_property
    def _inputs(self) -> str:
        return fingerprint(contents(self.recipe), self.basis.study.forecast.horizon)

    def _closing(self, keywords: Keywords) -> dict[str, Any]:
        return {key: keywords.get(key, value) for key, value in self.closing.items()}

    def _complete(self, keywords: Keywords) -> xr.Dataset:
        model = keywords.get("model", self.recipe.model)
        options = {key: value for key, value in keywords.items() if key not in ("model", "until", *self.closing)}
        data = self.own.data
        start = int(data.years[-1]) + 1
        if "until" in keywords:  # a judgement keeps its calendar years
            judgements = as_judgements(options.get("judgement", self.own.options.judgement))
            options["judgement"] = [each.starting(start) for each in judgements]
            data = data.select(years=(data.years[0], keywords["until"]))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", SuddenRiseWarning)  # it is about the data, and no fault of one choice
            if options:
                rates = self._project(Forecaster(data, replace(self.own.options, **options)), model)
            else:
                rates = self.unchanged(model)
            rates = complete_rates(rates, **self._closing(keywords))
        return xr.Dataset({"rates": rates.central.sel(year=slice(start, None)), "warned": len(caught)})

    def _project(self, method: Forecaster, model: str) -> Rates:
        study, earlier = self.basis.study, len(self.own.data.years) - len(method.data.years)
        return method.project(model, earlier + lifetime(method.data, study.forecast.horizon), 0, self.recipe.seed)
