"""The study file's `dependence` section."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from mortcause.dependence.copulas import MAX_THETA, Clayton, Copula
from mortcause.report.sections import cointegration
from mortcause.report.sections.check import Check
from mortcause.report.sections.fields import ascending

Theta = Annotated[float, Field(ge=0, le=MAX_THETA)]


class Dependence(cointegration.Cointegration):
    copula: Literal["clayton"] = "clayton"
    thetas: Annotated[tuple[Theta, ...], Field(min_length=1, max_length=5), AfterValidator(ascending)] = (0, 1, 4)

    def copulas(self, thetas: Sequence[float] | None = None) -> list[Copula]:
        """A copula for each of the study's thetas, or for each of those given."""
        return [Clayton(theta) for theta in (self.thetas if thetas is None else thetas)]


def resolve(check: Check) -> None:
    cointegration.resolve(check)
