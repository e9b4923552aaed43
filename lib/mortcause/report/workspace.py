"""Where a chapter finds its study and earlier chapters' results, and where it puts its own.

`mortcause report` lays a workspace out and runs the chapters in it. A notebook that is opened by hand gets a temporary
one, in which nothing is computed until it is asked for.
"""

import json
import os
import tempfile
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from platformdirs import user_cache_path

from mortcause.core.errors import InputError, suggest
from mortcause.core.memory import Shelf
from mortcause.core.mortality import Mortality
from mortcause.core.wording import listing, span
from mortcause.report.cache import CACHE_FOLDER, TRACES, code_digest, digest
from mortcause.report.copies import find_study
from mortcause.report.jupyter import cell_source
from mortcause.report.plan import Plan, lay_out, make_plan
from mortcause.report.rerun import RUN_ALL
from mortcause.study import store
from mortcause.study.basis import Basis
from mortcause.study.chapters import CHAPTERS, ChapterPlan, with_needs
from mortcause.study.check import Origin
from mortcause.study.parameters import Changes, changes_of, defaults, plain, with_changes
from mortcause.study.resolution import resolved
from mortcause.study.schema import Study

# Results that the basis gives without running the chapter that saves them.
ON_DEMAND = {
    "adjusted": "breakpoints",
    "windows": "breakpoints",
    "observed_rates": "life_tables",
    "life_expectancy": "life_tables",
    "projected_rates": "forecast",
}


class Workspace:
    """That of a report. A chapter leaves a trace there of what it reads and writes, for the cache."""

    def __init__(self, name: str, folder: Path, given: Mapping[str, Any]) -> None:
        self.name, self.folder, self.output = name, folder, folder
        self.chapter = CHAPTERS.get(name) or ChapterPlan("", CHAPTERS["summary"].needs)
        if (folder / "manifest.json").exists():  # running a published notebook again changes no report
            self._scratch = tempfile.TemporaryDirectory(prefix="mortcause-", ignore_cleanup_errors=True)
            self.output = Path(self._scratch.name)
        self.basis = self._read_basis()
        self.facts = store.read_json(folder / "results/plan.json")
        if changes := changes_of(self.chapter, given, self.parameters):
            self._change(changes)

    @property
    def _follows_forecast(self) -> bool:
        """Whether the forecast chapter runs first. If not, its files may be half written."""
        return any("forecast" in with_needs(need) for need in self.chapter.needs)

    def _read_basis(self) -> Basis:
        basis = Basis.read(self.folder, forecast=self._follows_forecast)
        if (compared := self.folder / "inputs/current").is_dir():  # two finished reports are being compared
            finished = Basis.read(compared)
            return replace(basis, data=finished.data, made=finished.made)
        return basis

    @property
    def parameters(self) -> dict[str, Any]:
        """The chapter's, checked and with every default settled."""
        return self.chapter.parameters(self.basis.study.model_dump(mode="json"))

    def _change(self, changes: Changes) -> None:
        self.trace("study", "")
        study = Study.model_validate(self.basis.study.model_dump(mode="json", exclude_defaults=True))
        keys = [".".join(place) for place in changes]
        copies = {path.parent.name: path for path in self.folder.glob("inputs/*/*")}
        within = tuple(f"{key}." for key in keys)
        copies = {key: path for key, path in copies.items() if not f"{key}.".startswith(within)}
        origin = Origin(parameters=tuple(changes), copies=copies)
        study, check = resolved(with_changes(study, changes), self.basis.data, origin, self.chapter.unread)
        files = dict.fromkeys(keys) | {key: paths[0] for key, paths in check.files.items()}
        self.basis = replace(self.basis, study=study, files=files)

    @cached_property
    def study(self) -> Study:
        """The basis's, watched if the chapter is to be cached."""
        if (self.output / TRACES).is_dir():
            return cast(Study, _Watched(self.basis.study, self.trace))
        return self.basis.study

    @cached_property
    def watched(self) -> Basis:
        """The basis on that study. It may read any input."""
        self.trace("input", "inputs")
        return self.basis if self.basis.study is self.study else replace(self.basis, study=self.study)

    def input(self, key: str) -> Path | None:
        self.trace("input", f"inputs/{key}")
        return self.basis.input(key)

    def shelf(self) -> Shelf | None:
        """Where the chapter's slow results are kept."""
        pointer = self.output / TRACES / CACHE_FOLDER
        if not pointer.exists():
            return None
        return Shelf(Path(pointer.read_text(encoding="utf-8")) / "estimates" / self.name, code_digest)

    def load(self, name: str) -> Any:
        if name == "projected_rates" and self.basis.made:
            return self.basis.projected_rates
        if name in ON_DEMAND and not self._saved(name):
            return self._computed(name)
        if not self._saved(name):
            self.run_needs()
        if (path := self._saved(name)) is None:
            saved = sorted(path.stem for path in (self.folder / "results").iterdir() if path.suffix in (".csv", ".nc"))
            raise InputError(f'No chapter that this one needs has saved "{name}". {suggest(name, saved)}')
        return store.read_table(path) if path.suffix == ".csv" else store.load(path, self.basis.modelled)

    def _saved(self, name: str) -> Path | None:
        paths = [self.folder / f"results/{name}{suffix}" for suffix in (".csv", ".nc")]
        return next(filter(Path.exists, paths), None)

    def _computed(self, name: str) -> Any:
        unsupported = self.facts["unsupported"]
        if ON_DEMAND[name] in unsupported:
            raise InputError(f'The data cannot support the result "{name}". {unsupported[ON_DEMAND[name]]}')
        if name == "life_expectancy":
            return self.watched.life_expectancy(projected=self._follows_forecast and "forecast" not in unsupported)
        return self.watched.windows() if name == "windows" else getattr(self.watched, name)

    def run_needs(self) -> None:
        """In a report they have run."""

    def path(self, name: str) -> Path:
        """For a file that the chapter is about to write."""
        self.trace("wrote", name)
        path = self.output / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def trace(self, kind: str, name: str) -> None:
        if (self.output / TRACES).is_dir():
            with (self.output / TRACES / self.name).open("a", encoding="utf-8") as trace:
                print(json.dumps([kind, name, cell_source()]), file=trace)


