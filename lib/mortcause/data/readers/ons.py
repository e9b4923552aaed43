"""The Office for National Statistics' mortality files: four-digit ICD codes, and no row where nobody died."""

from mortcause.data.options import ReadOptions
from mortcause.data.readers import table
from mortcause.data.rows import Rows
from mortcause.data.sheet import Sheet


def recognises(sheet: Sheet) -> bool:
    return sheet.written.get("deaths", "").lower() == "ndths" and sheet.has("cause")


def read(sheet: Sheet, wanted: str, options: ReadOptions) -> Rows | None:
    padded = sheet.mapped("cause", lambda code: code.zfill(4) if code.isdecimal() else code)  # zeros that were lost
    rows = table.read(sheet.assign(cause=padded), wanted, options, "icd10" if "10" in sheet.written["cause"] else "")
    if rows is not None:
        rows.sparse = True
    return rows
