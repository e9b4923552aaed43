"""Cause groupings: YAML files that gather a source's causes into a few groups."""

from pathlib import Path
from typing import Self

import xarray as xr
from pydantic import Field, model_validator

from mortcause.core.errors import InputError, suggest
from mortcause.core.grid import ALL
from mortcause.core.settings import Settings
from mortcause.data import chapters
from mortcause.data.totals import REMAINDER
from mortcause.data.workbook import presets
from mortcause.data.yamlfile import read_yaml


class Members(Settings):
    """What a group holds, in the terms of each source."""

    chapters: tuple[int, ...] = ()
    names: tuple[str, ...] = ()


class Grouping(Settings):
    causes: dict[str, Members] = Field(min_length=1)
    rest: str = "other"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if ALL in [*self.causes, self.rest]:
            raise ValueError(f'"{ALL}" is kept for the sum of the causes. Give the group another name.')
        self.homes()
        return self

    def homes(self) -> dict[str, str]:
        """The group of each cause that is listed, by its name in lower case."""
        homes: dict[str, str] = {}
        for group, members in self.causes.items():
            if wrong := [code for code in members.chapters if chapters.NAMES.get(code, ALL) == ALL]:
                raise ValueError(f"{group} lists chapter {wrong[0]}. The chapters run from 1 to 20.")
            for name in [*members.names, *(chapters.NAMES[code] for code in members.chapters)]:
                if homes.setdefault(name.lower(), group) != group:
                    raise ValueError(f'"{name}" is in both {homes[name.lower()]} and {group}. Keep it in one.')
        return homes


def load_grouping(name: str | Path) -> Grouping:
    """A shipped grouping by its name, or the user's own by its path."""
    shipped = presets("groupings")
    if str(name) not in shipped and Path(name).suffix not in (".yml", ".yaml"):
        raise InputError(f'There is no grouping "{name}". {suggest(name, shipped)} Or name a YAML file.')
    return read_yaml(shipped.get(str(name), Path(name)), Grouping)


def apply_grouping(deaths: xr.DataArray, name: str | Path, path: Path) -> tuple[xr.DataArray, str]:
    """The deaths by group, and a note that says what each group holds.

    A cause that is not listed goes to the rest only if it is an ICD chapter, or if the grouping lists causes
    by name. Otherwise a stranger such as `neoplasms` would quietly leave the cancers.
    """
    grouping = load_grouping(name)
    groups = list(dict.fromkeys([*grouping.causes, grouping.rest]))
    known = dict.fromkeys([*chapters.NAMES.values(), REMAINDER], grouping.rest)
    known |= {group.lower(): group for group in groups} | grouping.homes()
    by_name = any(members.names for members in grouping.causes.values())
    members: dict[str, list[str]] = {group: [] for group in groups}
    for cause in deaths["cause"].values:
        if cause == ALL:
            raise InputError(f"{path}: the deaths are not split by cause. Leave out the grouping.")
        if cause.lower() not in known and not by_name:
            raise InputError(
                f'{path}: the grouping {name} has no place for the cause "{cause}". Leave out the grouping to '
                f"keep the file's own causes, write a grouping of your own, or rename it. {suggest(cause, groups)}"
            )
        members[known.get(cause.lower(), grouping.rest)].append(cause)
    members = {group: causes for group, causes in members.items() if causes}
    summed = [deaths.sel(cause=causes).sum("cause") for causes in members.values()]
    grouped = xr.concat(summed, xr.DataArray(list(members), dims="cause").astype(object))
    made = [f"{group} ({', '.join(causes)})" if causes != [group] else group for group, causes in members.items()]
    return grouped, f"The grouping {Path(name).stem} gives these causes: {'; '.join(made)}."
