"""Each cause's mortality as one number a year, and the years in which the total rose and came back."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from mortcause.basis.coding.steps import Trends, steps
from mortcause.basis.coding.transfers import Mask
from mortcause.core.grid import Floats, Integers
from mortcause.core.memory import fingerprint, remembered
from mortcause.core.mortality import Mortality

FEWEST_YEARS = 8  # below which the noise is too uncertain to call anything unusual
LONGEST = 3  # years that an epidemic can last
SMALLEST = 0.02  # rise of the log total
SEVERE = 0.05  # the excess at which the recommended forecast gives an epidemic year no weight
LEVEL = 0.05  # the nominal chance of marking an epidemic in a population that has none
SUSPECT = 3.0  # standard errors at which a movement is set aside, so that it cannot hide others
COLUMNS = {"year": int, "excess": float, "evidence": float, "passed": bool}


def chained(deaths: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Log mortality (year, cause) over all sexes and ages, from 0 in the first year, and the deaths behind each step.

    A step is the Mantel-Haenszel ratio of two successive years' rates, which ageing does not move. The deaths are
    the logarithmic mean of its two sides, so that deaths times step is the number gained.
    """
    both = exposure[..., 1:] + exposure[..., :-1]
    later = np.divide(exposure[..., 1:], both, out=np.zeros_like(both), where=both > 0)
    after = 0.5 + 2 * np.einsum("scat,sat->tc", deaths[..., 1:], np.where(later > 0, 1 - later, 0))
    before = 0.5 + 2 * np.einsum("scat,sat->tc", deaths[..., :-1], np.where(later < 1, later, 0))
    step = np.log(after / before)
    mean = np.divide(after - before, step, out=after.copy(), where=np.abs(step) > 1e-9)
    first = np.ones((1, deaths.shape[1]))
    return np.cumsum(np.vstack([0 * first, step]), axis=0), np.vstack([first, mean])


def all_causes(data: Mortality, years: Mask | slice) -> Floats:
    """The log mortality (year, 1) of all causes together, in some years."""
    return chained(data.deaths.values[..., years].sum(axis=1, keepdims=True), data.exposure.values[..., years])[0]


def critical(level: float, tests: float, freedom: float) -> float:
    """Bonferroni's two-sided bound on Student's t."""
    from scipy.special import stdtrit

    return float(-stdtrit(max(freedom, 1), level / tests / 2))


def find_epidemics(data: Mortality) -> pd.DataFrame:
    """Year, `excess` as a share of the expected deaths, its `evidence` in standard errors, and whether it `passed`.

    Runs of up to three high years compete with lasting steps to explain the all-cause total. A run that reaches
    the last year cannot be seen to pass. Years that the data ignore are not examined.
    """
    used, rows = data.year_weights > 0, []
    if used.sum() >= FEWEST_YEARS:
        years, total = data.years[used], all_causes(data, used)
        rows = remembered("epidemics", fingerprint(years, total), lambda: _epidemics(total, years), lasting=False)
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def _epidemics(total: Floats, years: Integers) -> list[tuple[int, float, float, bool]]:
    trends = Trends.over(years)
    runs, others = _unusual(trends, total, years)
    high = runs.sum(axis=1) > 0
    return [(*row, not high[years >= row[0]].all()) for row in _excesses(trends, total, years, high, others)]


def _excesses(
    trends: Trends, total: Floats, years: Integers, suspect: Mask, others: Floats
) -> Iterator[tuple[int, float, float]]:
    """The year, excess and score of each suspect year that is high, with the rest and the `others` allowed for."""
    pulses = np.eye(len(years))[:, suspect]
    for k, year in enumerate(years[suspect]):
        given = _independent(np.column_stack([np.delete(pulses, k, axis=1), others]), pulses[:, k], years)
        size, error = (value.item() for value in trends.given(given).scan(total, pulses[:, [k]]))
        if size > max(SMALLEST, 2 * error):
            yield year, np.expm1(size), size / error


def epidemics_around(data: Mortality, pandemic: range) -> pd.DataFrame:
    """As `find_epidemics`, in three parts: before the pandemic, within it, and after it.

    The earlier years are judged as if the data ended there. Each of the pandemic's own years is set against the
    trend of the ordinary ones.
    """
    years = data.years
    if not pandemic or years[-1] < pandemic.start:
        return find_epidemics(data)
    parts = []
    if years[0] < pandemic.start:
        parts.append(find_epidemics(data.select(years=(years[0], years[years < pandemic.start][-1]))))
    if years[-1] >= pandemic.stop:
        later = find_epidemics(replace(data, ignored_years=(*data.ignored_years, *pandemic)))
        parts.append(later[later["year"] >= pandemic.stop])
    known = [year for part in parts for year in part["year"]]
    used = (data.year_weights > 0) & ~np.isin(years, known)
    struck, rows = np.isin(years[used], pandemic), []
    if used.sum() >= FEWEST_YEARS and (~struck).sum() >= FEWEST_YEARS // 2:
        total, no_others = all_causes(data, used), np.zeros((len(struck), 0))
        rows = list(_excesses(Trends.over(years[used]), total, years[used], struck, no_others))
    high = {row[0] for row in rows}
    marked = [(*row, not high.issuperset(years[used & (years >= row[0])])) for row in rows]
    parts.append(pd.DataFrame(marked, columns=list(COLUMNS)).astype(COLUMNS))
    return pd.concat(parts).sort_values("year", ignore_index=True)


def _independent(effects: Floats, beside: Floats, years: Integers) -> Floats:
    """The columns that add to the rank of a line, of `beside` and of those before them."""
    basis = np.column_stack([np.ones(len(years)), years - years.mean(), beside])
    for column in effects.T:
        wider = np.column_stack([basis, column])
        if np.linalg.matrix_rank(wider) == wider.shape[1]:
            basis = wider
    return basis[:, 3:]


def _unusual(trends: Trends, total: Floats, years: Integers) -> tuple[Floats, Floats]:
    """The significant runs of high years, and the lasting steps and dips, each as columns."""
    count = len(years)
    position = np.arange(count)
    runs = [(position >= k) & (position < k + n) for n in range(1, LONGEST + 1) for k in range(1, count - n + 1)]
    effects = np.column_stack([*runs, steps(years)[:, 1 : count - LONGEST]])
    chosen: list[int] = []

    def evidence(given: list[int], columns: list[int] | slice) -> Floats:
        size, error = trends.given(effects[:, given]).scan(total, effects[:, columns])
        return (size / error)[:, 0]

    while len(chosen) < count // 6:
        found = np.abs(evidence(chosen, slice(None)))
        if found.max() < SUSPECT:
            break
        chosen.append(int(found.argmax()))
    signed = np.zeros(0)
    while chosen:
        signed = np.array([evidence([j for j in chosen if j != k], [k])[0] for k in chosen])
        if np.abs(signed).min() >= critical(LEVEL, effects.shape[1], trends.freedom - len(chosen)):
            break
        chosen.pop(int(np.abs(signed).argmin()))
    high = [k for k, z in zip(chosen, signed, strict=False) if k < len(runs) and z > 0]
    return effects[:, high], effects[:, [k for k in chosen if k not in high]]
