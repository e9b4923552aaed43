"""The record of a run: `manifest.json`, and the appendix that prints it."""

import hashlib
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from mortcause.report.exhibits import Table
from mortcause.report.plan import Plan
from mortcause.report.study import FORMAT
from mortcause.report.wording import escape

PACKAGES = ("mortcause", "numpy", "scipy", "pandas", "xarray", "matplotlib", "papermill", "nbconvert", "typst")
_ADJUSTMENTS = ("suppressed", "ill_defined", "missing_years")
DIGITS = 16  # of a hash, in print


def describe(plan: Plan, chapters: list[str], pandoc: str) -> dict[str, Any]:
    """All of the manifest but its list of files."""
    inputs = {"study": {"file": plan.path.name, "sha256": _hash(plan.path)}}
    for key, paths in plan.files.items():
        key = key.removeprefix("data.")
        names = plan.study.data.files(key) if "." not in key else [path.name for path in paths]
        for count, (name, path) in enumerate(zip(names, paths, strict=True), start=1):
            inputs[key if count == 1 else f"{key} {count}"] = {"file": name, "sha256": _hash(path)}
    return {
        "generator": "mortcause",
        "format_version": FORMAT,
        "study": plan.study.model_dump(mode="json"),
        "seed": plan.study.seed,
        "inputs": inputs,
        "notebooks": {plan.notebook(chapter).name: _hash(plan.notebook(chapter)) for chapter in chapters},
        "packages": {"python": platform.python_version(), "pandoc": pandoc} | {p: version(p) for p in PACKAGES},
    }


def appendix(manifest: dict[str, Any]) -> tuple[str, list[Table]]:
    """The appendix as Markdown, and its tables."""
    files = [(key, Path(file["file"]).name, file["sha256"][:DIGITS]) for key, file in manifest["inputs"].items()]
    inputs = Table(
        "inputs",
        "Input files",
        f"The first {DIGITS} digits of each file’s SHA-256 hash",
        "identifies the inputs. The same files and settings give the same numbers.",
        pd.DataFrame(files, columns=["Input", "File", "Hash"]),
    )
    study = manifest["study"] | {"scenarios": [scenario["name"] for scenario in manifest["study"]["scenarios"]]}
    keys = {key: value for key, value in study.items() if key not in ("format", "title")}
    keys["data"] = {key: keys["data"][key] for key in ("years", "ages", "grouping", *_ADJUSTMENTS)}
    rows = [(key, _flow(value)) for key, value in pd.json_normalize(keys, max_level=1).iloc[0].items()]
    settings = Table(
        "settings",
        "Settings of the study",
        "Defaults are included. An empty setting is decided by the data",
        "gives the settings, under the keys that change them in the study file.",
        pd.DataFrame(rows, columns=["Key", "Value"]),
    )
    packages = ", ".join(f"{name} {number}" for name, number in manifest["packages"].items())
    closing = (
        f"The report was made with {packages}. The file manifest.json holds this record in full. The folder "
        "notebooks holds each chapter with its code, and the folder results holds the numbers behind it."
    )
    heading = "# How this report was made {#sec:record prefix=A}"
    return "\n\n".join([heading, inputs.markdown(), settings.markdown(), escape(closing)]), [inputs, settings]


def _flow(value: Any) -> str:
    plain = value.item() if hasattr(value, "item") else value
    text = yaml.safe_dump([plain], default_flow_style=True, width=1000, sort_keys=False, allow_unicode=True)
    return "" if plain is None else text.strip()[1:-1]


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
