"""Maximum likelihood for any `Model`, on one table of deaths by age and year.

Written here because no Python library fits bilinear terms both correctly and quickly. Every cell depends on
one element of each factor, so the Hessian is assembled from sums along the axes, and Newton steps are cheap.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import prod

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.special import expit, gammaln, logit, xlogy

from mortcause.core.grid import Floats, Integers
from mortcause.models.specification import Factor, Model, Parameters

MAX_ITERATIONS = 500
TOLERANCE = 1e-9  # on the gain in log-likelihood that one more Newton step promises

# With zero counts the likelihood may have no maximum, and a predictor then runs towards minus infinity. Such a
# table is refitted with a weak normal prior, of this precision, that ties each cell to the mean of its age.
RUNAWAY, PRIOR_PRECISION = 10.0, 0.01


@dataclass(frozen=True)
class Estimate:
    parameters: Parameters
    rates: Floats
    residuals: Floats  # deviance residuals, missing where a cell has no weight
    loglik: float
    parameter_count: int
    converged: bool
    stabilised: bool


class Cells:
    """A table's deaths, exposures and weights, and the likelihood of a predictor for them."""

    def __init__(self, link: str, deaths: Floats, exposure: Floats, weights: Floats) -> None:
        self.poisson = link == "log"
        self.weights = weights * (exposure > 0)
        self.deaths = deaths * (self.weights > 0)
        self.exposure = np.where(exposure > 0, exposure if self.poisson else exposure + deaths / 2, 1.0)
        by_age = (self.weights * self.deaths).sum(axis=1), (self.weights * self.exposure).sum(axis=1)
        self.baseline = self.link((by_age[0] + 0.5) / (by_age[1] + 1))[:, None]

    def link(self, rate: Floats) -> Floats:
        return np.log(rate) if self.poisson else logit(rate.clip(max=0.999))

    def moments(self, predictor: Floats) -> tuple[Floats, Floats, Floats]:
        """The cumulant, the mean and the variance of each count."""
        if self.poisson:
            mean = self.exposure * np.exp(np.minimum(predictor, 100))
            return mean, mean, mean
        q = expit(predictor)
        return self.exposure * np.logaddexp(0, predictor), self.exposure * q, self.exposure * q * (1 - q)

    def loglik(self, predictor: Floats) -> float:
        """With its constants, as StMoMo has them."""
        d, e = self.deaths, self.exposure
        if self.poisson:
            constant = d * np.log(e) - gammaln(d + 1)
        else:
            constant = gammaln(e.round() + 1) - gammaln(d.round() + 1) - gammaln(e.round() - d.round() + 1)
        return float(np.sum(self.weights * (d * predictor - self.moments(predictor)[0] + constant)))

    def residuals(self, predictor: Floats) -> Floats:
        d, e, mean = self.deaths, self.exposure, np.maximum(self.moments(predictor)[1], 1e-300)
        rest = mean - d if self.poisson else xlogy(e - d, (e - d) / (e - mean))
        size = np.sqrt(2 * self.weights * np.maximum(xlogy(d, d) - xlogy(d, mean) + rest, 0))
        return np.where(self.weights > 0, np.sign(d - mean) * size, np.nan)


def positions(ages: Integers, years: Integers) -> dict[str, Integers]:
    """Each cell's position (age, year) along each axis. A cohort is the year less the group's first age."""
    age, year = np.indices((len(ages), len(years)))
    cohort = years - ages[:, None]
    return {"age": age, "year": year, "cohort": cohort - cohort.min()}


def estimate(model: Model, cells: Cells, ages: Integers, years: Integers) -> Estimate:
    """Fit a model by damped Newton steps, from a least-squares start."""
    newton = _Newton(model, cells, ages, years)
    if cells.deaths.any():
        values, converged = newton.maximise(0.0)
        empty = (cells.deaths == 0) & (cells.weights > 0)
        runaway = np.any(empty & (newton.predictor(values) < cells.baseline - RUNAWAY))
        stabilised = bool(runaway or (empty.any() and not converged))
        if stabilised:
            values, converged = newton.maximise(PRIOR_PRECISION)
    else:  # a cause that never kills, such as childbirth among males: negligible rates, and no trend
        values, converged, stabilised = newton.least_squares(cells.baseline - RUNAWAY + cells.deaths), True, True
        values |= {f.name: np.full_like(values[f.name], values[f.name][0]) for f in newton.free if f.axis != "age"}
    predictor = newton.predictor(values)
    free = sum(len(np.unique(newton.at[factor.axis][cells.weights > 0])) for factor in newton.free)
    return Estimate(
        model.constrain(values),
        np.exp(predictor) if cells.poisson else 1 / (1 / expit(predictor) - 0.5),
        cells.residuals(predictor),
        cells.loglik(predictor),
        free - len(model.constraints),
        converged,
        stabilised,
    )


