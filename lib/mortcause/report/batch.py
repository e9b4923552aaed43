"""Building studies: one in this process, or several through joblib, with an index page that compares them."""

import html
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

import pandas as pd

from mortcause.core.errors import InputError, system_fault
from mortcause.core.wording import PEOPLE, number
from mortcause.report import manifest
from mortcause.report.edits import keep_edited_outputs, unused_edits
from mortcause.report.exhibits import Flag
from mortcause.report.flags import all_flags, read_findings
from mortcause.report.folder import ReportFolder
from mortcause.report.plan import Plan, make_plan
from mortcause.review.headlines import definitions, headlines
from mortcause.study import store
from mortcause.study.basis import Basis

if TYPE_CHECKING:
    from mortcause.report.kernels import Kernels
    from mortcause.report.runner import Progress

INDEX, INDEX_MARK = "index.html", '<meta name="generator" content="mortcause">'


@dataclass(frozen=True)
class Request:
    study: Path
    out: Path
    only: str | None
    data_dir: Path | None
    teaching: bool


@dataclass(frozen=True)
class Outcome:
    """`code` is the exit code: 0 for a report, 1 for a failed notebook, 2 for a mistake in the input."""

    title: str
    code: int
    message: str


def build(
    plan: Plan, out: Path, teaching: bool, jobs: int, progress: "Progress", kernels: "Kernels | None" = None
) -> Outcome:
    start, folder, title = time.monotonic(), ReportFolder(out), plan.study.title
    if any(path.resolve() == (out / "results/plan.json").resolve() for path in plan.inputs.values()):
        raise InputError(f"{out} is the previous report, and would be replaced. Choose another folder with --out.")
    record = manifest.describe(plan, teaching)
    fingerprint = manifest.fingerprint(plan, record)
    for warning in [*unused_edits(plan, teaching), *keep_edited_outputs(out)]:
        progress(f"Warning: {warning}")
    if folder.is_current(fingerprint):
        for chapter, flags in all_flags(out).items():
            for flag in flags:
                progress(f"Warning from {chapter}: {flag}")
        return Outcome(title, 0, f"{out / 'report.pdf'} is up to date")

    from mortcause.report.build import Build  # slow imports, which a mistake or a current report need not wait for
    from mortcause.report.cells import DocumentError
    from mortcause.report.execution import ChapterError

    prepared = Build.prepare(plan, folder, record)
    progress(f"{title} ({plan.path.name})")
    try:
        prepared.run(jobs, progress, fingerprint, kernels)
    except (ChapterError, DocumentError) as error:
        return Outcome(title, 1, f"Error: {error}\nAny previous report in {out} is unchanged.")
    return Outcome(title, 0, f"Wrote {out / 'report.pdf'} and report.html in {time.monotonic() - start:.0f} s")


def build_all(requests: list[Request], jobs: int, scheduler: str | None) -> list[Outcome]:
    """A study that fails does not stop the others. A cluster's workers must see the same files as this process."""
    import joblib

    at_once = min(jobs, len(requests))
    with ExitStack() as stack:
        if scheduler:
            stack.enter_context(_client(scheduler))
            stack.enter_context(joblib.parallel_config(backend="dask"))
        options = {"n_jobs": -1 if scheduler else at_once, "batch_size": 1, "pre_dispatch": "all"}
        return joblib.Parallel(**options)(joblib.delayed(_attempt)(request, jobs // at_once) for request in requests)


def _client(address: str) -> ExitStack:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "mortcause[dask]"') from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}. Start one, or leave out --scheduler.") from None
    stack = ExitStack()
    stack.enter_context(client)
    return stack


def _attempt(request: Request, jobs: int) -> Outcome:
    def progress(line: str) -> None:
        print(f"{request.study.stem}: {line}", file=sys.stderr, flush=True)

    try:
        plan = make_plan(request.study, request.data_dir, request.only)
        return build(plan, request.out, request.teaching, jobs, progress)
    except InputError as error:
        return Outcome(request.study.name, 2, f"Error: {error}")
    except OSError as error:
        return Outcome(request.study.name, 2, f"Error: {system_fault(error)}")
    except Exception as error:
        return Outcome(request.study.name, 1, f"Error: {request.study}: {type(error).__name__}: {error}")


def check_index(folder: Path) -> None:
    index = folder / INDEX
    if index.is_dir() or (index.exists() and INDEX_MARK.encode() not in index.read_bytes()):
        raise InputError(f"{index}: mortcause did not write this, and will not write over it. Move it, or use --out.")


def write_index(folder: Path, requests: list[Request], outcomes: list[Outcome]) -> Path:
    """A column of headline figures for each study, and then its abstract."""
    rows, notes = [], []
    for request, outcome in zip(requests, outcomes, strict=True):
        title, link = html.escape(outcome.title), quote(request.out.name)
        if outcome.code:
            notes.append(f"<h2>{title}</h2><p>Not built. {html.escape(outcome.message)}</p>")
            continue
        abstract = html.escape(" ".join(finding.abstract for finding in read_findings(request.out).values()))
        links = f'<a href="{link}/report.html">{title}</a> (<a href="{link}/report.pdf">PDF</a>)'
        notes.append(f"<h2>{links}</h2><p>{abstract}</p>")
        for flags in all_flags(request.out).values():
            notes += [Flag(flag).html() for flag in flags]
        if (path := request.out / "results/projected_rates.nc").exists():
            basis = Basis.read(request.out)
            notes.append(f"<p><small>In the table: {html.escape(definitions(basis))}.</small></p>")
            column = f'<a href="{link}/report.html">{title}</a><br><small>{html.escape(request.out.name)}</small>'
            rows.append((column, "Last year of the data", "", str(basis.data.years[-1])))
            for (measure, sex), value in headlines(basis, store.load(path)).items():
                rows.append((column, measure, PEOPLE.get(sex, ""), number(value, ".2f")))
    table = ""
    if rows:
        frame = pd.DataFrame(rows, columns=["study", "Measure", "Sex", "value"])
        wide = frame.groupby(["Measure", "Sex", "study"], sort=False)["value"].first().unstack(sort=False)
        table = wide.rename_axis(columns=None).reset_index().to_html(index=False, escape=False, border=0, na_rep="–")
    style = (Path(__file__).parent / "templates/report.css").read_text(encoding="utf-8")
    style += "body { max-width: 64rem } th, td { text-align: right } :is(th, td):nth-child(-n+2) { text-align: left }"
    head = f'<meta charset="utf-8">{INDEX_MARK}<title>Studies</title><style>{style}</style>'
    body = f'<h1>The studies side by side</h1><div class="scroll">{table}</div>{"".join(notes)}'
    folder.mkdir(parents=True, exist_ok=True)
    page = f'<!DOCTYPE html>\n<html lang="en-GB"><head>{head}</head><body>{body}</body></html>\n'
    (folder / INDEX).write_text(page, encoding="utf-8")
    return folder / INDEX
