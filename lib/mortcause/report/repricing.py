"""Running only those cells of a shipped chapter that another interest rate, portfolio or parameter can reach.

A cell is reached if it read the study's `pricing` or one of its files, or if it names a variable that is reached. That
is enough in the chapters after the forecast, where the basis consults `pricing` again at every use. It keeps what it
derives from other sections, so a change to one of those runs the whole chapter.
"""

from collections.abc import Collection, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from mortcause.report import code
from mortcause.report.flags import SUFFIX
from mortcause.report.sections import is_needed

PRICED = ("scenarios", "pricing", "capital", "validation")
SKIP = "skip-execution"  # nbclient's tag

Line = Sequence[str]  # of a trace: "study", "input" or "wrote"; the key or the file; and the source of the cell


def is_pricing(name: str) -> bool:
    return name == "pricing" or name.startswith("inputs/pricing.")


@dataclass(frozen=True)
class Earlier:
    """The code cells of an earlier run, and the `sources` of those that need not run again."""

    cells: list[Any]
    sources: set[str]

    @classmethod
    def of(cls, notebook: bytes, trace: Sequence[Line], changed: Collection[str]) -> "Earlier":
        """From that run's notebook and trace, and the parameters that have `changed` since."""
        import nbformat  # a slow import, which a chapter does not need

        cells = [cell for cell in nbformat.reads(notebook.decode(), 4).cells if cell.cell_type == "code"]
        sources = [cell.source.strip() for cell in cells]
        if not {source for *_, source in trace} <= set(sources) - {""}:  # something was read by no known cell
            return cls(cells, set())
        running = {source for kind, name, source in trace if kind != "wrote" and is_pricing(name)}
        reached = set(changed)
        for cell, source in zip(cells, sources, strict=True):
            if not _sets_parameters(cell) and (source in running or code.names(source) & reached):
                running.add(source)
                reached |= code.sets(source) | code.changes(source)
        running |= {source for _, name, source in trace if name.endswith(SUFFIX)}  # a chapter's flags are one file
        needed: set[str] = set()
        for cell, source in zip(reversed(cells), reversed(sources), strict=True):
            if source in running or _sets_parameters(cell) or is_needed(cell, needed):
                running.add(source)
                needed = (needed - code.surely_sets(source)) | code.reads(source)
        return cls(cells, set(sources) - running)

    def tagged(self, notebook: Any) -> Any:
        """A copy in which the cells that need not run are skipped."""
        notebook = deepcopy(notebook)
        for cell in notebook.cells:
            if cell.cell_type == "code" and cell.source.strip() in self.sources:
                cell.metadata["tags"] = [*cell.metadata.get("tags", []), SKIP]
        return notebook

    def completed(self, executed: Any) -> Any:
        """That copy, once executed, as it would be if every cell had run."""
        cells = [cell for cell in executed.cells if cell.cell_type == "code"]
        for cell, earlier in zip(cells, self.cells, strict=True):
            if SKIP in cell.metadata.get("tags", []):
                cell.update(earlier)
            for counted in (cell, *(output for output in cell.outputs if "execution_count" in output)):
                counted.execution_count = earlier.execution_count
        return executed


def _sets_parameters(cell: Any) -> bool:
    return bool({"parameters", "injected-parameters"} & set(cell.metadata.get("tags", [])))
