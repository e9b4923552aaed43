"""Running the chapters' notebooks through papermill, side by side where they do not need each other."""

import logging
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode

from mortcause.core.errors import InputError
from mortcause.report import store
from mortcause.report.chapters import CHAPTERS
from mortcause.report.plan import Plan

Progress = Callable[[str], None]

# One thread each keeps kernels from crowding one another, and keeps results the same for any number of jobs.
KERNEL_ENV = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
KERNEL_ARGV = ["-Xfrozen_modules=off", "-m", "ipykernel_launcher", "--HistoryManager.enabled=False"]


class ChapterError(Exception):
    """A notebook failed. The message names the chapter and the cell."""

    def __init__(self, chapter: str, message: str) -> None:
        super().__init__(message)
        self.chapter = chapter


def read_notebooks(plan: Plan, chapters: list[str]) -> dict[str, NotebookNode]:
    notebooks = {}
    for chapter in chapters:
        try:
            notebooks[chapter] = nbformat.read(plan.notebook(chapter), as_version=4)
        except (OSError, ValueError, nbformat.ValidationError) as error:
            reason = str(error).splitlines()[0]
            raise InputError(
                f"{plan.notebook(chapter)}: not a readable notebook ({reason}). Mend it, or delete it to use "
                "the one that ships with mortcause."
            ) from None
        if not os.environ.get("EXERCISES"):
            cells = notebooks[chapter].cells
            notebooks[chapter].cells = [
                c for c in cells if not {"exercise", "solution"} & set(c.metadata.get("tags", []))
            ]
    return notebooks


def run_chapters(
    plan: Plan, notebooks: dict[str, NotebookNode], workspace: Path, jobs: int, progress: Progress
) -> dict[str, NotebookNode]:
    """Lay out a workspace, run the notebooks that the data support, and return them with their outputs."""
    for folder in ("notebooks", "figures", "results/chapters"):
        (workspace / folder).mkdir(parents=True, exist_ok=True)
    study = plan.study.model_dump(mode="json")
    facts = {"study": study, "omissions": plan.omissions, "unsupported": plan.unsupported}
    store.write_json(workspace / "results/plan.json", facts)
    store.save(workspace / "results/data.nc", plan.data)
    for key, (path, *_) in plan.files.items():
        if not key.startswith("data."):  # the deaths and exposures are in data.nc
            (workspace / "inputs" / key).mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, workspace / "inputs" / key / path.name)

    waiting = [chapter for chapter in notebooks if chapter not in plan.unsupported]
    total = len(waiting)
    warned: set[str] = set()
    done: dict[str, NotebookNode] = {}
    running: dict[Future[NotebookNode], tuple[str, float]] = {}
    with tempfile.TemporaryDirectory(prefix="mc") as sockets, ThreadPoolExecutor(jobs) as pool:
        kernels = _Kernels(Path(sockets), workspace)
        try:
            while waiting or running:
                ready = [c for c in waiting if all(n in done or n in plan.unsupported for n in CHAPTERS[c].needs)]
                for chapter in ready[: jobs - len(running)]:
                    waiting.remove(chapter)
                    job = pool.submit(kernels.execute, chapter, notebooks[chapter], study)
                    running[job] = chapter, time.monotonic()
                for job in wait(running, return_when=FIRST_COMPLETED).done:
                    chapter, start = running.pop(job)
                    done[chapter] = job.result()
                    progress(f"[{len(done)}/{total}] {chapter} ({time.monotonic() - start:.0f} s)")
                    for warning in sorted(_warnings(done[chapter]) - warned):
                        warned.add(warning)
                        progress(f"Warning from {chapter}: {warning}")
        finally:
            while running and wait(running, timeout=0.1).not_done:
                kernels.kill()
    return done


def _warnings(notebook: NotebookNode) -> set[str]:
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    printed = "".join(output.text for output in outputs if output.get("name") == "stderr")
    return set(re.findall(r"\w*Warning: (.*)", printed))


class _Kernels:
    """Kernels of the running interpreter, whatever is registered under the name `python3`."""

    def __init__(self, sockets: Path, workspace: Path) -> None:
        self.workspace = workspace
        managers: list[AsyncKernelManager] = []
        spec = KernelSpec(argv=[sys.executable, *KERNEL_ARGV, "-f", "{connection_file}"], env=KERNEL_ENV)

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                super().__init__(**options)
                managers.append(self)
                self.connection_file = str(sockets / f"{id(self)}.json")
                if os.name == "posix":  # sockets in a private folder, in place of network ports
                    self.transport, self.ip = "ipc", str(sockets / f"{id(self):x}")

            @property
            def kernel_spec(self) -> KernelSpec:
                return spec

            async def _async_interrupt_kernel(self) -> None:
                """Shutting down starts with an interrupt, of which an idle kernel may complain on the terminal."""

        self.manager, self.managers = Manager, managers
        logging.getLogger("papermill").setLevel(logging.CRITICAL)  # failures are reported once, by `execute`

    def kill(self) -> None:
        for manager in self.managers:
            if process := getattr(manager.provisioner, "process", None):
                process.kill()

    def execute(self, chapter: str, notebook: NotebookNode, study: dict[str, Any]) -> NotebookNode:
        output = self.workspace.resolve() / "notebooks" / CHAPTERS[chapter].notebook
        try:
            executed = papermill.execute_notebook(
                notebook,
                str(output).replace("{", "{{").replace("}", "}}"),  # papermill reads a path as a template
                {"workspace": "..", **CHAPTERS[chapter].parameters(study)},
                kernel_name="python3",
                language="python",
                progress_bar=False,
                kernel_manager_class=self.manager,
                resources={"metadata": {"path": str(output.parent)}},
            )
        except papermill.PapermillExecutionError as error:
            first_line = next((line for line in error.source.splitlines() if line.strip()), "")
            place = f"cell {error.cell_index + 1} (In [{error.exec_count}]: {first_line})"
            raise ChapterError(
                chapter, f"The chapter {output.stem} failed in {place}\n{error.ename}: {error.evalue}"
            ) from None
        except RuntimeError as error:  # the kernel died, or never started
            cells = nbformat.read(output, as_version=4).cells if output.exists() else []
            started = sum(bool(cell.metadata.get("papermill", {}).get("start_time")) for cell in cells)
            message = f"The chapter {output.stem} failed in cell {started}: {error}. Memory may have run out."
            raise ChapterError(chapter, message) from None
        executed.metadata.papermill |= {"input_path": output.name, "output_path": output.name}
        nbformat.write(executed, output)
        return executed
