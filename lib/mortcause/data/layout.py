"""Finding a table in a file's lines or a workbook's rows: its header, its body and the remarks around it."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortcause.core.errors import InputError, suggest
from mortcause.data import numbers
from mortcause.data.labels import COLUMNS, plain
from mortcause.data.limits import within
from mortcause.data.options import ReadOptions
from mortcause.data.sheet import Sheet

HEADER_WITHIN = 100  # lines

Row = tuple[str, ...]  # not a list, a million of which would keep the garbage collector busy
Body = tuple[pd.DataFrame, list[str]]  # the cells by line, and the remarks among and under them


def sheet_from_text(
    place: str, text: str, options: ReadOptions, line_numbers: list[int] | None, guessed: str | None
) -> Sheet | None:
    """`line_numbers` are those of the lines in their file, if the text is an extract."""
    if packed := re.match(r"[\w,]+(\\(?i:time|time_period))\t", text):  # Eurostat's TSV joins its keys by commas
        text = text.replace(packed[1], "", 1).replace(",", "\t")
    lines = text.rstrip("\n").split("\n")
    within("rows", len(lines), place, "Keep the countries and years that you need.")
    numbered = line_numbers or range(1, len(lines) + 1)
    top = 0
    try:
        headers = (
            (top, delimiter, heading)
            for top, line in enumerate(lines[:HEADER_WITHIN])
            for delimiter in "\t;,| "
            if _is_header(heading := tuple(next(_split([line[:100_000]], delimiter))), options, delimiter)
        )
        top, delimiter, heading = next(headers, (0, "", ()))
        if not delimiter:
            return None
        below, under = lines[top + 1 :], numbered[top + 1 :]
        body = _regular_body(lines[top], below, under, delimiter)
        if body is None:
            reader = _split(below, delimiter)
            body = _body(place, heading, [(under[reader.line_num - 1], tuple(row)) for row in reader])
    except csv.Error as error:
        raise InputError(f"{place}, after line {top + 1}: {error}. Check the quotation marks.") from None
    sheet = _sheet(place, lines[:top], heading, body, options, None if delimiter in "\t;|" else ".")
    if guessed:
        sheet.notes.append(
            f"{sheet.name} is not UTF-8, and is read as {guessed}. If names look wrong, set data.encoding."
        )
    return sheet


def sheet_from_rows(place: str, rows: list[Row], options: ReadOptions) -> Sheet | None:
    for top, heading in enumerate(rows[:HEADER_WITHIN]):
        if _is_header(heading, options, ""):
            body = _body(place, heading, list(enumerate(rows[top + 1 :], top + 2)))
            return _sheet(place, [" ".join(above) for above in rows[:top]], heading, body, options, ".")
    return None


def _split(lines: list[str], delimiter: str) -> Any:
    tidied = (" ".join(line.split()) if delimiter == " " else line for line in lines)
    return csv.reader((f"{line}\n" for line in tidied), delimiter=delimiter, skipinitialspace=True)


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


def _regular_body(header: str, lines: list[str], numbered: Sequence[int], delimiter: str) -> Body | None:
    """The quick way, by pandas, where every line starts with a digit, has all its fields and needs no quotes."""
    count = header.count(delimiter)
    regular = (line[:1].isdigit() and line.count(delimiter) == count and '"' not in line for line in lines)
    if not lines or delimiter == " " or '"' in header or not header[-1].isalnum() or not all(regular):
        return None
    if _is_remark(lines[-1].split(delimiter), count + 1):
        return None
    cells = pd.read_csv(io.StringIO("\n".join(lines)), sep=delimiter, header=None, dtype=object, na_filter=False)
    return cells.set_axis(list(numbered)), []


def _body(place: str, heading: Row, rows: list[tuple[int, Row]]) -> Body:
    width = max(k for k, name in enumerate(heading, 1) if name.strip())
    rows = [entry for entry in rows if any(map(str.strip, entry[1])) and entry[1] != heading]
    end = len(rows)
    while end and _is_remark(rows[end - 1][1], width):
        end -= 1
    comments = [row for _, row in rows[:end] if row[0].startswith("#") and _is_remark(row, width)]
    remarks = [" ".join(row) for row in [*comments, *(row for _, row in rows[end:])]]
    rows = [entry for entry in rows[:end] if entry[1] not in comments]
    for line, row in rows:
        if len(row) != width and (len(row) < width or "".join(row[width:]).strip()):
            raise InputError(
                f"{place}, line {line}: {len(row)} fields, but the header has {width}. Mend the row, and put "
                "quotes around any field that holds the separator. A cut-off file also ends this way."
            )
    table = np.array([row[:width] for _, row in rows], dtype=object).reshape(-1, width)
    return pd.DataFrame(table, [line for line, _ in rows], dtype=object), remarks


def _sheet(place: str, title: list[str], heading: Row, body: Body, options: ReadOptions, usual: str | None) -> Sheet:
    """`usual` is the decimal mark to take if the numbers show none."""
    (table, remarks), at = body, f"{place}, line {len(title) + 1}"
    written = [" ".join(name.split()) for name in heading[: len(table.columns)]]
    names = _names(written, options)
    header = [names.get(plain(name), name.casefold() or f"column {k + 1}") for k, name in enumerate(written)]
    header = [
        name if name in COLUMNS or name not in header[:k] else f"{name} ({k + 1})" for k, name in enumerate(header)
    ]
    if twice := [name for name in header if header.count(name) > 1]:
        raise InputError(f'{at}: two columns are named "{twice[0]}". Remove or rename one.')
    for our in ("year", "sex", "age"):  # the others need not be in every file of a study
        if our in options.columns and our not in header:
            own = options.columns[our]
            raise InputError(f'{at}: there is no column "{own}". {suggest(own, written)}')

    columns, texts = {}, []
    for name, (_, column) in zip(header, table.items(), strict=True):
        codes, distinct = pd.factorize(column)
        stripped = np.array([" ".join(text.split()) for text in distinct], dtype=object)
        columns[name] = stripped[codes]
        texts += [] if name == "cause" or "code" in name else list(stripped[:5000])
    cells = pd.DataFrame(columns, table.index, dtype=object, copy=False)
    decimal = options.decimal or numbers.shown_mark(texts) or usual
    notes = [f"Lines of {Path(place).name} that are read as footnotes: {len(remarks)}."] * bool(remarks)
    return Sheet(place, cells, dict(zip(header, written, strict=True)), [*title, *remarks], decimal, notes)


def _is_remark(row: Sequence[str], width: int) -> bool:
    """A line of words: it has no number for a cell, and is not shaped like a row of the table."""
    filled = [cell.strip() for cell in row if cell.strip()]
    shaped = len(row) >= width and len(filled) > width / 2
    return (
        not shaped
        and not re.fullmatch(r"[\d.,]+", filled[0])
        and not (len(filled) > 1 and filled[-1].isdecimal() and len(row) == width)
    )
