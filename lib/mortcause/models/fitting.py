"""Fitting a model to each sex and cause, and extrapolating the fit."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from math import prod

import numpy as np
import pandas as pd
import xarray as xr

from mortcause.core.errors import ConvergenceWarning, InputError, check_name
from mortcause.core.grid import AXES, Floats, Integers, labelled, tidy
from mortcause.core.mortality import Mortality
from mortcause.core.rates import Rates, Source
from mortcause.models.engine import Cells, estimate, positions
from mortcause.models.lee_carter import LEE_CARTER
from mortcause.models.specification import Model
from mortcause.series.random_walk import MIN_STEPS, RandomWalk

MODELS = {model.name: model for model in (LEE_CARTER,)}

# The observed jump-off trusts a cell's deaths against the fit as if the fit had this many of its own.
JUMP_OFF_CREDIBILITY = 10.0

Windows = Mapping[tuple[str, str], int]  # the first year of each (sex, cause) whose trend is carried on


def fit(model: str, data: Mortality, *, clip: int = 0) -> "Fit":
    """Fit a model to each sex and cause. `clip` gives no weight to that many oldest and youngest cohorts."""
    check_name("model", model, MODELS)
    specification, weights = MODELS[model], fitting_weights(data, clip)
    estimates = [
        estimate(specification, Cells(specification.link, deaths, exposure, weights), data.ages, data.years)
        for by_cause, exposure in zip(data.deaths.values, data.exposure.values, strict=True)
        for deaths in by_cause
    ]

    def gathered(values: list, *axes: str) -> tuple[tuple[str, ...], Floats]:
        return ("sex", "cause", *axes), np.reshape(values, (*data.deaths.shape[:2], *np.shape(values[0])))

    variables = {f.name: gathered([e.parameters[f.name] for e in estimates], f.axis) for f in specification.factors}
    for name in ("rates", "residuals"):
        variables[name] = gathered([getattr(e, name) for e in estimates], "age", "year")
    for name in ("loglik", "parameter_count", "converged", "stabilised"):
        variables[name] = gathered([getattr(e, name) for e in estimates])
    result = Fit(specification, data, xr.Dataset(variables, data.deaths.coords))
    if not result.converged:
        failed = result.summary().query("not converged")
        names = ", ".join(failed["sex"] + " " + failed["cause"])
        warnings.warn(f"{specification.title} did not converge for {names}.", ConvergenceWarning, stacklevel=2)
    return result


def fitting_weights(data: Mortality, clip: int) -> Floats:
    """Each cell's weight (age, year), after checking that the data can carry a fit."""
    data._require_exposure()
    data._require_every_year()
    if len(data.years) <= MIN_STEPS:
        raise InputError(f"A model needs {MIN_STEPS + 1} years or more, but the data have {len(data.years)}.")
    cohort = positions(data.ages, data.years)["cohort"]
    weights = (cohort >= clip) & (cohort <= cohort.max() - clip)
    if clip < 0 or weights.sum(axis=1).min() < 2 or not weights.any(axis=0).all():
        raise InputError(f"A clip of {clip} is negative or leaves an age or a year without data. Use less.")
    return weights.astype(float)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """One model, fitted to each sex and cause of `data`."""

    model: Model
    data: Mortality
    _results: xr.Dataset

    def __post_init__(self) -> None:
        for variable in self._results.data_vars.values():
            variable.values.flags.writeable = False

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        return f"<Fit of {self.model}; log-likelihood {self.loglik:,.2f}; {state}>"

    @property
    def parameters(self) -> xr.Dataset:
        """The estimates by sex and cause. Lee-Carter has age_level, age_response and period_index."""
        return self._results[[factor.name for factor in self.model.factors]]

    @property
    def fitted(self) -> Rates:
        return Rates(self._results["rates"], None, Source(self.data._all_ages))

    @property
    def residuals(self) -> xr.DataArray:
        """Deviance residuals, not scaled by the dispersion. They are missing where a cell has no weight."""
        return self._results["residuals"]

    @property
    def loglik(self) -> float:
        return float(self._results["loglik"].sum())

    @property
    def bic(self) -> float:
        """The sum of the BICs of the series."""
        return float(self.summary()["bic"].sum())

    @property
    def converged(self) -> bool:
        return bool(self._results["converged"].all())

    def summary(self) -> pd.DataFrame:
        """A row for each sex and cause. `stabilised` marks a series whose zero counts needed a weak prior."""
        results, cells = self._results, self.residuals.notnull().sum(["age", "year"])
        count, deviance = results["parameter_count"], (self.residuals**2).sum(["age", "year"])
        columns = {
            "loglik": results["loglik"],
            "parameters": count,
            "bic": count * np.log(cells) - 2 * results["loglik"],
            "converged": results["converged"],
            "observations": cells,
            "deviance": deviance,
            "dispersion": deviance / (cells - count).where(cells > count),
            "stabilised": results["stabilised"],
        }
        frame = tidy(columns, ["sex", "cause"])
        frame.insert(2, "model", self.model.name)
        return frame

    def forecast(
        self,
        horizon: int,
        *,
        windows: Windows | None = None,
        jump_off: str = "fitted",
        max_rise: float = 1e9,
        paths: int = 1000,
        seed: int = 1,
    ) -> Rates:
        """Carry each period index on as a random walk with drift.

        Drift and variance come from all years, or from each series' first year in `windows`. The forecast
        starts from the last year's `fitted` or `observed` rates. No rate grows beyond `max_rise` times its
        starting level. Paths include the error in the drift.
        """
        check_name("jump-off", jump_off, ["fitted", "observed"])
        for name, value, least in [("horizon", horizon, 1), ("paths", paths, 0), ("max_rise", max_rise, 1)]:
            if not value >= least:
                raise InputError(f"{name} is {value}. Give {least} or more.")
        data, walk, loadings = self.data, self._random_walk(windows), self._loadings()
        start = self._results["rates"].isel(year=-1, drop=True)
        if jump_off == "observed":
            deaths, exposure = data.deaths.values[..., -1], data.exposure.values[:, None, :, -1]
            start = start * (deaths + JUMP_OFF_CREDIBILITY) / (start * exposure + JUMP_OFF_CREDIBILITY)
        level = start.values

        def rates(change: Floats) -> Floats:
            by_series = change.reshape(len(change), *loadings.shape[:3])
            return level * np.exp(np.einsum("pjsc,jsca->psca", by_series, loadings).clip(max=np.log(max_rise)))

        years = data.years[-1] + 1 + np.arange(horizon)
        central = np.moveaxis(rates(walk.central(horizon)), 0, -1)
        simulated = walk.simulate(horizon, paths, seed)
        return Rates(
            labelled(central, data.sexes, data.causes, data.ages, data.widths, years),
            (lambda year: rates(simulated[year - years[0]])) if paths else None,
            Source(data._all_ages, start),
        )

    def _random_walk(self, windows: Windows | None) -> RandomWalk:
        """The walk of the period indices, ordered by term, sex and cause."""
        indices = np.array([self._results[f.name].values for f in self.model.factors if f.axis == "year"])
        starts = np.broadcast_to(window_starts(self.data, windows or {}), indices.shape[:3])
        return RandomWalk.estimate(indices.reshape(-1, indices.shape[-1]), starts.ravel())

    def _loadings(self) -> Floats:
        """What multiplies each period index: (term, sex, cause, age)."""
        ones = np.ones([self._results.sizes[axis] for axis in AXES[:3]])
        return np.array(
            [
                prod((self._results[factor.name].values for factor in term if factor.axis == "age"), start=ones)
                for term in self.model.terms
                if any(factor.axis == "year" for factor in term)
            ]
        )


def window_starts(data: Mortality, windows: Windows) -> Integers:
    """The position (sex, cause) of the first year of each window."""
    starts = np.zeros(data.deaths.shape[:2], dtype=np.int64)
    first, latest = data.years[0], data.years[-1] - MIN_STEPS
    for (sex, cause), year in windows.items():
        check_name("sex", sex, data.sexes)
        check_name("cause", cause, data.causes)
        if not first <= year <= latest:
            raise InputError(f"The window of {sex} {cause} starts in {year}. Choose from {first} to {latest}.")
        starts[data.sexes.index(sex), data.causes.index(cause)] = year - first
    return starts
