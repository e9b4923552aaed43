"""Text files as people save them: decoding, finding the table, and reading its numbers."""

import codecs
import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from mortcause.core.errors import InputError

MISSING = ["", ".", "NA"]


def read_text(path: Path) -> str:
    """A file's text, in UTF-8 or the encoding that its byte-order mark declares."""
    try:
        raw = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Name a readable file.") from None
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: this is a workbook or a zip archive, not text. Save the table as CSV.")
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not text, or is UTF-16 with no mark. Save the file as UTF-8.")
    if re.match(r"\s*<(!doctype|html|\?xml|head|body)", text, re.IGNORECASE):
        raise InputError(
            f"{path}: this is a web page, not data; perhaps the site's login page. "
            "Log in with a browser and download the file again."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


@dataclass(frozen=True)
class Sheet:
    """A file's table as text. Column names are in lower case, and rows are indexed by their line."""

    path: Path
    cells: pd.DataFrame
    title: str  # the lines above the header
    decimal_comma: bool

    def has(self, *columns: str) -> bool:
        return set(columns) <= set(self.cells.columns)

    def refuse(self, wrong: pd.Series, column: str, remedy: str) -> None:
        """Stop at the first wrong row, if there is one."""
        if wrong.any():
            line = wrong.idxmax()
            value = self.cells.at[line, column]
            shown = f'"{value}"' if value else "empty"
            self.fail(line, f"{column} is {shown}. {remedy}")

    def fail(self, line: int, message: str) -> NoReturn:
        raise InputError(f"{self.path}, line {line}: {message}")

    def numbers(self, column: str, *, optional: bool = False) -> pd.Series:
        """A column of numbers that are not negative. With `optional`, they may be missing."""
        text = self.cells[column]
        missing = text.isin(MISSING) & optional
        if self.decimal_comma:
            mixed = text.str.contains(".", regex=False) & ~missing
            self.refuse(mixed, column, "This file has decimal commas, so remove the points from its numbers.")
            text = text.str.replace(",", ".", regex=False)
        values = pd.to_numeric(text, errors="coerce").astype(float)
        remedy = "Write a plain number there, with no thousands separator."
        self.refuse(~np.isfinite(values) & ~missing, column, remedy)
        self.refuse(values < 0, column, "It cannot be negative: correct it.")
        return values

    def whole_numbers(self, column: str, low: int, high: int) -> pd.Series:
        values = self.numbers(column)
        wrong = (values % 1 != 0) | (values < low) | (values > high)
        self.refuse(wrong, column, f"Write a whole number from {low} to {high}.")
        return values.astype(np.int64)


def read_sheet(path: Path) -> Sheet:
    """The table that starts at the first line naming a year and an age column."""
    lines = read_text(path).split("\n")
    start, delimiter = _find_header(path, lines)
    if delimiter is None:
        rows = {number: line.split() for number, line in enumerate(lines[start:], start + 1)}
    else:
        reader = csv.reader(io.StringIO("\n".join(lines[start:])), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = dict((start + reader.line_num, [cell.strip() for cell in row]) for row in reader)
        except csv.Error as error:
            raise InputError(f"{path}, line {start + reader.line_num}: {error}. Check its quotes.") from None
    header = [name.lower() for name in rows.pop(min(rows))]
    rows = {line: row for line, row in rows.items() if any(row)}
    while not header[-1]:
        header.pop()
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f'{path}, line {start + 1}: two columns are named "{twice[0]}". Remove one.')
    if not rows:
        raise InputError(f"{path}: there are no rows under the header on line {start + 1}. Check the export.")
    for line, row in rows.items():
        if len(row) < len(header) or any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(row)} fields, but the header has {len(header)}. "
                "Mend the row, or remove it if it is a footnote. A cut-off file also ends this way."
            )
    cells = pd.DataFrame([row[: len(header)] for row in rows.values()], list(rows), header, dtype=str)
    return Sheet(path, cells, " ".join(lines[:start]), delimiter == ";" and _has_decimal_commas(cells))


def _find_header(path: Path, lines: list[str]) -> tuple[int, str | None]:
    for number, line in enumerate(lines[:100]):
        for delimiter in (",", ";", "\t", None):
            if {"year", "age"} <= {name.strip(' "\t').lower() for name in line.split(delimiter)}:
                return number, delimiter
    raise InputError(
        f"{path}: no header line names both a year and an age column. mortcause reads tidy CSV "
        "(year, sex, age, cause, deaths, exposure), the ICD chapters files and HMD's text files."
    )


def _has_decimal_commas(cells: pd.DataFrame) -> bool:
    """Whether some comma cannot be a thousands separator, as the one in `1,234` can."""
    return any(column.str.fullmatch(r"\d+,(\d{1,2}|\d{4,})|(0|\d{4,}),\d+").any() for _, column in cells.items())
