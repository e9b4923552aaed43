"""What a user can tell the reader: the same keys in `mc.read` and under `data` in a study."""

import codecs
from typing import Annotated, Literal

from pydantic import Field, field_validator

from mortcause.core.settings import Settings

Column = Literal["year", "sex", "age", "width", "cause", "deaths", "exposure", "country"]


class Comparability(Settings):
    """Deaths in the years before `before` are multiplied by their cause's factor."""

    before: int
    factors: dict[str, Annotated[float, Field(gt=0)]]


class ReadOptions(Settings):
    country: str | None = None
    years: tuple[int, int] | None = None
    columns: dict[Column, str] = Field(default_factory=dict)
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    suppressed: Literal["refuse", "impute"] = "refuse"
    ill_defined: Literal["keep", "share"] = "keep"
    missing_years: Literal["keep", "interpolate"] = "keep"
    comparability: tuple[Comparability, ...] = ()

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        try:
            "".encode(codecs.lookup(name or "utf-8").name)
        except LookupError:
            raise ValueError(f'"{name}" is not an encoding. Give one such as utf-8, cp1250 or cp1252.') from None
        return name

    @field_validator("years")
    @classmethod
    def _in_order(cls, years: tuple[int, int] | None) -> tuple[int, int] | None:
        if years and years[0] > years[1]:
            raise ValueError("give the first year, then the last.")
        return years
