"""Executing one notebook through papermill, in a kernel of the running interpreter."""

import logging
import os
import sys
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode

# One thread each keeps kernels from crowding one another, and keeps results the same for any number of jobs.
KERNEL_ENV = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
# Python's default of a collection for every 700 new objects costs a third of the time of the imports.
LAUNCH = "import gc, runpy; gc.set_threshold(50_000); runpy.run_module('ipykernel_launcher', run_name='__main__')"
KERNEL_ARGV = ["-Xfrozen_modules=off", "-c", LAUNCH, "--HistoryManager.enabled=False"]


class ChapterError(Exception):
    """A notebook failed. The message names the chapter and the cell."""

    def __init__(self, chapter: str, message: str) -> None:
        super().__init__(message)
        self.chapter = chapter


class Kernels:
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

    def execute(self, chapter: str, notebook: NotebookNode, name: str, parameters: dict[str, Any]) -> NotebookNode:
        output = self.workspace.resolve() / "notebooks" / name
        try:
            executed = papermill.execute_notebook(
                notebook,
                str(output).replace("{", "{{").replace("}", "}}"),  # papermill reads a path as a template
                {"workspace": "..", **parameters},
                kernel_name="python3",
                language="python",
                progress_bar=False,
                request_save_on_cell_execute=False,  # it is saved at the end, even after a failure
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
        nbformat.write(_without_times(executed, name), output)
        return executed


def _without_times(notebook: NotebookNode, name: str) -> NotebookNode:
    """So that the same run gives the same bytes."""
    notebook.metadata.papermill = {"parameters": notebook.metadata.papermill.parameters, "input_path": name}
    for count, cell in enumerate(notebook.cells):
        cell.id = f"cell-{count}"
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
    return notebook
