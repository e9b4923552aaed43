"""The capital for trend risk that each past year would have held, and the revaluation that then came."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from mortcause.basis.capital import payments
from mortcause.basis.capital.revaluation import Revaluation
from mortcause.basis.capital.simulation import Simulation
from mortcause.basis.forecast.forecaster import RECOMMENDED, ForecastSteps
from mortcause.basis.pricing.discount import discount_factors
from mortcause.core.errors import ConvergenceWarning, InputError
from mortcause.core.grid import AXES, labelled
from mortcause.core.memory import fingerprint, remembered
from mortcause.core.mortality import all_causes
from mortcause.core.rates import Rates

FEWEST_YEARS = 10  # before a year that is tested
DRAWS = 1000


def history(today: Revaluation, years: int, level: float) -> pd.DataFrame:
    if not (isinstance(years, int | np.integer) and years >= 0):
        raise InputError(f"years is {years}. Give the number of past years to test, such as 20.")
    steps, seed = _without_hindsight(today), today.simulation.seed
    ahead, data = replace(today.simulation.ahead, forecaster=steps), steps.data
    origins = data.years[np.cumsum(data.year_weights > 0) >= FEWEST_YEARS][-years - 1 :]

    def compute() -> xr.Dataset:
        figures, problems = np.full((max(len(origins) - 1, 0), 3), np.nan), []
        known = (replace(steps, data=data.select(years=(data.years[0], origin))) for origin in origins)
        for row, (then, later) in zip(figures, pairwise(known), strict=True):
            simulation = Simulation(replace(ahead, forecaster=then), DRAWS, seed)
            past = Revaluation(simulation, today.blocks, today.interest)
            with _convergence_warnings() as caught:
                try:
                    came = _recall(simulation, later, ahead.inputs)
                    capital = max(np.quantile(past.along_main_direction(level), level), 0)
                    row[:] = past.best_estimate, capital, past.loss(came)
                    problems.append(str(caught[0].message) if caught else "")
                except InputError as error:
                    problems.append(str(error))
        return xr.Dataset({"figures": (("year", "figure"), figures), "problem": ("year", np.array(problems, str))})

    discount = discount_factors(today.interest, max(block.years for block in today.blocks))
    inputs = fingerprint(ahead.inputs, payments.contents(today.blocks), discount)
    found = remembered(("trend history", years, level, seed), inputs, compute, lasting=len(origins) > 1)
    frame = pd.DataFrame(found["figures"].values, columns=["best_estimate", "capital", "revaluation"])
    frame.insert(0, "year", origins[1:])
    return frame.assign(exceeded=frame["revaluation"] > frame["capital"], problem=found["problem"].values.astype(str))


def _recall(past: Simulation, later: ForecastSteps, inputs: str) -> Rates:
    """Fill in the parts of a past year's simulation that no portfolio or interest changes, and return the rates that
    followed its real deaths. They are kept between runs, unless they are by cause and so too large."""
    ahead = past.ahead
    if len(later.data.causes) > 1:
        return ahead.seen_by(later)

    def compute() -> xr.Dataset:
        with _convergence_warnings() as caught:
            rates = np.array([each.central for each in (ahead.rates, past.centre, ahead.seen_by(later))])
        arrays = {"rates": (("kind", *AXES), rates), "deaths": (("draw", "sex", "cause", "group"), past.deaths)}
        problem = str(caught[0].message) if caught else ""
        return xr.Dataset(arrays, ahead.rates.central.coords, {"problem": problem})

    kept = remembered(("past year", ahead.year), fingerprint(inputs, past.seed), compute)
    if kept.attrs["problem"]:
        warnings.warn(kept.attrs["problem"], ConvergenceWarning, stacklevel=1)
    axes = [kept[name].values.tolist() for name in ("sex", "cause", "age", "width", "year")]
    before, centre, after = (Rates(labelled(each, *axes)) for each in kept["rates"].values)
    vars(ahead).update(rates=before)  # both are cached properties
    vars(past).update(centre=centre, deaths=kept["deaths"].values)
    return after


@contextmanager
def _convergence_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect them, and ignore any other warning."""
    with warnings.catch_warnings(record=True, action="ignore") as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        yield caught


def _without_hindsight(today: Revaluation) -> ForecastSteps:
    """The forecast's steps for a test on the past. Where the causes cannot move the liability they are added up,
    which spares a search for coding changes in every year."""
    ahead = today.simulation.ahead
    data, options = ahead.forecaster.finished, ahead.forecaster.options.blind()
    named = isinstance(options.long_term, Mapping) or options.coding.get("add") or len(data.causes) == 1
    if ahead.model == RECOMMENDED and not (today.by_cause or named):
        data, options = all_causes(data), replace(options, coding={"detect": False}, drift=0.0)
    return replace(ahead.forecaster, data=data, options=options)
