"""Trend risk over one year: next year's deaths change the forecast (Richards, Currie and Ritchie)."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from mortcause.basis.capital.deaths import (
    MOST_DRAWS,
    cells,
    central,
    common_unit,
    cost_of_deaths,
    loss_densities,
    mixture_level,
)
from mortcause.basis.capital.history import history
from mortcause.basis.capital.mixture import BATCHES, Mixture, mixture
from mortcause.basis.capital.nextyear import NextYear
from mortcause.basis.capital.revaluation import Revaluation, typical_year
from mortcause.basis.capital.simulation import Simulation
from mortcause.basis.lifetable.ungrouping import ratio
from mortcause.basis.pricing.discount import Interest
from mortcause.basis.pricing.engine import valuation_year
from mortcause.basis.pricing.portfolio import Portfolio
from mortcause.core.display import Panel, Tabular
from mortcause.core.errors import InputError
from mortcause.core.grid import OLDEST, Floats
from mortcause.core.rates import Recipe

CHECKS = {True: 4, False: 12}  # by default, for a revaluation in full and for an interpolated one


@dataclass(frozen=True, eq=False, repr=False)
class TrendRisk(Tabular):
    """A portfolio's loss from next year's deaths and the forecast that follows them. Made by `trend_risk`."""

    level: float
    _portfolio: Portfolio
    _revaluation: Revaluation
    _losses: Floats
    _error: float

    def __repr__(self) -> str:
        ahead, seed = self._ahead, self._revaluation.simulation.seed
        figures = f"{self.capital:,.0f} at {self.level:.1%} on a best estimate of {self.best_estimate:,.0f}"
        return f"<TrendRisk: {figures}; {Recipe(ahead.forecaster, ahead.model, seed, ahead.closing)}>"

    @property
    def _ahead(self) -> NextYear:
        return self._revaluation.simulation.ahead

    @property
    def _deaths(self) -> Floats:
        return self._revaluation.simulation.deaths

    @property
    def in_full(self) -> bool:
        """Whether every simulated year was forecast again. If not, the revaluation was interpolated."""
        return self._revaluation.in_full

    @property
    def noise_share(self) -> float:
        """The share of the revaluation's variance that is Poisson noise in the population's deaths.

        Where it is large, `capital` mainly reflects the population's small size, and says little about its trend.
        """
        return self._revaluation.noise_share

    @property
    def best_estimate(self) -> float:
        """The liability now: the present value of the benefits less that of the premiums."""
        return self._revaluation.best_estimate

    @property
    def capital(self) -> float:
        """The quantile of the revaluation, or zero if that is a gain. It does not diversify across policies."""
        return max(float(np.quantile(self._losses, self.level)), 0.0)

    @property
    def total_capital(self) -> float:
        """The quantile of the revaluation together with the random fluctuation in the portfolio's own deaths."""
        return max(self._joined.quantile(self.level), 0.0)

    @cached_property
    def run_off(self) -> float:
        """The capital for the forecast's error over the portfolio's whole lifetime, and not over one year.

        It is the quantile of a normal distribution fitted to the loss on 200 of the forecast's paths.
        """
        revaluation = self._revaluation
        losses = revaluation.path_losses("run-off", lambda: [revaluation.simulation.lifelong(revaluation.by_cause)])
        return max(float(losses.mean() + NormalDist().inv_cdf(self.level) * losses.std(ddof=1)), 0.0)

    def summary(self) -> pd.Series:
        """Every measure. `trend_risk` is `capital`, and `own_deaths` is what brings it to `total_capital`, whose
        standard error from the finite draws is `total_sampling_error`. `revaluation_error` is the root mean square
        error of the revaluation, in the simulated years that were recalculated without approximation."""
        figures = {
            "best_estimate": self.best_estimate,
            "trend_risk": self.capital,
            "own_deaths": self.total_capital - self.capital,
            "total_capital": self.total_capital,
            "total_sampling_error": self._joined.sampling_error(self.level),
            "revaluation_mean": self._losses.mean(),
            "revaluation_std": self._losses.std(),
            "revaluation_error": self._error,
            "run_off": self.run_off,
            "noise_share": self.noise_share,
        }
        return pd.Series(figures, name="value").rename_axis("measure")

    def contributions(self) -> pd.DataFrame:
        """Each `cause` and its part of the `capital`: the cost of the change in its own rates, in a typical year whose
        loss equals the capital. A cause that reduces that loss has a negative part."""
        revaluation, today = self._revaluation, self._ahead.rates
        bad_year = typical_year(self._deaths, self._losses, self.capital - self._losses.mean())
        change = self._ahead.given(bad_year).central.values - today.central.values
        alone = np.eye(len(today.causes))[:, None, :, None]
        parts = revaluation.effects(lambda position: alone * change[..., position])
        return pd.DataFrame({"cause": today.causes, "capital": parts * self.capital / (parts.sum() or 1)})

    def history(self, years: int = 20) -> pd.DataFrame:
        """A backtest of the capital on the data's last years. Each needs ten years of data before it.

        The same policies, at the same ages, are valued at the start of each `year` from the data before it. That gives
        the `best_estimate` and the `capital`, which is interpolated over 1,000 draws. The year's real deaths are then
        added, which gives the `revaluation`, and shows whether the capital was `exceeded`. Calibration windows, target
        tables and judgements are not used, as in `backtest`. `problem` describes any fit that failed or did not
        converge.
        """
        return history(self._revaluation, years, self.level)

    def to_frame(self) -> pd.DataFrame:
        """Each simulated year: its `deaths` in the population, and the `revaluation` that follows."""
        return pd.DataFrame({"deaths": self._deaths.sum(axis=(1, 2, 3)), "revaluation": self._losses})

    def plot(self, *, ax: Panel = None, **layout: Any) -> Any:
        """The density of the revaluation, alone and with the portfolio's own deaths, and a line at each capital."""
        capitals = {"trend risk": self.capital, "with own deaths": self.total_capital}
        alone = pd.DataFrame({"case": "trend risk", "loss": self._losses, "value": 1 / len(self._losses)})
        both = pd.DataFrame(
            {"case": "with own deaths", "loss": self._joined.losses, "value": self._joined.probabilities}
        )
        frame = pd.concat([alone, both[central(both["value"], 0.0005)]], ignore_index=True)
        return loss_densities(frame, capitals, {"bins": 30, "ax": ax} | layout)

    @cached_property
    def _joined(self) -> Mixture:
        """Given a year's rates, the lives are independent, and their expected deaths are in its revaluation already."""
        ahead, interest = self._ahead, self._revaluation.interest
        rows = self._portfolio.liabilities(ahead.rates, interest)
        deaths, _, squares = cost_of_deaths(rows, self._portfolio.dated(ahead.rates), interest)
        # A year's scale is its deviation from the expected deaths, weighted by the variance at each sex and age.
        counts = self._deaths.sum(axis=2)
        by_cell = np.zeros(counts.shape[1:])
        np.add.at(by_cell, cells(rows, ahead.forecaster.finished.all_ages), squares)
        scales = 1 + np.tensordot(counts - counts.mean(axis=0), ratio(by_cell, by_cell.sum() * counts.mean(axis=0)))
        return mixture(deaths, common_unit(deaths, self._losses), scales, np.zeros((len(scales), 1)), self._losses)


