"""Rates beyond the data: forecasts with growing variances, and probabilities by single age for a portfolio."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy
import xarray as xr

from mortcause.basis.lifetable.completion import complete_rates
from mortcause.basis.lifetable.table import from_rates
from mortcause.core.errors import InputError
from mortcause.core.grid import OLDEST, Floats, Integers, labelled
from mortcause.core.rates import Rates, Source
from mortcause.models.creditrisk.density import Density
from mortcause.models.creditrisk.design import RiskDesign, make_design
from mortcause.models.creditrisk.estimation import by_groups
from mortcause.models.creditrisk.factors import factor_terms

IDIOSYNCRATIC = "idiosyncratic"
PAPER_INFLATION = 0.22  # the paper's d, for data too short to give their own
YEARS_FOR_INFLATION = 10
MOST_INFLATION = 3.0


def rates_of(design: RiskDesign, vector: Floats, years: Sequence[int] | np.ndarray) -> xr.DataArray:
    data = design.data
    return labelled(design.rates(vector, years), data.sexes, data.causes, data.ages, data.widths, years)


def source_of(design: RiskDesign, vector: Floats) -> Source:
    """The observations up to the last year fitted, so that an ignored year lends no shape to the single ages."""
    observed, last = design.data.all_ages, design.span[1]
    jump_off = rates_of(design, vector, [last]).isel(year=0, drop=True)
    return Source(
        observed if last == observed.years[-1] else observed.select(years=(observed.years[0], last)), jump_off
    )


def forecast(
    design: RiskDesign, vector: Floats, draws: Floats | None, years: Integers, inflation: float, seed: int
) -> Rates:
    """The trend, and a path for each of `draws`: its trend times factors of deviation sigma (1 + d h) in year h."""

    def paths(year: int) -> Floats:
        assert draws is not None
        variances = (np.exp(design.split(draws)[2]) * (1 + inflation * (year - design.span[1]))) ** 2
        factors = np.random.default_rng([seed, int(year)]).gamma(1 / variances, variances)
        rates = design.rates(draws if draws.strides[0] else draws[:1], [year])[..., 0]  # equal draws need one trend
        rates = np.broadcast_to(rates, (len(draws), *rates.shape[1:])).copy()
        rates[:, :, design.factors] *= np.maximum(factors, 1e-12)[:, None, :, None]
        return rates

    return Rates(rates_of(design, vector, years), None if draws is None else paths, source_of(design, vector))


def estimate_inflation(design: RiskDesign) -> float:
    """The d under which later years are most likely, after fits to the first 1/2, 2/3 and 5/6 of the years."""
    if not len(design.factors):
        return 0.0
    if len(design.years) < YEARS_FOR_INFLATION:
        return PAPER_INFLATION
    names, trials = [design.data.causes[k] for k in design.factors], []
    shift, reduction = design.fixed_bend[0], float(np.exp(design.fixed_bend[1]))
    for share in (1 / 2, 2 / 3, 5 / 6):
        later = np.arange(len(design.years)) >= round(share * len(design.years))
        early = make_design(design.data.ignoring(design.years[later]), names, shift, reduction)
        vector, _ = by_groups(early)
        unseen = design.within(later)
        carried_on = replace(early, years=unseen.years, deaths=unseen.deaths, exposure=unseen.exposure)
        expected = Density(carried_on).state(vector).expected.sum(axis=0)
        observed, ahead = unseen.deaths.sum(axis=0), unseen.years - early.span[1]
        trials.append((observed[early.factors], expected[early.factors], early.split(vector)[2][:, None], ahead))

    def misfit(d: float) -> float:
        return -sum(factor_terms(n, rho, s + np.log1p(d * ahead))[0].sum() for n, rho, s, ahead in trials)

    return round(float(scipy.optimize.minimize_scalar(misfit, bounds=(0, MOST_INFLATION), method="bounded").x), 3)


def outlook(
    design: RiskDesign,
    vector: Floats,
    draws: Floats,
    years: Sequence[int],
    ages: Sequence[int],
    closing: dict[str, str],
) -> xr.Dataset:
    data, wanted, calendar = design.data, np.atleast_1d(ages), np.atleast_1d(years)
    youngest, last = data.all_ages.ages[0], data.years[-1]
    if not wanted.size or wanted.min() < youngest or wanted.max() > OLDEST or np.any(wanted % 1):
        raise InputError(f"Give whole ages from {youngest}, where the data start, to {OLDEST}.")
    if not calendar.size or calendar.min() < last or np.any(calendar % 1):
        raise InputError(f"An outlook starts in {last}, the last year of the data, or later. Give such years.")
    wanted, calendar = wanted.astype(int), calendar.astype(int)
    known = np.union1d(calendar, design.span[1])
    grouped = Rates(
        rates_of(design, vector, known), lambda year: design.rates(draws, [year])[..., 0], source_of(design, vector)
    )
    complete = complete_rates(grouped, **closing)
    rows = (wanted - data.ages[0]).clip(min=0)
    relative = np.ones((len(data.sexes), 0))
    if youngest < data.ages[0]:
        observed = complete_rates(data.all_ages, **closing).central.sel(year=design.span[1]).sum("cause").values
        relative = observed[:, : data.ages[0] - youngest] / complete.central.values[:, :, 0, 0].sum(axis=1)[:, None]
    q = np.empty((len(calendar), len(draws), len(data.sexes), len(wanted)))
    weights = np.empty((*q.shape[:3], 1 + len(design.factors), len(wanted)))
    for k, year in enumerate(calendar):
        rates = complete.paths(year).values
        total = rates.sum(axis=2)
        every_age = np.concatenate([total[..., :1] * relative, total], axis=-1).swapaxes(0, 1)
        q[k] = from_rates(every_age, data.sexes, youngest == 0)[1].swapaxes(0, 1)[..., wanted - youngest]
        shares = rates[..., rows] / np.maximum(total[:, :, None, rows], 1e-300)
        weights[k, :, :, 1:] = shares[:, :, design.factors]
        weights[k, :, :, 0] = (1 - weights[k, :, :, 1:].sum(axis=2)).clip(min=0)
    variances = np.pad(np.exp(2 * design.split(draws)[2]), ((0, 0), (1, 0)))
    names = [IDIOSYNCRATIC, *(data.causes[k] for k in design.factors)]
    return xr.Dataset(
        {
            "q": (("draw", "sex", "age", "year"), np.moveaxis(q, 0, -1)),
            "weights": (("draw", "sex", "factor", "age", "year"), np.moveaxis(weights, 0, -1)),
            "variances": (("draw", "factor"), variances),
        },
        {"sex": np.array(data.sexes, dtype=object), "factor": np.array(names, dtype=object)}
        | {"age": wanted, "year": calendar},
    )


def cohort_expectancy(q: xr.DataArray, ages: Sequence[int]) -> xr.DataArray:
    """The whole years still to be lived from each age in the first year, along the diagonals of an outlook's `q`."""
    parts = []
    for age in ages:
        step = xr.DataArray(np.arange(OLDEST + 1 - age), dims="step")
        parts.append((1 - q.sel(age=age + step).isel(year=step)).cumprod("step").sum("step"))
    return xr.concat(parts, xr.DataArray(list(ages), dims="age", name="age"))