class Scratch(Workspace):
    """That of a notebook opened by hand. A parameter that is left at its default leaves the study's key alone."""

    def __init__(self, name: str, study: str | Path | None, given: Mapping[str, Any] | None) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="mortcause-", ignore_cleanup_errors=True)
        self._file = Path(study).expanduser() if study else find_study(Path(".."))
        print(f"Reading the study {self._file} and its data.", flush=True)
        chapter = CHAPTERS.get(name) or ChapterPlan("", ())
        usual = defaults(chapter)
        self._changes = changes_of(chapter, given or {}, usual)
        self._unchecked = () if given is None else chapter.unread
        self._needs_ran = False
        self._announced: set[str] = set()
        self._plan = self._laid_out(self._unchecked)
        if name in self._plan.unsupported:
            raise InputError(f"The data cannot support this chapter. {self._plan.unsupported[name]}")
        super().__init__(name, Path(self._scratch.name), {})
        print(_described(self.basis.data))
        if self._follows_forecast and not self._plan.is_shipped("forecast"):  # its cells decide the basis
            self._run(with_needs("forecast"))
            self.basis = self._read_basis()
        if given:
            print(self._values_taken(given))

    def _laid_out(self, unchecked: Collection[str]) -> Plan:
        plan = make_plan(self._file, changes=self._changes, unchecked=unchecked)
        lay_out(plan, Path(self._scratch.name))
        (Path(self._scratch.name) / TRACES).rmdir()
        return plan

    def _values_taken(self, given: Mapping[str, Any]) -> str:
        """Which parameters the notebook changed, and which do not have the values that its first cell shows."""
        shown = {name: value for name, value in self.parameters.items() if name in given}
        if "scenarios" in shown and not any(place[0] == "scenarios" for place in self._changes):
            shown["scenarios"] = [scenario["name"] for scenario in shown["scenarios"]]
        differing = changes_of(self.chapter, shown, {name: plain(given[name]) for name in shown})
        filled = {place: value for place, value in differing.items() if place not in self._changes}
        lines = [
            f"{source}: {listing(f'{ChapterPlan.parameter(place)} = {value!r}' for place, value in values.items())}."
            for source, values in (("Changed in this notebook", self._changes), ("From the study and its data", filled))
            if values
        ]
        rest = f"{'The other' if lines else 'All'} parameters have the values that the first cell shows."
        return "\n".join([*lines, rest, f"After changing one, {RUN_ALL}: no result below changes until its cell runs."])

    def _check_all(self) -> None:
        if self._unchecked:
            self._plan, self._unchecked = self._laid_out(()), ()

    def input(self, key: str) -> Path | None:
        if key.partition(".")[0] in self._unchecked:
            self._check_all()
        return super().input(key)

    @property
    def _cache(self) -> Path:
        folder = Path(os.environ.get("MORTCAUSE_CACHE") or user_cache_path("mortcause"))
        return folder / "chapters" / digest(str(self._file.resolve()))[:16]

    def shelf(self) -> Shelf:
        return Shelf(self._cache / "estimates" / self.name, code_digest)

    def _computed(self, name: str) -> Any:
        if name not in self._announced:
            self._announced.add(name)
            print(f"Computing {name.replace('_', ' ')}, as the chapter {ON_DEMAND[name]} does.", flush=True)
        return super()._computed(name)

    def run_needs(self) -> None:
        if self._needs_ran:
            return
        self._check_all()
        chapters = CHAPTERS | self._plan.chapters
        wanted = with_needs(self.name if self.name in chapters else "summary", chapters)
        if needs := [name for name in wanted if name not in (self.name, "summary") and name in CHAPTERS]:
            self._run(needs)
        self._needs_ran = True

    def _run(self, chapters: list[str]) -> None:
        from mortcause.report.runner import read_notebooks, run_chapters  # slow imports, and seldom needed

        self._check_all()
        print(f"Running {listing(chapters)}. This can take minutes, and is kept for the next time.", flush=True)
        run_chapters(self._plan, read_notebooks(self._plan, chapters), self.folder, self._cache, 2, print)


def _described(data: Mortality) -> str:
    return f"The data cover {span(data.years[0], data.years[-1])}, with deaths from {listing(data.causes)}."


class _Watched:
    """A study that notes which of its sections are read. Any other use of it counts as reading them all."""

    def __init__(self, study: Study, trace: Callable[[str, str], None]) -> None:
        self._study, self._trace = study, trace

    def __getattr__(self, name: str) -> Any:
        self._trace("study", name if name in Study.model_fields else "")
        return getattr(self._study, name)