class _Newton:
    def __init__(self, model: Model, cells: Cells, ages: Integers, years: Integers) -> None:
        self.model, self.cells, self.ages = model, cells, ages
        self.at = positions(ages, years)
        self.free = [factor for factor in model.factors if factor.fixed is None]
        self.size = {axis: int(at.max()) + 1 for axis, at in self.at.items()}
        ends = np.cumsum([self.size[factor.axis] for factor in self.free])
        self.block = {f.name: slice(end - self.size[f.axis], end) for f, end in zip(self.free, ends, strict=True)}
        self.count = int(ends[-1])

    def product(self, values: Parameters, factors: list[Factor] | tuple[Factor, ...]) -> Floats | float:
        return prod((values[factor.name][self.at[factor.axis]] for factor in factors), start=1.0)

    def predictor(self, values: Parameters) -> Floats:
        return np.asarray(sum(self.product(values, term) for term in self.model.terms))

    def cofactor(self, values: Parameters, *factors: Factor) -> Floats | float:
        """The derivative of the predictor in these factors: the rest of the term that holds them all."""
        term = next((term for term in self.model.terms if all(f in term for f in factors)), None)
        return 0.0 if term is None else self.product(values, [f for f in term if f not in factors])

    def along(self, axis: str, cells: Floats) -> Floats:
        return np.bincount(self.at[axis].ravel(), cells.ravel(), self.size[axis]).astype(float, copy=False)

    def start(self) -> Parameters:
        cells = self.cells
        expected = cells.moments(cells.baseline + 0 * cells.deaths)[1]
        # Half a death is added to the observed and to the expected, so that an empty cell stays near its age.
        return self.least_squares(cells.baseline + np.log((cells.deaths + 0.5) / (expected + 0.5)))

    def least_squares(self, left: Floats) -> Parameters:
        """Term by term, weighted least squares on what is left of a predictor."""
        weights = self.cells.weights * (self.cells.deaths + 0.5)
        values = {
            f.name: np.ones(self.size[f.axis]) if f.fixed is None else f.fixed(self.ages.astype(float))
            for f in self.model.factors
        }
        for term in self.model.terms:
            free = [factor for factor in reversed(term) if factor.fixed is None]
            for factor in free * (1 if len(free) == 1 else 3):
                slope = self.cofactor(values, factor)
                # The ridge leaves a factor as it is where the data say nothing of it.
                known = self.along(factor.axis, weights * slope * left) + 1e-9 * values[factor.name]
                values[factor.name] = known / (self.along(factor.axis, weights * slope**2) + 1e-9)
            left = left - self.product(values, term)
        return values

    def derivatives(self, values: Parameters, score: Floats, curvature: Floats) -> tuple[Floats, Floats]:
        """The gradient, and the upper triangle of minus the Hessian, from those in the predictor."""
        slopes = {factor.name: self.cofactor(values, factor) for factor in self.free}
        gradient = np.concatenate([self.along(f.axis, score * slopes[f.name]) for f in self.free])
        hessian = np.zeros((self.count, self.count))
        for one, two in combinations_with_replacement(self.free, 2):
            cells = curvature * slopes[one.name] * slopes[two.name]
            if one is not two:
                cells -= score * self.cofactor(values, one, two)
            block = hessian[self.block[one.name], self.block[two.name]]
            if one.axis == two.axis:
                np.fill_diagonal(block, self.along(one.axis, cells))
            else:
                block[self.at[one.axis], self.at[two.axis]] = cells
        return gradient, hessian

    def maximise(self, precision: float) -> tuple[Parameters, bool]:
        """Levenberg-Marquardt. Its damping also absorbs the directions that the constraints later fix."""
        cells, values, damping = self.cells, self.start(), 1e-4
        predictor = self.predictor(values)
        cumulant, mean, variance = cells.moments(predictor)
        for _ in range(MAX_ITERATIONS):
            pull = precision * (predictor - cells.baseline)
            score = cells.weights * (cells.deaths - mean) - pull
            gradient, hessian = self.derivatives(values, score, cells.weights * variance + precision)
            diagonal = hessian.diagonal().copy()
            while damping < 1e12:
                np.fill_diagonal(hessian, diagonal + damping * (diagonal + 1e-6))
                try:
                    step = cho_solve(cho_factor(hessian, check_finite=False), gradient, check_finite=False)
                except LinAlgError:
                    damping *= 10
                    continue
                if gradient @ step < TOLERANCE and damping <= 1e-4:
                    return values, True
                trial = values | {name: values[name] + step[block] for name, block in self.block.items()}
                moved = self.predictor(trial)
                moments, change = cells.moments(moved), moved - predictor
                gain = cells.weights * (cells.deaths * change - (moments[0] - cumulant))
                if np.sum(gain - change * (pull + precision * change / 2)) > -TOLERANCE:
                    values, predictor, (cumulant, mean, variance) = trial, moved, moments
                    damping = max(damping / 10, 1e-10)
                    break
                damping *= 10
            else:
                break
        return values, False
