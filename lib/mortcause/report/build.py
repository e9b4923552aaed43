"""One study, from its plan to a published report folder."""

from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode

from mortcause.report import manifest, outline, typesetting
from mortcause.report.cells import DocumentError
from mortcause.report.document import Document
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
        folder.check([typesetting.SUMMARY] if "summary" in plan.shown else [])
        folder.check([*TOP_FILES, *(f"notebooks/{plan.chapters[chapter].notebook}" for chapter in plan.to_run)])
        packages = record["packages"] | {"pandoc": typesetting.pandoc_version()}
        notebooks = read_notebooks(plan, plan.to_run, record["teaching"])
        return cls(plan, folder, notebooks, record | {"packages": packages})

    def run(self, jobs: int, progress: Progress, fingerprint: str | None, kernels: Kernels | None) -> None:
        with self.folder.workspace() as workspace:
            try:
                for warning in self._make(workspace, jobs, progress, kernels):
                    progress(f"Warning: {warning}")
            except ChapterError as error:
                raise_if_no_room(str(error))
                kept = self.folder.keep_failure() / "notebooks" / self.plan.chapters[error.chapter].notebook
                message = f"{error}\nThe notebook is kept as {kept}"
                if older := self.notebooks[error.chapter].metadata.get("mortcause", {}).get("migrated_from"):
                    message += f"\nIt holds your edits to release {older}'s. To mend it, first run mortcause upgrade."
                raise ChapterError(error.chapter, message) from None
            except DocumentError as error:
                raise_if_no_room(str(error))
                kept = self.folder.keep_failure() / typesetting.SOURCE
                source = f"\nThe document's source is kept as {kept}" if kept.exists() else ""
                raise DocumentError(f"{error}{source}") from None
            self.folder.publish(fingerprint)

    def _make(self, workspace: Path, jobs: int, progress: Progress, kernels: Kernels | None) -> list[str]:
        """Fill the workspace, and return the document's warnings."""
        plan, kept = self.plan, self.folder.cache

        def arranged(notebooks: dict[str, NotebookNode]) -> list[outline.Part]:
            return outline.arrange(plan, {name: notebooks[name] for name in plan.shown if name in notebooks})

        def meanwhile(done: dict[str, NotebookNode]) -> None:
            document.read(part for part in arranged(done) if part.chapter)

        with Document(workspace, plan, self.record["teaching"]) as document:
            executed = run_chapters(plan, self.notebooks, workspace, kept, jobs, progress, kernels, meanwhile)
            progress("Writing the document")
            parts, (appendix, tables) = arranged(self.notebooks | executed), manifest.appendix(self.record)
            shown = [table for part in parts for table in part.tables()] + [table.payload() for table in tables]
            warnings = document.write(parts, appendix, shown)
        files = sorted([*listed(workspace), "manifest.json"])
        write_json(workspace / "manifest.json", self.record | {"files": files})
        return warnings
