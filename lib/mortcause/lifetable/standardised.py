"""Death rates standardised to the European Standard Population of 2013."""

import numpy as np
import xarray as xr

from mortcause.core.mortality import Mortality
from mortcause.lifetable.ungrouping import ratio

# Eurostat, Revision of the European Standard Population (2013): ages 0, 1-4, 5-9, ..., 90-94 and 95+.
STARTS = np.array([0, 1, *range(5, 100, 5)])
STANDARD = 100 * np.array([10, 40, 55, 55, 55, 60, 60, 65, 70, 70, 70, 70, 65, 60, 55, 50, 40, 25, 15, 8, 2])


def standardised_rates(data: Mortality) -> xr.DataArray:
    """Deaths per 100,000 (sex, cause, year) if the data's ages were weighted as in the standard.

    Single ages are first pooled into the standard's groups, so that the few lives over 100 add no noise.
    """
    data._require_exposure()
    widths = np.diff(STARTS, append=100)
    by_single_age = np.repeat(STANDARD / widths, widths)
    first = np.flatnonzero(np.diff(np.searchsorted(STARTS, data.ages, side="right"), prepend=-1))
    edges = np.append(data.ages[first], data.ages[-1] + data.widths[-1]).clip(max=100).astype(int)
    weights = np.diff(np.append(0, np.cumsum(by_single_age))[edges])
    deaths = np.add.reduceat(data.deaths.values, first, axis=2)
    exposure = np.add.reduceat(data.exposure.values, first, axis=1)[:, None]
    rates = np.einsum("scat,a->sct", ratio(deaths, exposure), weights / weights.sum())
    return data.deaths.isel(age=0, drop=True).copy(data=1e5 * rates)
