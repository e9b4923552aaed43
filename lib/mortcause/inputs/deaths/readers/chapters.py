"""The `COD_5x1_chapters` files: deaths in twenty ICD chapters, by five-year age group."""

import numpy as np
import pandas as pd

from mortcause.core.errors import spans
from mortcause.core.grid import ALL
from mortcause.inputs.deaths.codes import CHAPTER_NAMES
from mortcause.inputs.deaths.rows import Rows, in_years, start_frame
from mortcause.inputs.tables.options import ReadOptions
from mortcause.inputs.tables.sheet import Sheet


def recognises(sheet: Sheet) -> bool:
    return sheet.has("year", "age", "cod.chap", "deaths.f", "deaths.m")


def read(sheet: Sheet, wanted: str, options: ReadOptions) -> Rows | None:
    """The columns for both sexes together are estimated apart from the others, and are not used."""
    if wanted != "deaths":
        return None
    sheet = in_years(sheet, options)
    chapter = sheet.whole_numbers("cod.chap", 1, len(CHAPTER_NAMES) + 1)
    cells = start_frame(sheet).assign(cause=np.array([*CHAPTER_NAMES, ALL])[chapter - 1], codes="chapters")
    order = np.argsort(chapter, kind="stable")
    deaths = {sex: sheet.numbers(f"deaths.{sex[0]}", negative=True) for sex in ("female", "male")}
    by_sex = [cells.assign(sex=sex, deaths=counts).iloc[order] for sex, counts in deaths.items()]
    rows = Rows(pd.concat(by_sex, ignore_index=True))
    frame = rows.frame

    by_age = frame.groupby(["year", "age", "sex", "cause"])["deaths"].sum().unstack(["sex", "cause"], fill_value=0)
    top = frame["year"].map({year: _open_age(part.droplevel("year")) for year, part in by_age.groupby("year")})
    repeated = frame["age"] > top
    frame["width"] = frame["width"].mask(frame["age"] == top, np.inf)
    for age, years in frame["year"][repeated].groupby(top[repeated]):
        rows.notes.append(
            f"In {spans(years)} the rows above age {age} repeat the open group {age}+. It is counted once."
        )
    rows.leave_out(repeated, "rows that repeat the open age group")
    if sheet.has("issue") and (flagged := (sheet.cells["issue"].str.lower() == "yes").to_numpy()).any():
        rows.notes.append(f"The file's own Issue column flags {spans(cells['year'][flagged])}. These years are kept.")
    return rows


def _open_age(by_age: pd.DataFrame) -> int:
    """The first of the oldest ages whose rows are the same for every sex and chapter, and not empty."""
    deaths, top = by_age.to_numpy(), len(by_age) - 1
    while top > 0 and deaths[top].any() and np.allclose(deaths[top - 1], deaths[top], rtol=1e-9, atol=0):
        top -= 1
    return int(by_age.index[top])
