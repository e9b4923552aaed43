"""Carrying fitted parameters into the future: period indices as random walks, cohort effects as ARIMA(1,1,0)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from operator import mul

import numpy as np
import scipy

from mortcause.basis.forecast.counts import require_years
from mortcause.core.grid import Floats, Integers
from mortcause.models.apc.cells import to_predictor, to_rates
from mortcause.models.apc.design import TermDesign
from mortcause.models.apc.specification import Parameters
from mortcause.models.forecasts import credited
from mortcause.models.series.random_walk import MIN_STEPS, RandomWalk

# The observed jump-off trusts a cell's deaths against the fit as if the fit had this many of its own.
JUMP_OFF_CREDIBILITY = 10.0
# So many cohorts at each end are seen too seldom to carry through a lifetime. They are forecast, like the unborn.
THIN_COHORTS = 3


def autoregression(steps: Floats) -> tuple[float, float, float]:
    """The mean, the coefficient and the errors' deviation of a stationary AR(1), by exact likelihood.

    By hand because a backtest needs hundreds, and statsmodels takes longer over each than the fit itself.
    """
    if len(steps) < 5 or np.ptp(steps) < 1e-12:
        return float(steps.mean()) if len(steps) else 0.0, 0.0, float(steps.std()) if len(steps) else 0.0

    def profile(phi: float) -> tuple[float, float]:
        head = np.sqrt(1 - phi**2)
        y = np.append(head * steps[0], steps[1:] - phi * steps[:-1])
        x = np.append(head, np.full(len(steps) - 1, 1 - phi))
        mean = x @ y / (x @ x)
        return mean, np.mean((y - mean * x) ** 2)

    def cost(phi: float) -> float:
        return len(steps) * np.log(profile(phi)[1]) - np.log(1 - phi**2)

    phi = scipy.optimize.minimize_scalar(cost, bounds=(-0.999, 0.999), method="bounded").x
    mean, variance = profile(phi)
    return mean, phi, np.sqrt(variance)


@dataclass(frozen=True, eq=False)
class Future:
    """The future of one set of `parameters`, each (sex, cause, position). `used` marks the cells with weight.

    It starts from the last year that has weight. For an observed jump-off, `observed` is the deaths and exposure.
    """

    design: TermDesign
    parameters: Parameters
    used: np.ndarray
    year_weights: Floats
    starts: Integers
    horizon: int
    observed: tuple[Floats, Floats] | None = None
    max_rise: float = 1e9

    @cached_property
    def years(self) -> Integers:
        """The positions of the years with weight in every series."""
        return years_with_weight(self.used)

    @cached_property
    def _full_years(self) -> Integers:
        weights = self.year_weights[self.years]
        return self.years[weights == weights.max()]

    @cached_property
    def _indices(self) -> Parameters:
        """The period indices, in which a year of partial weight keeps only that share of its own movement."""
        indices = {f.name: self.parameters[f.name].copy() for f in self.design.free if f.axis == "year"}
        if len(self._full_years) < len(years := self.years):
            for index in indices.values():
                series, slope = index.reshape(-1, index.shape[-1]), None
                if len(self._full_years) > MIN_STEPS:
                    slope = RandomWalk.estimate(series, self.starts.ravel(), self._full_years).drift
                series[:, years] = credited(series[:, years], years, self.year_weights[years], slope)
        return indices

    @cached_property
    def walk(self) -> RandomWalk:
        """The walk of the period indices, ordered by term, sex and cause."""
        indices = np.array(list(self._indices.values()))
        starts = np.broadcast_to(self.starts, indices.shape[:3])
        return RandomWalk.estimate(indices.reshape(-1, indices.shape[-1]), starts.ravel(), self.years)

    @cached_property
    def _cohorts(self) -> tuple[Integers, dict[str, Floats]]:
        """The cohorts that the ARIMA is fitted to, one group's width apart, and its estimates (3, sex, cause)."""
        axes = self.design.axes
        seen = np.flatnonzero(self.design.seen(self.used.sum(axis=(0, 1)) > 0)["cohort"])
        table = axes.at["cohort"][:, self.years]
        thick = seen[(seen >= table.min() + THIN_COHORTS) & (seen <= table.max() - THIN_COHORTS)]
        first, last = (thick if len(thick) else seen)[[0, -1]]
        knots = np.arange(last, first - 1, -axes.spacing)[::-1]
        steps = {f.name: np.diff(self.parameters[f.name][..., knots]) for f in self.design.free if f.axis == "cohort"}
        shape = self.used.shape[:2]
        found = {name: [autoregression(step[at]) for at in np.ndindex(shape)] for name, step in steps.items()}
        return knots, {name: np.transpose(rows).reshape(3, *shape) for name, rows in found.items()}

    def factors(self, paths: int = 0, seed: int = 1) -> Parameters:
        """The year and cohort factors (position, path, sex, cause) to the horizon; without `paths`, their means."""
        origin, last = self.years[-1], self.design.axes.size["year"] - 1 + self.horizon
        indices, future = self._indices, {}
        if indices:
            ahead = last - origin
            change = self.walk.simulate(ahead, paths, seed) if paths else self.walk.central(ahead)[:, None]
            change = change.reshape(ahead, -1, len(indices), *self.used.shape[:2])
            for k, name in enumerate(indices):
                future[name] = _joined(indices[name][..., : origin + 1], change[:, :, k])
        if self.design.has_cohort:
            knots, estimates = self._cohorts
            for k, (name, found) in enumerate(estimates.items()):
                random = np.random.default_rng([seed, k + 1])
                future[name] = self._cohort_paths(self.parameters[name], knots, found, paths, random)
        return future

    def _cohort_paths(
        self, effect: Floats, knots: Integers, estimates: Floats, paths: int, random: np.random.Generator
    ) -> Floats:
        axes, (mean, phi, deviation) = self.design.axes, estimates
        ahead = -(-(axes.size["cohort"] - 1 + self.horizon - knots[-1]) // axes.spacing)
        shape = (ahead, max(paths, 1), *mean.shape)
        steps = deviation * random.standard_normal(shape) if paths else np.zeros(shape)
        previous = effect[..., knots[-1]] - effect[..., knots[-2]] if len(knots) > 1 else mean
        for step in steps:
            step += mean + phi * (previous - mean)
            previous = step
        change = np.repeat(steps / axes.spacing, axes.spacing, axis=0).cumsum(axis=0)
        return _joined(effect[..., : knots[-1] + 1], change)

    def _predictor(self, future: Parameters, position: int) -> Floats:
        """(path, sex, cause, age) in the year at this position."""
        cohorts = self.design.axes.at["cohort"][:, 0] + position

        def value(name: str, axis: str) -> Floats:
            if axis == "age":
                return self.parameters[name]
            return future[name][position][..., None] if axis == "year" else np.moveaxis(future[name][cohorts], 0, -1)

        terms = (reduce(mul, (value(f.name, f.axis) for f in term)) for term in self.design.model.terms)
        return sum(terms, np.zeros((1, *self.used.shape[:3])))

    @cached_property
    def central(self) -> Parameters:
        return self.factors()

    @cached_property
    def _anchor(self) -> tuple[Floats, Floats]:
        """What the jump-off adds to the predictor, and the most that a rate may reach."""
        predictor = self._predictor(self.central, self.years[-1])[0]
        shift = np.zeros_like(predictor)
        if self.observed is not None:
            for year in self.years[self.years >= self._full_years[-1]]:
                share = self.year_weights[year] / self.year_weights[self._full_years[-1]]
                shift += share * (self._misfit(year, *self.observed) - shift)
        return shift, self.max_rise * to_rates(self.design.model.link, predictor + shift)

    def _misfit(self, year: int, deaths: Floats, exposure: Floats) -> Floats:
        """What would take the predictor of the year at this position to its observed rates."""
        estimated = {name: np.moveaxis(self.parameters[name], -1, 0)[:, None] for name in self._indices}
        link, predictor = self.design.model.link, self._predictor(self.central | estimated, year)[0]
        fitted = to_rates(link, predictor)
        factor = (deaths[..., year] + JUMP_OFF_CREDIBILITY) / (fitted * exposure[..., year] + JUMP_OFF_CREDIBILITY)
        return to_predictor(link, fitted * factor) - predictor

    def rates(self, future: Parameters, ahead: int) -> Floats:
        """The rates (path, sex, cause, age) so many years after the data's last."""
        shift, ceiling = self._anchor
        predictor = self._predictor(future, self.design.axes.size["year"] - 1 + ahead)
        return np.minimum(to_rates(self.design.model.link, predictor + shift), ceiling)


def simulator(own: Future, replicates: Sequence[Parameters], paths: int, seed: int) -> Callable[[int], Floats]:
    """What gives the paths so many years ahead. They are drawn when first wanted, and shared among any replicates."""

    @cache
    def futures() -> list[tuple[Future, Parameters]]:
        if not replicates:
            return [(own, own.factors(paths, seed))]
        others = [replace(own, parameters=values) for values in replicates[:paths]]
        seeds = np.random.SeedSequence(seed).generate_state(len(others))
        return [(one, one.factors(len(range(k, paths, len(others))), seeds[k])) for k, one in enumerate(others)]

    def draw(ahead: int) -> Floats:
        drawn = np.concatenate([one.rates(factors, ahead) for one, factors in futures()])
        return drawn if len(drawn) == paths else np.resize(drawn, (paths, *drawn.shape[1:]))  # nothing varies in time

    return draw


def years_with_weight(used: np.ndarray) -> Integers:
    years = np.flatnonzero(used.sum(axis=2).min(axis=(0, 1)))
    require_years(len(years))
    return years


def _joined(past: Floats, change: Floats) -> Floats:
    """A factor's past (sex, cause, position), then its changes (position, path, sex, cause) from the last value."""
    past = np.moveaxis(past, -1, 0)[:, None]
    return np.concatenate([np.broadcast_to(past, (len(past), *change.shape[1:])), past[-1] + change])
