"""The study file's `forecast` section."""

from typing import Literal

from pydantic import Field

from mortcause.core.settings import Settings
from mortcause.forecast.projection import MAX_RISE
from mortcause.report.sections.check import Check


class Forecast(Settings):
    horizon: int = Field(30, ge=1, le=100)
    paths: int = Field(1000, ge=100, le=20_000)
    jump_off: Literal["observed", "fitted"] = "observed"
    max_rise: float = Field(MAX_RISE, ge=1)


def resolve(check: Check) -> None:
    pass
