"""The `COD_5x1_chapters` files: deaths in twenty ICD chapters, by five-year age group."""

import numpy as np
import pandas as pd

from mortcause.core.errors import InputError, spans
from mortcause.core.grid import ALL
from mortcause.data.rows import Rows, years_and_ages
from mortcause.data.text import Sheet

NAMES = dict(
    enumerate(
        (
            "infectious,cancer,other neoplasms,blood,endocrine,mental,nervous,heart,cerebrovascular,"
            "other circulatory,respiratory,digestive,skin,musculoskeletal,genitourinary,pregnancy,perinatal,"
            f"congenital,unknown,external,{ALL}"
        ).split(","),
        start=1,
    )
)


def recognises(sheet: Sheet) -> bool:
    return sheet.has("cod.chap", "deaths.f", "deaths.m")


def read(sheet: Sheet, wanted: str) -> Rows:
    """The columns for both sexes together are estimated apart from the others, and are not used."""
    if wanted != "deaths":
        raise InputError(f"{sheet.path}: a chapters file holds no exposures. Use HMD's Exposures_1x1 file.")
    if sheet.has("country"):
        other = sheet.cells["country"] != sheet.cells["country"].iloc[0]
        sheet.refuse(other, "country", "The rows above are for another country. Keep one in the file.")
    cells = years_and_ages(sheet).assign(cause=sheet.whole_numbers("cod.chap", 1, len(NAMES)).map(NAMES))
    by_sex = [cells.assign(sex=sex, deaths=sheet.numbers(f"deaths.{sex[0]}")) for sex in ("female", "male")]
    frame = pd.concat(by_sex, ignore_index=True).sort_values("cause", key=_in_chapter_order, kind="stable")

    top = frame["year"].map(frame.groupby("year")[["age", "sex", "cause", "deaths"]].apply(_open_age))
    repeated = frame["age"] > top
    frame["width"] = frame["width"].mask(frame["age"] == top, np.inf)
    rows = Rows(sheet, frame[~repeated], repeated=float(frame["deaths"][repeated].sum()))
    for age, years in frame["year"][repeated].groupby(top[repeated]):
        rows.notes.append(
            f"In {spans(years)} the rows above age {age} repeat the open group {age}+. It is counted once."
        )
    if sheet.has("issue") and (flagged := sheet.cells["issue"].str.lower() == "yes").any():
        rows.notes.append(f"The file's own Issue column flags {spans(cells['year'][flagged])}. These years are kept.")
    return rows


def _in_chapter_order(names: pd.Series) -> pd.Series:
    return names.map({name: code for code, name in NAMES.items()})


def _open_age(year: pd.DataFrame) -> int:
    """The first of the oldest ages whose rows are the same for every sex and chapter, and not empty."""
    by_age = year.groupby(["age", "sex", "cause"])["deaths"].sum().unstack(["sex", "cause"], fill_value=0)
    deaths, top = by_age.to_numpy(), len(by_age) - 1
    while top > 0 and deaths[top].any() and np.allclose(deaths[top - 1], deaths[top], rtol=1e-9, atol=0):
        top -= 1
    return int(by_age.index[top])
