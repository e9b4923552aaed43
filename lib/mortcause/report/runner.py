"""Running the chapters, side by side where they do not need each other, and only if they have changed."""

import re
import shutil
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from mortcause.core.errors import InputError
from mortcause.report import sections
from mortcause.report.cache import TRACES, Cache
from mortcause.report.copies import is_exercise
from mortcause.report.execution import execute
from mortcause.report.flags import all_flags, read_flags
from mortcause.report.kernels import Kernels
from mortcause.report.migration.upgrade import migrated, read_notebook
from mortcause.report.plan import Plan, lay_out
from mortcause.report.repricing import PRICED
from mortcause.study.chapters import ChapterPlan, with_needs

Progress = Callable[[str], None]

# Roughly, as multiples of any other chapter's time.
EFFORT = {"capital": 5, "fitting": 3, "forecast": 4, "pricing": 2, "validation": 1.5}


def read_notebooks(plan: Plan, chapters: list[str], teaching: bool = False) -> dict[str, NotebookNode]:
    """A copy of an earlier release's notebook is brought to this release's form. Its file is left as it is.

    Sections that the report leaves out keep only the code that something else needs.
    """

    def runs(cell: NotebookNode) -> bool:
        return teaching or not is_exercise(cell)

    notebooks, problems = {}, []
    for chapter in chapters:
        path = plan.notebook(chapter)
        if chapter in plan.own or plan.is_shipped(chapter) or not (older := migrated(path)):
            notebooks[chapter] = read_notebook(path)
        else:
            notebooks[chapter] = older.notebook()
            notebooks[chapter].metadata["mortcause"]["migrated_from"] = older.version
            stopping = [each for each in older.placed if each.gone and runs(each.cell)]
            problems += [f"{path}: {each.problem()}" for each in stopping if chapter not in plan.unsupported]
        notebooks[chapter].cells = list(filter(runs, notebooks[chapter].cells))
    if problems:
        remedy = f'Run mortcause upgrade "{plan.path.parent}", and mend the cells that it marks. It keeps your files.'
        raise InputError("\n".join([*problems, remedy]))
    shortened = plan.study.sections or not plan.study.appendices
    known_readers = chapters == plan.to_run and all(map(plan.is_shipped, chapters))  # a user's may read any result
    sections.trim(notebooks, {name: plan.choice(name) for name in chapters}, not (shortened and known_readers))
    return notebooks


def run_chapters(
    plan: Plan,
    notebooks: dict[str, NotebookNode],
    workspace: Path,
    kept: Path,
    jobs: int,
    progress: Progress,
    started: Kernels | None = None,
    meanwhile: Callable[[dict[str, NotebookNode]], None] = lambda done: None,
) -> dict[str, NotebookNode]:
    """Run the notebooks that the data support, or take them from the cache in `kept`, and return them executed.

    Once a core is left with no chapter to run but the last, `meanwhile` is given those that are done.
    """
    lay_out(plan, workspace)
    study, chapters = plan.study.model_dump(mode="json"), plan.chapters
    cache = Cache(kept, workspace, study)
    waiting = [chapter for chapter in notebooks if chapter not in plan.unsupported]
    waiting.sort(key=lambda chapter: -_longest_chain(chapter, {name: chapters[name] for name in notebooks}))
    total, shipped = len(waiting), set(filter(plan.is_shipped, waiting))
    warned: set[str] = set()
    done: dict[str, NotebookNode] = {}
    running: dict[Future[NotebookNode], tuple[str, str | None, float]] = {}

    def key_of(chapter: str) -> str | None:
        if not plan.is_shipped(chapter) or (chapter == "summary" and plan.own):
            return None
        cells = [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in notebooks[chapter].cells]
        needs = [need for need in with_needs(chapter, chapters) if need != chapter]
        facts = plan.omissions.get(chapter), plan.unsupported, chapter == "summary" and plan.shown
        return cache.key(needs, cells, facts)

    def warn(chapter: str, warnings: list[str]) -> None:
        for warning in warnings:
            if warning not in warned:
                warned.add(warning)
                progress(f"Warning from {chapter}: {warning}")

    def finish(chapter: str, notebook: NotebookNode, how: str) -> None:
        done[chapter] = notebook
        progress(f"[{len(done)}/{total}] {chapter} ({how})")
        warn(chapter, [*read_flags(workspace, chapter), *sorted(_warnings(notebook))])

    with (started or Kernels()).serving(workspace, shipped) as kernels, ThreadPoolExecutor(jobs) as pool:
        try:
            while waiting or running:
                ready = [c for c in waiting if all(n in done or n in plan.unsupported for n in chapters[c].needs)]
                if ready and len(running) < jobs:
                    waiting.remove(chapter := ready[0])
                    key, name = key_of(chapter), chapters[chapter].notebook
                    parameters = chapters[chapter].parameters(study)
                    if key and cache.restore(chapter, key, parameters):
                        finish(chapter, nbformat.read(workspace / "notebooks" / name, as_version=4), "unchanged")
                    else:
                        kernels.prepare(min(jobs, len(shipped & {chapter, *waiting})))
                        earlier = cache.restore_part(chapter, key, parameters) if key and chapter in PRICED else None
                        job = pool.submit(execute, kernels, chapter, notebooks[chapter], name, parameters, earlier)
                        running[job] = chapter, key, time.monotonic()
                    continue
                if len(waiting) <= 1 and len(running) < jobs:
                    meanwhile(done)
                for job in wait(running, 1, FIRST_COMPLETED).done:  # on Windows, Ctrl-C cannot end an endless wait
                    chapter, key, start = running.pop(job)
                    executed = job.result()
                    name, parameters = f"notebooks/{chapters[chapter].notebook}", chapters[chapter].parameters(study)
                    cache.store(chapter, key, parameters, name)
                    finish(chapter, executed, f"{time.monotonic() - start:.0f} s")
        finally:
            while running and wait(running, timeout=0.1).not_done:
                kernels.kill()
            shutil.rmtree(workspace / TRACES, ignore_errors=True)
    for chapter, flags in all_flags(workspace).items():
        warn(chapter, flags)
    return done


def _longest_chain(chapter: str, chapters: dict[str, ChapterPlan]) -> float:
    """The effort of a chapter and of the longest line of those that wait for it. The greatest should go first."""
    later = (_longest_chain(name, chapters) for name, other in chapters.items() if chapter in other.needs)
    return EFFORT.get(chapter, 1) + max(later, default=0)


def _warnings(notebook: NotebookNode) -> set[str]:
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    printed = "".join(output.text for output in outputs if output.get("name") == "stderr")
    return set(re.findall(r"\w*Warning: (.*)", printed))
