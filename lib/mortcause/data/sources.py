"""From files to rows: choosing the country, and the reader of each table."""

import csv
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from mortcause.core.errors import InputError
from mortcause.data.countries import choose
from mortcause.data.files import members, read_sheets
from mortcause.data.options import ReadOptions
from mortcause.data.readers import READERS, eurostat, who
from mortcause.data.rows import Rows, joined
from mortcause.data.sheet import Sheet
from mortcause.data.text import decode


class Sources:
    """The files of one reading, each opened once."""

    def __init__(self, paths: Sequence[Path], options: ReadOptions) -> None:
        self.paths, self.options = paths, options
        self._sheets: dict[Path, list[Sheet]] = {}
        self._code: str | None = None  # WHO's, once a file has settled it

    def rows(self, paths: Sequence[Path], wanted: str) -> Rows | None:
        """The rows of `deaths` or `exposure` in these files, or None if they hold no such table."""
        parts = []
        for sheet in self.sheets(paths):
            reader = next(reader for reader in READERS if reader.recognises(sheet))
            rows = reader.read(
                sheet if reader is eurostat else self._one_country(sheet, reader is who), wanted, self.options
            )
            if rows is not None:
                rows.notes = sheet.notes + rows.notes
                parts.append(rows)
        return joined(parts) if parts else None

    def sheets(self, paths: Sequence[Path]) -> list[Sheet]:
        for path in paths:
            if path not in self._sheets:
                self._sheets[path] = [] if _is_country_list(path) else read_sheets(path, self.options, self._who_code)
        sheets = [sheet for path in paths for sheet in self._sheets[path]]
        filled = [sheet for sheet in sheets if len(sheet.cells)]
        if not sheets:
            raise InputError(f"{paths[0]}: this is WHO's list of countries, and holds no deaths. Name a Morticd file.")
        if not filled:
            whose = f" for the country {self.options.country}" if self.options.country else ""
            raise InputError(f"{', '.join(map(str, paths))}: there are no rows{whose}. Check the export.")
        return filled

    @cached_property
    def _who_names(self) -> dict[str, str]:
        """From WHO's list of countries, if it is among the files or beside one."""
        beside = [found for path in self.paths for found in sorted(path.parent.glob("*country_codes*"))]
        lists = [path for path in [*self.paths, *beside] if _is_country_list(path) and path.is_file()]
        return who_names(lists[0]) if lists else {}

    def _who_code(self) -> str | None:
        wanted = self.options.country
        if self._code or wanted is None or wanted.isdecimal():
            return self._code or wanted
        if not self._who_names:
            raise InputError(
                f'{self.paths[0]}: WHO\'s files know countries by number, and there is no list to look up "{wanted}" '
                "in. Put WHO's country_codes file beside this one, or give the number."
            )
        return choose(wanted, self._who_names, self.paths[0])

    def _one_country(self, sheet: Sheet, from_who: bool) -> Sheet:
        if not sheet.has("country"):
            return sheet
        code = sheet.cells["country"]
        code = code.groupby(sheet.mapped("country", str.casefold)).transform("first")  # one spelling of each
        names = {own: self._who_names.get(own, own) if from_who else own for own in code.unique()}
        if sheet.has("country_name"):
            names = dict(zip(code, sheet.cells["country_name"], strict=True))
        wanted = self.options.country
        if from_who:
            if not sheet.has("country_name") or self._code:
                wanted = self._who_code()
            self._code = wanted if wanted and wanted.isdecimal() else choose(wanted, names, sheet.place)
            return sheet.where(code == self._code)
        if len(names) == 1 and wanted and re.fullmatch(r"[A-Z_]{2,7}", next(iter(names))):
            sheet.notes.append(f"{sheet.name} holds one country, coded {next(iter(names))}. It is taken for {wanted}.")
            return sheet
        return sheet.where(code == choose(wanted, names, sheet.place))


def _is_country_list(path: Path) -> bool:
    return "country_codes" in path.name


def who_names(path: Path) -> dict[str, str]:
    """Names by code, from WHO's `country_codes` file, zipped or not."""
    names: dict[str, str] = {}
    for place, opener in members(path):
        with opener() as file:
            lines = decode(file.read(), place)[0].split("\n")
        names |= {
            row[0].strip(): row[1].strip() for row in csv.reader(lines) if len(row) > 1 and row[0].strip().isdecimal()
        }
    return names
