"""From executed notebooks to the document: its front matter, its parts and its bibliography."""

from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import mortcause
from mortcause.core.wording import escape, listing, span
from mortcause.report.cells import Converted, convert
from mortcause.report.flags import read_findings
from mortcause.report.outline import Part, section_titles
from mortcause.report.plan import Plan
from mortcause.report.typesetting import Typesetter
from mortcause.study.chapters import CHAPTERS

TOPICS = {
    "data": "trends",
    "forecast": "forecasts",
    "scenarios": "scenarios",
    "pricing": "prices",
    "capital": "capital",
}


BIBLIOGRAPHY = "# Bibliography {#sec:bibliography .unnumbered}\n\n::: {#refs}\n:::"


class Document:
    """As a context. Its parts can be read on a free core while the last chapters still run."""

    def __init__(self, workspace: Path, plan: Plan, teaching: bool = False) -> None:
        self.workspace, self.plan, self.teaching = workspace, plan, teaching
        self._typesetter, self._reader = Typesetter(workspace), ThreadPoolExecutor(1)
        self._read: dict[tuple[str, str], Future[list[Converted]]] = {}  # by the part's chapter and label

    def __enter__(self) -> "Document":
        return self

    def __exit__(self, *error: object) -> None:
        with self._typesetter:
            self._reader.shutdown(cancel_futures=True)

    def read(self, parts: Iterable[Part]) -> None:
        """Start on these parts, which must be final. Any fault in them is raised by `write`."""
        for part in parts:
            if (part.chapter, part.label) not in self._read:
                self._read[part.chapter, part.label] = self._reader.submit(self._converted, part)

    def write(self, parts: list[Part], record: str, tables: list[dict[str, Any]]) -> list[str]:
        """Write report.pdf, report.html, summary.docx and the `tables`. Returns a warning for each thing left out."""
        self.read(parts)
        chapters = [self._read[part.chapter, part.label].result() for part in parts]
        cells, texts = [cell for chapter in chapters for cell in chapter], list(map(_source, chapters))
        if any(prose.cites for cell in cells for prose in cell.prose):
            texts.insert(sum(part.place == "body" for part in parts), BIBLIOGRAPHY)
        front = _front_matter(self.workspace, self.plan, self.teaching)
        unshown = self._typesetter.typeset([*texts, record], front, tables)
        return list(dict.fromkeys([*(warning for cell in cells for warning in cell.warnings()), *unshown]))

    def _converted(self, part: Part) -> list[Converted]:
        cells = convert(self.workspace, self.plan, part, self.teaching)
        self._typesetter.read_ahead(_source(cells))
        return cells


def _source(cells: list[Converted]) -> str:
    return "\n\n".join(cell.source() for cell in cells)


def _front_matter(workspace: Path, plan: Plan, teaching: bool) -> dict[str, Any]:
    study, years, chapters = plan.study, plan.data.years, plan.shown
    notices = ["Simulated data: this report describes no real population."] if study.data.simulated else []
    absent = [chapter for chapter in CHAPTERS if chapter not in chapters]
    asked = study.chapters or (() if study.sections else plan.chapters["summary"].needs)  # before `--only`
    if lacking := [chapter for chapter in asked if chapter in absent]:
        notices.append(f"A partial report, without the chapters {listing(lacking).replace('_', ' ')}.")
    if teaching:
        notices.append("The teaching edition, with code and exercises.")
    topics = [topic for chapter, topic in TOPICS.items() if chapter in chapters and len(plan.data.causes) > 1]
    front = {
        "title": study.title,
        "subtitle": f"Mortality by cause of death: {listing(topics)}" if len(topics) > 1 else "",
        "authors": listing(study.authors) if study.authors else "",
        "organisation": study.organisation or "",
        "notice": " ".join(notices),
        "signed": str(study.sign_off),
        "coverage": f"Deaths of {span(years[0], years[-1])}",
        "source": study.data.source or "",
        "maker": f"Made with mortcause {mortcause.__version__}",
        "abstract": " ".join(
            finding.abstract for name, finding in read_findings(workspace).items() if name in chapters
        ),
    }
    partial = bool({*absent} - {"changes"} or plan.unsupported or study.sections or not study.appendices)
    titles = {label: escape(title) for label, title in section_titles(plan).items()}
    switches = {"absent": absent, "sections": titles, "partial": partial, "link-citations": True}
    switches["lists"] = len(chapters) > 1
    switches["floats"] = not teaching  # which keeps an exhibit under its code
    switches["logo"] = next((f"![](inputs/{name})" for name in plan.inputs if name.startswith("logo/")), "")
    return {key: escape(value) for key, value in front.items()} | switches
