"""Eurostat's exports, with labels or codes, and its TSV files with a column for each year."""

import re
from dataclasses import replace

import pandas as pd

from mortcause.core.errors import InputError
from mortcause.core.grid import ALL
from mortcause.data.codes import icd10_keys
from mortcause.data.countries import choose
from mortcause.data.options import ReadOptions
from mortcause.data.readers import table
from mortcause.data.rows import Rows
from mortcause.data.sheet import Sheet


def recognises(sheet: Sheet) -> bool:
    return sheet.has("unit") and sheet.written.get("country", "").lower() == "geo"


def read(sheet: Sheet, wanted: str, options: ReadOptions) -> Rows | None:
    if (wanted == "deaths") != sheet.has("cause"):
        return None
    counts = sheet.cells["unit"].str.lower().isin(["nr", "number"])
    if not counts.any():
        raise InputError(
            f'{sheet.place}: its unit is "{sheet.cells["unit"].iloc[0]}", so it holds rates only, and no counts of '
            "deaths. Export a dataset whose unit is Number (NR), by age."
        )
    sheet = sheet.where(counts)
    place = sheet.cells["country"]
    sheet = sheet.where(place == choose(options.country, dict(zip(place, place, strict=True)), sheet.place))
    if sheet.has("resid") and sheet.cells["resid"].nunique() > 1:
        resid = sheet.cells["resid"]
        sheet.refuse(resid != resid.iloc[0], "resid", "The rows above count another population. Export one.")
    values = [name for name in sheet.cells if name in ("value", "obs_value") or name.isdecimal()]
    flagged = {name: sheet.cells[name].str.replace(r"\s*[a-z]+$", "", regex=True) for name in values}
    keep = [name for name in ("year", "sex", "age", "cause", *values) if sheet.has(name)]
    sheet = replace(sheet, cells=sheet.cells.assign(**flagged)[keep])
    return table.read(_coded(sheet) if wanted == "deaths" else sheet, wanted, options)


def _coded(sheet: Sheet) -> Sheet:
    """Only causes with ICD codes can be told to nest. In Eurostat's list, the rest are parts of those."""
    sheet = sheet.assign(cause=sheet.mapped("cause", _label))
    coded = sheet.mapped("cause", lambda label: icd10_keys(label) is not None, bool)
    parts = ~coded & (sheet.cells["cause"] != ALL).to_numpy() & coded.any()
    if parts.any():
        names = ", ".join(pd.unique(sheet.cells["cause"][parts])[:5])
        sheet.notes.append(f"Causes with no ICD range in {sheet.name} are left out, as parts of the others: {names}.")
    return sheet.where(~parts)


def _label(label: str) -> str:
    """Codes such as `A_B`, `I` and `C33_C34` as ranges."""
    if label in ("A-R_V-Y", "TOTAL") or label.lower().startswith("all causes"):
        return ALL
    if label == "Neoplasms":
        return "Neoplasms (C00-D48)"
    if re.fullmatch(r"[A-Z](\d\d\d?)?([-_][A-Z](\d\d\d?)?)*", label):
        return ",".join(f"{part}00-{part}99" if len(part) == 1 else part for part in label.split("_"))
    return label
