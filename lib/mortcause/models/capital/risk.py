"""What the extended CreditRisk+ model adds to a best-estimate basis: risk factors, and draws of the parameters."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortcause.basis.capital.deaths import first_year_shares
from mortcause.basis.pricing.portfolio import Portfolio
from mortcause.core.errors import InputError
from mortcause.core.grid import Floats, labelled
from mortcause.core.rates import Rates
from mortcause.models.creditrisk.forecasting import IDIOSYNCRATIC
from mortcause.models.creditrisk.result import CreditRiskFit


@dataclass(frozen=True, eq=False)
class RatesAtRisk:
    """Complete `rates`, whose first year is the year at risk, and the `model` that says how uncertain they are."""

    rates: Rates
    model: CreditRiskFit

    def __post_init__(self) -> None:
        if not self.rates.is_complete:
            raise InputError("Capital needs rates by single age to 120. Use complete_rates first.")
        if not np.isfinite(self.rates.central).all():
            raise InputError("Some of the rates are missing or infinite. Check the forecast that gave them.")
        lacking = [f"the rates have no cause {c}" for c in self.model.factors if c not in self.rates.causes]
        lacking += [f"the model has no sex {sex}" for sex in self.rates.sexes if sex not in self.model.data.sexes]
        if lacking:
            raise InputError(f"The model and the rates do not match: {lacking[0]}. Make both from the same data.")

    @property
    def variances(self) -> Floats:
        return self.model._variances

    @property
    def unmodelled(self) -> list[str]:
        """The causes of the rates that the model lacks or has set aside."""
        own = set(self.model.data.causes) - set(self.model.set_aside)
        return [cause for cause in self.rates.causes if cause not in own]

    def weights(self, shares: Floats) -> pd.DataFrame:
        """Shares by cause as weights by factor. The causes that have no factor are idiosyncratic."""
        factors = self.model.factors
        columns = [factors.index(cause) + 1 if cause in factors else 0 for cause in self.rates.causes]
        return pd.DataFrame(shares @ np.eye(len(factors) + 1)[columns], columns=[IDIOSYNCRATIC, *factors])


def first_year_deaths(portfolio: Portfolio, model: CreditRiskFit, rates: Rates) -> dict[str, Any]:
    """What `loss_distribution` needs to know of a portfolio's deaths in the first year of `rates`.

    Parameters
    ----------
    portfolio
        The policies.
    model
        It gives the risk factors and their variances. A cause that has no factor is idiosyncratic.
    rates
        Complete rates, which give the probabilities of death and the weights of the causes.

    Returns
    -------
    The keywords `q`, `counts`, `weights` and `variances`, with a row for each of the portfolio's.

    Examples
    --------
    >>> model = mc.creditrisk(mc.pooled(mc.simulate().select(ages=(50, 89)), 10, 10))
    >>> rates = mc.complete_rates(model.forecast(71, paths=0))
    >>> lives = mc.first_year_deaths(mc.hirz_portfolio("annuitants", rates), model, rates)
    >>> bool(abs(mc.loss_distribution(**lives).mean - lives["q"] @ lives["counts"]) < 1e-9)
    True
    """
    rates = portfolio.dated(rates)
    risk, rows = RatesAtRisk(rates, model), portfolio.liabilities(rates, 0.0)
    weights = risk.weights(first_year_shares(rows, rates))
    return {"q": rows["probability"], "counts": rows["count"], "weights": weights, "variances": risk.variances}


@dataclass(frozen=True, eq=False)
class ParameterDraws:
    """Draws of the model's parameters, as ratios to the best estimate, so that their mean is the best estimate."""

    risk: RatesAtRisk
    count: int
    seed: int

    @cached_property
    def vectors(self) -> Floats:
        return self.risk.model._draws(self.count, self.seed)

    @property
    def variances(self) -> Floats:
        """(draw, factor), with the idiosyncratic share's zero first."""
        return np.pad(np.exp(2 * self.risk.model._design.split(self.vectors)[2]), ((0, 0), (1, 0)))

    def rates(self, covered: list[str]) -> Rates:
        """The rates of the `covered` causes and of the rest together, with a path for each draw.

        Each cause takes its own ratio, and ages outside the model's take that of the nearest group.
        """
        rates, model = self.risk.rates, self.risk.model
        data, central = model.data, rates.central.values
        names = np.array(rates.causes, dtype=object)
        members = np.array([*(names == cause for cause in covered), ~np.isin(names, covered)], dtype=float)
        groups = np.eye(len(data.ages))[:, (np.searchsorted(data.ages, rates.ages, side="right") - 1).clip(min=0)]
        sexes = [data.sexes.index(sex) for sex in rates.sexes]
        # A cause that the model lacks moves with the sum of the model's own.
        unmodelled = self.risk.unmodelled
        sources = np.equal.outer(names, data.causes) | np.isin(names, unmodelled)[:, None]
        sources &= ~model._design.aside

        def draw(year: int) -> Floats:
            drawn = model._design.rates(self.vectors, [year])[..., 0][:, sexes]
            if unmodelled or data.causes != rates.causes:
                drawn = sources.astype(float) @ drawn
            ratios = (drawn / drawn.mean(axis=0)).reshape(self.count, len(sexes), -1).swapaxes(0, 1)
            spread = np.einsum("sca,ga,kc->scgka", central[..., year - rates.years[0]], groups, members)
            paths = ratios @ spread.reshape(len(sexes), ratios.shape[-1], -1)
            return paths.swapaxes(0, 1).reshape(self.count, len(sexes), len(members), -1)

        axes = rates.sexes, [*covered, ""], rates.ages, rates.widths, rates.years
        return Rates(labelled(np.einsum("kc,scay->skay", members, central), *axes), draw)
