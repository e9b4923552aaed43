"""The user's own copies of the notebooks.

A copy carries a digest of its cells. While it still matches, the shipped notebook runs in its place, so a
folder made by an earlier release gets this release's chapters wherever the user has changed nothing.
"""

import hashlib
import json
import re
import shutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from textwrap import shorten
from typing import Any

from mortcause.core.errors import InputError
from mortcause.inputs.workbook import NOTEBOOKS, PARAMS

DEFAULT_STUDY = PARAMS / "default.yml"
RANDOM_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f-]{27})?")  # as nbformat and JupyterLab make them
NOT_RUN = "# Not run, since the report leaves this section out."
STILL_NEEDED = "# What later cells need of the shipped cell."
GENERATED = (NOT_RUN, STILL_NEEDED)  # the first lines of cells that a build writes


def find_study(folder: Path) -> Path:
    """The study to run when none is named: the folder's `study.yml`, else the simulated one."""
    return folder / "study.yml" if (folder / "study.yml").is_file() else DEFAULT_STUDY


def start_folder(folder: Path) -> Path:
    """Write the default study, the notebooks and the lectures, over nothing. Returns the study file."""
    study = folder / "study.yml"
    copies = {folder / "notebooks" / path.name: path for path in sorted(NOTEBOOKS.glob("*.ipynb"))}
    lectures = {folder / "notebooks/lectures" / path.name: path for path in sorted(NOTEBOOKS.glob("lectures/[!.]*.*"))}
    if taken := [target for target in (study, *copies, *lectures) if target.exists()]:
        raise InputError(f"{taken[0]}: already exists, and nothing was written. Choose another folder.")
    try:
        (folder / "notebooks/lectures").mkdir(parents=True, exist_ok=True)
        for target, source in ({study: DEFAULT_STUDY} | lectures).items():
            shutil.copyfile(source, target)
        for target, source in copies.items():
            notebook = json.loads(source.read_bytes())
            notebook["metadata"]["mortcause"] = {"digest": cells_digest(notebook)}
            target.write_text(json.dumps(notebook, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    except OSError as error:
        for target in (study, *copies, *lectures):  # none was there before
            with suppress(OSError):
                target.unlink()
        raise InputError(f"{folder}: cannot be written to ({error.strerror}). Choose another folder.") from None
    return study


def notebook_for(study: Path, name: str) -> Path:
    """The copy in `notebooks/` beside the study file if the user has edited it, else the shipped notebook."""
    own = study.parent / "notebooks" / name
    if not own.is_file():
        return NOTEBOOKS / name
    try:
        notebook = json.loads(own.read_bytes())
        unedited = notebook["metadata"]["mortcause"]["digest"] == cells_digest(notebook)
    except (OSError, ValueError, KeyError, TypeError):
        return own  # the runner says what is wrong with it, if anything
    return NOTEBOOKS / name if unedited else own


def is_exercise(cell: Any) -> bool:
    """Whether only a teaching run has the cell."""
    return bool({"exercise", "solution"} & set(cell["metadata"].get("tags", [])))


def is_notebook_only(cell: Any) -> bool:
    return "notebook-only" in cell["metadata"].get("tags", [])


def read_cells(path: Path) -> list[Any]:
    """The cells of a file, each with its source as one string. The runner says what is wrong with a broken file."""
    try:
        cells = json.loads(path.read_bytes())["cells"]
        return [cell | {"source": "".join(cell["source"]), "metadata": dict(cell["metadata"])} for cell in cells]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def own_cells(cells: Iterable[Any], path: Path) -> list[Any]:
    """The cells of the notebook `path` that the user wrote or changed.

    If the shipped notebook itself was edited, an added cell is known by its random id.
    """
    shipped = {cell["source"] for cell in read_cells(NOTEBOOKS / path.name) if not RANDOM_ID.fullmatch(cell["id"])}
    typed = [cell for cell in cells if not cell["source"].startswith(GENERATED) and cell["source"].strip()]
    return [cell for cell in typed if cell["source"] not in shipped]


def cell_namer(path: Path) -> Callable[[Any], str]:
    """Names a cell by its notebook, the number that JupyterLab's status bar gives it there, and its first words."""
    cells = list(enumerate(read_cells(path), start=1))
    by_id, by_source = ({cell.get(key): number for number, cell in cells} for key in ("id", "source"))

    def name(cell: Any) -> str:
        number = by_id.get(cell.get("id", "")) or by_source.get(cell["source"])
        tags = cell["metadata"].get("tags", [])
        words = "the parameters" if "parameters" in tags else f'"{shorten(cell["source"], 40, placeholder="...")}"'
        return f"{path}, cell {number} ({words})" if number else f"{path}, the cell {words}"

    return name


def cells_digest(notebook: dict[str, Any]) -> str:
    cells = [(c["cell_type"], "".join(c["source"]), c["metadata"].get("tags", [])) for c in notebook["cells"]]
    return hashlib.sha256(json.dumps(cells).encode()).hexdigest()
