"""Forecasts made from earlier origins, and scored against what then happened."""

import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import gammaln, xlogy

from mortcause.basis.forecast.drift import DRIFT_YEARS, Drift
from mortcause.basis.forecast.forecaster import RECOMMENDED, TEXTBOOK, Model
from mortcause.basis.forecast.longterm import LongTerm
from mortcause.basis.forecast.options import MAX_RISE, Options
from mortcause.basis.forecast.references import Populations, contents
from mortcause.basis.forecast.trend import CONVERGENCE
from mortcause.basis.lifetable.completion import CLOSURE, SHARES, complete_rates
from mortcause.basis.lifetable.observed import single_ages
from mortcause.basis.lifetable.ungrouping import membership, ratio, times
from mortcause.core.display import Panel, Tabular, forms
from mortcause.core.errors import ConvergenceWarning, InputError, check_name, names_checked
from mortcause.core.grid import Bounds, Floats, closed, labelled
from mortcause.core.memory import fingerprint, remembered
from mortcause.core.mortality import Mortality
from mortcause.core.rates import BAND, Rates, band_of
from mortcause.inputs.scenarios.judgement import Judgements
from mortcause.models.apc.windows import Windows
from mortcause.models.dependence.copulas import Copula
from mortcause.models.forecast.registry import TITLES, Forecaster

FEWEST_YEARS = 6  # before an origin
LONGEST, EVERY, HISTORY = 30, 5, 10  # the longest test's years ahead, between its origins, and before the first
AXES = ("origin", "sex", "cause", "age", "horizon")
SCORES = ("error", "mape", "coverage", "bias", "interval", "noise", "net_error")
CREDIBILITY = 10.0  # the deaths at which a count and its expected value weigh alike, as an estimate of its mean
# The annuity whose revisions measure steadiness: from this age, for these years, at this interest.
PENSION_AGE, TERM, INTEREST = 65, 35, 0.02
AGEING = 0.1  # the yearly rise with age in its log rates, beyond the modelled ages


@names_checked
def backtest(
    data: Mortality,
    models: str | Sequence[str] | Mapping[str, str | Model] = (RECOMMENDED, TEXTBOOK),
    *,
    cuts: Sequence[int] | None = None,
    horizon: int | Literal["longest"] | None = None,
    paths: int = 200,
    seed: int = 1,
    complete: bool | Mapping[str, str] = False,
    steadiness: bool = False,
    reference: Populations = (),
    judgement: Judgements = (),
    long_term: LongTerm = None,
    convergence: int = CONVERGENCE,
    drift: Drift = 1.0,
    drift_years: int = DRIFT_YEARS,
    jump_off: str = "observed",
    target: Rates | pd.DataFrame | None = None,
    target_year: int | None = None,
    coding: Mapping[str, Any] | None = None,
    pandemic: Mapping[str, Any] | None = None,
    max_rise: float = MAX_RISE,
    min_years: int | None = None,
    windows: Windows | None = None,
    fitting: Mapping[str, Any] | None = None,
    classical: Mapping[str, Any] | None = None,
    copula: Copula | None = None,
) -> "Backtest":
    r"""Hold out the last years, forecast them from the earlier ones, and compare with the deaths as recorded.

    Everything is estimated again at each origin. The weighted mean absolute error is
    :math:`\sum |\hat m E - D| / \sum D`, and the error that Poisson noise alone would give is reported beside it.

    Parameters
    ----------
    data
        The deaths at the ages to model.
    models
        Names that `project` takes, or `"all"`. In a mapping, under a name of your own, a model may also be a
        function `(data, horizon, *, paths, seed)` that gives `Rates`.
    cuts, horizon
        The numbers of last years to cut off in turn, and the years forecast from each origin. By default 10, 15 and
        20 years are cut and ten forecast, or fewer if the data cover under 40. A horizon of `"longest"` follows
        each forecast to the end of the data, for 30 years at most, by default from every fifth year up to 30 back.
    paths, seed
        For the prediction intervals.
    complete
        Whether to score the ages above the modelled ones too, through `complete_rates`. It may be a mapping of that
        function's keywords. `data` must then have been selected from deaths that include those ages.
    steadiness
        Whether to forecast again from the year after each origin, and measure the revision of an annuity. That is 1 a
        year from age 65 to 100 at 2%, for both sexes together, valued by both forecasts at the end of the added year.
        Beyond the modelled ages its log rates rise by 0.1 with each year of age.
    reference, judgement, long_term, convergence, drift, drift_years, jump_off, target, target_year, coding, pandemic
        As in `project`. Judgements, windows and targets are left out, since they were chosen with knowledge of the
        years to be tested. A `reference` is used only up to each origin.
    max_rise, min_years, windows, fitting, classical, copula
        As in `project`, for the other models.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> data = mc.simulate().select(sex="male", ages=(60, 84))
    >>> mc.backtest(data, cuts=[10], paths=0).summary()["model"].tolist()
    ['recommended', 'textbook']
    """
    options = Options.of(locals()).blind()
    named = _named(models)
    data.require_exposure()
    data.require_every_year()
    closing = {"closure": CLOSURE, "old_age_shares": SHARES} | dict({} if isinstance(complete, bool) else complete)
    trial = Trial(*design(data, cuts, horizon), paths, seed, None if complete is False else closing, steadiness)

    def compute() -> xr.Dataset:
        return _forecasts(data, named, options, trial)

    if any(map(callable, named.values())):
        cells = compute()
    else:
        everyone = data.all_ages
        inputs = fingerprint(contents([data, everyone]), contents(options.reference), everyone.finest_exposure)
        facts = "backtest", named, trial, options, data.sexes, data.causes
        cells = remembered(facts, inputs, compute)
    notes = pd.DataFrame(json.loads(cells.attrs["notes"]), columns=["model", "origin", "problem", "message"])
    return Backtest(cells.drop_attrs(), notes)