def one_year_risk(
    recipe: Recipe, portfolio: Portfolio, interest: Interest, level: float, draws: int, seed: int, checks: int | None
) -> TrendRisk:
    """Simulate next year's deaths, follow the forecast's recipe again with them, and revalue. See `trend_risk`."""
    level = mixture_level(level)
    if draws not in range(2 * BATCHES, MOST_DRAWS + 1):
        raise InputError(f"draws is {draws}. Give a whole number from {2 * BATCHES} to {MOST_DRAWS:,}.")
    if checks is not None and checks not in range(1, int(draws) + 1):
        raise InputError(f"checks is {checks}. Give a whole number from 1 to the number of draws, {draws:,}.")
    year = valuation_year(portfolio.valuation_date) if portfolio.valuation_date else None
    blocks = portfolio._blocks(recipe.forecaster.data)
    revaluation = Revaluation(_simulation(recipe, int(draws), seed), blocks, interest, year)
    losses, error = revaluation.losses(level, int(checks or CHECKS[revaluation.in_full]))
    return TrendRisk(level, portfolio, revaluation, losses, error)


@lru_cache(1)
def _simulation(recipe: Recipe, draws: int, seed: int) -> Simulation:
    """Kept, so that further portfolios on the same forecast meet the same years at no further cost."""
    horizon = max(2, OLDEST + 1 - int(recipe.forecaster.data.ages[0]))
    return Simulation(NextYear(recipe.forecaster, recipe.model, horizon, recipe.closing), draws, seed)
