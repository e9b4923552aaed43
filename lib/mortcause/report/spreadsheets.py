"""Tables as CSV files and as one workbook, in which text is never taken for a formula."""

import io
import re
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import pandas as pd

RISKY = re.compile(r"^(?=[=+\-@\t\r])")


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """Text that a spreadsheet would evaluate gets a leading apostrophe."""

    def guarded(value: Any) -> Any:
        return RISKY.sub("'", value) if isinstance(value, str) else value

    text = frame.select_dtypes(exclude=["number", "bool"]).columns
    frame = frame.assign(**{column: frame[column].map(guarded) for column in text}).rename(columns=guarded)
    frame.to_csv(path, index=False, float_format="%.12g", lineterminator="\n")


def write_tables(workspace: Path, tables: list[dict[str, Any]]) -> None:
    """`tables/NAME.csv` and the sheet NAME of `tables.xlsx`, unrounded, for each of `Table.payload()`."""
    from openpyxl import Workbook  # not needed in the notebooks, which import this module for `write_csv`
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    (workspace / "tables").mkdir()
    workbook = Workbook()
    workbook.remove(workbook.active)
    for table in tables:
        write_csv(workspace / f"tables/{table['name']}.csv", pd.DataFrame(table["rows"], columns=table["columns"]))
        sheet = workbook.create_sheet(table["name"])
        for row in [table["columns"], *table["rows"]]:
            sheet.append([ILLEGAL_CHARACTERS_RE.sub("", value) if isinstance(value, str) else value for value in row])
        for column, spec in zip(sheet.columns, table["formats"], strict=True):
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type = "s"
                elif found := re.search(r"\.(\d+)f", spec):
                    cell.number_format = f"#,##0.{'0' * int(found[1])}".rstrip(".")
            column[0].font = Font(bold=True)
            longest = max(len(cell.value) for cell in column if isinstance(cell.value, str))
            sheet.column_dimensions[column[0].column_letter].width = min(max(longest + 3, 13), 60)
        sheet.freeze_panes = "A2"
    _save_undated(workbook, workspace / "tables.xlsx")


def _save_undated(workbook: Any, path: Path) -> None:
    """A workbook records when it was saved, in its properties and in its archive. One date gives the same bytes."""
    workbook.save(saved := io.BytesIO())
    with ZipFile(saved) as source, ZipFile(path, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name == "docProps/core.xml":
                content = re.sub(rb"\d{4}-\d\d-\d\dT[\d:.]+Z?", b"1980-01-01T00:00:00Z", content)
            target.writestr(ZipInfo(name), content, ZIP_DEFLATED)
