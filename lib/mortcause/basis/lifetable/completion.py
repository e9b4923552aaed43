"""Any deaths or rates brought to single ages and closed at 120."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import xarray as xr

from mortcause.basis.lifetable.observed import SingleAges, single_ages
from mortcause.basis.lifetable.old_ages import CLOSURES
from mortcause.basis.lifetable.shares import OLD_AGE_SHARES
from mortcause.basis.lifetable.ungrouping import interpolation, keep_totals, membership, ratio, times
from mortcause.core.errors import InputError, check_name
from mortcause.core.grid import COVID, OLDEST, Floats, Integers, labelled
from mortcause.core.mortality import Mortality
from mortcause.core.rates import Rates, Source

CLOSURE, SHARES = "kannisto", "p-spline"  # the defaults
STILL_FROM = 110  # the age at which projected change has faded to nothing
TOP_YEARS = 5  # the oldest modelled years of age, whose change is passed on to the ages above them


def complete_rates(source: Mortality | Rates, *, closure: str = CLOSURE, old_age_shares: str = SHARES) -> Rates:
    """Rates by single age, from the youngest age of `source` to 120.

    Observed deaths are spread smoothly over single ages, and every group keeps its deaths. Fitted or projected rates
    take their shape within each group from the observed rates of the same year, or of the last observed year. Ages
    above the modelled ones start from their observed level, and follow the change at the oldest modelled ages with a
    weight that falls to zero at 110. Four changes apply in full at every age: the fading of a pandemic's excess, the
    drift in the causes' shares, the decline of a cause that started within the data, and a simulated path's departure
    from the central forecast. In the recommended forecast, all-cause mortality is completed first and is then divided
    among the causes.

    Parameters
    ----------
    source
        Deaths and exposures, or rates. Rates that are already complete stay as they are.
    closure
        The curve for the oldest ages: `kannisto`, `gompertz` or `denuit-goderniaux`.
    old_age_shares
        The causes' shares at the oldest ages: `p-spline` extrapolates them with age, and `level` holds them constant.

    Returns
    -------
    Rates

    Examples
    --------
    >>> rates = mc.complete_rates(mc.simulate().select(years=(2019, 2019)))
    >>> rates.age_labels[-3:]
    ['118', '119', '120+']
    """
    check_name("closure", closure, CLOSURES)
    check_name("rule for old-age shares", old_age_shares, OLD_AGE_SHARES)
    if isinstance(source, Mortality):
        observed = single_ages(source.all_ages, closure, old_age_shares)
        kept = observed.ages >= source.ages[0]
        return Rates(_labelled(observed.rates[:, :, kept], source))
    if source.is_complete:
        return source
    if source.source is None:
        raise InputError("These rates end before age 120, and have no observed deaths from which to extend them.")
    origin, draw = source.source, source.draw
    recipe = source.recipe and replace(source.recipe, closing={"closure": closure, "old_age_shares": old_age_shares})
    if origin.judged:  # a judgement acts at its own ages, and does not fade above the modelled ones
        before = origin.judged.before.select(years=(source.years[0], source.years[-1]))
        judged = origin.judged.apply(complete_rates(before, closure=closure, old_age_shares=old_age_shares))
        judged = judged.select(sex=source.sexes, cause=source.causes, ages=(source.ages[0], OLDEST))
        return replace(judged, recipe=recipe)
    known = origin.observed
    observed = single_ages(known, closure, old_age_shares, last_only=bool(source.years[0] > known.years[-1]))
    columns = np.searchsorted(known.years, source.years).clip(max=observed.rates.shape[-1] - 1)
    spreader = cache(lambda column: Spreader.of(source, origin, observed, column))
    central = np.moveaxis(source.central.values, -1, 0)

    def spread(by_group: Floats, at: Integers) -> Floats:
        """The paths of one year, or the central rates of several that share an observed year, by their positions."""
        own, years = spreader(columns[at[0]]), source.years[at]
        passing = np.array([origin.passing(year) if origin.passing else np.ones(central.shape[1:3]) for year in years])
        rates = own.spread(by_group, central[at], passing)
        if origin.neutral is not None and len(source.causes) > 1:
            rates = own.shared(rates, by_group, central[at], np.moveaxis(origin.neutral.values, -1, 0)[at], passing)
        return rates * own.older_rates(np.array([origin.by_age(year) for year in years])) if origin.by_age else rates

    runs = np.split(np.arange(len(columns)), np.flatnonzero(np.diff(columns)) + 1)
    completed = _labelled(np.moveaxis(np.concatenate([spread(central[at], at) for at in runs]), 0, -1).copy(), source)
    return Rates(completed, draw and (lambda year: spread(draw(year), source.years.searchsorted([year]))), None, recipe)


def _labelled(rates: Floats, like: Mortality | Rates) -> xr.DataArray:
    ages = np.arange(like.ages[0], OLDEST + 1)
    return labelled(rates, like.sexes, like.causes, ages, np.where(ages < OLDEST, 1, np.inf), like.years)


@dataclass(frozen=True, eq=False)
class Spreader:
    """The map from one year's group rates (..., sex, cause, group) to single ages, on one observed year."""

    level: Floats  # the observed rates (sex, cause, single age)
    exposure: Floats  # (sex, 1, single age within the groups)
    groups: Floats  # (group, single age within them)
    between: Floats  # the same, joining the groups' middles by lines
    top: Floats  # (sex, 1, group): the exposure of the groups whose change is passed on to the ages above them
    fade: Floats  # the share of that change that each of those ages feels
    jump_off: Floats | None
    new: np.ndarray  # the causes that started within the data

    @classmethod
    def of(cls, rates: Rates, origin: Source, observed: SingleAges, column: int) -> "Spreader":
        kept = observed.ages >= rates.ages[0]
        ages: Integers = observed.ages[kept]
        end = int(min(rates.ages[-1] + rates.widths[-1], OLDEST + 1) - ages[0])
        groups = membership(rates.ages, ages[:end])
        exposure = observed.exposure[:, None, kept, column][..., :end] + 1e-9
        weights = groups * exposure.sum(axis=(0, 1))
        return cls(
            observed.rates[:, :, kept, column],
            exposure,
            groups,
            interpolation(weights @ ages[:end] / weights.sum(axis=1), ages[:end]),
            exposure @ groups.T * (rates.ages + rates.widths > ages[end - 1] + 1 - TOP_YEARS),
            np.clip((STILL_FROM - ages[end:]) / max(STILL_FROM - ages[end - 1], 1), 0, 1),
            None if origin.jump_off is None else origin.jump_off.values,
            ~origin.observed.recorded.values[:, 0] | np.isin(rates.causes, COVID),
        )

    @cached_property
    def total(self) -> "Spreader":
        """The same for all causes together."""
        assert self.jump_off is not None
        return replace(self, level=_summed(self.level), jump_off=_summed(self.jump_off), new=np.array([False]))

    @cached_property
    def size(self) -> Floats:
        return self.exposure @ self.groups.T

    @cached_property
    def shape(self) -> tuple[Floats, Floats]:
        """The observed rates by single age and by group. Half a death more gives a shape to a cause that had none."""
        shape = self.level[..., : self.groups.shape[1]] + (0.5 / self.size) @ self.groups
        return shape, (shape * self.exposure) @ self.groups.T / self.size

    def spread(self, by_group: Floats, central: Floats, passing: Floats) -> Floats:
        """`passing` is the part (sex, cause) of the change in the `central` rates that does not fade with age."""
        if not np.isfinite(by_group).all():  # observed rates are missing where nobody was exposed
            by_group = np.nan_to_num(by_group)
        (shape, shape_by_group), end = self.shape, self.groups.shape[1]
        smooth = shape * np.exp(times(np.log(np.maximum(by_group / shape_by_group, 1e-12)), self.between))
        modelled = keep_totals(smooth, by_group * self.size, self.exposure, self.groups)
        older = np.ones((*by_group.shape[:-1], len(self.fade)))
        if self.jump_off is not None:
            at_top = np.vecdot(by_group, self.top)
            change = ratio(at_top, (self.jump_off * self.top).sum(axis=-1))
            # A new cause may have next to no deaths at the top ages, so its change is measured over all ages.
            deaths = np.maximum((self.level[..., :end] * self.exposure).sum(axis=-1), 1)
            change = np.where(self.new, np.vecdot(by_group, self.size) / deaths, change)
            departure = ratio(at_top, (central * self.top).sum(axis=-1))
            in_full = np.where(self.new, np.minimum(change, 1), passing * departure)
            older = in_full[..., None] * np.exp(np.log(ratio(change, in_full).clip(min=1e-300))[..., None] * self.fade)
        return np.concatenate([modelled, self.level[..., end:] * older], axis=-1)

    def shared(self, rates: Floats, by_group: Floats, central: Floats, neutral: Floats, passing: Floats) -> Floats:
        """The `rates` that `spread` gave, scaled at each age so that they add up to the total spread by itself.

        The scale is found on the `neutral` rates, before any view on single causes, so that a view moves no other
        cause. Each cause then keeps its rate in each group.
        """
        assert self.jump_off is not None
        plain, parts = by_group, rates
        if not np.array_equal(central, neutral):
            plain = by_group * ratio(neutral, central)
            parts = self.spread(plain, neutral, passing)
        oldest, end = self.jump_off[..., -1], self.groups.shape[1]
        together = ((passing * oldest).sum(axis=-1) / oldest.sum(axis=-1))[..., None]
        rates = rates * ratio(self.total.spread(_summed(plain), _summed(neutral), together), _summed(parts))
        rates[..., :end] = keep_totals(rates[..., :end], by_group * self.size, self.exposure, self.groups)
        return rates

    def older_rates(self, by_age: Floats) -> Floats:
        """Factors that give the ages above the groups their own long-term change, in place of the one passed on."""
        own, end = np.nan_to_num(by_age[..., -self.level.shape[-1] :]), self.groups.shape[1]
        weights = self.top @ self.groups
        passed_on = (own[..., :end] * weights).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)
        return np.exp(np.concatenate([0 * own[..., :end], own[..., end:] - self.fade * passed_on], axis=-1))


def _summed(rates: Floats) -> Floats:
    return np.einsum("...ca->...a", rates)[..., None, :]
