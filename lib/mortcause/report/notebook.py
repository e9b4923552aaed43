"""What a notebook holds in its hands: earlier chapters' results, and the means to show and hand on its own."""

import base64
import tempfile
from collections.abc import Iterable
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import display

from mortcause.core.mortality import Mortality
from mortcause.core.rates import Rates
from mortcause.forecast.projection import project
from mortcause.lifetable.completion import complete_rates
from mortcause.models.fitting import Fit
from mortcause.report import plots, store
from mortcause.report.chapters import with_needs
from mortcause.report.exhibits import Figure, Finding, Table, Text
from mortcause.report.spreadsheets import write_csv
from mortcause.report.study import Study

Shown = Figure | Table | Text


class Chapter:
    """`mortcause report` gives each notebook a `workspace`. Opened by hand, a notebook has none, and the
    chapters that it needs are first run for `study` in a temporary folder."""

    def __init__(self, name: str, study: str | None = None, workspace: str | None = None) -> None:
        self.name = name
        self._scratch = tempfile.TemporaryDirectory(prefix="mortcause-", ignore_cleanup_errors=True)
        self.workspace = self._output = Path(workspace or self._scratch.name)
        if workspace is None:
            self._run_needs(study)
        elif (self.workspace / "manifest.json").exists():  # rerunning a published notebook changes no report
            self._output = Path(self._scratch.name)
        plan = store.read_json(self.workspace / "results/plan.json")
        self.study = Study.model_validate(plan["study"])
        self.unsupported: dict[str, str] = plan["unsupported"]
        self.omissions = Text(" ".join(plan["omissions"].get(name, [])))
        plots.use_style(self.data.causes)

    def _run_needs(self, study: str | None) -> None:
        from mortcause.report.plan import find_study, make_plan  # slow imports that a report's kernels skip
        from mortcause.report.runner import read_notebooks, run_chapters

        plan = make_plan(Path(study) if study else find_study(Path("..")))
        needs = [chapter for chapter in with_needs(self.name) if chapter != self.name]
        run_chapters(plan, read_notebooks(plan, needs), self.workspace, 2, print)

    @cached_property
    def data(self) -> Mortality:
        """The study's years, at every age."""
        return store.load(self.workspace / "results/data.nc")

    @cached_property
    def modelled(self) -> Mortality:
        """The study's years, at the ages to model."""
        return self.data.select(ages=self.study.data.ages).ignoring(self.study.breakpoints.ignore_years)

    @cached_property
    def adjusted(self) -> Mortality:
        """The modelled deaths, as the break-point chapter put them on the latest coding."""
        return replace(self.modelled, deaths=self.load("adjusted").deaths)

    def projected(self, paths: int) -> Rates:
        """The study's forecast by single age with simulated paths, until the youngest modelled life reaches 120."""
        lifetime = max(self.study.forecast.horizon, 121 - self.modelled.ages[0])
        forecast = project(self.adjusted, lifetime, paths=paths, seed=self.study.seed)
        return complete_rates(forecast, **self.study.life_tables.closing)

    def input(self, key: str) -> Path | None:
        """The file that the study names under a dotted key, such as `pricing.portfolio`."""
        return next(iter(sorted((self.workspace / "inputs" / key).glob("*"))), None)

    def save(self, name: str, value: Mortality | Rates | Fit | pd.DataFrame) -> None:
        """Write a result for readers and for later chapters: a table as CSV, the rest as NetCDF."""
        if isinstance(value, pd.DataFrame):
            write_csv(self._path(f"results/{name}.csv"), value)
        else:
            store.save(self._path(f"results/{name}.nc"), value)

    def load(self, name: str) -> Any:
        """A result of an earlier chapter."""
        path = self.workspace / f"results/{name}.csv"
        if not path.exists():
            return store.load(path.with_suffix(".nc"), self.modelled)
        frame = pd.read_csv(path, keep_default_na=False, na_values=[""], dtype={"cause": str})
        return frame.replace(r"^'(?=[=+\-@])", "", regex=True)

    def show(self, *exhibits: Shown | Iterable[Shown]) -> None:
        """Display exhibits: as HTML in Jupyter, and as Markdown for the document."""
        for exhibit in exhibits:
            if isinstance(exhibit, Figure):
                svg = plots.to_svg(exhibit.drawing)
                self._path(f"figures/{exhibit.name}.svg").write_bytes(svg)
                image = f'<img width="720" src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}">'
                _display(exhibit.markdown(), exhibit._html("figure", image))
            elif isinstance(exhibit, Table):
                _display(exhibit.markdown(), exhibit.html(), table=exhibit.payload())
            elif not isinstance(exhibit, Text):
                self.show(*exhibit)
            elif exhibit.text or exhibit.items:
                _display(exhibit.markdown(), exhibit.html())

    def conclude(self, finding: Finding) -> None:
        """Show the chapter's result, and hand it on to the summary and the abstract."""
        store.write_json(self._path(f"results/chapters/{self.name}.json"), asdict(finding))
        text = Text(finding.text)
        _display(f"::: finding\n{text.markdown()}\n:::", text.html())

    def findings(self) -> dict[str, Finding]:
        return store.read_findings(self.workspace)

    def _path(self, name: str) -> Path:
        path = self._output / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path


def _display(markdown: str, html: str, **metadata: Any) -> None:
    display({"text/markdown": markdown, "text/html": html}, raw=True, metadata={"mortcause": metadata})
