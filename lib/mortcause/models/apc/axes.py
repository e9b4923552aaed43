"""The age, year and cohort of each cell, for single ages and for groups."""

from functools import cached_property

import numpy as np
import scipy

from mortcause.core.grid import Floats, Integers, closed


def middle_ages(ages: Integers, widths: Floats) -> Integers:
    """The whole age in the middle of each group, or the younger of two."""
    return ages + (closed(widths).astype(np.int64) - 1) // 2


class Axes:
    """A group stands at its middle age, in completed years, and an open group counts as ten years wide.

    A cell's cohort is the year less that age: 1973 for ages 25-29 in 2000. A group of five ages
    mixes five cohorts, and a free effect for each birth year could not be told from a five-year cycle in the
    period index. So where the usual width exceeds 1, a cohort effect is a quadratic spline with knots that far
    apart. Unlike bands of cohorts, it holds linear and quadratic trends exactly, as the constraints require.
    """

    def __init__(self, ages: Integers, years: Integers, widths: Floats) -> None:
        self.middles = middle_ages(ages, widths)
        usual = np.sort(widths)[len(widths) // 2]
        self.spacing = int(min(usual, widths[np.isfinite(widths)].max(initial=1)))
        cohorts = np.arange(years[0] - self.middles[-1], years[-1] - self.middles[0] + 1)
        age, year = np.indices((len(ages), len(years)))
        self.at = {"age": age, "year": year, "cohort": years - self.middles[:, None] - cohorts[0]}  # of each cell
        self.values = {"age": self.middles.astype(float), "year": years.astype(float), "cohort": cohorts.astype(float)}
        self.size = {axis: len(values) for axis, values in self.values.items()}
        self._ones = {axis: np.ones(size) for axis, size in self.size.items()}  # products are quicker than small sums

    @cached_property
    def basis(self) -> Floats | None:
        """What turns coefficients into cohort effects, unless each cohort has its own."""
        if self.spacing == 1:
            return None
        count = self.size["cohort"]
        knots = self.spacing * np.arange(-2, -(-count // self.spacing) + 3) - 0.5
        return scipy.interpolate.BSpline.design_matrix(np.arange(count, dtype=float), knots, 2).toarray()

    def trendless_basis(self, seen: np.ndarray) -> Floats:
        """The same for effects with no linear trend over the cohorts `seen`: one coefficient offsets the others'."""
        cohorts = self.values["cohort"]
        basis = np.eye(len(cohorts)) if self.basis is None else self.basis
        trends = (seen * (cohorts - cohorts[seen].mean())) @ basis
        k = np.abs(trends).argmax()
        return np.delete(basis - np.outer(basis[:, k], trends / trends[k]), k, axis=1)

    def spread(self, axis: str, vector: Floats) -> Floats:
        """A vector along an axis, in a shape that broadcasts to the cells."""
        return vector[:, None] if axis == "age" else vector[None] if axis == "year" else vector[self.at[axis]]

    def along(self, axis: str, cells: Floats) -> Floats:
        """The sum of the cells at each position of an axis."""
        if axis == "cohort":
            return np.bincount(self.at[axis].ravel(), cells.ravel(), self.size[axis]).astype(float, copy=False)
        return np.dot(cells, self._ones["year"]) if axis == "age" else np.dot(self._ones["age"], cells)

    def crossed(self, rows: str, columns: str, cells: Floats) -> Floats:
        """The sum of the cells at each pair of positions of two axes."""
        if rows == columns:
            return np.diag(self.along(rows, cells))
        if "cohort" not in (rows, columns):
            return cells if rows == "age" else cells.T
        table = np.zeros((self.size[rows], self.size[columns]))
        table[self.at[rows], self.at[columns]] = cells
        return table

    def filled(self, axis: str, known: Floats, seen: np.ndarray) -> Floats:
        """A whole vector from its values where `seen`: straight lines across gaps, and beyond the ends the mean
        slope of a year's or a cohort's factor, or the nearest value of an age's."""
        if seen.all():
            return known
        everywhere = self.values[axis]
        at = everywhere[seen]
        slope = 0 if axis == "age" or len(at) < 2 else (known[-1] - known[0]) / (at[-1] - at[0])
        return np.interp(everywhere, at, known) + slope * (everywhere - everywhere.clip(at[0], at[-1]))
