"""One study, from its plan to a published report folder."""

from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode

from mortcause.report import document, manifest, spreadsheets
from mortcause.report.chapters import CHAPTERS, with_needs
from mortcause.report.folder import ReportFolder, listed
from mortcause.report.plan import Plan
from mortcause.report.runner import ChapterError, Progress, read_notebooks, run_chapters
from mortcause.report.store import write_json

TOP_FILES = ("report.pdf", "report.html", "tables.xlsx", "manifest.json", "results/plan.json", "tables/inputs.csv")


@dataclass(frozen=True)
class Build:
    """A run that has passed every check that can be made before it starts."""

    plan: Plan
    folder: ReportFolder
    notebooks: dict[str, NotebookNode]
    record: dict

    @classmethod
    def prepare(cls, plan: Plan, out: Path, only: str | None = None) -> "Build":
        chapters = with_needs(only or "summary")
        folder = ReportFolder(out)
        folder.check([*TOP_FILES, *(f"notebooks/{CHAPTERS[chapter].notebook}" for chapter in chapters)])
        notebooks = read_notebooks(plan, chapters)
        return cls(plan, folder, notebooks, manifest.describe(plan, chapters, document.pandoc_version()))

    def run(self, jobs: int, progress: Progress) -> None:
        with self.folder.workspace() as workspace:
            try:
                executed = run_chapters(self.plan, self.notebooks, workspace, jobs, progress)
                progress("Writing the document")
                self._write(workspace, executed)
            except ChapterError as error:
                kept = self.folder.keep_failure() / "notebooks" / CHAPTERS[error.chapter].notebook
                raise ChapterError(error.chapter, f"{error}\nThe notebook is kept as {kept}") from None
            except document.DocumentError as error:
                kept = self.folder.keep_failure() / document.SOURCE
                raise document.DocumentError(f"{error}\nThe document's source is kept as {kept}") from None
            self.folder.publish()

    def _write(self, workspace: Path, executed: dict[str, NotebookNode]) -> None:
        appendix, tables = manifest.appendix(self.record)
        document.write(workspace, self.plan, self.notebooks | executed, appendix)
        shown = [table for chapter in CHAPTERS if chapter in executed for table in document.tables(executed[chapter])]
        spreadsheets.write_tables(workspace, shown + [table.payload() for table in tables])
        files = sorted([*listed(workspace), "manifest.json"])
        write_json(workspace / "manifest.json", self.record | {"files": files})
