"""The capital that covers one year's loss of own funds from mortality (Hirz et al., section 4.4)."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mortcause.basis.capital.deaths import (
    DRAWS,
    LEVEL,
    MOST_DRAWS,
    cells,
    central,
    common_unit,
    cost_of_deaths,
    loss_densities,
    mixture_level,
)
from mortcause.basis.capital.mixture import BATCHES, Mixture, mixture
from mortcause.basis.capital.payments import kept_payments
from mortcause.basis.capital.standard import standard_formula
from mortcause.basis.lifetable.completion import complete_rates
from mortcause.basis.lifetable.ungrouping import ratio
from mortcause.basis.pricing.discount import Interest
from mortcause.basis.pricing.engine import liability
from mortcause.basis.pricing.portfolio import Portfolio
from mortcause.core.display import Panel, Tabular
from mortcause.core.errors import InputError
from mortcause.core.grid import OLDEST
from mortcause.core.memory import fingerprint
from mortcause.core.rates import Rates
from mortcause.core.wording import listing
from mortcause.models.capital.loss import LossDistribution, on_lattice
from mortcause.models.capital.risk import ParameterDraws, RatesAtRisk
from mortcause.models.creditrisk.forecasting import IDIOSYNCRATIC
from mortcause.models.creditrisk.result import CreditRiskFit

FAR = 2.0  # the multiple of the standard formula's capital beyond which the model's is in doubt
SOURCES = {  # of the capital, and the likely cause if one of them takes it that far
    "random_fluctuation": "Most of it is random fluctuation. That is to be expected of a portfolio with few lives, or "
    "with a few very large amounts, for which the standard formula makes no allowance.",
    "risk_factors": "Most of it comes from the risk factors. The likely cause is an epidemic or a change of coding in "
    "the years fitted: see the model's risk_factors, and ignore or adjust those years.",
    "parameter_risk": "Most of it is parameter risk. The likely cause is a poorly estimated trend, from few "
    "deaths, few years or a surge in one cause: fit more years, or fewer causes and wider age groups.",
}


@dataclass(frozen=True, eq=False, repr=False)
class SolvencyCapital(Tabular):
    """The one-year loss of own funds, valued now. Made by `solvency_capital`.

    `notes` say how causes that the model lacks were treated.
    """

    level: float
    notes: tuple[str, ...]
    _converged: bool  # whether the model did
    _figures: dict[str, float]
    _at_estimate: LossDistribution  # of the cost of the year's deaths, before its mean is taken off
    _mixture: Mixture

    def __repr__(self) -> str:
        figures = f"{self.scr:,.0f} at {self.level:.1%}; standard formula {self.standard_formula:,.0f}"
        return f"<SolvencyCapital: {figures}{'; see its doubts' if self.doubts else ''}>"

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why the capital should not be relied on, with the likely cause: it is not finite, or is over twice the
        standard formula's, or its model did not converge."""
        doubts = []
        if not np.isfinite([self.scr, self.standard_formula]).all():
            doubts.append("The capital is not finite. The likely cause is an extreme amount, interest rate or trend.")
        elif self.scr > FAR * self.standard_formula + self._figures["unit"]:
            doubts.append(
                f"The capital of {self.scr:,.0f} is far beyond the standard formula's {self.standard_formula:,.0f}. "
                f"{SOURCES[max(SOURCES, key=self._figures.__getitem__)]}"
            )
        if not self._converged:
            doubts.append("The capital rests on a CreditRisk+ fit that did not converge.")
        return tuple(doubts)

    @property
    def best_estimate(self) -> float:
        """The liability now: the present value of the benefits less that of the premiums."""
        return self._figures["best_estimate"]

    @property
    def scr(self) -> float:
        """The CreditRisk+ capital of Hirz et al.: the quantile of the loss, with parameter risk but no trend risk."""
        return self._figures["scr"]

    @property
    def standard_formula(self) -> float:
        return self._figures["standard_formula"]

    def summary(self) -> pd.Series:
        """Every measure. `random_fluctuation`, `risk_factors` and `parameter_risk` are what each adds to the
        quantile in that order, and sum to `scr`. `sampling_error` is its standard error from the finite draws."""
        return pd.Series(self._figures, name="value").rename_axis("measure")

    def contributions(self) -> pd.DataFrame:
        """Each factor's part of the expected shortfall without parameter risk. The first, `idiosyncratic`, is that of
        all the causes that have no factor."""
        parts = self._at_estimate.contributions(self.level)
        return parts.assign(expected_shortfall=parts["expected_shortfall"] - parts["mean"]).drop(columns="mean")

    def to_frame(self) -> pd.DataFrame:
        """Each `loss`, its `probability`, and that `without_parameter_risk` of the step which ends at it."""
        losses, known = self._mixture.losses, self._at_estimate
        without = np.diff(known.cdf(losses + known.mean + known.unit / 1000), prepend=0).clip(min=0)
        return pd.DataFrame(
            {"loss": losses, "probability": self._mixture.probabilities, "without_parameter_risk": without}
        )

    def plot(self, *, ax: Panel = None, **layout: Any) -> Any:
        """The density of the loss with and without parameter risk, and a line at the capital of each."""
        cases = {"probability": "with parameter risk", "without_parameter_risk": "without"}
        frame = self.to_frame()
        frame = frame[central(frame["probability"], 0.0005)].rename(columns=cases).melt("loss", var_name="case")
        capitals = self.summary()[["scr", "scr_without_parameter_risk"]]
        return loss_densities(frame, dict(zip(cases.values(), capitals, strict=True)), {"ax": ax} | layout)


