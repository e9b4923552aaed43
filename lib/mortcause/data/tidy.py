"""Tidy CSV: a row for each year, sex, age and cause, as `mortcause read` prints it."""

import numpy as np

from mortcause.core.errors import InputError
from mortcause.core.grid import ALL, OLDEST
from mortcause.data.rows import TOTAL, Rows, sexes, years_and_ages
from mortcause.data.text import Sheet

COLUMNS = ["year", "sex", "age", "width", "cause", "deaths", "exposure"]
TOTAL_CAUSES = ["all", "total", "all causes", "all-cause"]


def recognises(sheet: Sheet) -> bool:
    return sheet.has("deaths") or sheet.has("exposure")


def read(sheet: Sheet, wanted: str) -> Rows:
    if not sheet.has(wanted):
        raise InputError(f'{sheet.path}: there is no column "{wanted}". Add it, or name another file.')
    rows = Rows(sheet, years_and_ages(sheet))
    frame = rows.frame
    frame["sex"] = sexes(sheet) if sheet.has("sex") else TOTAL
    if not sheet.has("sex"):
        rows.notes.append(f'{sheet.path.name} has no sex column, so its sex is given as "{TOTAL}".')
    if sheet.has("width"):
        width = sheet.numbers("width", optional=True).fillna(np.inf)
        wrong = np.isfinite(width) & ~width.isin(range(1, OLDEST + 1))
        sheet.refuse(wrong, "width", "Write a whole number of years, or nothing for the open group.")
        clash = frame["width"].notna() & (frame["width"] != width)
        sheet.refuse(clash, "width", "The age column gives another width: correct one of them.")
        frame["width"] = width
    if sheet.has("exposure"):
        frame["exposure"] = sheet.numbers("exposure", optional=True)
    if wanted == "deaths":
        frame["deaths"] = sheet.numbers("deaths")
        frame["cause"] = ALL
        if sheet.has("cause"):
            cause = sheet.cells["cause"]
            sheet.refuse(cause == "", "cause", "Name the cause.")
            spelling = cause.groupby(cause.str.lower()).transform("first")
            frame["cause"] = spelling.mask(cause.str.lower().isin(TOTAL_CAUSES), ALL)
    if unused := [name for name in sheet.cells.columns if name and name not in COLUMNS]:
        rows.notes.append(f"These columns of {sheet.path.name} were not used: {', '.join(unused)}.")
    return rows
