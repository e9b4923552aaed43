"""The forecast that a study asks for."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from mortcause.core.grid import OLDEST
from mortcause.core.mortality import Mortality
from mortcause.core.rates import Rates
from mortcause.data.target import read_target
from mortcause.forecast.forecaster import Forecaster, Options

if TYPE_CHECKING:
    from mortcause.report.study import Study

CODING = {"country", "accept", "add", "reject", "detect", "method"}  # the keys that `coding_changes` takes


def forecaster(study: "Study", modelled: Mortality, target: Path | None, **changed: Any) -> Forecaster:
    """`target` is the file of the study's target table, and `changed` replaces keys of its `forecast` section."""
    keys, breaks = type(study.forecast).model_validate(study.forecast.model_dump() | changed), study.breakpoints
    options = {key: getattr(keys, key) for key in ("jump_off", "max_rise", "long_term", "convergence", "target_year")}
    options |= {
        "min_years": breaks.min_years,
        "windows": breaks.windows,
        "coding": breaks.model_dump(include=CODING),
    }
    fitting = study.fitting
    options |= {"clip": fitting.clip, "classical": {"window": fitting.trend_years, "trend": fitting.multinomial_trend}}
    return Forecaster(modelled, Options(target=None if target is None else read_target(target), **options))


def lifetime(modelled: Mortality, horizon: int = 1) -> int:
    """The years until the youngest modelled life has reached 120."""
    return int(max(horizon, OLDEST + 1 - modelled.ages[0]))


def for_life(forecaster: Forecaster, study: "Study", paths: int = 0) -> Rates:
    years = lifetime(forecaster.data, study.forecast.horizon)
    return forecaster.project(study.forecast.model, years, paths, study.seed)
