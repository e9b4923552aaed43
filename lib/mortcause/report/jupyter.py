"""What a chapter sets up in the notebook's kernel."""

import re
import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from traceback import extract_tb, walk_tb
from types import ModuleType
from typing import Any

import pandas as pd
import xarray as xr
from IPython.core.getipython import get_ipython
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from mortcause.core.errors import InputError
from mortcause.inputs.workbook import NOTEBOOKS
from mortcause.plot.style import to_svg
from mortcause.report.cache import TRACES
from mortcause.report.exhibits import plain_table
from mortcause.report.rerun import RUN_ALL, Reruns

CAPTIONS = NOTEBOOKS / "captions"

_watchers: dict[Any, Reruns] = {}  # by shell
_captions: dict[str, ModuleType] = {}  # the package's modules, which are kept out of `sys.modules`


def prepare() -> None:
    """A cell's own figure or table then reaches the document, and a mistake in the input shows no traceback."""
    if (shell := get_ipython()) and shell.display_formatter:
        formatters = shell.display_formatter.formatters
        formatters["image/svg+xml"].for_type(Figure, lambda drawing: to_svg(drawing).decode())
        formatters["text/markdown"].for_type(pd.DataFrame, plain_table)
        formatters["text/markdown"].for_type(pd.Series, lambda series: plain_table(series.to_frame()))
        formatters["text/html"].for_type(pd.Series, lambda series: series.to_frame().to_html(max_rows=60, border=0))
        shell.set_custom_exc((Exception,), _show_plainly)
        threadpool_limits(1, "blas")  # as in a report's kernels: the matrices are small, and more threads slow them


def reruns(variables: dict[str, Any] | None, workspace: str | Path | None) -> Reruns:
    """What watches the cells that someone runs by hand. In a build, or outside a notebook, it sees none."""
    shell = get_ipython()
    if not (shell and variables) or variables is not shell.user_ns or (workspace and Path(workspace, TRACES).is_dir()):
        return Reruns({})
    if shell not in _watchers:
        _watchers[shell] = Reruns(variables)
        shell.events.register("pre_run_cell", _watchers[shell].before)
        shell.events.register("post_run_cell", _watchers[shell].after)
    return _watchers[shell]


def _show_plainly(shell: Any, kind: type, error: Any, traceback: Any, tb_offset: int | None = None) -> None:
    """An error whose cause is known gets a sentence in place of its traceback."""
    if isinstance(error, InputError):
        error._render_traceback_ = lambda: [f"InputError: {error}"]  # type: ignore[attr-defined]  # IPython's hook
    elif cause := _likely_cause(shell, traceback):
        error._render_traceback_ = lambda: [cause, f"(Python reported {kind.__name__}: {error})"]
    shell.showtraceback((kind, error, traceback), tb_offset=tb_offset)


def _likely_cause(shell: Any, traceback: Any) -> str:
    if shell in _watchers and _watchers[shell].outdated:
        return f"This cell failed on results that are out of date. To compute them again, {RUN_ALL}."
    frames = [frame for frame, _ in walk_tb(traceback)]
    in_cell = [k for k, frame in enumerate(frames) if frame.f_globals is shell.user_ns]
    if not in_cell:
        return ""
    line = extract_tb(traceback)[in_cell[-1]].line or ""
    values = [shell.user_ns.get(name) for name in re.findall(r"\w+", line)]
    values += [value for frame in frames[in_cell[-1] + 1 :][:1] for value in frame.f_locals.values()]  # what it called
    if any(isinstance(value, pd.DataFrame | pd.Series | xr.DataArray) and value.size == 0 for value in values):
        return f"A table in the line `{line}` has no rows. Check that the filter which made it matches the data."
    return ""


def cell_run() -> int:
    """A number that changes with each cell that is run."""
    shell = get_ipython()
    return shell.execution_count if shell else 0


def cell_source() -> str:
    """That of the cell that is running."""
    shell = get_ipython()
    return shell.history_manager.input_hist_raw[-1].strip() if shell and shell.history_manager else ""


def captions(chapter: str) -> ModuleType:
    """A shipped module of captions. A user's own module or folder named `captions` is neither used nor hidden."""
    if not (CAPTIONS / f"{chapter}.py").is_file():
        raise InputError(f'No captions ship for a chapter "{chapter}". Use a Caption from mortcause.report.exhibits.')
    users = _take_captions()
    try:
        sys.modules.update(_captions)
        if not _captions:
            spec = spec_from_file_location("captions", CAPTIONS / "__init__.py")
            assert spec is not None
            sys.modules["captions"] = module_from_spec(spec)
        return import_module(f"captions.{chapter}")
    finally:
        _captions.update(_take_captions())
        sys.modules.update(users)


def _take_captions() -> dict[str, ModuleType]:
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] == "captions"}
