"""CDC WONDER's exports. Columns such as race or state are summed over, each population counted once."""

from dataclasses import replace

import pandas as pd

from mortcause.core.errors import InputError
from mortcause.data.labels import COLUMNS, plain
from mortcause.data.options import ReadOptions
from mortcause.data.readers import table
from mortcause.data.rows import Rows, years
from mortcause.data.sheet import Sheet
from mortcause.data.totals import refuse_duplicates

FIRST_SUPPRESSED = 1989  # earlier counts are published however small


def recognises(sheet: Sheet) -> bool:
    return sheet.has("notes", "deaths") and any(name.endswith(" code") for name in sheet.cells)


def read(sheet: Sheet, wanted: str, options: ReadOptions) -> Rows | None:
    table.require(sheet, "year", "age")
    if not sheet.has(wanted):
        return None
    if (total := sheet.cells["notes"] == "Total").any():
        sheet.notes.append(f"The rows of {sheet.name} that are marked Total are left out.")
    cells = sheet.cells[~total]
    strata = [name for name in cells if f"{name} code" in cells and name not in COLUMNS]
    if strata:
        sheet.notes.append(f"The rows of {sheet.name} are summed over {' and '.join(strata)}.")
    cells = cells.assign(year=cells["year"].str[:4])  # `2023 (provisional)`
    cause_code = f"{sheet.written.get('cause', '').casefold()} code"
    if cause_code in cells:
        code = cells[cause_code]
        cells["cause"] = (
            cells["cause"].str.lstrip("#").mask(~code.str.startswith("GR"), cells["cause"] + " (" + code + ")")
        )
    keys = [name for name in ("year", "sex", "age", "cause", *strata) if name in cells]
    sheet = replace(sheet, cells=cells[[*keys, wanted]])
    if wanted == "exposure":
        cells = sheet.cells.drop_duplicates([key for key in keys if key != "cause"]).drop(
            columns="cause", errors="ignore"
        )
        sheet = replace(sheet, cells=cells)
    else:
        sheet = _with_hidden_rows(sheet, keys, options)

    stratum = sheet.cells[strata].agg("|".join, axis=1).groupby(level=0).first() if strata else None
    rows = table.read(replace(sheet, cells=sheet.cells.drop(columns=strata)), wanted, options, _revision(sheet))
    if rows is not None and stratum is not None:
        rows.frame = _summed(rows.frame, stratum, wanted)
    return rows


def _summed(frame: pd.DataFrame, stratum: pd.Series, wanted: str) -> pd.DataFrame:
    listed = frame[frame["line"] > 0]
    refuse_duplicates(listed.assign(stratum=listed["line"].map(stratum)))
    added = [name for name in (wanted, "suppressed") if name in frame]
    keys = [name for name in frame if name not in (*added, "line")]
    groups = frame.groupby(keys, dropna=False, sort=False)
    return groups[added].sum(skipna=False).assign(line=groups["line"].max()).reset_index()


def _revision(sheet: Sheet) -> str:
    """ICD-10 ranges are read from the causes' names. The United States took up ICD-9 in 1979."""
    year = years(sheet)
    return "names" if not len(year) or year.max() >= 1999 else "icd9" if year.max() >= 1979 else "icd8"


def _with_hidden_rows(sheet: Sheet, keys: list[str], options: ReadOptions) -> Sheet:
    """Unless asked to show them, WONDER omits rows of 1 to 9 deaths. They are put back, on line 0."""
    remarks = {plain(remark) for remark in sheet.remarks}
    if "show suppressed: false" not in remarks or not (years(sheet) >= FIRST_SUPPRESSED).any():
        return sheet
    zeros_shown = "show zero values: true" in remarks
    every = pd.MultiIndex.from_product([sheet.cells[key].unique() for key in keys], names=keys).to_frame(False)
    absent = every.merge(sheet.cells[keys], how="left", indicator=True).query("_merge == 'left_only'")[keys]
    if len(absent) and not (options.suppressed == "impute" and zeros_shown):
        raise InputError(
            f"{sheet.place}: {len(absent):,} rows are absent, such as ({', '.join(absent.iloc[0])}), and each may hide "
            'up to 9 deaths. Export it with "Show Zero Values" and "Show Suppressed Values", and set '
            "data.suppressed: impute."
        )
    return replace(
        sheet, cells=pd.concat([sheet.cells, absent.assign(deaths="Suppressed").set_axis([0] * len(absent))])
    )
