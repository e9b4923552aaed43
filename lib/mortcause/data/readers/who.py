"""The WHO Mortality Database's raw files of deaths and populations, ICD-7 to ICD-10."""

import re

import numpy as np
import pandas as pd

from mortcause.core.errors import spans
from mortcause.core.grid import ALL
from mortcause.data.codes import equivalent
from mortcause.data.labels import UNKNOWN, UNKNOWN_AGE
from mortcause.data.options import ReadOptions
from mortcause.data.rows import Rows, fail, in_years, start_frame
from mortcause.data.sheet import Sheet
from mortcause.data.totals import refuse_duplicates

# The first age of the columns 2 to 25. Column 1 is all ages, and 26 is unknown.
STARTS = dict(zip(range(2, 26), [0, 1, 2, 3, 4, *range(5, 100, 5)], strict=True))
# The columns that each age format fills. The last is the open group, and format 9 has none.
FORMATS = {
    0: [*range(2, 26)],
    1: [*range(2, 24)],
    2: [2, 3, *range(7, 24)],
    3: [*range(2, 22)],
    4: [2, 3, *range(7, 22)],
    5: [2, 3, *range(7, 21)],
    6: [2, 3, *range(7, 20)],
    7: [2, 3, *range(7, 22, 2)],
    8: [2, 3, *range(7, 20, 2)],
}
# By WHO's name for a list: ours, its code for all causes, and the codes that add up to that.
LISTS = {
    "07A": ("who_07a", "A000", r"A\d{3}"),
    "07B": ("who_07b", "B000", r"B\d{3}"),
    "08A": ("who_08a", "A000", r"A\d{3}"),
    "08B": ("who_08b", "B000", r"B\d{3}"),
    **dict.fromkeys(["09A", "09B", "09N"], ("who_09", "B00", r"B\d{2,3}|CH\d\d")),
    "101": ("who_101", "1000", r"\d{4}"),
    **dict.fromkeys(["103", "104", "10M"], ("icd10", "AAA", r".*")),
}


def recognises(sheet: Sheet) -> bool:
    return sheet.has("year", "sex", "frmat") and (sheet.has("deaths1", "cause", "list") or sheet.has("pop1"))


def read(sheet: Sheet, wanted: str, options: ReadOptions) -> Rows | None:
    prefix = "deaths" if wanted == "deaths" else "pop"
    if not sheet.has(f"{prefix}1"):
        return None
    local = sheet.cells.reindex(columns=["admin1", "subdiv"], fill_value="").ne("").any(axis=1)
    if local.any():
        sheet.notes.append(f"{local.sum():,} rows of {sheet.name} are for parts of the country, and are left out.")
    sheet = in_years(sheet.where(~local), options)
    rows = Rows(start_frame(sheet).assign(format=sheet.whole_numbers("frmat", 0, 9), cause=ALL), sparse=True)
    if wanted == "deaths":
        rows.frame["deaths"] = sheet.numbers("deaths1")
        _choose_causes(rows, sheet)
    refuse_duplicates(rows.frame)
    ageless = rows.frame["year"].isin(rows.frame["year"][(rows.frame["format"] == 9) & (rows.frame["sex"] != UNKNOWN)])
    if ageless.all() and len(ageless):
        fail(rows.frame.iloc[0], "this country's rows have no ages (format 09), and the analysis needs them.")
    if ageless.any():
        rows.notes.append(f"{sheet.name} gives no ages for {spans(rows.frame['year'][ageless])}, which are left out.")
        rows.leave_out(ageless, "years without ages")
    rows.frame = _by_age(rows.frame, sheet, prefix, wanted)
    return rows


