"""The study file's `fitting` section."""

from typing import Annotated

from pydantic import Field

from mortcause.models.fitting import MODELS, fitting_weights
from mortcause.report.sections import other_models
from mortcause.report.sections.check import Check
from mortcause.report.sections.fields import one_of


class Fitting(other_models.OtherModels):
    model: Annotated[str, one_of("model", MODELS)] = "lc"
    clip: int = Field(0, ge=0)


def resolve(check: Check) -> None:
    with check.blame("fitting", "clip"):
        fitting_weights(check.modelled, check.study.fitting.clip)
    other_models.resolve(check)
