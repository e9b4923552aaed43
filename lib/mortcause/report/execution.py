"""Executing one notebook through papermill."""

import logging
from collections.abc import Collection
from typing import Any

import nbformat
import papermill
from nbformat import NotebookNode

from mortcause.report.copies import cells_digest
from mortcause.report.kernels import Kernels
from mortcause.report.repricing import Earlier

START_SECONDS = 600  # a first start compiles every import


class ChapterError(Exception):
    """A notebook failed. The message names the chapter and the cell."""

    def __init__(self, chapter: str, message: str) -> None:
        super().__init__(message)
        self.chapter = chapter


def execute(
    kernels: Kernels,
    chapter: str,
    notebook: NotebookNode,
    name: str,
    parameters: dict[str, Any],
    earlier: Earlier | None = None,
) -> NotebookNode:
    """The cells that an `earlier` run can stand in for are skipped."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # a failure is reported once, below
    output, ids = kernels.workspace / "notebooks" / name, {cell.get("id") for cell in notebook.cells}
    running = [earlier.tagged(notebook) if earlier else notebook]
    try:
        with kernels.kernel_for(chapter) as kernel:
            executed = papermill.execute_notebook(
                running[0],
                str(output).replace("{", "{{").replace("}", "}}"),  # papermill reads a path as a template
                {"workspace": "..", **parameters},
                kernel_name="python3",
                language="python",
                progress_bar=False,
                request_save_on_cell_execute=False,  # it is saved at the end, even after a failure
                start_timeout=START_SECONDS,
                km=kernel,
                on_notebook_start=lambda notebook: running.append(notebook),
            )
    except papermill.PapermillExecutionError as error:
        first_line = next((line for line in error.source.splitlines() if line.strip()), "")
        place = f"cell {error.cell_index + 1} (In [{error.exec_count}]: {first_line})"
        raise ChapterError(
            chapter, f"The chapter {output.stem} failed in {place}\n{error.ename}: {error.evalue}"
        ) from None
    except RuntimeError as error:  # the kernel died, or never started
        nbformat.write(running[-1], output)
        started = sum(bool(cell.metadata.get("papermill", {}).get("start_time")) for cell in running[-1].cells)
        message = f"The chapter {output.stem} failed in cell {started}: {error}. Memory may have run out."
        raise ChapterError(chapter, message) from None
    nbformat.write(_without_times(earlier.completed(executed) if earlier else executed, name, ids), output)
    return executed


def _without_times(notebook: NotebookNode, name: str, ids: Collection[str]) -> NotebookNode:
    """So that the same run gives the same bytes. The cells keep their own `ids`, to which the links lead."""
    notebook.metadata.papermill = {"parameters": notebook.metadata.papermill.parameters, "input_path": name}
    for count, cell in enumerate(notebook.cells):
        cell.id = cell.id if cell.id in ids else f"added-{count}"
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
    notebook.metadata.setdefault("mortcause", {})["executed"] = cells_digest(notebook)  # to tell if it is edited later
    return notebook
