"""A simulated population whose truth is known: the default study, and the ground of the recovery tests."""

import numpy as np
import scipy
import xarray as xr
from numpy.typing import ArrayLike

from mortcause.core.grid import COVID, Floats, Integers, labelled
from mortcause.core.mortality import Mortality

SEXES = ("female", "male")
AGES = np.arange(111)
YEARS = np.arange(1960, 2020)

# Deaths per 100,000 in the last year at the ages in KNOTS: round figures near England and Wales around 2010.
KNOTS = (0, 2, 10, 22, 42, 62, 82, 95, 110)
LEVELS = {
    "infectious": ((7, 1.5, 0.4, 0.5, 2, 6, 65, 250, 700), (10, 2, 0.4, 0.6, 3, 9, 70, 280, 750)),
    "cancer": ((3, 2.5, 2, 4, 45, 350, 1400, 2200, 2500), (3, 2.5, 2.5, 5, 33, 430, 2300, 4000, 4500)),
    "circulatory": ((5, 1, 0.4, 2, 15, 110, 1900, 9500, 28e3), (6, 1, 0.8, 3, 38, 290, 2600, 11e3, 29e3)),
    "respiratory": ((8, 2, 0.8, 1, 6, 60, 800, 4800, 17e3), (10, 2, 0.8, 1.2, 7, 85, 1200, 6500, 20e3)),
    "external": ((6, 2.5, 1.5, 9, 13, 16, 100, 550, 1500), (7, 3, 2.5, 36, 48, 35, 140, 700, 1700)),
    "other": ((370, 8, 3, 6, 28, 95, 1200, 8500, 26e3), (460, 8, 3, 10, 50, 135, 1300, 7500, 23e3)),
}
# Each cause's yearly change in log rate at the age where it is fastest, and the deviation of its steps.
TRENDS = {
    "infectious": (-0.020, 0.025),
    "cancer": (-0.008, 0.004),
    "circulatory": (-0.008, 0.009),
    "respiratory": (-0.020, 0.020),
    "external": (-0.014, 0.012),
    "other": (-0.016, 0.010),
}
CAUSES = tuple(LEVELS)
# The share of that change felt at each knot: the old improve more slowly.
RESPONSE = (1.0, 1.0, 1.0, 0.9, 0.9, 0.9, 0.65, 0.25, 0.0)

# What is planted.
BREAK_CAUSE, BREAK_YEAR, BREAK_DRIFT = "circulatory", 1985, -0.036  # the drift after that year
CODING_CHANGES = ((1979, "infectious", "other", 0.15), (2001, "respiratory", "other", 0.12))  # share moved
COHORT_PEAK, COHORT_SPREAD, COHORT_EFFECT = 1932, 6.0, -0.06

# The pandemic. Each entry is a change in 2020 to 2024, as a share of the cause's underlying rate; that of COVID-19 is
# a share of the rate of all causes, and is felt at each knot by the part in COVID_BY_AGE.
PANDEMIC_YEARS = np.arange(2020, 2025)
PANDEMIC = {
    COVID: (0.11, 0.10, 0.05, 0.022, 0.011),
    "circulatory": (0.02, 0.04, 0.04, 0.02, 0.01),
    "respiratory": (-0.10, -0.15, -0.05, 0.0, 0.0),
}
COVID_BY_AGE, COVID_BY_SEX = (0.02, 0.1, 0.15, 0.3, 0.8, 1.0, 1.1, 0.9, 0.7), (0.88, 1.12)

# With the pandemic, the data also tell three causes apart within "other". These are their shares of it at the knots.
PARTS = {
    "dementia": (0, 0, 0, 0, 0.002, 0.04, 0.32, 0.40, 0.36),
    "nervous": (0.02, 0.25, 0.30, 0.22, 0.12, 0.14, 0.08, 0.03, 0.02),
    "digestive": (0.01, 0.06, 0.06, 0.08, 0.38, 0.40, 0.20, 0.10, 0.06),
}

BIRTHS = 200_000  # of each sex in a year


