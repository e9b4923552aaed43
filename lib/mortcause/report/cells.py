"""From the executed cells of a chapter to its part of the document's source.

The exhibits of a `Chapter` are already in pandoc's Markdown. All other text is read by `prose`, and goes into the
source as HTML within a code block of the class `cell`, which also names the cell for any later message.
"""

import base64
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from bs4 import Tag
from nbformat import NotebookNode

from mortcause.core.wording import escape
from mortcause.report.commentary import as_typed
from mortcause.report.copies import cell_namer, is_notebook_only, own_cells
from mortcause.report.outline import Part
from mortcause.report.plan import Plan
from mortcause.report.prose import IMAGES, Prose, take_label
from mortcause.report.sections import layout_tags

NOTEBOOK_ONLY = "If it is not meant for the report, give the cell the tag notebook-only."


class DocumentError(Exception):
    """The notebooks ran, but their text could not be typeset."""


@dataclass
class Converted:
    """One cell. Its `pieces` are pandoc's Markdown, or text as JupyterLab shows it."""

    cell: NotebookNode
    place: str  # the notebook and the cell, for a message
    pieces: list[str | Prose] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    @property
    def prose(self) -> list[Prose]:
        return [piece for piece in self.pieces if isinstance(piece, Prose)]

    def source(self) -> str:
        def block(html: str) -> str:
            return f"``` cell\n{json.dumps({'place': self.place, 'html': html}, ensure_ascii=False)}\n```"

        return "\n\n".join(
            [block(""), *(each if isinstance(each, str) else block(each.html()) for each in self.pieces)]
        )

    def warnings(self) -> list[str]:
        faults = [*self.faults, *(fault for each in self.prose for fault in each.faults)]
        return [f"{self.place}: {fault}" for fault in dict.fromkeys(faults)]


def convert(workspace: Path, plan: Plan, part: Part, teaching: bool) -> list[Converted]:
    """The part's title, and then its cells. Their images are written to the workspace's `figures`."""
    path = plan.notebook(part.chapter) if part.chapter else plan.path
    shown = [cell for cell in part.cells if not is_notebook_only(cell)]
    name, own = cell_namer(path), own_cells(shown, path)
    cells = [_converted(cell, name(cell), teaching, cell in own) for cell in shown]
    title = _title(cells, part, path)
    if part.chapter in plan.unsupported:
        title.pieces.append(f"The data cannot support this chapter. {escape(plan.unsupported[part.chapter])}")
        return [title]
    _arrange_headings(cells, part)
    for count, each in enumerate(cells):
        for number, prose in enumerate(each.prose):
            stem = workspace / "figures" / f"{part.label}_{count}_{number}"
            prose.save_images(stem, each.cell.get("attachments", {}), [path.parent, plan.path.parent])
    if remarks := plan.study.commentary.get(part.label, "").strip():
        later = (k for k, each in enumerate(cells) if re.match(r"(# Introduction|## Exercises)\b", each.cell.source))
        pieces: list[str | Prose] = [f"## Commentary {{#commentary-{part.label}}}", as_typed(remarks)]
        cells.insert(next(later, len(cells)), Converted(title.cell, str(plan.path), pieces))
    return [title, *cells]


def _converted(cell: NotebookNode, place: str, teaching: bool, is_own: bool) -> Converted:
    """A result that a shipped cell merely displays is for JupyterLab. One of the user's own is for the report too."""
    converted = Converted(cell, place)
    if cell.cell_type == "markdown":
        converted.pieces.append(Prose.from_markdown(cell.source))
    elif cell.cell_type == "raw" and cell.source.strip():
        converted.faults.append(f"a raw cell is left out. Make it a Markdown cell. {NOTEBOOK_ONLY}")
    elif teaching and cell.source.strip() and "injected-parameters" not in cell.metadata.get("tags", []):
        fence = "~" * (8 + cell.source.count("~"))
        converted.pieces.append(f"{fence} python\n{cell.source.expandtabs(4)}\n{fence}")
    outputs = cell.get("outputs", [])
    draws = any(IMAGES.keys() & output.get("data", {}).keys() for output in outputs)
    for output in outputs:
        kinds = set(output.get("data", ()))
        if not (is_own or kinds & {"text/markdown", *IMAGES}):
            continue
        if piece := _output(output.get("data", {})):
            converted.pieces.append(piece)
        elif kinds - {"text/plain"}:
            kind = min(kinds - {"text/plain"})
            converted.faults.append(f"its output of the type {kind} cannot be printed. {NOTEBOOK_ONLY}")
        elif output.get("name") == "stdout" or (kinds and not draws):
            remedy = "Show it with chapter.text(...), or as a data frame."
            converted.faults.append(f"its printed output is left out. {remedy} {NOTEBOOK_ONLY}")
    return converted


def _output(data: dict[str, str]) -> str | Prose | None:
    if "text/markdown" in data and "text/html" in data:  # an exhibit or a data frame, as this package writes them
        return data["text/markdown"]
    if kind := next((kind for kind in IMAGES if kind in data), None):
        content = base64.b64encode(data[kind].encode()).decode() if kind == "image/svg+xml" else data[kind]
        return Prose.from_html(f'<p><img src="data:{kind};base64,{content}"></p>')
    if text := data.get("text/markdown") or data.get("text/latex"):
        return Prose.from_markdown(text)
    return Prose.from_html(data["text/html"]) if "text/html" in data else None


def _title(cells: list[Converted], part: Part, path: Path) -> Converted:
    """Take the chapter's title out of its cell. In a shipped notebook that is `cell-0`, whatever was put above it."""
    for each in sorted(cells, key=lambda each: each.cell.get("id") != "cell-0"):
        for heading in (heading for prose in each.prose for heading in prose.headings if heading.name == "h1"):
            label, classes = take_label(heading)
            classes += (
                ["unnumbered", "summary"] if part.label == "summary" else ["appendix"] * (part.place == "appendix")
            )
            heading.attrs = {"id": label or f"sec:{part.label}", "class": " ".join(classes)}
            title = Prose.from_html("")
            title.soup.append(heading.extract())
            return Converted(each.cell, each.place, [title])
    raise DocumentError(f"{path} has no title. Start it with a Markdown cell `# Title`.")


def _arrange_headings(cells: list[Converted], part: Part) -> None:
    """Give each heading an id, and point the links to it there.

    A further `#` heading without a label starts a section and not a chapter. The headings under it move down with it,
    as far as the notebook's next tagged section.
    """
    lowered = 0
    anchors: dict[str, Tag] = {}  # by the address that JupyterLab gives a heading
    for count, each in enumerate(cells):
        lowered = 0 if layout_tags(each.cell) else lowered
        for number, heading in enumerate(heading for prose in each.prose for heading in prose.headings):
            label, classes = take_label(heading)
            if heading.name == "h1":
                lowered = 0 if label else 1
            heading.name = f"h{min(6, int(heading.name[1]) + lowered)}"
            heading.attrs = {"id": label or f"{part.label}-{count}-{number}", "class": " ".join(classes)}
            anchors.setdefault(f"#{heading.get_text().strip().replace(' ', '-')}", heading)
    for link in (link for each in cells for prose in each.prose for link in prose.soup.find_all("a", href=True)):
        if target := anchors.get(unquote(str(link["href"]))):
            link["href"] = f"#{target['id']}"
