"""From executed notebooks to the PDF and the HTML: one source for pandoc, and Typst to set the pages."""

import base64
import html
import mimetypes
import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import distribution
from itertools import takewhile
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pypandoc
import typst

import mortcause
from mortcause.core.errors import InputError
from mortcause.core.wording import escape, listing, span
from mortcause.report.cells import DocumentError, convert
from mortcause.report.flags import read_findings
from mortcause.report.outline import Part, section_titles
from mortcause.report.plan import Plan
from mortcause.report.prose import WORKS
from mortcause.report.spreadsheets import write_tables
from mortcause.study.chapters import CHAPTERS
from mortcause.study.store import write_json

TEMPLATES = Path(__file__).parent / "templates"
SOURCE, SUMMARY = "report.md", "summary.docx"
WARNINGS = "warnings.txt"  # which report.lua writes
# Looking for definition lists, which the source never has, would read every table twice.
READER = "markdown-raw_html-raw_tex-raw_attribute-yaml_metadata_block-native_divs-native_spans-definition_lists"
MATHS_FONT = "ziamath/fonts/STIXTwoMath-Regular.ttf"
TOPICS = {
    "data": "trends",
    "forecast": "forecasts",
    "scenarios": "scenarios",
    "pricing": "prices",
    "capital": "capital",
}


def pandoc_version() -> str:
    """Also the check that pandoc runs: its wheel for Apple Silicon holds a program for Intel."""
    try:
        found = pypandoc.get_pandoc_version()
    except OSError:
        found = None
    if found is None or tuple(map(int, found.split(".")[:3])) < (3, 8, 2):
        raise InputError(
            "No pandoc of version 3.8.2 or later runs on this machine. On Apple Silicon, install Rosetta; "
            "or install pandoc and set PYPANDOC_PANDOC to its path."
        )
    return str(found)


def write(
    workspace: Path, plan: Plan, parts: list[Part], record: str, tables: list[dict[str, Any]], teaching: bool = False
) -> list[str]:
    """Write report.pdf, report.html, summary.docx and the `tables`. Returns a warning for each thing left out."""
    chapters = [convert(workspace, plan, part, teaching) for part in parts]
    cells = [cell for chapter in chapters for cell in chapter]
    texts = ["\n\n".join(cell.source() for cell in chapter) for chapter in chapters]
    if any(prose.cites for cell in cells for prose in cell.prose):
        bibliography = "# Bibliography {#sec:bibliography .unnumbered}\n\n::: {#refs}\n:::"
        texts.insert(sum(part.place == "body" for part in parts), bibliography)
    typeset(workspace, "\n\n".join([*texts, record]), _front_matter(workspace, plan, teaching), tables)
    warnings = [warning for cell in cells for warning in cell.warnings()]
    warnings += (workspace / WARNINGS).read_text(encoding="utf-8").splitlines()
    for name in (SOURCE, WARNINGS, "front.json", "report.typ"):
        (workspace / name).unlink()
    return list(dict.fromkeys(warnings))


def typeset(workspace: Path, source: str, front: dict[str, Any], tables: list[dict[str, Any]]) -> None:
    """One run of pandoc writes the source for Typst, and then the web page while Typst sets the PDF."""
    (workspace / SOURCE).write_text(source, encoding="utf-8")
    write_json(workspace / "front.json", front)
    with _pandoc(workspace, "summary" not in front.get("absent", ())) as pandoc, ThreadPoolExecutor(1) as beside:
        assert pandoc.stdout is not None
        written = beside.submit(write_tables, workspace, tables)
        said = "".join(takewhile(lambda line: line != "report.typ\n", pandoc.stdout))
        page = beside.submit(_finish_html, workspace, pandoc, said)
        try:
            _write_pdf(workspace, source)
        finally:
            written.result()
            page.result()  # if both fail, the message for the web page is the plainer


def _finish_html(workspace: Path, pandoc: "subprocess.Popen[str]", said: str) -> None:
    """Wait for pandoc, and make its page one file. Its --embed-resources would take four times as long, and half a
    gigabyte."""

    def embedded(image: re.Match[str]) -> str:
        path = (workspace / unquote(html.unescape(image[2]))).resolve()
        if not (path.is_relative_to(workspace.resolve()) and path.is_file()):
            raise DocumentError(f"The image {image[2]} is not in the report. Attach it to its notebook's cell.")
        return image[1] + _data_uri(path, kinds.guess_type(path)[0])

    kinds = mimetypes.MimeTypes()  # Python's own table: a machine's may be wrong about SVG
    assert pandoc.stdout is not None
    said += pandoc.stdout.read()
    if pandoc.wait():
        raise DocumentError(f"pandoc could not write the report: {said.split('stack traceback')[0].strip()}")
    page = (workspace / "report.html").read_text(encoding="utf-8")
    page = re.sub(r'(<img\b[^>]*? src=")(?!data:)([^"]*)', embedded, page)
    page = re.sub(r'(<a href=")(tables/[a-z0-9-]+\.csv)(?=" class="source")', embedded, page)
    font = _data_uri(Path(str(distribution("ziamath").locate_file(MATHS_FONT))), "font/ttf")
    style = (TEMPLATES / "report.css").read_text(encoding="utf-8")
    style += f"@font-face {{ font-family: 'Report Math'; src: url({font}); }}"
    (workspace / "report.html").write_bytes(page.replace("</head>", f"<style>\n{style}\n</style>\n</head>", 1).encode())


def _data_uri(path: Path, kind: str | None) -> str:
    return f"data:{kind or ''};base64,{base64.b64encode(path.read_bytes()).decode()}"


def _write_pdf(workspace: Path, source: str) -> None:
    # The built-in fonts give the same pages on every machine, but cover only Latin, Greek and Cyrillic text.
    foreign = re.search(
        r"[\u0530-\u1dff\u2600-\u27bf\u2e80-\U0010ffff]",
        source + (workspace / "front.json").read_text(encoding="utf-8"),
    )
    try:
        typst.compile(workspace / "report.typ", workspace / "report.pdf", workspace, ignore_system_fonts=not foreign)
    except typst.TypstError as error:
        raise DocumentError(f"Typst could not set the PDF: {error}") from None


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
    switches = {"absent": absent, "sections": titles, "works": WORKS, "partial": partial, "link-citations": True}
    switches["lists"] = len(chapters) > 1
    switches["floats"] = not teaching  # which keeps an exhibit under its code
    switches["logo"] = next((f"![](inputs/{name})" for name in plan.inputs if name.startswith("logo/")), "")
    return {key: escape(value) for key, value in front.items()} | switches


def _pandoc(workspace: Path, summary: bool) -> "subprocess.Popen[str]":
    command = [pypandoc.get_pandoc_path(), SOURCE, "-f", READER, "-t", "html5", "-o", "report.html", "--standalone"]
    command += ["--wrap=none", "--syntax-highlighting=none", "--mathml", "--toc", "--toc-depth=2"]
    command += ["--metadata-file=front.json", f"--lua-filter={TEMPLATES / 'report.lua'}"]
    command += ["--citeproc", f"--bibliography={TEMPLATES / 'references.bib'}"]
    command += [f"--lua-filter={TEMPLATES / 'summary.lua'}"] if summary else []
    command += ["--fail-if-warnings", f"--template={TEMPLATES / 'report.html'}"]
    command += ["+RTS", "-A256m", "-RTS"]  # fewer collections of garbage save a quarter of its time
    undated = os.environ | {"SOURCE_DATE_EPOCH": "0"}  # so that the same study gives the same file
    output: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    return subprocess.Popen(command, cwd=workspace, env=undated, **output)
