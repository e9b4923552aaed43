"""What the extended CreditRisk+ model adds to a best-estimate basis: risk factors, and draws of the parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mortcause.core.errors import InputError
from mortcause.core.grid import Floats, Integers, labelled
from mortcause.core.rates import Rates
from mortcause.lifetable.ungrouping import ratio
from mortcause.models.creditrisk.forecasting import IDIOSYNCRATIC
from mortcause.models.creditrisk.result import CreditRiskFit


@dataclass(frozen=True, eq=False)
class Basis:
    """Complete `rates`, whose first year is the year at risk, and the `model` that says how uncertain they are."""

    rates: Rates
    model: CreditRiskFit

    def __post_init__(self) -> None:
        if not self.rates._is_complete:
            raise InputError("Capital needs rates by single age to 120. Use complete_rates first.")
        lacking = [f"the rates have no cause {c}" for c in self.model.factors if c not in self.rates.causes]
        lacking += [f"the model has no sex {sex}" for sex in self.rates.sexes if sex not in self.model.data.sexes]
        if lacking:
            raise InputError(f"The model and the rates do not match: {lacking[0]}. Make both from the same data.")

    @property
    def variances(self) -> Floats:
        return self.model._variances

    def cells(self, rows: pd.DataFrame) -> tuple[Integers, Integers]:
        """The places of the rows' sexes and ages in the rates. Rates for `total` serve both sexes."""
        sexes = pd.Index(self.rates.sexes).get_indexer(rows["sex"].astype(str)).clip(min=0)
        return sexes, rows["age"].to_numpy() - self.rates.ages[0]

    def shares(self, rows: pd.DataFrame) -> Floats:
        """Each cause's share (row, cause) of the first year's deaths."""
        first = self.rates.central.values[..., 0].transpose(0, 2, 1)
        total = first.sum(axis=2, keepdims=True)
        return np.where(total > 0, ratio(first, total), 1 / first.shape[2])[self.cells(rows)]

    def weights(self, shares: Floats) -> pd.DataFrame:
        """Shares by cause as weights by factor. The causes that have no factor are idiosyncratic."""
        factors = self.model.factors
        columns = [factors.index(cause) + 1 if cause in factors else 0 for cause in self.rates.causes]
        return pd.DataFrame(shares @ np.eye(len(factors) + 1)[columns], columns=[IDIOSYNCRATIC, *factors])

    def first_year(self, rows: pd.DataFrame) -> dict:
        """The arguments of `loss_distribution` but the amounts, for the rows of `Portfolio.liabilities`."""
        weights = self.weights(self.shares(rows))
        return {"q": rows["probability"], "counts": rows["count"], "weights": weights, "variances": self.variances}


@dataclass(frozen=True, eq=False)
class Draws:
    """Draws of the model's parameters, as ratios to the best estimate, so that their mean is the best estimate."""

    basis: Basis
    count: int
    seed: int

    @cached_property
    def _vectors(self) -> Floats:
        return self.basis.model._draws(self.count, self.seed)

    @property
    def variances(self) -> Floats:
        """(draw, factor), with the idiosyncratic share's zero first."""
        return np.pad(np.exp(2 * self.basis.model._design.split(self._vectors)[2]), ((0, 0), (1, 0)))

    def ratios(self, year: int, causes: list[str]) -> Floats:
        """(draw, sex, cause, age), for these causes and then for all. Ages outside the model's take the nearest."""
        data, rates = self.basis.model.data, self.basis.rates
        drawn = self.basis.model._design.rates(self._vectors, [year])[..., 0]
        total = drawn.sum(axis=2)
        drawn = np.stack(
            [*(drawn[:, :, data.causes.index(c)] if c in data.causes else total for c in causes), total], 2
        )
        groups = (np.searchsorted(data.ages, rates.ages, side="right") - 1).clip(min=0)
        return (drawn / drawn.mean(axis=0))[:, [data.sexes.index(sex) for sex in rates.sexes]][..., groups]

    def rates(self, covered: list[str]) -> Rates:
        """The rates of the `covered` causes and of the rest together, with a path for each draw."""
        rates = self.basis.rates
        whole = rates.central.values
        central = np.concatenate([whole[:, [rates.causes.index(c) for c in covered]], whole.sum(1, keepdims=True)], 1)

        def with_rest(values: Floats, axis: int) -> Floats:
            if not covered:
                return values
            named, total = np.split(values, [-1], axis)
            named = named * np.minimum(ratio(total, named.sum(axis, keepdims=True)), 1)
            return np.concatenate([named, (total - named.sum(axis, keepdims=True)).clip(min=0)], axis)

        def draw(year: int) -> Floats:
            return with_rest(central[..., year - rates.years[0]] * self.ratios(year, covered), 2)

        return Rates(
            labelled(with_rest(central, 1), rates.sexes, [*covered, ""], rates.ages, rates.widths, rates.years), draw
        )
