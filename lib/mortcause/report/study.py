"""The study file: every setting of a report, with its default."""

from pathlib import Path
from typing import Any

from pydantic import Field, model_validator

from mortcause.core.settings import Settings
from mortcause.data.yamlfile import read_yaml
from mortcause.report.sections.breakpoints import Breakpoints
from mortcause.report.sections.capital import Capital
from mortcause.report.sections.data import Data
from mortcause.report.sections.dependence import Dependence
from mortcause.report.sections.fitting import Fitting
from mortcause.report.sections.forecast import Forecast
from mortcause.report.sections.life_tables import LifeTables
from mortcause.report.sections.pricing import Pricing
from mortcause.report.sections.scenarios import DEFAULTS, Scenarios, Stress

FORMAT = 1  # of study files and report folders


class Study(Settings):
    format: int = Field(FORMAT, ge=1)
    title: str = Field("Mortality by cause of death", min_length=1, max_length=300)
    seed: int = Field(1, ge=0)
    data: Data
    life_tables: LifeTables = LifeTables()
    breakpoints: Breakpoints = Breakpoints()
    fitting: Fitting = Fitting()
    dependence: Dependence = Dependence()
    forecast: Forecast = Forecast()
    scenarios: Scenarios = Field(DEFAULTS, min_length=1, validate_default=True)
    stress: Stress = Stress()
    pricing: Pricing = Pricing()
    capital: Capital = Capital()

    @model_validator(mode="before")
    @classmethod
    def _not_from_the_future(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and str(keys.get("format")).isdecimal() and int(keys["format"]) > FORMAT:
            raise ValueError(f"this study has format {keys['format']}, from a later mortcause. Upgrade to read it.")
        return keys


def read_study(path: Path) -> Study:
    return read_yaml(path, Study)
