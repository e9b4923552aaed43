"""Where each section of a notebook stands in the document, and which of its cells must run.

A cell tagged `section:NAME` starts a section. The cells before the first one are the chapter's opening, which goes
wherever its chapter does.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from mortcause.report import code
from mortcause.report.copies import NOT_RUN, read_cells

Cell = Mapping[str, Any]
Place = Literal["body", "appendix"] | None

START, APPENDIX, ON_REQUEST, CLOSING = "section:", "appendix", "on-request", "closing"
EXAMPLE = "example"  # an appendix in a study that has a portfolio of its own
DETAIL = "detail"  # an appendix, unless the study names the chapter
PAPER = "paper"  # takes the place of the opening, in a study that names it and not the whole chapter
# What the next report's comparison, and the index of several studies, read.
HANDED_ON = {"observed_rates", "adjusted", "projected_rates", "life_expectancy"}
READING = "load|has"  # the methods of a chapter that depend on another's result


@dataclass(frozen=True)
class Section:
    name: str  # empty for the opening
    tags: frozenset[str]
    cells: list[Any]


def split(cells: Iterable[Cell]) -> list[Section]:
    """The opening, which may have no cell, and then the sections. A name that comes again continues its section."""
    sections = [Section("", frozenset(), [])]
    for count, cell in enumerate(cells):
        tags = frozenset(cell["metadata"].get("tags", []))
        if name := next((tag.removeprefix(START) for tag in sorted(tags) if tag.startswith(START)), ""):
            sections.append(Section(name, tags, []))
        elif count == 0:
            sections[0] = Section("", tags, [])
        sections[-1].cells.append(cell)
    return sections


def read(path: Path) -> list[Section]:
    return split(read_cells(path))


def layout_tags(cell: Cell) -> list[str]:
    tags = cell["metadata"].get("tags", [])
    return [tag for tag in tags if tag.startswith(START) or tag in (APPENDIX, ON_REQUEST, CLOSING, EXAMPLE, DETAIL)]


@dataclass(frozen=True)
class Choice:
    """What a study asks of one chapter."""

    whole: bool = True  # every section that is not `on-request`
    named: frozenset[str] = frozenset()  # sections that stand in the body
    in_body: bool = False  # the chapter is named, so it stands in the body even if its title is tagged `appendix`
    appendices: bool = True
    own_portfolio: bool = False

    def places(self, sections: Sequence[Section]) -> list[Place]:
        aside: Place = "appendix" if self.appendices else None
        home = aside if APPENDIX in sections[0].tags and not self.in_body else "body"

        def place(section: Section) -> Place:
            if section.name in self.named:
                return "body"
            if not self.whole or ON_REQUEST in section.tags:
                return None
            moved = {APPENDIX: True, EXAMPLE: self.own_portfolio, DETAIL: not self.in_body}
            return aside if any(moved.get(tag) for tag in section.tags) else home

        replaced = any(PAPER in section.tags and section.name in self.named for section in sections)
        return [home if self.whole or (self.named and not replaced) else None, *map(place, sections[1:])]


def trim(notebooks: Mapping[str, Any], choices: Mapping[str, Choice], every_result: bool) -> None:
    """Empty the code cells of sections that are left out, but for those that later cells or chapters need.

    With `every_result`, each cell that saves a result runs, unless its section is `on-request`.
    """
    loaded = set(HANDED_ON)
    for chapter in sorted(reversed(list(notebooks)), key=lambda name: name != "summary"):  # readers before writers
        sections = split(notebooks[chapter].cells)
        places = choices[chapter].places(sections)
        wanted = set(loaded)
        if "summary" in notebooks and any(p and CLOSING in s.tags for s, p in zip(sections, places, strict=True)):
            wanted |= _results(READING, notebooks["summary"].cells)  # it speaks of the chapters that conclude
        needed: set[str] = set()
        for section, place in reversed(list(zip(sections, places, strict=True))):
            for cell in reversed([cell for cell in section.cells if cell.cell_type == "code"]):
                saved = _results("save", [cell])
                hands_on = saved & wanted or (saved and every_result and ON_REQUEST not in section.tags)
                if place or hands_on or is_needed(cell, needed):
                    needed = (needed - code.surely_sets(cell.source)) | code.reads(cell.source)
                else:
                    cell.source = NOT_RUN
        if chapter != "summary":
            loaded |= _results(READING, notebooks[chapter].cells)


def is_needed(cell: Any, needed: Collection[str]) -> bool:
    if "parameters" in cell.metadata.get("tags", []) or "chapter" in code.sets(cell.source):
        return True
    return any(name in needed for name in code.sets(cell.source) | code.changes(cell.source))


def _results(methods: str, cells: Iterable[Any]) -> set[str]:
    """The names that cells give to these methods of `chapter`, written as a pattern."""
    source = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    return set(re.findall(rf"""\bchapter\.(?:{methods})\(\s*f?["']([^"']+)""", source))
