"""The Human Mortality Database's text files of all-cause deaths or exposures."""

from dataclasses import replace

import pandas as pd

from mortcause.core.errors import InputError, spans
from mortcause.core.grid import ALL
from mortcause.data.rows import Rows, years_and_ages
from mortcause.data.text import Sheet

TITLES = {"deaths": "deaths (", "exposure": "exposure to risk", "population": "population size", "rates": "death rates"}


def recognises(sheet: Sheet) -> bool:
    return sheet.has("female", "male") and not sheet.has("cause")


def read(sheet: Sheet, wanted: str) -> Rows:
    """Where a territory changed, HMD lists a year twice. `1914+`, the new territory, is the one kept."""
    title = sheet.title.lower()
    for held, words in TITLES.items():
        if words in title and held != wanted:
            raise InputError(
                f"{sheet.path}, line 1: this HMD file holds {held}, but is given as the {wanted} file. "
                f"Use HMD's {'Deaths' if wanted == 'deaths' else 'Exposures'}_1x1 file."
            )
    year = sheet.cells["year"]
    superseded = year.str.endswith("-")
    kept = replace(sheet, cells=sheet.cells.assign(year=year.str.rstrip("+"))[~superseded])
    cells = years_and_ages(kept)
    cells["width"] = cells["width"].fillna(1.0)
    by_sex = [cells.assign(sex=sex, **{wanted: kept.numbers(sex, optional=True)}) for sex in ("female", "male")]
    rows = Rows(sheet, pd.concat(by_sex, ignore_index=True))
    if superseded.any():
        changed = spans(cells["year"][year[~superseded].str.endswith("+")])
        rows.notes.append(f"{sheet.path.name} lists two territories for {changed}. The later one is used.")
    if wanted == "deaths":
        unknown = rows.frame["year"].isin(rows.frame["year"][rows.frame["deaths"].isna()])
        if unknown.all():
            raise InputError(f"{sheet.path}: every year has missing deaths. Download the file again.")
        if unknown.any():
            lacking = spans(rows.frame["year"][unknown])
            rows.notes.append(f"{sheet.path.name} marks deaths as missing in {lacking}, which are left out.")
        rows.frame = rows.frame[~unknown].assign(cause=ALL)
    return rows
