"""From the document's source to the PDF and the HTML: one run of pandoc, and Typst to set the pages."""

import base64
import html
import json
import mimetypes
import os
import re
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.metadata import distribution
from itertools import takewhile
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pypandoc
import typst

from mortcause.core.errors import InputError
from mortcause.report.cells import DocumentError
from mortcause.report.prose import WORKS
from mortcause.report.spreadsheets import write_tables

TEMPLATES = Path(__file__).parent / "templates"
SOURCE, SUMMARY = "report.md", "summary.docx"
WARNINGS = "warnings.txt"  # which report.lua writes
# Looking for definition lists, which the source never has, would read every table twice.
READER = "markdown-raw_html-raw_tex-raw_attribute-yaml_metadata_block-native_divs-native_spans-definition_lists"
MATHS_FONT = "ziamath/fonts/STIXTwoMath-Regular.ttf"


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


class Typesetter:
    """As a context, which stops pandoc. `templates/report.lua` is the other side of it."""

    def __init__(self, workspace: Path) -> None:
        self.workspace = workspace
        self._pandoc: subprocess.Popen[str] | None = None

    def __enter__(self) -> "Typesetter":
        return self

    def __exit__(self, *error: object) -> None:
        if self._pandoc:
            self._pandoc.kill()
            with suppress(OSError), self._pandoc:  # which closes its pipes, and waits
                pass

    def read_ahead(self, part: str) -> None:
        """Let pandoc read a part of the source before the others are ready. It changes nothing but the time."""
        self._send({"ahead": part})

    def typeset(self, parts: Sequence[str], front: dict[str, Any], tables: list[dict[str, Any]]) -> list[str]:
        """Write report.pdf, report.html, summary.docx and the `tables`. Returns a warning for each thing left out.

        Pandoc writes the source for Typst, and then the web page while Typst sets the PDF.
        """
        workspace, source, metadata = self.workspace, "\n\n".join(parts), json.dumps(front, ensure_ascii=False)
        (workspace / SOURCE).write_text(source, encoding="utf-8")  # for the user, should it fail
        with ThreadPoolExecutor(1) as beside:
            written = beside.submit(write_tables, workspace, tables)
            pandoc = self._send({"parts": parts, "front": metadata})
            assert pandoc.stdout is not None
            said = "".join(takewhile(lambda line: line != "report.typ\n", pandoc.stdout))
            page = beside.submit(_finish_html, workspace, pandoc, said)
            try:
                _write_pdf(workspace, source + metadata)
            finally:
                written.result()
                page.result()  # if both fail, the message for the web page is the plainer
        warnings = (workspace / WARNINGS).read_text(encoding="utf-8").splitlines()
        for name in (SOURCE, WARNINGS, "report.typ"):
            (workspace / name).unlink()
        return warnings

    def _send(self, message: dict[str, Any]) -> "subprocess.Popen[str]":
        self._pandoc = self._pandoc or _pandoc(self.workspace)
        with suppress(OSError):  # if it has stopped, its output says why
            print(json.dumps(message), file=self._pandoc.stdin, flush=True)
        return self._pandoc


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


def _write_pdf(workspace: Path, text: str) -> None:
    # The built-in fonts give the same pages on every machine, but cover only Latin, Greek and Cyrillic text.
    foreign = re.search(r"[\u0530-\u1dff\u2600-\u27bf\u2e80-\U0010ffff]", text)
    try:
        typst.compile(workspace / "report.typ", workspace / "report.pdf", workspace, ignore_system_fonts=not foreign)
    except typst.TypstError as error:
        raise DocumentError(f"Typst could not set the PDF: {error}") from None


def _pandoc(workspace: Path) -> "subprocess.Popen[str]":
    command = [pypandoc.get_pandoc_path(), str(TEMPLATES / "empty.md"), "-f", READER]  # the filter brings the text
    command += ["-t", "html5", "-o", "report.html", "--standalone", f"--template={TEMPLATES / 'report.html'}"]
    command += ["--wrap=none", "--syntax-highlighting=none", "--mathml", "--toc", "--toc-depth=2"]
    command += [f"--lua-filter={TEMPLATES / 'report.lua'}", "--citeproc"]
    command += [f"--bibliography={TEMPLATES / 'references.bib'}", f"--lua-filter={TEMPLATES / 'summary.lua'}"]
    command += ["--fail-if-warnings", f"--metadata=reader:{READER}", *(f"--metadata=works:{key}" for key in WORKS)]
    command += ["+RTS", "-A4m", "-O256m", "-RTS"]  # fewer full collections of garbage save a quarter of its time
    undated = os.environ | {"SOURCE_DATE_EPOCH": "0"}  # so that the same study gives the same file
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, cwd=workspace, env=undated, encoding="utf-8", **pipes)