def simulate(seed: int = 1, *, pandemic: bool = False) -> Mortality:
    """A simulated population: Poisson deaths from six causes, for both sexes, ages 0 to 110+ and the years 1960-2019.

    A break in trend, two changes of coding and a cohort effect are planted in it, and its `notes` describe them.

    Parameters
    ----------
    seed
        The same seed gives the same deaths.
    pandemic
        Whether to simulate 1960-2024 instead, with a pandemic from 2020 and COVID-19 as a seventh cause. Its
        `finest` causes then have dementia, nervous and digestive diseases within `other`.

    Returns
    -------
    Mortality

    Examples
    --------
    >>> mc.simulate(pandemic=True).causes
    ['infectious', 'cancer', 'circulatory', 'respiratory', 'external', 'other', 'covid-19']
    """
    random = np.random.default_rng(seed)
    years, causes = (np.append(YEARS, PANDEMIC_YEARS), (*CAUSES, COVID)) if pandemic else (YEARS, CAUSES)
    rates = true_rates(random, years)
    if pandemic:
        rates = with_pandemic(rates)
    exposure = _exposure(rates.sum(axis=1))
    widths = np.append(np.ones(len(AGES) - 1), np.inf)
    deaths = labelled(random.poisson(rates * exposure[:, None]), SEXES, causes, AGES, widths, years)
    moves = " and ".join(
        f"{share:.0%} of {old} deaths to {new} from {year}" for year, old, new, share in CODING_CHANGES
    )
    notes: tuple[str, ...] = (
        f"These deaths are simulated with seed {seed}. They describe no real population.",
        f"A break in trend is planted: {BREAK_CAUSE} mortality falls faster after {BREAK_YEAR}.",
        f"Changes of coding are planted, which move {moves}.",
        f"A cohort effect is planted: those born around {COHORT_PEAK} have up to {-COHORT_EFFECT:.0%} lower rates.",
    )
    if pandemic:
        notes += (
            f"A pandemic is planted: COVID-19 adds about {PANDEMIC[COVID][0]:.0%} to mortality in {PANDEMIC_YEARS[0]}, "
            "and then fades. For some years it also raises circulatory mortality, and lowers respiratory.",
            "Dementia, other nervous diseases and digestive diseases are told apart within the other causes.",
        )
    ledger = {"Deaths simulated": float(deaths.sum())}
    data = Mortality(deaths, deaths.isel(cause=0, drop=True).copy(data=exposure), notes, ledger)
    return data.divided_as(_finest(deaths, random)) if pandemic else data


def _finest(deaths: xr.DataArray, random: np.random.Generator) -> xr.DataArray:
    """The same deaths, with those of "other" dealt out at random among its parts and a remainder."""
    shares = _by_age(list(PARTS.values())).T.clip(min=0)
    shares = np.append(shares, 1 - shares.sum(axis=1, keepdims=True), axis=1)
    dealt = random.multinomial(deaths.sel(cause="other").values.astype(int), shares[:, None])
    whole = [cause for cause in deaths["cause"].values if cause != "other"]
    values = np.concatenate([deaths.sel(cause=whole).values, np.moveaxis(dealt, -1, 1)], axis=1)
    finest = labelled(values, SEXES, [*whole, *PARTS, "rest of other"], AGES, deaths["width"], deaths["year"])
    facts = {"group": whole + ["other"] * dealt.shape[-1], "chapter": "", "codes": "names"}
    return finest.assign_coords(
        {name: ("cause", np.full(finest.sizes["cause"], fact, dtype=object)) for name, fact in facts.items()}
    )


def true_rates(random: np.random.Generator, years: Integers = YEARS) -> Floats:
    """The rates (sex, cause, age, year) behind the deaths: Lee-Carter, with the planted features on top."""
    level = _by_age(np.log(np.array(list(LEVELS.values())) / 1e5))
    drift, deviation = np.array(list(TRENDS.values())).T[..., None]
    broken = (np.array(CAUSES) == BREAK_CAUSE)[:, None] & (years > BREAK_YEAR)
    shared = random.standard_normal((len(CAUSES), len(years)))
    own = random.standard_normal((len(SEXES), *shared.shape))
    index = np.cumsum(np.where(broken, BREAK_DRIFT, drift) + deviation * (0.8 * shared + 0.6 * own), axis=-1)
    period = _by_age(RESPONSE)[:, None] * (index - index[..., years == YEARS[-1]])[:, :, None]
    cohort = COHORT_EFFECT * np.exp(-0.5 * ((years - AGES[:, None] - COHORT_PEAK) / COHORT_SPREAD) ** 2)
    rates = np.exp(level.swapaxes(0, 1)[..., None] + period + cohort)
    for year, old, new, share in CODING_CHANGES:
        moved = share * (year <= years) * rates[:, CAUSES.index(old)]
        rates[:, CAUSES.index(old)] -= moved
        rates[:, CAUSES.index(new)] += moved
    return rates


def with_pandemic(underlying: Floats) -> Floats:
    """Rates that end with the years of the pandemic, with its excess added and COVID-19 as their last cause."""
    rates = np.concatenate([underlying, np.zeros_like(underlying[:, :1])], axis=1)
    late = rates[..., -len(PANDEMIC_YEARS) :]
    felt = np.outer(COVID_BY_SEX, _by_age(COVID_BY_AGE))
    late[:, -1] = late.sum(axis=1) * felt[..., None] * PANDEMIC[COVID]
    for position, cause in enumerate(CAUSES):
        late[:, position] *= 1 + np.array(PANDEMIC.get(cause, 0.0))
    return rates


def _exposure(rates: Floats) -> Floats:
    """Steady births, thinned along each cohort, from a population that is stationary in the first year."""
    exposure = np.empty_like(rates)
    alive = BIRTHS * np.exp(rates[..., 0] - np.cumsum(rates[..., 0], axis=1))
    for year in range(rates.shape[-1]):
        exposure[..., year] = alive * np.exp(-rates[..., year] / 2)
        survivors = alive * np.exp(-rates[..., year])
        alive = np.roll(survivors, 1, axis=1)
        alive[:, 0], alive[:, -1] = BIRTHS, survivors[:, -2:].sum(axis=1)
    return exposure


def _by_age(at_knots: ArrayLike) -> Floats:
    """Values (..., knot) at every single age."""
    return scipy.interpolate.PchipInterpolator(KNOTS, at_knots, axis=-1)(AGES)
