"""Chapters' outputs, kept between runs so that only those whose code, inputs or settings changed run again.

A running chapter leaves a trace of the study keys and input files that each cell read, and of the files it wrote.
Its entry is served only while those, its parameters, the data, the results of the chapters it needs and the code
are as they were. A notebook of the user's own may read anything, so it is never kept.
"""

import hashlib
import json
import platform
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, reduce
from importlib.metadata import version
from operator import getitem
from pathlib import Path
from typing import Any

from mortcause.inputs.workbook import NOTEBOOKS, PARAMS
from mortcause.report.repricing import Earlier, Line, is_pricing
from mortcause.study.store import file_hash, hashes, listed

PACKAGES = (
    *("mortcause", "numpy", "scipy", "pandas", "xarray", "statsmodels", "arch", "matplotlib", "seaborn"),
    *("arviz-stats", "papermill", "nbconvert", "typst"),
)
TRACES = ".traces"  # in a workspace: a file for each chapter, with a line of JSON for each thing read or written
CACHE_FOLDER = "cache.txt"  # among the traces: where the cache is
RECORD = "record.json"
DAMAGED = OSError, ValueError, KeyError, TypeError  # what an entry that is missing, or not whole, raises


def digest(*values: Any) -> str:
    """The order of a mapping counts, since a report lists things as the study does."""
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in PACKAGES}


@cache
def code_digest() -> str:
    """Of the library with its templates, captions and presets, and of the versions of what it runs on."""
    folders = [Path(__file__).parents[1], NOTEBOOKS / "captions", PARAMS / "groupings", PARAMS / "scenarios"]
    files = [hashes(folder, (name for name in listed(folder) if "__pycache__" not in name)) for folder in folders]
    return digest(files, versions())


class Cache:
    """The latest entry of each chapter, under `folder`, for a run of `study` in `workspace`."""

    def __init__(self, folder: Path, workspace: Path, study: dict[str, Any]) -> None:
        self.folder, self.workspace, self.study = folder, workspace, study
        self.results: dict[str, dict[str, str | None]] = {}  # what each finished chapter handed on
        (workspace / TRACES / CACHE_FOLDER).write_text(str(folder.resolve()), encoding="utf-8")

    def key(self, needs: Iterable[str], *facts: Any) -> str:
        """All that is known to decide a chapter's output before it runs, other than its parameters."""
        data = file_hash(self.workspace / "results/data.nc")
        return digest(code_digest(), data, {need: self.results.get(need) for need in needs}, facts)

    def restore(self, chapter: str, key: str, parameters: dict[str, Any]) -> bool:
        """Copy a chapter's files into the workspace, if they are current and whole."""
        with suppress(*DAMAGED):
            record = self._record(chapter)
            if record["key"] == digest(key, parameters, self._read(record["trace"])):
                self._finish(chapter, self._restored(chapter, record["files"]))
                return True
        return False

    def restore_part(self, chapter: str, key: str, parameters: dict[str, Any]) -> Earlier | None:
        """If only the parameters and the pricing have changed, copy the files of the cells that they do not reach."""
        with suppress(*DAMAGED):
            record = self._record(chapter)
            trace, files, path = record["trace"], record["files"], self.folder / chapter / record["notebook"]
            content = path.read_bytes()
            is_whole = hashlib.sha256(content).hexdigest() == files[record["notebook"]]
            if is_whole and record["unpriced"] == digest(key, self._read(trace, pricing=False)):
                changed = {
                    name for name in parameters if digest(parameters[name]) != digest(record["parameters"][name])
                }
                earlier = Earlier.of(content, trace, changed)
                lines = [line for line in trace if line[2] in earlier.sources]
                self._restored(chapter, {name: files[name] for kind, name, _ in lines if kind == "wrote"})
                (self.workspace / TRACES / chapter).write_text("".join(f"{json.dumps(x)}\n" for x in lines), "utf-8")
                return earlier
        return None

    def store(self, chapter: str, key: str | None, parameters: dict[str, Any], notebook: str) -> None:
        """Note what a chapter wrote, and keep it unless it has no key."""
        path = self.workspace / TRACES / chapter
        trace = sorted({tuple(json.loads(line)) for line in path.read_bytes().splitlines()}) if path.exists() else []
        files = hashes(self.workspace, [notebook, *(name for kind, name, _ in trace if kind == "wrote")])
        self._finish(chapter, files)
        if key is None:
            return
        record = {"trace": trace, "files": files, "notebook": notebook, "parameters": parameters}
        record["key"] = digest(key, parameters, self._read(trace))
        record["unpriced"] = digest(key, self._read(trace, pricing=False))
        with suppress(OSError):  # a full or read-only cache costs time, and nothing else
            self.folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
                _copy(self.workspace, entry := Path(scratch) / "entry", files)
                (entry / RECORD).write_text(json.dumps(record), encoding="utf-8")
                shutil.rmtree(self.folder / chapter, ignore_errors=True)
                entry.rename(self.folder / chapter)

    def _record(self, chapter: str) -> dict[str, Any]:
        return json.loads((self.folder / chapter / RECORD).read_bytes())

    def _restored(self, chapter: str, files: dict[str, str | None]) -> dict[str, str | None]:
        if hashes(self.folder / chapter, files) == files:
            _copy(self.folder / chapter, self.workspace, files)
        if hashes(self.workspace, files) != files:  # it is damaged, or another run has just replaced it
            raise ValueError
        return files

    def _finish(self, chapter: str, files: dict[str, str | None]) -> None:
        self.results[chapter] = {name: value for name, value in files.items() if name.startswith("results/")}

    def _read(self, trace: Iterable[Line], pricing: bool = True) -> dict[str, Any]:
        """Today's values of what a chapter read: dotted study keys, and the files in folders of inputs."""
        values: dict[str, Any] = {}
        for kind, name in sorted({(kind, name) for kind, name, _ in trace}):
            if kind == "study":
                values[name] = reduce(getitem, filter(None, name.split(".")), self.study)
            elif kind == "input":
                values |= hashes(self.workspace, [f"{name}/{file}" for file in listed(self.workspace / name)])
        return {name: value for name, value in values.items() if pricing or not is_pricing(name)}


def _copy(source: Path, target: Path, names: Iterable[str]) -> None:
    for name in names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / name, target / name)
