"""Many simulated next years, and the forecast that follows each. They are made once, for every portfolio."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
import xarray as xr

from mortcause.basis.capital.nextyear import NextYear
from mortcause.basis.forecast.forecaster import RECOMMENDED
from mortcause.basis.forecast.improvements import TRACE
from mortcause.basis.lifetable.completion import STILL_FROM, TOP_YEARS, complete_rates
from mortcause.basis.lifetable.ungrouping import membership, ratio
from mortcause.core.grid import OLDEST, Floats
from mortcause.core.memory import fingerprint, remembered
from mortcause.core.rates import Rates, all_causes

RUN_OFF_PATHS = 200
CLOSURE_FROM = 70  # younger deaths do not move the closure
OLD_AGE, FEW_OLD_DEATHS = 85, 3000  # with fewer deaths of a sex from that age, a linear closure can err by 5%
_NUDGE = 1e-3
_GREATEST_FALL = 0.75  # in a band's deaths that the closure's revision heeds, since a year may have none
AT_ONCE = 250  # simulated years that are forecast together, which bounds the memory


@dataclass(frozen=True, eq=False)
class Simulation:
    ahead: NextYear
    draws: int
    seed: int
    _known: dict[int, Rates] = field(default_factory=dict)

    @cached_property
    def deaths(self) -> Floats:
        """(draw, sex, cause, age group), at every age of the data."""
        return self.ahead.simulated(self.draws, self.seed)

    @cached_property
    def centre(self) -> Rates:
        """The rates that follow a year with the expected deaths."""
        return self.ahead.given(self.deaths.mean(axis=0))

    @cached_property
    def inputs(self) -> str:
        """A fingerprint of all that its paths follow from."""
        return fingerprint(self.ahead.inputs, self.seed, self.deaths, self.ahead.rates.central, self.centre.central)

    def after(self, draw: int) -> Rates:
        """The rates by cause that follow one simulated year, by every step of the forecast."""
        if draw not in self._known:
            self._known[draw] = self.ahead.given(self.deaths[draw])
        return self._known[draw]

    @property
    def is_cheap(self) -> bool:
        """Whether the total of all causes can be forecast again for every year: it must be the recommended one."""
        return self.ahead.model == RECOMMENDED and self.ahead.forecaster.options.target is None

    def totals(self) -> Iterator[Rates]:
        """All causes together, in batches whose paths are the rates that follow each simulated year.

        They are those of `centre`, times the revision of each age group. Long-term rates by cause and judgements keep
        the proportional effect that they have in `centre`.
        """
        centre, data = all_causes(self.centre), self.ahead.forecaster.data
        group = np.searchsorted(data.ages, centre.ages, side="right") - 1
        end = min(data.ages[-1] + data.widths[-1], OLDEST + 1)
        older = centre.ages >= end
        pooled = (centre.ages >= data.ages[-1]) & np.isinf(data.widths[-1])  # in an open group that is modelled
        is_thin = _is_thin(self.ahead, self.deaths.sum(axis=2))
        fade = np.clip((STILL_FROM - centre.ages[older]) / max(STILL_FROM - end + 1, 1), 0, 1)

        def paths(batch: xr.Dataset) -> Callable[[int], Floats]:
            """The draws are the last axis here, since a valuation takes all those of an age together."""
            modelled, in_full, fading, level = (
                batch[name].transpose(..., "draw").values.copy() for name in ("modelled", "in_full", "fading", "level")
            )
            reshaped = ratio(level[:, pooled], modelled[0][:, -1:])  # by the year's own closure

            def draw(year: int) -> Floats:
                k = year - centre.years[0]
                factors = modelled[k][:, group]
                felt = np.exp(np.log(fading[k, :, None].clip(min=TRACE), dtype=float) * fade[:, None])
                factors[:, older] = level[:, older] * in_full[k, :, None] * felt
                factors[:, pooled] *= reshaped
                if k == 0 and is_thin:  # the closure then reaches into the modelled ages
                    factors = level
                return np.moveaxis(centre.central.values[..., k, None] * factors[:, None], -1, 0)

            return draw

        for first in range(0, self.draws, AT_ONCE):
            yield Rates(centre.central, paths(self._revisions.isel(draw=slice(first, first + AT_ONCE))))

    def lifelong(self, by_cause: bool) -> Rates:
        """Today's forecast with paths of its own, for the error over a portfolio's whole life."""
        return self._lifelong[not by_cause]

    @cached_property
    def _lifelong(self) -> tuple[Rates, Rates]:
        ahead = self.ahead
        paths = ahead.forecaster.project(ahead.model, ahead.horizon, RUN_OFF_PATHS, self.seed)
        rates = complete_rates(paths, **ahead.closing)
        return rates, Rates(all_causes(rates).central, cache(lambda year: rates.paths(year).values.sum(2)[:, :, None]))

    @cached_property
    def _revisions(self) -> xr.Dataset:
        ahead, deaths = self.ahead, self.deaths.sum(axis=2)
        settings = "revisions", ahead.forecaster.options.describe(), self.draws
        return remembered(settings, fingerprint(ahead.inputs, deaths), lambda: _revisions(ahead, deaths))


def _revisions(ahead: NextYear, deaths: Floats) -> xr.Dataset:
    """The rates after each simulated year's deaths (draw, sex, age group), over those after the expected deaths.

    The first year is the simulated one itself. `modelled` is by age group. The ages above them follow the rule of
    `complete_rates`: from their new `level`, a part of the change is felt `in_full`, and the rest is `fading` with age.
    """
    steps, data, everyone = ahead.forecaster, ahead.forecaster.data, ahead.forecaster.finished.all_ages
    modelled, ends = np.isin(everyone.ages, data.ages), data.ages + data.widths
    top = (data.exposure.values[..., -1] + TRACE) * (ends > min(ends[-1], OLDEST + 1) - TOP_YEARS)

    def figures(cells: Floats) -> list[Floats]:
        total = steps.total(ahead.horizon - 1, cells[..., modelled])
        passing, one = total.passing[..., -1, :], np.ones((*cells.shape[:2], 1))
        change = np.einsum("hsay,sa->hsy", total.central, top) / (total.start * top).sum(axis=-1)[..., None]
        parts = [(cells[..., modelled, None], total.central), (one, passing), (one, change / passing)]
        return [np.moveaxis(np.concatenate(each, axis=-1), -1, 0) for each in parts]

    expected = figures(deaths.mean(axis=0, keepdims=True))
    batches = [
        [ratio(part, usual).astype(np.float32) for part, usual in zip(figures(batch), expected, strict=True)]
        for batch in np.split(deaths, range(AT_ONCE, len(deaths), AT_ONCE))
    ]
    by_group, in_full, fading = (np.concatenate(parts, axis=1) for parts in zip(*batches, strict=True))
    axes = "year", "draw", "sex"
    arrays = {"modelled": ((*axes, "group"), by_group), "in_full": (axes, in_full), "fading": (axes, fading)}
    return xr.Dataset(arrays | {"level": (("draw", "sex", "age"), _closure_revisions(ahead, deaths))})


def _is_thin(ahead: NextYear, deaths: Floats) -> bool:
    """Whether a sex has few deaths (draw, sex, age group) at the oldest ages."""
    ages = ahead.forecaster.finished.all_ages.ages
    return bool(deaths[..., ages >= min(OLD_AGE, ages[-1])].sum(axis=2).mean(axis=0).min() < FEW_OLD_DEATHS)


def _closure_revisions(ahead: NextYear, deaths: Floats) -> Floats:
    """The simulated years' own rates (draw, sex, single age) over the expected ones, at the oldest ages.

    The closure is fitted anew to each year. Unless the oldest have few deaths, its log rates are taken to be linear in
    the log deaths of each five years of age, which is far quicker.
    """
    ages, expected = ahead.forecaster.finished.all_ages.ages, deaths.mean(axis=0)
    usual = ahead.observed(expected)
    if _is_thin(ahead, deaths):
        return np.array([ratio(ahead.observed(year), usual) for year in deaths])
    oldest = ages[ages >= min(CLOSURE_FROM, ahead.forecaster.data.ages[-1])]
    bands = membership(oldest[np.unique(oldest // 5, return_index=True)[1]], ages)
    responses = [(ahead.observed(expected * (1 + _NUDGE * band)) / usual - 1) / _NUDGE for band in bands]
    changes = ratio((deaths - expected) @ bands.T, expected @ bands.T)
    return np.exp(np.einsum("hsb,bsa->hsa", np.log1p(changes.clip(min=-_GREATEST_FALL)), np.nan_to_num(responses)))