def solvency_capital(
    portfolio: Portfolio,
    model: CreditRiskFit,
    interest: Interest,
    *,
    rates: Rates | None = None,
    level: float = LEVEL,
    draws: int = DRAWS,
    seed: int = 1,
) -> SolvencyCapital:
    """A portfolio's capital for mortality risk over its first year, with the standard formula beside it.

    Under draw h of the model's parameters, which acts as ratios on the rates, the loss is

        V_h - V + sum_i (N_i - E N_i) R_i,

    where V is the liability now, N_i counts the deaths of policy i, and R_i is its discounted death benefit less
    the liability that its death releases, net of any guarantee and spouse's pension.
    The distribution is the mixture over the draws. V_h is valued in full.
    The sum, which has mean zero, keeps the best estimate's R_i, and a draw scales all its expected deaths alike.

    Parameters
    ----------
    portfolio
        The policies. The year at risk starts at their valuation date, or else with the `rates`.
    model
        It gives the variances of the risk factors, and the draws.
    interest
        A yearly rate, or a curve.
    rates
        The best estimate, as complete rates: by default the model's own forecast. A cause that the model lacks or has
        set aside has no risk factor, and changes in proportion to the sum of the model's causes in each draw.
    level
        The probability that the capital covers the loss.
    draws, seed
        The number of draws, a multiple of ten, and their seed.

    Returns
    -------
    SolvencyCapital
        Each of its `doubts` is also given as a warning.

    Examples
    --------
    >>> model = mc.creditrisk(mc.pooled(mc.simulate().select(ages=(50, 89)), 10, 10))
    >>> capital = mc.solvency_capital(mc.hirz_portfolio("annuitants", model.data), model, 0.02, draws=100)
    >>> 0 < capital.scr < capital.standard_formula
    True
    """
    level = mixture_level(level)
    if draws not in range(2 * BATCHES, MOST_DRAWS + 1, BATCHES):
        raise InputError(f"draws is {draws}. Give a multiple of {BATCHES} from {2 * BATCHES} to {MOST_DRAWS:,}.")
    notes = model.notes if rates is None else ()
    if rates is None:
        rates = complete_rates(model.forecast(OLDEST + 1 - model.data.ages[0], paths=0))
    rates = portfolio.dated(rates)
    risk = RatesAtRisk(rates, model)
    rows, drawn = portfolio.liabilities(rates, interest), ParameterDraws(risk, int(draws), seed)
    best = float(rows["liability"] @ rows["count"])
    deaths, at_risk, squares = cost_of_deaths(rows, rates, interest, risk)
    factors: list = [IDIOSYNCRATIC, *model.factors]

    uncertain = drawn.rates([cause for cause in rows["cause"].unique() if cause])
    first_year = uncertain.paths(rates.years[0]).values.sum(axis=2)
    inputs = fingerprint(drawn.vectors, rates.central, rates.describe(), first_year, uncertain.paths(rates.years[-1]))
    payments = kept_payments("parameter risk", inputs, portfolio._blocks(rates), lambda: [uncertain])
    revalued = liability(payments, interest) - best
    # A draw's scale is the change in the first year's rates, weighted by the variance at each sex and age.
    by_cell = np.zeros((len(rates.sexes), len(rates.ages)))
    np.add.at(by_cell, cells(rows, rates), squares)
    scales = 1 + np.tensordot(
        first_year - first_year.mean(axis=0), ratio(by_cell, by_cell.sum() * first_year.mean(axis=0))
    )

    independent = replace(deaths, variances=np.zeros_like(deaths.variances))
    unit = common_unit(independent, revalued)
    alone, together = (on_lattice(each, unit, factors, coarsen=True) for each in (independent, deaths))
    mixed = mixture(deaths, together.unit, scales, drawn.variances, revalued)
    first, second, scr = (
        alone.quantile(level) - alone.mean,
        together.quantile(level) - together.mean,
        mixed.quantile(level),
    )
    figures = {
        "policies": rows["count"].sum(),
        "expected_deaths": rows["count"] @ rows["probability"],
        "best_estimate": best,
        "random_fluctuation": first,
        "risk_factors": second - first,
        "parameter_risk": scr - second,
        "scr": scr,
        "scr_without_parameter_risk": second,
        "sampling_error": mixed.sampling_error(level),
        "expected_shortfall": mixed.expected_shortfall(level),
        "unit": mixed.unit,
    }
    figures |= standard_formula(portfolio, rates, interest, rows, at_risk)
    if risk.unmodelled:
        notes += (
            f"The model has no risk factor or trend for {listing(f'“{cause}”' for cause in risk.unmodelled)}. Those "
            "deaths count as idiosyncratic, and follow the sum of the model's causes when its parameters are drawn.",
        )
    figures = {name: float(value) for name, value in figures.items()}
    capital = SolvencyCapital(level, notes, model.converged, figures, together, mixed)
    for doubt in capital.doubts:
        warnings.warn(doubt, stacklevel=2)
    return capital
