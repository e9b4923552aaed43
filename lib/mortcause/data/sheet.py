"""A table as text: finding its header and its end, and reading its columns with errors that name the line."""

import csv
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortcause.core.errors import InputError, suggest
from mortcause.data import numbers
from mortcause.data.labels import COLUMNS, plain
from mortcause.data.limits import within
from mortcause.data.options import ReadOptions

MISSING = ("", ".", ":", "..", "na", "n/a", "nan", "#n/a", "not applicable")
HEADER_WITHIN = 100  # lines

Row = tuple[str, ...]  # not a list, a million of which would keep the garbage collector busy


@dataclass(frozen=True)
class Sheet:
    """`cells` is indexed by line, and has our name for each column that we know. `written` has the file's own."""

    place: str
    cells: pd.DataFrame
    written: dict[str, str]
    remarks: list[str]  # title lines and footnotes
    decimal: str | None  # None if the file could have either mark, and shows neither
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return Path(self.place).name

    @property
    def headings(self) -> str:
        return ", ".join(self.written.values())[:300]

    def has(self, *columns: str) -> bool:
        return set(columns) <= set(self.cells.columns)

    def where(self, keep: Any) -> "Sheet":
        return replace(self, cells=self.cells[np.asarray(keep)])

    def assign(self, **columns: Any) -> "Sheet":
        return replace(self, cells=self.cells.assign(**columns))

    def mapped(self, column: str, function: Callable[[str], Any], dtype: Any = object) -> np.ndarray:
        """A function of each cell in a column, called once for each distinct text."""
        codes, texts = pd.factorize(self.cells[column])
        return np.array([function(text) for text in texts], dtype=dtype)[codes]

    def refuse(self, wrong: Any, column: str, remedy: str) -> None:
        """Stop at the first wrong row, if there is one."""
        if np.any(wrong):
            row = int(np.argmax(wrong))
            value = self.cells[column].iloc[row]
            shown = f'"{value[:60]}"' if value else "empty"
            cell = [
                self.cells[key].iloc[row] for key in ("sex", "age", "cause", "year") if self.has(key) and key != column
            ]
            which = f" ({', '.join(cell)})" if cell and column in ("deaths", "exposure") else ""
            raise InputError(f"{self.place}, line {self.cells.index[row]}: {column} is {shown}{which}. {remedy}")

    def missing(self, column: str) -> np.ndarray:
        return self.mapped(column, lambda text: text.casefold() in MISSING, bool)

    def numbers(self, column: str, *, optional: bool = False) -> np.ndarray:
        """A column of numbers that are not negative. With `optional`, they may be missing."""
        mark = self.decimal or self._own_mark(column)
        values = self.mapped(column, lambda text: numbers.parse(text, mark), float)
        wrong = ~(np.abs(values) < 1e15)
        if wrong.any():
            remedy = f"Write a number there, with a decimal {'point' if mark == '.' else 'comma'} like the others."
            self.refuse(wrong & ~(self.missing(column) & optional), column, remedy)
        self.refuse(values < 0, column, "It cannot be negative: correct it.")
        return values

    def whole_numbers(self, column: str, low: int, high: int) -> np.ndarray:
        values = self.mapped(column, lambda text: numbers.parse(text, self.decimal or "."), float)
        self.refuse(~np.isin(values, np.arange(low, high + 1)), column, f"Write a whole number from {low} to {high}.")
        return values.astype(np.int64)

    def _own_mark(self, column: str) -> str:
        """`1,234` is a decimal if the column has larger numbers with no thousands mark, and else ambiguous."""
        doubtful = self.mapped(column, lambda text: bool(numbers.AMBIGUOUS.fullmatch(text)), bool)
        if not self.mapped(column, lambda text: text.isdecimal() and len(text) > 3, bool).any():
            self.refuse(
                doubtful, column, 'That may be thousands or a decimal. Set data.decimal (--decimal) to "." or ",".'
            )
        return "," if any("," in text for text in self.cells[column][doubtful]) else "."


def sheet_from_text(
    place: str, text: str, options: ReadOptions, line_numbers: list[int] | None, guessed: str | None
) -> Sheet | None:
    """`line_numbers` are those of the lines in their file, if the text is an extract."""
    if packed := re.match(r"[\w,]+(\\(?i:time|time_period))\t", text):  # Eurostat's TSV joins its keys by commas
        text = text.replace(packed[1], "", 1).replace(",", "\t")
    lines = text.split("\n")
    within("rows", len(lines), place, "Keep the countries and years that you need.")

    def split(rows: list[str], delimiter: str) -> Any:
        return csv.reader((f"{row}\n" for row in rows), delimiter=delimiter, skipinitialspace=True)

    number = 0
    try:
        headers = (
            (number, delimiter)
            for number, line in enumerate(lines[:HEADER_WITHIN])
            for delimiter in "\t;,| "
            if _is_header(next(split([line[:100_000].strip(" ")], delimiter)), options, delimiter)
        )
        number, delimiter = next(headers, (0, ""))
        if not delimiter:
            return None
        reader = split(
            [" ".join(line.split()) for line in lines[number:]] if delimiter == " " else lines[number:], delimiter
        )
        rows = []
        for row in reader:
            rows.append((number + reader.line_num, tuple(row)))
    except csv.Error as error:
        raise InputError(f"{place}, after line {number + 1}: {error}. Check the quotation marks.") from None
    if line_numbers:
        rows = [(line_numbers[line - 1], row) for line, row in rows if row]
    sheet = _sheet(place, lines[:number], rows, options, None if delimiter in "\t;|" else ".")
    if guessed:
        sheet.notes.append(
            f"{sheet.name} is not UTF-8, and is read as {guessed}. If names look wrong, set data.encoding."
        )
    return sheet


