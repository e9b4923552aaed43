"""A whole report: by chapter, against empty notebooks, and run again."""

import os
import re
import tempfile
from pathlib import Path
from unittest.mock import patch

import nbformat
import yaml
from jupyter_client.manager import KernelManager
from measuring import COMMAND, best, measured

from mortcause.inputs.workbook import PARAMS
from mortcause.report.plan import Plan, make_plan
from mortcause.report.runner import run_chapters


def build(study, scratch):
    with (scratch / "log").open("w") as log:
        seconds, memory = measured(COMMAND, "report", study, "--out", scratch / "out", log=log)
    return seconds, memory, re.findall(r"\] (\w+) \((\d+) s\)", (scratch / "log").read_text("utf-8"))


def main(scratch):
    text = (PARAMS / ("england-wales.yml" if os.environ.get("MORTCAUSE_DATA") else "default.yml")).read_text("utf-8")
    (study := scratch / "study.yml").write_text(text, "utf-8")
    seconds, memory, chapters = build(study, scratch)
    plan, empty = make_plan(study), {name: nbformat.v4.new_notebook() for name, _ in chapters}
    with (
        patch.object(Plan, "is_shipped", return_value=False),  # each in a new kernel, as papermill alone runs them
        patch.object(KernelManager, "shutdown_wait_time", 0.5),  # ipykernel 7.4 can hang as it exits, for 2.5 s
    ):
        baseline = best(lambda: run_chapters(plan, empty, scratch / "empty", scratch / "kept", 2, lambda _: None), 1)
    print(f"{plan.study.title}: {seconds / baseline:.1f} times as long as {len(empty)} empty notebooks")
    print(f"  ({seconds:.0f} s and {memory:.2f} GB at the peak, on {os.cpu_count()} cores)")
    print("  Seconds by chapter:", ", ".join(f"{name} {time}" for name, time in chapters))
    print(f"Unchanged, it takes {build(study, scratch)[0] / seconds:.1%} of that")
    keys = yaml.safe_load(text)
    (scratch / "book.csv").write_text("product,sex,age,amount\nannuity,male,70,1000\nannuity,female,66,3000\n", "utf-8")
    for what, changed in [("interest rate", {"interest": 0.03}), ("portfolio", {"portfolio": "book.csv"})]:
        keys["pricing"] = keys.get("pricing", {}) | changed
        study.write_text(yaml.safe_dump(keys, sort_keys=False), "utf-8")
        again, _, chapters = build(study, scratch)
        print(f"With another {what}, {again / seconds:.0%}, for {', '.join(name for name, _ in chapters)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
