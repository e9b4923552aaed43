"""The study file's `breakpoints` section."""

from typing import Annotated

from pydantic import AfterValidator, Field

from mortcause.core.settings import Settings
from mortcause.forecast.windows import overridden_windows
from mortcause.report.sections.check import Check
from mortcause.report.sections.fields import ascending


class Breakpoints(Settings):
    min_years: Annotated[int, Field(ge=2)] | None = None
    windows: dict[str, int | dict[str, int]] = Field(default_factory=dict)
    ignore_years: Annotated[tuple[int, ...], AfterValidator(ascending)] = ()
    """Years that get no weight in any trend or fit, such as `[2020, 2021]`"""


def resolve(check: Check) -> None:
    with check.blame("data", "years"):
        check.modelled._require_every_year()
    with check.blame("breakpoints", "ignore_years"):
        check.modelled = check.modelled.ignoring(check.study.breakpoints.ignore_years)
    with check.blame("breakpoints", "windows"):
        overridden_windows(check.modelled, check.study.breakpoints.windows)