def _named(models: str | Sequence[str] | Mapping[str, str | Model]) -> dict[str, str | Model]:
    listed = [models] if isinstance(models, str) else models
    if isinstance(listed, Mapping):
        named = dict(listed)
    else:
        named = {name: name for given in listed for name in (TITLES if given == "all" else [given])}
    for model in named.values():
        if not callable(model):
            check_name("model", model, TITLES)
    return named


@dataclass(frozen=True)
class Trial:
    """What is asked of every model. `closing` holds the keywords of `complete_rates`, if older ages are scored."""

    origins: list[int]
    horizon: int
    paths: int
    seed: int
    closing: dict[str, str] | None
    steadiness: bool


def design(data: Mortality, cuts: Sequence[int] | None, horizon: int | str | None) -> tuple[list[int], int]:
    """The origins, and the years forecast from each, as far as the data reach."""
    count = len(data.years)
    if isinstance(horizon, str):
        check_name("horizon", horizon, ["longest"])
        cuts = cuts or range(min(LONGEST, count - HISTORY), EVERY - 1, -EVERY) or [max(count - FEWEST_YEARS, 1)]
        return design(data, cuts, 1)[0], min(max(cuts), LONGEST)
    horizon = (min(10, *cuts) if cuts else min(10, max(count // 4, 1))) if horizon is None else horizon
    cuts = sorted(set(cuts or [horizon, 3 * horizon // 2, 2 * horizon]))
    if not 1 <= horizon <= cuts[0]:
        raise InputError(f"A cut of {cuts[0]} years cannot test a forecast of {horizon}. Cut as many as are forecast.")
    left = np.count_nonzero(data.year_weights[: max(count - cuts[-1], 0)])
    if left < FEWEST_YEARS:
        raise InputError(
            f"A backtest needs {FEWEST_YEARS} years before its first origin, and a cut of {cuts[-1]} leaves {left}."
        )
    return [int(data.years[-1 - cut]) for cut in reversed(cuts)], horizon


def _forecasts(data: Mortality, named: dict[str, Any], options: Options, trial: Trial) -> xr.Dataset:
    everyone = data if trial.closing is None else data.all_ages
    scored = everyone.select(ages=(data.ages[0], everyone.ages[-1] + closed(everyone.widths)[-1] - 1))
    shape = (len(trial.origins), *scored.deaths.shape[:3], trial.horizon)
    (deaths, exposure, noise), notes = np.zeros((3, *shape)), []
    forecasts, moves = np.full((3, len(named), *shape), np.nan), np.full((len(named), len(trial.origins)), np.nan)
    exposed = scored.exposure.values[:, None] * (data.year_weights > 0)
    counts = scored.deaths.values * (exposed > 0)
    for k, origin in enumerate(trial.origins):
        tested = (data.years > origin) & (data.years <= origin + trial.horizon)
        years, weights = int(tested.sum()), data.year_weights[tested]
        deaths[k, ..., :years], exposure[k, ..., :years] = counts[..., tested] * weights, exposed[..., tested] * weights
        noise[k, ..., :years] = _poisson_noise(counts, exposed, tested) * weights
        then, next_year = (Forecaster(data.select(years=(data.years[0], end)), options) for end in (origin, origin + 1))
        for m, (name, model) in enumerate(named.items()):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                try:
                    rates = then.run(
                        model, max(years, TERM + 1) if trial.steadiness else years, trial.paths, trial.seed
                    )
                    tried = rates.select(years=(origin + 1, origin + years))
                    values = _with_band(tried if trial.closing is None else _completed(tried, scored, trial.closing))
                    forecasts[:, m, k] = np.pad(values, [(0, 0)] * 4 + [(0, trial.horizon - years)])
                    if trial.steadiness:
                        moves[m, k] = _move(rates, next_year, model, trial.seed)
                except InputError as error:
                    notes.append((name, origin, "refused", str(error)))
            for warning in caught:
                kind = "not converged" if issubclass(warning.category, ConvergenceWarning) else "warning"
                notes.append((name, origin, kind, str(warning.message)))
    variables: dict[str, Any] = {"deaths": (AXES, deaths), "exposure": (AXES, exposure), "noise": (AXES, noise)}
    variables |= {name: (("model", *AXES), forecasts[k]) for k, name in enumerate(["rate", "lower", "upper"])}
    variables |= {"move": (("model", "origin"), moves)} if trial.steadiness else {}
    labels = [trial.origins, data.sexes, data.causes, scored.ages, np.arange(1, trial.horizon + 1)]
    coords = {"model": list(named), **dict(zip(AXES, labels, strict=True))}
    return xr.Dataset(variables, coords, {"notes": json.dumps(notes)})


def _poisson_noise(deaths: Floats, exposure: Floats, tested: np.ndarray) -> Floats:
    """The mean absolute deviation of each count (..., age, tested year) from its own mean, if it is Poisson.

    The mean is estimated without any forecast. It is the series' deaths in the tested years, spread by its age pattern
    over all years, and drawn towards the count itself as far as that is large. The tested years alone would give too
    rough a pattern for a small population, and so too little noise.
    """
    usual = ratio(deaths.sum(axis=-1), exposure.sum(axis=-1))[..., None] * exposure[..., tested]
    deaths = deaths[..., tested]
    usual *= ratio(deaths.sum(axis=(-2, -1)), usual.sum(axis=(-2, -1)))[..., None, None]
    mean = usual * (deaths + CREDIBILITY) / (usual + CREDIBILITY)
    return 2 * np.exp(xlogy(np.floor(mean) + 1, mean) - mean - gammaln(np.floor(mean) + 1))


def _completed(rates: Rates, scored: Mortality, closing: dict[str, str]) -> Rates:
    """The completed rates, as means over the data's own age groups on each year's exposures."""
    single, observed = complete_rates(rates, **closing), single_ages(scored.all_ages, *closing.values())
    groups, first = membership(scored.ages, single.ages), scored.years[0]
    exposure = observed.exposure[:, None, observed.ages >= single.ages[0]] + 1e-9

    def grouped(values: Floats, year: int) -> Floats:
        return times(values * exposure[..., year - first], groups.T) / (exposure[..., year - first] @ groups.T)

    central = np.stack([grouped(single.central.values[..., k], year) for k, year in enumerate(rates.years)], axis=-1)
    draw, axes = single.draw, (rates.sexes, rates.causes, scored.ages, scored.widths, rates.years)
    return Rates(labelled(central, *axes), None if draw is None else lambda year: grouped(draw(year), year))


def _with_band(rates: Rates) -> Floats:
    values = np.full((3, *rates.central.shape), np.nan)
    values[0] = rates.central.values
    if rates.draw is not None:
        values[1:] = np.stack([band_of(rates.draw(year)) for year in rates.years], axis=-1)
    return values


def _move(rates: Rates, next_year: Forecaster, model: str | Model, seed: int) -> float:
    """The relative change in the annuity, or nan if the model refuses the added year."""
    try:
        return _annuity(next_year.run(model, TERM, 0, seed)) / _annuity(rates, waiting=1) - 1
    except InputError:
        return np.nan


def _annuity(rates: Rates, waiting: int = 0) -> float:
    ages, years = max(PENSION_AGE, rates.ages[0]) + 0.5 + np.arange(TERM), np.arange(TERM)
    logs = np.log(np.maximum(rates.central.values.sum(axis=1), 1e-300))[..., waiting:]
    met = np.array([[np.interp(ages[k], rates.middles, of_sex[:, k]) for k in years] for of_sex in logs])
    alive = np.exp(-np.cumsum(np.exp(met + AGEING * np.maximum(ages - rates.middles[-1], 0)), axis=1))
    return float((1 + alive @ (1 + INTEREST) ** -(years + 1.0)).sum())


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Tabular):
    """`cells` holds each forecast's rate, lower and upper beside the later deaths, their exposure and their noise.

    `notes` lists each model that could not be fitted at an origin, or that did not converge there.
    """

    cells: xr.Dataset
    notes: pd.DataFrame

    def __repr__(self) -> str:
        return f"<Backtest: {self.cells.sizes['model']} models from {self.origins}>"

    @property
    def origins(self) -> list[int]:
        return [int(origin) for origin in self.cells["origin"].values]

    @property
    def titles(self) -> dict[str, str]:
        """Each model's name in full."""
        return {str(name): TITLES.get(name, str(name)) for name in self.cells["model"].values}

    def select(self, models: Sequence[str]) -> "Backtest":
        """The test of these models alone, in this order."""
        for model in models:
            check_name("model", model, self.titles)
        return Backtest(self.cells.sel(model=list(models)), self.notes[self.notes["model"].isin(models)])

    def require(self, models: Sequence[str]) -> None:
        """Raise `InputError`, with the reason, unless each of these models has a score."""
        chosen = self.select(list(dict.fromkeys(models)))
        if chosen.to_frame()["error"].isna().any():
            raise InputError(" ".join(chosen.notes["message"][:1]) or "The years to test have no weight.")

    def scores(self, by: str, score: str = "error") -> pd.DataFrame:
        """One score of `to_frame`, with a row for each value of the axis `by` and a column for each model."""
        check_name("score", score, SCORES)
        wide = self.to_frame(by).pivot(index=by, columns="model", values=score)
        return wide.loc[self.cells[by].values, list(self.titles)]

    def spans(self, starts: Sequence[int] = (1, 11, 16, 26), ages: Bounds = None) -> pd.DataFrame:
        """The scores of `to_frame` over runs of years ahead, from `first` to `last`, at all `ages` or those given.

        `origins` counts the forecasts that reach so far. A run without deaths has no row.
        """
        cells, frames = self.cells.sel(age=slice(*ages) if ages else slice(None)), []
        for first, after in zip(starts, [*starts[1:], np.inf], strict=True):
            part = cells.sel(horizon=slice(first, after - 1))
            if reaching := int(part["deaths"].any(AXES[1:]).sum()):
                facts = {"first": first, "last": int(part["horizon"][-1]), "origins": reaching}
                frames.append(Backtest(part, self.notes).to_frame().assign(**facts))
        empty = pd.DataFrame(columns=["model", *SCORES, "first", "last", "origins"])
        return pd.concat(frames, ignore_index=True) if frames else empty

    def plot(self, *, ax: Panel = None, **layout: Any) -> Any:
        """Each model's error by horizon and by age, and its coverage by horizon."""
        views = [("horizon", "error", "Error by horizon"), ("age", "error", "Error by age")]
        parts = []
        for axis, score, title in [*views, ("horizon", "coverage", "Coverage")]:
            frame = self.to_frame(axis).rename(columns={axis: "x"})
            parts.append(frame.assign(y=100 * frame[score], view=title, model=frame["model"].map(self.titles)))
        labels = {"Error by horizon": "Years ahead", "Error by age": "Age", "Coverage": "Years ahead"}
        options = {"hue": "model", "panel": "view", "xlabel": labels, "ylabel": "Per cent", "limits": (0, None)}
        return forms().lines(pd.concat(parts), "x", "y", ax=ax, **options | layout)

    def summary(self) -> pd.DataFrame:
        """The league table, best first. A model that was refused at any origin has no score."""
        frame = self.to_frame().sort_values("error", kind="stable", ignore_index=True)
        failed = self.notes.query("problem == 'not converged'")["model"]
        frame.insert(4, "converged", ~frame["model"].isin(failed))
        return frame

    def league(self) -> pd.DataFrame:
        """`summary` for print: the models that have a score, each with its `title` and its error from each origin.

        `worst_bias` is that of the origin where it is largest.
        """
        frame = self.summary().dropna(subset="error")
        worst = self.scores("origin", "bias").apply(lambda biases: max(biases, key=abs))
        frame = frame.assign(title=frame["model"].map(self.titles), worst_bias=frame["model"].map(worst))
        return frame.join(self.scores("origin").T, on="model")

    def to_frame(self, by: str | Sequence[str] = ()) -> pd.DataFrame:
        """Scores for each model, and `by` any of origin, sex, cause, age and horizon. All are shares.

        `error` is the weighted mean absolute error: the sum of |forecast rate x exposure - deaths| over the sum of
        deaths. `noise` is the error that the true rates would have, from Poisson noise alone. `mape` is the mean of
        |forecast / observed - 1| over the cells with deaths. `coverage` is the share of deaths in cells whose
        observed rate lies in the 90% prediction interval. `bias` is the error with its sign, above zero for too many
        deaths. `interval` is the interval score, for which less is better: the interval's width plus 20 times the
        distance by which it misses, in deaths, over the sum of deaths. Each is taken at each origin, and then averaged.

        Independent errors add in squares, so `net_error` is the square root of `error` squared less `noise` squared.
        `move`, if steadiness was asked for, is the root mean square of the annuity's revisions.
        """
        kept = [by] if isinstance(by, str) else list(by)
        for axis in kept:
            check_name("axis", axis, AXES)
        cells, over = self.cells, [axis for axis in AXES[1:] if axis not in kept]
        deaths, observed = cells["deaths"], cells["deaths"] / cells["exposure"].where(cells["deaths"] > 0)
        total, count = (values.sum(over).where(deaths.sum(over) > 0) for values in (deaths, deaths > 0))
        inside = (cells["lower"] <= observed) & (observed <= cells["upper"])
        misses = cells["rate"] * cells["exposure"] - deaths
        lower, upper = (cells[bound] * cells["exposure"] - deaths for bound in ("lower", "upper"))
        penalty = upper - lower + (lower.clip(min=0) - upper.clip(max=0)) / BAND[0]
        banded = cells["lower"].notnull().all(AXES)
        scores = xr.Dataset(
            {
                "error": abs(misses).sum(over) / total,
                "mape": abs(cells["rate"] / observed - 1).sum(over) / count,
                "coverage": ((deaths * inside).sum(over) / total).where(banded),
                "bias": misses.sum(over) / total,
                "interval": (penalty.sum(over) / total).where(banded),
                "noise": cells["noise"].sum(over) / total,
            }
        )
        scores = scores.where(cells["rate"].notnull().all(AXES))
        scores = scores if "origin" in kept else scores.mean("origin")
        if "move" in cells:
            scores["move"] = abs(cells["move"]) if "origin" in kept else (cells["move"] ** 2).mean("origin") ** 0.5
        scores["net_error"] = (scores["error"] ** 2 - scores["noise"] ** 2).clip(min=0) ** 0.5
        return scores.to_dataframe(dim_order=["model", *kept]).reset_index()
