"""The study file's `data` section."""

from typing import Self

from pydantic import model_validator

from mortcause.data.options import ReadOptions


class Data(ReadOptions):
    deaths: str | tuple[str, ...] | None = None
    exposure: str | tuple[str, ...] | None = None
    simulated: bool = False
    ages: tuple[int, int] | None = None
    grouping: str | None = None
    source: str | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        defaults = ReadOptions().model_dump() | {"deaths": None, "exposure": None, "years": self.years}
        if self.simulated and (given := [key for key, value in defaults.items() if getattr(self, key) != value]):
            raise ValueError(f"simulated data read no files. Remove `simulated`, or `{given[0]}`.")
        if not self.simulated and not self.deaths:
            raise ValueError("name the file of deaths under `deaths`, or set `simulated: true`.")
        return self

    def files(self, key: str) -> list[str]:
        """The names under `deaths` or `exposure`, whether one or several."""
        names = getattr(self, key)
        return [names] if isinstance(names, str) else list(names or [])
