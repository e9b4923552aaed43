import numpy as np
import pytest

import mortcause as mc
from mortcause.core.grid import labelled


@pytest.fixture(scope="session")
def regroup():
    """Single-age data in the groups that begin at `starts`, the last open, and thinned to a share of its size."""

    def make(data, starts, share=1.0):
        at = np.asarray(starts) - data.ages[0]
        counts = np.add.reduceat(data.deaths.values, at, axis=2)
        counts = counts if share == 1 else np.random.default_rng(0).poisson(counts * share)
        deaths = labelled(counts, data.sexes, data.causes, starts, [*np.diff(starts), np.inf], data.years)
        exposure = deaths.isel(cause=0, drop=True).copy(data=share * np.add.reduceat(data.exposure.values, at, axis=1))
        return mc.Mortality(deaths, exposure, _fine_exposure=share * data.exposure.sel(age=slice(starts[0], None)))

    return make


@pytest.fixture(scope="session")
def population():
    """Males whose rates (cause, age) at 0 to 120 are known: deaths as expected, or Poisson for some `years`."""

    def make(rates, size=1e5, years=0):
        ages, rates = np.arange(121), np.atleast_2d(rates)
        exposure = np.outer(size * np.exp(-((ages / 85) ** 6)), np.ones(max(years, 1)))
        counts = rates[..., None] * exposure
        counts = np.random.default_rng(1).poisson(counts) if years else counts
        axes = ["male"], list("abc")[: len(rates)], ages, [1] * 120 + [np.inf], 2000 + np.arange(max(years, 1))
        deaths = labelled(counts[None], *axes)
        return mc.Mortality(deaths, deaths.isel(cause=0, drop=True).copy(data=exposure[None]))

    return make