def sheet_from_rows(place: str, rows: list[Row], options: ReadOptions) -> Sheet | None:
    for number, row in enumerate(rows[:HEADER_WITHIN]):
        if _is_header(row, options, ""):
            title = [" ".join(above) for above in rows[:number]]
            return _sheet(place, title, list(enumerate(rows[number:], number + 1)), options, ".")
    return None


def _names(header: Iterable[str], options: ReadOptions) -> dict[str, str]:
    """Our name for each known column, by its plain name."""
    present, names = {plain(name) for name in header}, {plain(own): str(our) for our, own in options.columns.items()}
    names = {own: our for own, our in names.items() if own in present}
    for our, spellings in COLUMNS.items():
        own = next((name for name in spellings.split(", ") if name in present and name not in names), None)
        if own and our not in names.values():
            names[own] = our
    return names


def _is_header(row: Sequence[str], options: ReadOptions, delimiter: str) -> bool:
    """Two columns that we know, or one and a row of years or ages. In a sentence, only the first words count."""
    if delimiter == " ":
        return len(_names(row[:2], options)) == 2 and len(row) > 2
    known = len(_names(row, options))
    filled = [cell for cell in row if cell.strip()]
    return len(filled) > 2 and known + (sum(cell.strip()[0].isdigit() for cell in filled) > 2) >= 2


def _sheet(place: str, title: list[str], rows: list[tuple[int, Row]], options: ReadOptions, usual: str | None) -> Sheet:
    (top, heading), *rows = rows
    written = [" ".join(name.split()) for name in heading]
    while not written[-1]:
        written.pop()
    names = _names(written, options)
    header = [names.get(plain(name), name.casefold() or f"column {k + 1}") for k, name in enumerate(written)]
    header = [
        name if name in COLUMNS or name not in header[:k] else f"{name} ({k + 1})" for k, name in enumerate(header)
    ]
    if twice := [name for name in header if header.count(name) > 1]:
        raise InputError(f'{place}, line {top}: two columns are named "{twice[0]}". Remove or rename one.')
    for our, own in options.columns.items():
        if our not in header and our not in ("deaths", "exposure", "cause", "width", "country"):
            raise InputError(f'{place}, line {top}: there is no column "{own}". {suggest(own, written)}')

    rows = [entry for entry in rows if any(map(str.strip, entry[1])) and entry[1] != heading]
    end = len(rows)
    while end and _is_remark(rows[end - 1][1], len(header)):
        end -= 1
    comments = [row for _, row in rows[:end] if row[0].startswith("#") and _is_remark(row, len(header))]
    remarks = [*title, *(" ".join(row) for row in [*comments, *(row for _, row in rows[end:])])]
    notes = [f"The last {len(rows) - end} lines of {Path(place).name} are read as footnotes."] * (end < len(rows))
    rows = [entry for entry in rows[:end] if entry[1] not in comments]
    for line, row in rows:
        if len(row) != len(header) and (len(row) < len(header) or "".join(row[len(header) :]).strip()):
            raise InputError(
                f"{place}, line {line}: {len(row)} fields, but the header has {len(header)}. Mend the row, and put "
                "quotes around any field that holds the separator. A cut-off file also ends this way."
            )
    table = np.array([row[: len(header)] for _, row in rows], dtype=object).reshape(-1, len(header))
    columns, texts = {}, []
    for name, column in zip(header, table.T, strict=True):
        codes, distinct = pd.factorize(column)
        stripped = np.array([" ".join(text.split()) for text in distinct], dtype=object)
        columns[name] = stripped[codes]
        texts += [] if name == "cause" or "code" in name else list(stripped[:5000])
    cells = pd.DataFrame(columns, [line for line, _ in rows], dtype=object)
    decimal = options.decimal or numbers.shown_mark(texts) or usual
    return Sheet(place, cells, dict(zip(header, written, strict=True)), remarks, decimal, notes)


def _is_remark(row: Sequence[str], width: int) -> bool:
    """A line of words: it has no number for a cell, and is not shaped like a row of the table."""
    filled = [cell.strip() for cell in row if cell.strip()]
    shaped = len(row) >= width and len(filled) > width / 2
    return (
        not shaped
        and not re.fullmatch(r"[\d.,]+", filled[0])
        and not (len(filled) > 1 and filled[-1].isdecimal() and len(row) == width)
    )
