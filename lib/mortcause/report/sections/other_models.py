"""The keys of the `fitting` section for models outside the age-period-cohort family."""

from typing import Annotated

from pydantic import Field

from mortcause.core.errors import InputError
from mortcause.core.settings import Settings
from mortcause.data.target import read_target
from mortcause.models.multinomial import TRENDS
from mortcause.models.outlook import MIN_YEARS, WINDOW
from mortcause.models.target import years_to_target
from mortcause.models.target_table import aligned_target
from mortcause.report.sections.check import Check
from mortcause.report.sections.fields import one_of

FURTHEST = 200  # years from the data to the target


class OtherModels(Settings):
    multinomial_trend: Annotated[str, one_of("trend", TRENDS)] = "log"
    """How time enters the least-squares multinomial logit: `log` or `linear`"""
    trend_years: int = Field(WINDOW, ge=MIN_YEARS)
    """The latest years behind the classical extrapolations, the target-table projection and the intensity"""
    target_table: str | None = None
    """A CSV or Excel file of central rates to reach, with the columns sex, age, rate and perhaps cause"""
    target_year: int | None = None
    """The year in which the target is reached. Without a table, 30 years after the data unless given"""


def resolve(check: Check) -> None:
    keys, data = check.study.fitting, check.modelled
    if keys.target_year is not None:
        with check.blame("fitting", "target_year"):
            if years_to_target(data, keys.target_year) > FURTHEST:
                raise InputError(f"{keys.target_year} is too far off. Give {data.years[-1] + FURTHEST} at most.")
    if keys.target_table is None:
        return
    if keys.target_year is None:
        raise check.error(("fitting", "target_table"), "a target needs its year. Add fitting.target_year.")
    path = check.find(keys.target_table, "fitting", "target_table")
    with check.blame("fitting", "target_table"):
        table = read_target(path)
        try:
            aligned_target(table, data, keys.target_year)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
