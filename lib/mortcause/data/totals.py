"""Counting each death once: duplicated rows, absent rows, and totals among the rows."""

import numpy as np
import pandas as pd
import xarray as xr

from mortcause.core.errors import InputError
from mortcause.core.grid import ALL, labelled
from mortcause.data.ages import widths_by_age
from mortcause.data.rows import TOTAL, Rows, cell_name

REMAINDER = "unallocated"  # the cause that takes what a stated total has over the sum of the causes
TOLERANCE = 0.005  # of a year's deaths: published parts and totals are often rounded or estimated apart


def refuse_duplicates(rows: Rows) -> None:
    frame = rows.frame
    keys = [key for key in ("year", "sex", "age", "cause") if key in frame]
    first = frame.groupby(keys)["line"].transform("min")
    for _, row in frame[frame["line"] != first].head(1).iterrows():
        rows.sheet.fail(
            row["line"],
            f"this row ({', '.join([cell_name(row), *([row['cause']] if 'cause' in frame else [])])}) repeats "
            f"line {first[row.name]}. Remove one, or add them together if they are parts of one count.",
        )


def count_once(rows: Rows) -> tuple[xr.DataArray, dict[str, float]]:
    """The deaths without the totals, and a ledger from the sum of all rows to the sum of the array."""
    frame = rows.frame
    ledger = {"Deaths in all rows of the file": float(frame["deaths"].sum()) + rows.repeated}
    if rows.repeated:
        ledger["Less rows that repeat the open age group"] = -rows.repeated
    if {"female", "male", TOTAL} <= set(frame["sex"]):
        stated, frame = frame[frame["sex"] == TOTAL], frame[frame["sex"] != TOTAL]
        parts = frame[frame["cause"].isin(stated["cause"].unique())]
        _check(rows, _compare(stated, parts, ["year", "age", "cause"]), "both sexes")
        ledger["Less rows that total the sexes"] = -float(stated["deaths"].sum())
    if ALL in set(frame["cause"]) and frame["cause"].nunique() > 1:
        stated, frame = frame[frame["cause"] == ALL], frame[frame["cause"] != ALL]
        cells = _compare(stated, frame, ["year", "sex", "age"])
        remainder = _remainder(rows, cells, frame)
        cells["parts"] += remainder.set_index(["year", "sex", "age"])["deaths"].reindex(cells.index, fill_value=0)
        _check(rows, cells, "all causes")
        ledger["Less rows that total the causes"] = -float(stated["deaths"].sum())
        if len(remainder):
            ledger["Plus deaths in those totals under no cause"] = float(remainder["deaths"].sum())
        deaths = _array(rows, frame, remainder)
    else:
        deaths = _array(rows, frame, frame[:0])
    ledger["Deaths read"] = float(deaths.sum())
    return deaths, ledger


def _compare(stated: pd.DataFrame, parts: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    cells = stated.groupby(keys).agg(stated=("deaths", "sum"), line=("line", "min"), width=("width", "first"))
    return cells.assign(parts=parts.groupby(keys)["deaths"].sum().reindex(cells.index, fill_value=0.0))


def _remainder(rows: Rows, cells: pd.DataFrame, parts: pd.DataFrame) -> pd.DataFrame:
    """Rows for the deaths that a total has over its causes, where that is more than rounding."""
    excess = cells["stated"] - cells["parts"]
    remainder = cells.assign(deaths=excess, cause=REMAINDER)[excess > 0.5].reset_index()
    if len(remainder):
        worst = remainder.loc[remainder["deaths"].idxmax()]
        rows.notes.append(
            f"The all-cause total exceeds the sum of the causes in {len(remainder):,} of {len(cells):,} cells, "
            f"by {remainder['deaths'].sum():,.0f} deaths in all and most on line {worst['line']} "
            f'({cell_name(worst)}). These deaths are kept, as the cause "{REMAINDER}".'
        )
    return remainder[parts.columns.intersection(remainder.columns)]


def _check(rows: Rows, cells: pd.DataFrame, whole: str) -> None:
    gap = (cells["parts"] - cells["stated"]).abs()
    by_year = gap.groupby("year").sum() - TOLERANCE * cells["stated"].groupby("year").sum()
    if by_year.max() > 1:
        year = by_year.idxmax()
        worst = cells.loc[[year]].loc[gap.loc[[year]].idxmax()]
        rows.sheet.fail(
            int(worst["line"]),
            f"the total for {whole} in {year} is {worst['stated']:,.0f}, but its parts add up to "
            f"{worst['parts']:,.0f}. Correct the counts, or remove any subtotals from the rows.",
        )
    largest = "less than 0.01 deaths" if gap.max() < 0.01 else f"{gap.max():,.2f} deaths"
    rows.notes.append(
        f"The rows for {whole} were checked against the sum of their parts in {len(cells):,} cells, and then "
        f"left out. The largest difference is {largest}."
    )


def _array(rows: Rows, frame: pd.DataFrame, remainder: pd.DataFrame) -> xr.DataArray:
    frame = pd.concat([frame, remainder])
    counts = frame.groupby(["sex", "cause", "age", "year"])["deaths"].sum().to_xarray()
    counts = counts.sel(cause=frame["cause"].unique().tolist())
    absent = counts.isnull()
    if (hole := absent.all("cause")).any():
        cell = hole.to_series().idxmax()
        raise InputError(
            f"{rows.sheet.path}: there is no row for {cell_name(dict(zip(hole.dims, cell, strict=True)))}. "
            "Add it, with 0 deaths if nobody died."
        )
    if omitted := int(absent.drop_sel(cause=REMAINDER, errors="ignore").sum()):
        rows.notes.append(
            f"The file has no row for {omitted:,} combinations of cause, sex, age and year. They are read as no deaths."
        )
    sexes, causes = list(counts["sex"].values), list(counts["cause"].values)
    return labelled(np.nan_to_num(counts.values), sexes, causes, counts["age"], widths_by_age(frame), counts["year"])
