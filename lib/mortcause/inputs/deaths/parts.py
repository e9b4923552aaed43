"""The finest causes of a file that are comparable over its years, to keep beside the groups."""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

from mortcause.core.grid import COVID, labelled
from mortcause.core.wording import listing
from mortcause.inputs.deaths.codes import CHAPTER_NAMES, icd10_keys, label_keys, unseen, written

MOST = 120  # causes that keep their own names. Smaller ones are pooled by chapter
TURNOVER = 1 / 3  # of a year's deaths: with more under causes that a neighbouring year lacks, the list has changed
WIDEST = 3  # chapters in a name


def finest_counts(frame: pd.DataFrame, counts: xr.DataArray) -> xr.DataArray:
    """Deaths of known sex and age by part, on the grid of the groups' `counts`. Rows have a `label` and its `cause`."""
    by_label = frame.groupby(["codes", "label", "cause"], sort=False)
    label, table = by_label.ngroup().to_numpy(), by_label["deaths"].sum().reset_index()
    yearly = frame["deaths"].groupby([label, frame["year"]]).sum().unstack(fill_value=0)
    table = _named(table, yearly)
    parts = table.drop_duplicates(["part", "cause"])
    part = table.groupby(["part", "cause"], sort=False).ngroup().to_numpy()[label]

    sex, age = (counts.indexes[axis].get_indexer(frame[axis]) for axis in ("sex", "age"))
    cells = np.array([sex, part, age, yearly.columns.get_indexer(frame["year"])])
    known = (cells >= 0).all(axis=0)
    deaths = np.zeros((counts.sizes["sex"], len(parts), counts.sizes["age"], len(yearly.columns)))
    np.add.at(deaths, tuple(cells[:, known]), frame["deaths"].to_numpy()[known])
    names = parts["part"].where(~parts["part"].duplicated(keep=False), parts["part"] + " in " + parts["cause"])
    array = labelled(deaths, list(counts["sex"].values), list(names), counts["age"], counts["width"], yearly.columns)
    if len(yearly.columns) < counts.sizes["year"]:
        array = array.interp(year=counts["year"])
    facts = {"group": parts["cause"], "chapter": parts["chapter"], "codes": parts["codes"]}
    return array.assign_coords({name: ("cause", column.to_numpy(object)) for name, column in facts.items()})


def _named(table: pd.DataFrame, yearly: pd.DataFrame) -> pd.DataFrame:
    """Each label's `part`: itself, or else its three-character code, or else its chapter."""
    chapters = list(map(_chapters, table["codes"], table["label"]))
    table = table.assign(part=table["label"], chapter=[_name(held) for held in chapters])
    if len(table) > MOST or _list_changes(table, yearly):
        table["part"] = list(map(_category, table["codes"], table["label"]))
    if _list_changes(table, yearly):
        # Chapters that any one list does not tell apart stay together.
        for group, held in set(zip(table["cause"], chapters, strict=True)):
            linked = [k for k, other in enumerate(chapters) if held & other and table["cause"].iat[k] == group]
            joined = frozenset().union(*(chapters[k] for k in linked))
            for k in linked:
                chapters[k] = joined
        table["chapter"] = [_name(held) for held in chapters]
        table["part"] = table["chapter"].mask(table["chapter"] == "", "rest of " + table["cause"])
        return table.assign(codes="names")
    small = ~table["part"].isin(table.groupby("part")["deaths"].sum().nlargest(MOST).index)
    table.loc[small, "part"] = "rest of " + table["chapter"].mask(table["chapter"] == "", table["cause"])
    table.loc[small, "codes"] = "names"
    return table


def _list_changes(table: pd.DataFrame, yearly: pd.DataFrame) -> bool:
    deaths = yearly[table["cause"] != COVID].groupby([table["codes"], table["part"]]).sum().to_numpy()
    pairs = np.stack([deaths[:, :-1], deaths[:, 1:]])
    return bool(((pairs * (pairs[::-1] == 0)).sum(axis=1) > TURNOVER * pairs.sum(axis=1)).any())


def _category(codes: str, label: str) -> str:
    """The three-character code of a cause that lies within one, and else its label."""
    codes = "icd10" if codes == "names" else codes
    held = label_keys(codes, label) if codes.startswith("icd") else None
    if not held or min(held) // 10 != max(held) // 10:
        return label
    return written(held) if codes == "icd10" else f"{min(held) // 10:03d}"


def _chapters(codes: str, label: str) -> frozenset[str]:
    held = (icd10_keys(label, codes) or frozenset()) | unseen(codes, label)
    return frozenset(name for name in CHAPTER_NAMES if not held.isdisjoint(_chapter_keys(name)))


@cache
def _chapter_keys(name: str) -> frozenset[int]:
    return icd10_keys(name) or frozenset()


def _name(chapters: frozenset[str]) -> str:
    return listing(sorted(chapters, key=CHAPTER_NAMES.index)) if 0 < len(chapters) <= WIDEST else ""
