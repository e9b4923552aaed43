"""The study file's `data` section."""

from typing import Self

from pydantic import model_validator

from mortcause.core.settings import Settings


class Data(Settings):
    deaths: str | None = None
    exposure: str | None = None
    simulated: bool = False
    years: tuple[int, int] | None = None
    ages: tuple[int, int] | None = None
    grouping: str | None = None
    source: str | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.simulated and (self.deaths or self.exposure):
            raise ValueError("simulated data read no files. Remove `simulated`, or the files.")
        if not self.simulated and not self.deaths:
            raise ValueError("name the file of deaths under `deaths`, or set `simulated: true`.")
        return self