def _choose_causes(rows: Rows, sheet: Sheet) -> None:
    """Keep the total, and one level of each nested list."""
    frame = rows.frame
    frame["list"] = sheet.mapped("list", lambda name: name.upper().zfill(3))
    frame["cause"] = sheet.mapped("cause", str.upper)
    unknown = frame["year"].isin(frame["year"][~frame["list"].isin(LISTS)])
    if unknown.any():
        names = ", ".join(frame["list"][unknown].unique())
        rows.notes.append(f"The years {spans(frame['year'][unknown])} use a special list ({names}), and are left out.")
        rows.leave_out(unknown, "years on a special list of causes")

    def meaning(name: str, code: str) -> tuple[str, str, str | None]:
        codes, total, pattern = LISTS[name]
        if code == total:
            return codes, ALL, ALL
        if codes == "icd10" or not re.fullmatch(pattern, code):
            return codes, code, code if codes == "icd10" else None
        return codes, code, equivalent(codes, code)

    pairs = rows.frame[["list", "cause"]].drop_duplicates()
    pairs[["codes", "label", "chapter"]] = pd.DataFrame(
        [meaning(*pair) for pair in pairs.to_numpy()], pairs.index, range(3)
    )
    frame = rows.frame.reset_index().merge(pairs).set_index("index").sort_index()
    frame["cause"] = frame.pop("label")
    rows.frame = frame
    nested = frame["chapter"].isna()
    if (ninth := (frame["codes"] == "who_09") & ~nested & (frame["cause"] != ALL)).any():
        nested[ninth] = _nested_in_ninth(frame[ninth])
    if nested.any():
        rows.notes.append(
            "WHO's condensed lists nest. Codes that are part of another, or that sum others, are left out."
        )
    rows.leave_out(nested, "codes that are part of another")
    rows.frame = rows.frame.drop(columns=["list", "chapter"])


def _nested_in_ninth(frame: pd.DataFrame) -> pd.Series:
    """`B250` is part of `B25`. A chapter such as `CH07` stands in for its groups where they fall short of it."""
    cell, code = [frame["year"], frame["sex"]], frame["cause"]
    whole = code.str.startswith("CH")
    part = ~whole & (code.str.len() == 4) & (code.str.len() == 3).groupby([*cell, code.str[:3]]).transform("any")
    chapter = [*cell, frame["chapter"].str[:2].replace({"D0": "C", "H0": "G"}).str[0]]  # as ICD-9 has them

    def deaths(which: pd.Series) -> pd.Series:
        return frame["deaths"].where(which, 0).groupby(chapter).transform("sum")

    return part | (whole != (deaths(whole) > deaths(~whole & ~part)))


def _by_age(frame: pd.DataFrame, sheet: Sheet, prefix: str, wanted: str) -> pd.DataFrame:
    """A row for each age group with a count. Whatever all ages have over the groups is of unknown age."""
    parts = [frame[:0].assign(age=0, width=0.0, **{wanted: 0.0})]
    for number, group in frame.groupby("format"):
        own, columns = sheet.where(np.isin(np.arange(len(sheet.cells)), group.index)), FORMATS.get(number, [])
        for column in columns:
            if not own.has(f"{prefix}{column}"):
                fail(group.iloc[0], f"format {number:02d} needs the column {prefix}{column}. Use WHO's own file.")
        counts = np.array([own.numbers(f"{prefix}{column}", optional=wanted != "deaths") for column in columns])
        counts = counts.reshape(len(columns), len(group))
        ages = np.array([STARTS[column] for column in columns], dtype=np.int64)
        widths = np.diff(ages, append=np.inf)
        keep = np.ones(counts.shape, bool)
        if wanted == "deaths":
            unknown = group["deaths"].to_numpy() - counts.sum(axis=0)
            own.refuse(unknown < -0.5, "deaths1", "The age groups add up to more than this total. Correct the row.")
            counts, ages, widths = np.vstack([counts, unknown]), np.append(ages, UNKNOWN_AGE), np.append(widths, 1)
            keep = (counts > 0) | ((ages >= 0)[:, None] & ~group.duplicated(["year", "sex"]).to_numpy())
        row, age = np.nonzero(keep.T)
        parts.append(group.iloc[row].assign(age=ages[age], width=widths[age], **{wanted: counts[age, row]}))
    return pd.concat(parts, ignore_index=True).drop(columns="format")
