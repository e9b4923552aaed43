"""Putting a file's rows on one grid of age groups, and its exposures on the grid of the deaths."""

import numpy as np
import pandas as pd
import xarray as xr

from mortcause.core.errors import InputError, spans
from mortcause.core.grid import age_label
from mortcause.data.rows import Rows, cell_name


def settle_ages(rows: Rows) -> None:
    """Give every row a width, and merge the oldest groups down to the lowest open group of any year."""
    frame = rows.frame.copy()
    ages = np.sort(frame["age"].unique())
    if frame["width"].isna().any():
        widths = np.append(np.diff(ages), _top_width(rows, ages))
        frame["width"] = frame["width"].fillna(frame["age"].map(dict(zip(ages, widths, strict=True))))

    is_open = np.isinf(frame["width"])
    if is_open.any():
        own_top = frame["age"].where(is_open).groupby([frame["year"], frame["sex"]]).transform("min")
        for _, row in frame[frame["age"] + frame["width"].where(~is_open, 0) > own_top].head(1).iterrows():
            rows.sheet.fail(
                row["line"],
                f"this row ({cell_name(row)}) overlaps the open group {own_top[row.name]:.0f}+. "
                "Remove the overlapping rows, or give the lower group its width.",
            )
        top = int(own_top.min())
        if (frame["age"] > top).any():
            rows.notes.append(
                f"In {rows.sheet.path.name} the open group is {top}+ in {spans(frame['year'][own_top == top])} "
                f"and higher in other years. Older groups are merged into {top}+ throughout."
            )
            frame.loc[frame["age"] >= top, ["age", "width"]] = [top, np.inf]

    groups = frame.drop_duplicates(["age", "width"]).sort_values("age")
    for (_, low), (_, high) in zip(groups[:-1].iterrows(), groups[1:].iterrows(), strict=True):
        if low["age"] + low["width"] != high["age"]:
            rows.sheet.fail(
                high["line"],
                f"the age group {age_label(high['age'], high['width'])} does not follow on from "
                f"{age_label(low['age'], low['width'])} (line {low['line']}). "
                "Use the same groups in every year, with no gap or overlap.",
            )
    rows.frame = frame


def _top_width(rows: Rows, ages: np.ndarray) -> float:
    """An unmarked last age is open if such a group usually is, or if it is too large to be closed."""
    frame, top = rows.frame, ages[-1]
    stated = frame["width"][frame["age"] == top].dropna()
    if len(stated):
        return float(stated.iloc[0])
    step = float(top - ages[-2]) if len(ages) > 1 else 1.0
    size = frame.groupby("age")["deaths" if "deaths" in frame else "exposure"].sum().to_numpy()
    swollen = top >= 60 and len(size) > 1 and size[-1] > (1.2 if step == 1 else 1.75) * size[-2]
    width = np.inf if swollen or top >= (110 if step == 1 else 85) else step
    rows.notes.append(
        f"{rows.sheet.path.name} does not say where its last age group ends. It is read as "
        f"{age_label(top, width)}; a width column, or a label such as {top}+, says otherwise."
    )
    return width


def exposure_array(rows: Rows, deaths: xr.DataArray) -> xr.DataArray:
    """The exposures (sex, age, year) on their own ages, for the sexes and years of the deaths."""
    keys = ["year", "sex", "age"]
    given = rows.frame.dropna(subset="exposure")
    first = given.groupby(keys)[["exposure", "line"]].transform("first")
    differs = ~np.isclose(given["exposure"], first["exposure"], rtol=1e-6)
    for _, row in given[differs].head(1).iterrows():
        rows.sheet.fail(
            row["line"],
            f"the exposure ({cell_name(row)}) differs from that on line {first['line'][row.name]}. "
            "All causes share one exposure: make the two agree.",
        )
    own = Rows(rows.sheet, rows.frame.sort_values("exposure").drop_duplicates(keys))
    settle_ages(own)
    rows.notes += own.notes
    frame = own.frame
    array = frame.groupby(["sex", "age", "year"])["exposure"].sum(skipna=False).to_xarray()
    sexes = list(deaths["sex"].values)
    if sexes == ["total"] and {"female", "male"} <= set(array["sex"].values):
        array = array.sel(sex=["female", "male"]).sum("sex", skipna=False).expand_dims(sex=sexes)
        rows.notes.append("The deaths are not split by sex, so female and male exposures are added together.")
    if lacking := [sex for sex in sexes if sex not in array["sex"].values]:
        raise InputError(f"{rows.sheet.path}: there are no exposures for sex {lacking[0]}. Add them.")
    array = array.reindex(sex=deaths["sex"].values, year=deaths["year"].values)
    return array.assign_coords(width=("age", widths_by_age(frame))).rename(None)


def widths_by_age(frame: pd.DataFrame) -> np.ndarray:
    return frame.groupby("age")["width"].first().to_numpy()


def regroup(rows: Rows, exposure: xr.DataArray, deaths: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """The exposures summed into the age groups of the deaths, and their own groups over the same ages."""
    ages, fine = deaths["age"].values, exposure["age"].values
    edges = np.append(ages, ages[-1] + deaths["width"].values[-1])
    fine_edges = np.append(fine, fine[-1] + exposure["width"].values[-1])
    if np.isinf(edges[-1]) and fine_edges[-1] > 100:  # too few are older for their absence to matter
        fine_edges[-1] = np.inf
    for age, width, end in zip(ages, deaths["width"].values, edges[1:], strict=True):
        if age not in fine_edges or end not in fine_edges:
            raise InputError(
                f"{rows.sheet.path}: its age groups cannot be added up to the deaths' group "
                f"{age_label(age, width)}. Give exposures by single age, or in the groups of the deaths."
            )
    exposure = exposure.isel(age=(fine >= edges[0]) & (fine < edges[-1]))
    summed = np.add.reduceat(exposure.values, np.searchsorted(exposure["age"].values, ages), axis=1)
    if len(exposure["age"]) > len(ages):
        rows.notes.append(f"The exposures of {rows.sheet.path.name} are summed into the deaths' age groups.")
    return deaths.isel(cause=0, drop=True).copy(data=summed), exposure
