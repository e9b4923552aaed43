"""The deaths of the year after the data, and the forecast that would be made once they are known."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mortcause.basis.forecast.excess import START
from mortcause.basis.forecast.forecaster import RECOMMENDED, TEXTBOOK, ForecastSteps
from mortcause.basis.forecast.judgement import with_judgement
from mortcause.basis.forecast.references import contents
from mortcause.basis.lifetable.completion import complete_rates
from mortcause.basis.lifetable.observed import single_ages
from mortcause.basis.lifetable.ungrouping import membership, ratio
from mortcause.core.grid import Floats, labelled
from mortcause.core.memory import fingerprint
from mortcause.core.mortality import Mortality, all_causes
from mortcause.core.rates import Rates

LEADING_YEARS = 10  # the oldest modelled years of age, whose deviation the ages above them share


@dataclass(frozen=True, eq=False)
class NextYear:
    """A forecast that is to be made again a year later. `closing` holds the keywords of `complete_rates`."""

    forecaster: ForecastSteps
    model: str
    horizon: int
    closing: Mapping[str, str]

    @property
    def year(self) -> int:
        return int(self.forecaster.data.years[-1]) + 1

    @cached_property
    def rates(self) -> Rates:
        """Today's forecast."""
        return self._completed(self.forecaster.project(self.model, self.horizon, 0))

    @cached_property
    def inputs(self) -> str:
        """A fingerprint of the deaths and settings that its forecasts follow from."""
        data, options = self.forecaster.data, self.forecaster.options
        facts = self.model, self.horizon, self.closing, options, data.sexes, data.causes
        arrays = data.finest, data.finest["group"].values.astype(str), data.all_ages.finest_exposure
        return fingerprint(repr(facts), contents([data, data.all_ages]), contents(options.reference), *arrays)

    def simulated(self, draws: int, seed: int) -> Floats:
        """The year's deaths (draw, sex, cause, age group) at every age of the data, on the last year's exposures.

        They follow the recommended forecast whatever the model, since that one's errors are set from backtests. They
        leave out any judgement, which `given` applies.
        """
        data, everyone = self.forecaster.data, self.forecaster.finished.all_ages
        forecast = self._unjudged.project(RECOMMENDED, 1, draws, seed)
        exposure, modelled = everyone.exposure.values[:, None, :, -1], np.isin(everyone.ages, data.ages)
        deaths = np.repeat(everyone.deaths.values[None, ..., -1], draws, axis=0).astype(float)
        deaths[:, :, :, modelled] = forecast.paths(self.year).values * exposure[..., modelled]
        if (older := everyone.ages > data.ages[-1]).any():
            observed = single_ages(everyone, last_only=True, **self.closing)
            rates, kept = self._completed(forecast).central.values[..., 0], observed.ages >= data.ages[0]
            groups = membership(everyone.ages, observed.ages[kept])[older]
            expected = (rates * observed.exposure[:, None, kept, -1]) @ groups.T
            top = modelled & (everyone.ages + everyone.widths > everyone.ages[older][0] - LEADING_YEARS)
            leading = deaths[..., top].sum(axis=-1, keepdims=True)
            real = np.sqrt((1 - ratio(leading.mean(axis=0), leading.var(axis=0))).clip(min=0))  # not Poisson noise
            deviation = 1 + real * (ratio(leading, leading.mean(axis=0)) - 1)
            deaths[..., older] = np.random.default_rng([seed, self.year]).poisson(expected * deviation)
        return deaths

    def given(self, deaths: Floats) -> Rates:
        """The year's own rates and then the new forecast, if these are its deaths. They bring no change of coding.

        Judgements act on the result as they do on today's forecast, so that they neither count twice nor start later.
        """
        now, options = self._unjudged, self._unjudged.options
        if self.year <= (options.pandemic.get("start", START) or 0):  # an ordinary year, though it be dated 2020
            options = replace(options, pandemic={"start": None})
        past = now.finished if self.model == TEXTBOOK else now.coding.adjusted
        rates = self.seen_by(now.a_year_later(_with_year(past, self.year, deaths), options))
        return with_judgement(rates, self.forecaster.options.judgement, self.forecaster.data)

    def seen_by(self, later: ForecastSteps) -> Rates:
        """The same from a forecaster whose data hold the year."""
        after = self._completed(later.project(self.model, self.horizon - 1, 0))
        values = np.concatenate([self._last_year(later.data), after.central.values], axis=-1)
        years = [later.data.years[-1], *after.years]
        return Rates(labelled(values, after.sexes, after.causes, after.ages, after.widths, years))

    def observed(self, deaths: Floats) -> Floats:
        """The year's own rates (sex, single age) from all causes, if these are its deaths (sex, age group)."""
        return self._last_year(_with_year(self._all_causes, self.year, deaths[:, None]))[:, 0, :, 0]

    def _last_year(self, data: Mortality) -> Floats:
        observed = single_ages(data.all_ages, last_only=True, **self.closing)
        return observed.rates[:, :, observed.ages >= data.ages[0]]

    @cached_property
    def _unjudged(self) -> ForecastSteps:
        steps = self.forecaster
        return replace(steps, options=replace(steps.options, judgement=())) if steps.options.judgement else steps

    @cached_property
    def _all_causes(self) -> Mortality:
        return all_causes(self.forecaster.finished)

    def _completed(self, rates: Rates) -> Rates:
        return complete_rates(Rates(rates.central, None, rates.source), **self.closing)


def _with_year(data: Mortality, year: int, deaths: Floats) -> Mortality:
    """The data and a year with these deaths. A year between the two, which was unfinished, has no weight."""
    years = np.arange(data.years[0], year + 1)
    longer = data.at_years(np.arange(len(years)).clip(max=len(data.years) - 1), years)

    def filled(part: Mortality) -> Mortality:
        values = part.deaths.values.copy()
        values[..., len(data.years) :] = deaths[:, :, np.isin(data.all_ages.ages, part.ages), None]
        return replace(part, deaths=part.deaths.copy(data=values))

    return longer.mapped(filled).ignoring(years[len(data.years) : -1])
