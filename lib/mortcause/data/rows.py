"""The long table that every reader produces, and the spellings of sex and age that they all accept."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mortcause.core.grid import OLDEST
from mortcause.data.text import Sheet

TOTAL = "total"
SEXES = {
    **dict.fromkeys(["female", "females", "f", "women", "2"], "female"),
    **dict.fromkeys(["male", "males", "m", "men", "1"], "male"),
    **dict.fromkeys(["total", "both", "both sexes", "all", "persons", "t"], TOTAL),
}


@dataclass
class Rows:
    """A file's rows: line, year, sex, age and width, with any of cause, deaths and exposure.

    A width is infinite for an open group and missing where the file does not state it. `repeated` counts
    the deaths in rows that the reader left out because they repeat others.
    """

    sheet: Sheet
    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    repeated: float = 0.0


def cell_name(row: Any) -> str:
    """`male, age 85, 2019`."""
    return f"{row['sex']}, age {row['age']}, {row['year']}"


def years_and_ages(sheet: Sheet) -> pd.DataFrame:
    """The columns line, year, age and width."""
    text = sheet.cells["age"]
    groups = {label: _age_group(label) for label in text.unique()}
    age = text.map({label: group[0] for label, group in groups.items()}).astype(float)
    width = text.map({label: group[1] for label, group in groups.items()}).astype(float)
    sheet.refuse(
        ~age.between(0, OLDEST) | (width < 1),
        "age",
        "Write an age up to 120 as 25, 25-29 or 85+. If a spreadsheet turned it into a date, export it as text.",
    )
    year = sheet.whole_numbers("year", 1500, 2500)
    return pd.DataFrame({"line": text.index, "year": year, "age": age.astype(np.int64), "width": width})


def sexes(sheet: Sheet) -> pd.Series:
    sex = sheet.cells["sex"].str.lower().map(SEXES)
    sheet.refuse(sex.isna(), "sex", "Write female, male or total.")
    return sex


def _age_group(label: str) -> tuple[float, float]:
    label = re.sub(r"\s+|years?", "", label.lower())
    if found := re.fullmatch(r"([0-9]{1,3})(\.0+)?", label):
        return int(found[1]), np.nan
    if found := re.fullmatch(r"([0-9]{1,3})(?:-|–|to)([0-9]{1,3})", label):
        return int(found[1]), int(found[2]) - int(found[1]) + 1
    if found := re.fullmatch(r"([0-9]{1,3})(?:\+|andover|plus)", label):
        return int(found[1]), np.inf
    if found := re.fullmatch(r"(?:<|under)([0-9]{1,2})", label):
        return 0, int(found[1])
    return np.nan, np.nan
