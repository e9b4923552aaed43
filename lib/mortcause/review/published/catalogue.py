"""All the published values, and the notes on the five works that go with them."""

import json
import pkgutil
import re
from dataclasses import asdict, astuple, dataclass, replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
import yaml

from mortcause.core.display import Panel, Tabular, forms
from mortcause.core.memory import remembered
from mortcause.review.published.value import Published

MOST_ROWS = 4  # of one table in a source; a longer one is summarised by its largest difference


@dataclass(frozen=True, eq=False, repr=False)
class PublishedValues(Tabular):
    """Values that the sources print, beside ours, and notes on the sources. Made by `published_values`."""

    _values: tuple[Published, ...]

    def __repr__(self) -> str:
        return f"<PublishedValues: {sum(value.agrees for value in self._values)} of {len(self._values)} are met>"

    def to_frame(self) -> pd.DataFrame:
        """Source, quantity, published, ours, tolerance, kind, difference, and whether it `agrees`."""
        values = sorted(self._values, key=lambda value: re.sub(r"\d+", lambda found: found[0].zfill(3), value.source))
        rows = [asdict(each) | {"difference": each.ours - each.published, "agrees": each.agrees} for each in values]
        return pd.DataFrame(rows)

    def summary(self) -> pd.DataFrame:
        """`to_frame`, with a source's long table shown by the one value that is furthest off."""
        parts = []
        for _, rows in self.to_frame().groupby("source", sort=False):
            if len(rows) > MOST_ROWS:
                worst = rows.assign(near=-rows["difference"].abs()).sort_values(["agrees", "near"]).head(1)
                rows = worst.drop(columns="near").assign(quantity=worst["quantity"] + f" (furthest of {len(rows)})")
            parts.append(rows)
        return pd.concat(parts, ignore_index=True).round({"difference": 8})

    def plot(self, *, ax: Panel = None, **layout: Any) -> Any:
        """For each source, the largest share of its tolerance that any value uses. Above one is a failure."""
        values = self.to_frame()
        used = values["difference"].abs() / values["tolerance"].clip(lower=1e-12)
        options = {"horizontal": True, "marks": 1, "xlabel": "Share of the tolerance"}
        return forms().bars(
            used.groupby(values["source"], sort=False).max(), "source", "value", ax=ax, **options | layout
        )

    @property
    def misprints(self) -> pd.DataFrame:
        """The work, place and correction, wherever the code departs from the printed text."""
        return pd.DataFrame(notes()["misprints"], columns=["work", "place", "correction"])

    @property
    def not_reproduced(self) -> pd.DataFrame:
        """The work, result and reason, for each result that is not met. Its `verdict` is "Not reproduced" if we
        obtain other numbers, and "Cannot be checked" if we lack its data or it prints no numbers."""
        return pd.DataFrame(notes()["not_reproduced"], columns=["work", "result", "reason", "verdict"])

    @property
    def methods(self) -> pd.DataFrame:
        """For each method of each work: the chapter and the exhibit that show it, and the function that does it.

        `study` names a file in `params/`, where not every study's report has the exhibit, or has it on that subject.
        """
        columns = ["work", "method", "chapter", "exhibit", "function", "study"]
        rows = pd.DataFrame([[*row, ""][: len(columns)] for row in notes()["map"]], columns=columns)
        return rows.assign(chapter=rows["chapter"].str.replace("_", " "))


def published_values() -> PublishedValues:
    """Work out again the sources' results that need no outside data, and some of independent programs.

    A value v is met if |ours - v| is within a tolerance that its rounding or its method explains.

    Returns
    -------
    The `PublishedValues`.

    Examples
    --------
    >>> mc.published_values().to_frame()["agrees"].all().item()
    True
    """
    kept = remembered("published values", "", _worked_out)
    return PublishedValues(tuple(Published(*row) for row in json.loads(kept.attrs["rows"])))


def _worked_out() -> xr.Dataset:
    names = [found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)])]
    modules = [import_module(f"{__package__}.{name}") for name in names]
    modules = [module for module in modules if hasattr(module, "values")]
    rows = [astuple(replace(value, kind=module.KIND)) for module in modules for value in module.values()]
    return xr.Dataset(attrs={"rows": json.dumps(rows, default=float)})


@cache
def notes() -> dict[str, list[list[str]]]:
    """The rows of the tables `misprints`, `not_reproduced` and `map`."""
    return yaml.safe_load(Path(__file__).with_name("sources.yml").read_text(encoding="utf-8"))
