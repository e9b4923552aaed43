"""An insurer's policies, valued together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd

from mortcause.basis.pricing.discount import Interest, discount_factors
from mortcause.basis.pricing.engine import (
    Adjustment,
    Block,
    Lapses,
    liability,
    net_payments,
    rates_from,
    valuation_year,
    values_and_paths,
)
from mortcause.basis.pricing.groups import VALUES, PolicyGroup, policy_groups, spouse_lives
from mortcause.basis.pricing.places import Ignored, check_lives
from mortcause.basis.pricing.selection import Selection
from mortcause.basis.pricing.tablebasis import TableBasis, TableUse
from mortcause.core.display import Panel, Tabular, forms
from mortcause.core.errors import InputError
from mortcause.core.grid import Floats, Grid
from mortcause.core.rates import BAND, Rates

SPOUSE_AGE_GAP = 3
YEAR_END_DAYS = 15  # a valuation date as near as this to 1 January gives calendar years as they are


class Stresses(Protocol):
    """What a valuation needs of a `ScenarioRun`."""

    @property
    def titles(self) -> dict[str, str]: ...

    def compare(self, measure: Callable[[Rates], pd.Series]) -> pd.DataFrame: ...


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio(Tabular):
    """Policies or model points, at the start of a year and before its payments. Made by `read_portfolio`.

    Every method takes the whole forecast, and values the policies at the start of `year`. By default that is the
    1 January nearest to the `valuation_date`, or the forecast's first year if there is no date or it is earlier.

    `lapses` apply to term insurance only: the other products are taken to be surrendered for their liability.
    A pension may rise by a yearly `escalation` once it is in payment. Its payments may come, on average, a `delay` of
    part of a year after the year's start: that share of it is then valued at the year's end, as in Woolhouse's formula.
    Its first payments may be guaranteed, and a share of it may pass to a spouse, whose life is independent. Where the
    file gives no age for the spouse, a husband is `spouse_age_gap` years older than his wife.
    """

    _rows: pd.DataFrame
    _place: str
    notes: tuple[str, ...] = ()
    lapses: Lapses = 0.0
    selection: Selection | None = None
    valuation_date: date | None = None
    ignored: dict[str, Ignored] = field(default_factory=dict)  # the file's columns that were not read, by heading
    base: TableBasis | None = None
    spouse_age_gap: int = SPOUSE_AGE_GAP

    def __repr__(self) -> str:
        return f"<Portfolio: {self._rows['count'].sum():,.0f} policies in {len(self._rows):,} rows>"

    def to_frame(self) -> pd.DataFrame:
        """A row for each of the file's, with its line. A contract for life has the term that reaches age 120."""
        return self._rows.drop(columns="policy", errors="ignore").reset_index()

    def summary(self, *, total: bool = False) -> pd.DataFrame:
        """For each product, and with `total` for `all`: the policies, their mean age, amount and yearly premium."""
        rows = self._rows.assign(premium=self._rows["premium"] * (self._rows["premium_term"] > 0))
        totals = rows[["age", "amount", "premium"]].mul(rows["count"], axis=0).assign(policies=rows["count"])
        totals = totals.groupby(rows["product"], observed=True).sum()
        if total:
            totals.loc["all"] = totals.sum()
        totals = totals.assign(age=totals["age"] / totals["policies"]).reset_index().astype({"product": str})
        return totals[["product", "policies", "age", "amount", "premium"]]

    def assuming(
        self,
        *,
        lapses: Lapses | None = None,
        selection: Selection | None = None,
        base: TableBasis | None = None,
        spouse_age_gap: int | None = None,
        valuation_date: date | None = None,
    ) -> "Portfolio":
        """The same policies with yearly `lapses`, on a `base` table, with the `selection` factors of an experience, or
        with another `spouse_age_gap`. The factors must have been measured against the same base table. At another
        `valuation_date` the policies keep their ages and terms."""
        given: dict[str, Any] = {"lapses": lapses, "selection": selection, "base": base}
        given |= {"spouse_age_gap": spouse_age_gap, "valuation_date": valuation_date}
        if base:
            self._check_tables(base.uses)
        return replace(self, **{name: value for name, value in given.items() if value is not None})

    def _check_tables(self, uses: Sequence[TableUse]) -> None:
        """A spouse has no class, so tables by class alone would leave spouses on the population's mortality."""
        classed = [use for use in uses if use.policy_class and use.product in (None, "annuity")]
        if classed and self._spouses is not None:
            for sex in self._spouses["sex"].unique():
                if not any(use.serves("annuity", sex, "") for use in uses):
                    raise InputError(
                        f"{self._place} has spouses' pensions, and a spouse has no class, so {classed[0]} cannot serve "
                        f"them. Add a table for {sex} annuitants without a policy_class."
                    )

    def dated(self, rates: Rates, year: int | None = None) -> Rates:
        """The forecast from the year of valuation on."""
        if year is not None:
            rates.year_positions((year, year))
        elif self.valuation_date:
            year = valuation_year(self.valuation_date)
        return rates_from(rates, year)

    def value(self, rates: Rates, interest: Interest, year: int | None = None) -> pd.DataFrame:
        """For each product and for `all`: the present values of `benefits` and `premiums`, and the best-estimate
        `liability`, their difference. If the rates carry paths, `lower` and `upper` bound its 90% interval."""
        return self._totals(*values_and_paths(self._blocks(rates), self.dated(rates, year), interest, None))

    def parts(self, rates: Rates, interest: Interest, year: int | None = None) -> pd.Series:
        """The `liability`, built up in steps: the members' own benefits less the premiums on the `population`'s
        mortality, and what the `base_table`, the `experience`, the `guarantees` and the `spouses` then add in turn."""
        blocks, rates = self._blocks(rates), self.dated(rates, year)

        def members(adjustments: Sequence[Adjustment]) -> list[Block]:
            return [replace(group.adjusted(adjustments), guarantees=None, spouses=None) for group in self._groups]

        stages = {
            "population": members([]),
            "base_table": members([self.base] if self.base else []),
            "experience": members(self._adjustments),
            "guarantees": [replace(block, spouses=None) for block in blocks],
            "spouses": blocks,
        }
        totals = [liability(net_payments(each, rates), interest)[0] for each in stages.values()]
        steps = dict(zip(stages, np.diff(totals, prepend=0), strict=True))
        return pd.Series(steps | {"liability": totals[-1]}, name="value").rename_axis("part")

    def cash_flows(self, rates: Rates, year: int | None = None) -> pd.DataFrame:
        """Product, year, and the expected `benefits` and `premiums` that are paid in that calendar year, undiscounted.

        After a valuation date within a year, each twelve months' payments are spread evenly over their two years.
        """
        self.check(rates)
        rates, day, frames = self.dated(rates, year), self.valuation_date, []
        shares = {int(rates.years[0]): 1.0}
        if day and valuation_year(day) == rates.years[0] and abs(day - date(rates.years[0], 1, 1)).days > YEAR_END_DAYS:
            left = (date(day.year, 12, 31) - day).days / 365
            shares = {day.year: left, day.year + 1: 1 - left}
        for group in self._groups:
            at_start, at_end, premiums = group.cash_flows(rates)
            for first, share in shares.items():
                columns = {"product": group.product, "year": first + np.arange(len(premiums))}
                frames.append(
                    pd.DataFrame(columns | {"benefits": share * (at_start + at_end), "premiums": share * premiums})
                )
        return pd.concat(frames).groupby(["product", "year"], sort=False, as_index=False).sum()

    def run_off(self, rates: Rates, interest: Interest, year: int | None = None) -> pd.Series:
        """How the liability is expected to change in the first year, with no new business: the `opening` one, plus
        `premiums`, `benefits` (which are negative) and `interest` at the one-year rate, is the `closing` one."""
        blocks, rates = self._blocks(rates), self.dated(rates, year)
        opening = liability(net_payments(blocks, rates), interest)[0]
        at_start, at_end, premiums = np.sum([np.array(group.cash_flows(rates))[:, 0] for group in self._groups], axis=0)
        earned = (opening + premiums - at_start) * (1 / discount_factors(interest, 1)[1] - 1)
        steps = {"opening": opening, "premiums": premiums, "benefits": -(at_start + at_end), "interest": earned}
        return pd.Series(steps | {"closing": sum(steps.values())}, name="value").rename_axis("step")

    def stressed(self, run: Stresses, interest: Interest) -> pd.DataFrame:
        """For each scenario, copula and product: the `central` and the stressed `liability`, and the `change`."""
        frame = revalued(run, lambda rates: self.value(rates, interest).set_index("product")["liability"])
        return frame.rename(columns={"stressed": "liability"}).eval("change = liability - central")

    def plot(self, rates: Rates | None = None, *, ax: Panel = None, **layout: Any) -> Any:
        """The policies by age and product. With `rates`, the expected benefits and premiums until they run off."""
        if rates is None:
            counts = self._rows.groupby(["product", "age"], observed=True)["count"].sum()
            return forms().areas(counts, "age", "count", ax=ax, **{"hue": "product", "ylabel": "Policies"} | layout)
        flows = self.cash_flows(rates)
        paid = flows.groupby("year")["benefits"].sum().cumsum()
        flows = flows[flows["year"] <= max((paid > 0.999 * paid.max()).idxmax(), paid.index[0] + 1)]
        lines = flows.groupby("year")[["benefits", "premiums"]].sum().add_prefix("all ")
        if flows["product"].nunique() > 1:
            lines = lines.join(flows.pivot(index="year", columns="product", values="benefits").add_suffix(" benefits"))
        # A portfolio that ends within a year still needs two points for a line.
        lines = lines.reindex(lines.index.union([paid.index[0] + 1]), fill_value=0).rename_axis("year")
        long = lines.melt(var_name="flow", ignore_index=False)
        return forms().lines(long, "year", "value", ax=ax, **{"hue": "flow", "ylabel": "Expected payments"} | layout)

    def liabilities(self, rates: Rates, interest: Interest, year: int | None = None) -> pd.DataFrame:
        """A row for each of the file's, on the central rates. The amounts are for one of its `count` policies.

        `probability` is that of dying in the first year. It is `factor` times the population's, by the base table and
        the experience. `payment` is the pension less the premium at the year's start, and `liability` is the best
        estimate now. The other columns are values at the year's end:

        - `next_liability` is that for a survivor, who may yet lapse. It includes the `instalment`, which is what the
          survivor is paid during the year or at its end.
        - `death_benefit` is what a death costs, if its `cause` is covered (empty for any). Of a pension, it is the
          value of the guarantee and the spouse's pension, and `dependants` is the part of that still to be paid.
        """
        self.check(rates)
        rates, values = self.dated(rates, year), np.zeros((len(VALUES), len(self._rows)))
        for group in self._groups:
            values[:, group.positions] = group.by_row(rates, interest)
        labels = self._rows.filter(["policy", "product", "sex", "age", "cause", "count"]).reset_index()
        return labels.assign(**dict(zip(VALUES, values, strict=True)))

    def check(self, grid: Grid) -> None:
        """Refuse a policy for whose life, or spouse, these rates or deaths have no age, sex or cause."""
        check_lives(self._rows, self._place, grid)
        if self._spouses is not None:
            check_lives(self._spouses, f"{self._place}, among the spouses", grid)
        if self.selection and self.selection.base is not self.base:
            raise InputError(
                "The selection factors were measured against another table than the portfolio has. Give the same "
                "`base` to `selection` and to `assuming`."
            )

    def _blocks(self, grid: Grid) -> list[Block]:
        self.check(grid)
        return [group.block for group in self._groups]

    @cached_property
    def _spouses(self) -> pd.DataFrame | None:
        return spouse_lives(self._rows, self.spouse_age_gap) if "spouse_share" in self._rows else None

    @property
    def _adjustments(self) -> list[Adjustment]:
        return [each for each in (self.base, self.selection) if each]

    @cached_property
    def _groups(self) -> list[PolicyGroup]:
        return list(policy_groups(self._rows, self.lapses, self._adjustments, self.spouse_age_gap))

    def _totals(self, central: Sequence[Floats], paths: Sequence[Floats | None]) -> pd.DataFrame:
        """The columns of `value`, from the present values of the blocks."""
        products = [group.product for group in self._groups]
        names = [*dict.fromkeys(products), "all"]
        members = np.array([[name in (product, "all") for product in products] for name in names], dtype=float)
        benefits, premiums = (members @ np.array([values.sum(axis=(1, 2)) for values in central])).T
        columns = {"product": names, "benefits": benefits, "premiums": premiums, "liability": benefits - premiums}
        if drawn := [(values[0] - values[1]).sum(axis=1) for values in paths if values is not None]:
            columns["lower"], columns["upper"] = np.quantile(members @ np.array(drawn), BAND, axis=1)
        return pd.DataFrame(columns)


def revalued(run: Stresses, value: Callable[[Rates], pd.Series]) -> pd.DataFrame:
    """`run.compare`, with each scenario's title after its name."""
    frame = run.compare(value)
    frame.insert(1, "title", frame["scenario"].map(run.titles))
    return frame
