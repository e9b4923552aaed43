"""The capital for trend risk that each past year would have held, and the revaluation that then came."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortcause.basis.capital import payments
from mortcause.basis.capital.revaluation import Revaluation
from mortcause.basis.capital.simulation import Simulation
from mortcause.basis.forecast.forecaster import RECOMMENDED, ForecastSteps
from mortcause.basis.forecast.references import contents
from mortcause.basis.pricing.discount import discount_factors
from mortcause.core.errors import ConvergenceWarning, InputError
from mortcause.core.memory import fingerprint, remembered
from mortcause.core.mortality import all_causes

FEWEST_YEARS = 10  # before a year that is tested
DRAWS = 1000


def history(today: Revaluation, years: int, level: float) -> pd.DataFrame:
    if not (isinstance(years, int | np.integer) and years >= 0):
        raise InputError(f"years is {years}. Give the number of past years to test, such as 20.")
    ahead = replace(today.simulation.ahead, horizon=max(2, *(block.years for block in today.blocks)))
    steps, seed = _without_hindsight(today), today.simulation.seed
    data, options = steps.data, steps.options
    origins = data.years[np.cumsum(data.year_weights > 0) >= FEWEST_YEARS][-years - 1 :]

    def compute() -> xr.Dataset:
        figures, problems = np.full((max(len(origins) - 1, 0), 3), np.nan), []
        known = (replace(steps, data=data.select(years=(data.years[0], origin))) for origin in origins)
        for row, (then, later) in zip(figures, pairwise(known), strict=True):
            simulation = Simulation(replace(ahead, forecaster=then), DRAWS, seed)
            past = Revaluation(simulation, today.blocks, today.interest)
            with warnings.catch_warnings(record=True, action="ignore") as caught:
                warnings.simplefilter("always", ConvergenceWarning)
                try:
                    capital = max(np.quantile(past.along_main_direction(level), level), 0)
                    row[:] = past.best_estimate, capital, past.loss(simulation.ahead.seen_by(later))
                    problems.append(str(caught[0].message) if caught else "")
                except InputError as error:
                    problems.append(str(error))
        return xr.Dataset({"figures": (("year", "figure"), figures), "problem": ("year", np.array(problems, str))})

    everyone = data.all_ages
    arrays: list[Any] = [
        data.ages,
        data.years,
        data.year_weights,
        everyone.ages,
        everyone.deaths,
        everyone.finest_exposure,
    ]
    arrays += [payments.contents(today.blocks)]
    inputs = fingerprint(*arrays, contents(options.reference), discount_factors(today.interest, ahead.horizon))
    facts = ahead.model, options, ahead.closing, data.sexes, data.causes
    found = remembered(("trend history", years, level, seed, facts), inputs, compute, lasting=len(origins) > 1)
    frame = pd.DataFrame(found["figures"].values, columns=["best_estimate", "capital", "revaluation"])
    frame.insert(0, "year", origins[1:])
    return frame.assign(exceeded=frame["revaluation"] > frame["capital"], problem=found["problem"].values.astype(str))


def _without_hindsight(today: Revaluation) -> ForecastSteps:
    """The forecast's steps for a test on the past. Where the causes cannot move the liability they are added up,
    which spares a search for coding changes in every year."""
    ahead = today.simulation.ahead
    data, options = ahead.forecaster.finished, ahead.forecaster.options.blind()
    named = isinstance(options.long_term, Mapping) or options.coding.get("add") or len(data.causes) == 1
    if ahead.model == RECOMMENDED and not (today.by_cause or named):
        data, options = all_causes(data), replace(options, coding={"detect": False}, drift=0.0)
    return replace(ahead.forecaster, data=data, options=options)
