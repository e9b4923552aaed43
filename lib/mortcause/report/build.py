"""One study, from its plan to a published report folder."""

from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode

from mortcause.report import document, manifest, outline
from mortcause.report.execution import ChapterError
from mortcause.report.folder import ReportFolder, raise_if_no_room
from mortcause.report.kernels import Kernels
from mortcause.report.plan import Plan
from mortcause.report.runner import Progress, read_notebooks, run_chapters
from mortcause.study.store import listed, write_json

TOP_FILES = ("report.pdf", "report.html", "tables.xlsx", "manifest.json", "results/plan.json", "tables/inputs.csv")


@dataclass(frozen=True)
class Build:
    """A run that has passed every check that can be made before it starts."""

    plan: Plan
    folder: ReportFolder
    notebooks: dict[str, NotebookNode]
    record: dict

    @classmethod
    def prepare(cls, plan: Plan, folder: ReportFolder, record: dict) -> "Build":
        folder.check([document.SUMMARY] if "summary" in plan.shown else [])
        folder.check([*TOP_FILES, *(f"notebooks/{plan.chapters[chapter].notebook}" for chapter in plan.to_run)])
        packages = record["packages"] | {"pandoc": document.pandoc_version()}
        notebooks = read_notebooks(plan, plan.to_run, record["teaching"])
        return cls(plan, folder, notebooks, record | {"packages": packages})

    def run(self, jobs: int, progress: Progress, fingerprint: str | None, kernels: Kernels | None) -> None:
        with self.folder.workspace() as workspace:
            try:
                kept = self.folder.cache
                executed = run_chapters(self.plan, self.notebooks, workspace, kept, jobs, progress, kernels)
                progress("Writing the document")
                for warning in self._write(workspace, executed):
                    progress(f"Warning: {warning}")
            except ChapterError as error:
                raise_if_no_room(str(error))
                kept = self.folder.keep_failure() / "notebooks" / self.plan.chapters[error.chapter].notebook
                message = f"{error}\nThe notebook is kept as {kept}"
                if older := self.notebooks[error.chapter].metadata.get("mortcause", {}).get("migrated_from"):
                    message += f"\nIt holds your edits to release {older}'s. To mend it, first run mortcause upgrade."
                raise ChapterError(error.chapter, message) from None
            except document.DocumentError as error:
                raise_if_no_room(str(error))
                kept = self.folder.keep_failure() / document.SOURCE
                raise document.DocumentError(f"{error}\nThe document's source is kept as {kept}") from None
            self.folder.publish(fingerprint)

    def _write(self, workspace: Path, executed: dict[str, NotebookNode]) -> list[str]:
        appendix, tables = manifest.appendix(self.record)
        notebooks = {chapter: (self.notebooks | executed)[chapter] for chapter in self.plan.shown}
        parts = outline.arrange(self.plan, notebooks)
        shown = [table for part in parts for table in part.tables()] + [table.payload() for table in tables]
        warnings = document.write(workspace, self.plan, parts, appendix, shown, self.record["teaching"])
        files = sorted([*listed(workspace), "manifest.json"])
        write_json(workspace / "manifest.json", self.record | {"files": files})
        return warnings
