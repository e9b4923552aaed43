"""Causes that are ICD-10 ranges and hold one another, such as all cancers beside lung cancer."""

import pandas as pd

from mortcause.core.grid import ALL
from mortcause.data.codes import Keys, label_keys
from mortcause.data.rows import Rows, fail
from mortcause.data.totals import TOLERANCE, compare

CELL = ["year", "sex", "age"]
MOST_OF_ICD = 20_000  # keys: a range this wide, such as A00-Y89, is all causes
CATEGORY = 10  # keys in a three-character code


def without_nesting(rows: Rows) -> None:
    """A cause that holds others keeps only the deaths that they do not account for."""
    frame = rows.frame
    labels = frame["cause"][frame["codes"] == "names"].unique()
    held = {label: found for label in labels if (found := label_keys("icd10", label))}
    if totals := [label for label in held if len(held[label]) > MOST_OF_ICD]:
        frame = rows.frame = frame.assign(cause=frame["cause"].replace(totals[0], ALL))
        del held[totals[0]]
    parents = _parents(frame, held)
    inner = {}
    for parent in dict.fromkeys(parents.values()):
        children = frame[frame["cause"].isin([child for child in parents if parents[child] == parent])]
        cells = compare(frame[frame["cause"] == parent], children, CELL)
        over = cells["parts"] - cells["slack"] - (1 + TOLERANCE) * cells["stated"] > 0.5
        lacking = children["deaths"].sum() > cells["parts"].sum() + 0.5
        if len(held[parent]) <= CATEGORY and (over.any() or lacking):
            continue  # I21 beside I21.0 is then the deaths with no fourth digit, and no subtotal
        if over.any():
            worst = cells[over].iloc[0]
            fail(
                worst,
                f'"{parent}" has {worst["stated"]:,.0f} deaths, but the causes within it add up to '
                f"{worst['parts']:,.0f}. Correct the counts or the codes.",
            )
        inner[parent] = cells.assign(deaths=(cells["stated"] - cells["parts"]).clip(lower=0))
    if inner:
        rows.notes.append(f"{len(inner)} causes hold others, by their ICD codes. Each keeps only its remaining deaths.")
        rows.leave_out(frame["cause"].isin(inner), "causes that hold others")
        for parent, cells in inner.items():
            if cells["deaths"].any():
                name = f"rest of {parent}" if "(" in parent else f"rest ({parent})"
                rows.add(cells.assign(cause=name), "their deaths under none of those")


def _parents(frame: pd.DataFrame, held: dict[str, Keys]) -> dict[str, str]:
    """The narrowest other cause that holds each one. Causes that overlap without nesting are refused."""
    owner: dict[int, str] = {}
    parents = {}
    for label in sorted(held, key=lambda label: -len(held[label])):
        around = {owner.get(key) for key in held[label]}
        if len(around) > 1:
            other = min(filter(None, around), key=lambda name: len(held[name]))
            problem = (
                f'the causes "{label}" and "{other}" share some codes, so deaths may be counted twice. Remove one.'
            )
            fail(frame[frame["cause"] == label].iloc[0], problem)
        if parent := around.pop():
            parents[label] = parent
        owner.update(dict.fromkeys(held[label], label))
    return parents
