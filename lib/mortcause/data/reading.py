"""From files to `Mortality`."""

from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from mortcause.core.errors import InputError, spans
from mortcause.core.mortality import Mortality
from mortcause.data import chapters, hmd, tidy
from mortcause.data.ages import exposure_array, regroup, settle_ages
from mortcause.data.grouping import apply_grouping
from mortcause.data.rows import Rows, cell_name
from mortcause.data.text import read_sheet
from mortcause.data.totals import count_once, refuse_duplicates

READERS = (chapters, tidy, hmd)  # each has `recognises(sheet)` and `read(sheet, wanted)`
SPARSE_FROM = 100  # from this age, published exposures can round to nothing beside a death

File = str | PathLike[str]


def read(deaths: File, exposure: File | None = None, grouping: File | None = None) -> Mortality:
    """Read deaths from a tidy CSV, an ICD chapters file or an HMD file, recognised by its content.

    `exposure` is an HMD or tidy file, and takes the place of any exposure column beside the deaths.
    `grouping` names a shipped grouping or a YAML file; without it the file's own causes are kept.
    """
    rows = read_rows(Path(deaths), "deaths")
    exposure_rows = None
    if exposure is not None:
        exposure_rows = read_rows(Path(exposure), "exposure")
    elif "exposure" in rows.frame and rows.frame["exposure"].notna().any():
        exposure_rows = Rows(rows.sheet, rows.frame)

    settle_ages(rows)
    counts, ledger = count_once(rows)
    years = counts["year"].values
    if (lacking := np.setdiff1d(np.arange(years[0], years[-1]), years)).size:
        rows.notes.append(f"There are no deaths for {spans(lacking)}.")
    if grouping is not None:
        counts, note = apply_grouping(counts, Path(grouping), Path(deaths))
        rows.notes.append(note)
    if exposure_rows is None:
        unknown = xr.full_like(counts.isel(cause=0, drop=True), np.nan)
        return Mortality(counts, unknown, tuple(rows.notes), ledger)

    summed, fine = regroup(exposure_rows, exposure_array(exposure_rows, counts), counts)
    _check_exposure(rows, exposure_rows, counts.sum("cause"), summed)
    return Mortality(counts, summed, tuple(dict.fromkeys(rows.notes + exposure_rows.notes)), ledger, fine)


def read_rows(path: Path, wanted: str) -> Rows:
    """A file's rows of `deaths` or of `exposure`."""
    sheet = read_sheet(path)
    for reader in READERS:
        if reader.recognises(sheet):
            rows = reader.read(sheet, wanted)
            if wanted == "deaths" or not sheet.has("cause"):
                refuse_duplicates(rows)
            return rows
    raise InputError(
        f'{path}: there is no column "{wanted}" among {", ".join(sheet.cells.columns)}. '
        "Name the columns year, sex, age, cause, deaths and exposure."
    )


def _check_exposure(rows: Rows, source: Rows, deaths: xr.DataArray, exposure: xr.DataArray) -> None:
    unknown = exposure.isnull().any(["sex", "age"])
    if unknown.any():
        source.notes.append(f"{source.sheet.path.name} lacks exposures for {spans(deaths['year'][unknown].values)}.")
    # Half of those who die in a year are exposed on average, so a rate above 2 means that all of them died.
    impossible = (deaths > 2 * exposure + 5) | ((deaths > 0) & (exposure == 0))
    impossible &= deaths["age"] < SPARSE_FROM
    if impossible.any():
        cell = dict(zip(impossible.dims, impossible.to_series().idxmax(), strict=True))
        line = rows.frame["line"][(rows.frame[list(cell)] == list(cell.values())).all(axis=1)].min()
        rows.sheet.fail(
            line,
            f"{float(deaths.sel(cell)):,.0f} deaths ({cell_name(cell)}) have an exposure of "
            f"{float(exposure.sel(cell)):,.6g} in {source.sheet.path.name}. Give exposures in person-years, "
            "for the same population as the deaths.",
        )
