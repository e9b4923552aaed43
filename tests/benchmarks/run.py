"""`make bench`: costs as ratios within one run. Nothing here is asserted."""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import nbformat
import psutil

import mortcause as mc
from mortcause.data.workbook import PARAMS
from mortcause.report.plan import make_plan
from mortcause.report.runner import run_chapters


def best(function, repeat=3):
    return min(timeit.repeat(function, number=1, repeat=repeat))


def measured(*command):
    """A command's wall time, and the peak of the memory that it and its children hold together, in GB."""
    start, peak = time.monotonic(), 0
    process = psutil.Popen(command, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)]))
        except psutil.Error:  # one of them has just ended
            continue
        time.sleep(0.05)
    if process.returncode:
        sys.exit(f"{command} failed")
    return time.monotonic() - start, peak / 1e9


def whole_report(scratch):
    study = PARAMS / ("england-wales.yml" if os.environ.get("MORTCAUSE_DATA") else "default.yml")
    seconds, memory = measured(Path(sys.executable).with_name("mortcause"), "report", study, "--out", scratch / "out")
    names = [path.stem[3:] for path in sorted((scratch / "out/notebooks").iterdir())]
    empty = {name: nbformat.v4.new_notebook() for name in names}
    plan = make_plan(study)
    baseline = best(lambda: run_chapters(plan, empty, scratch / "empty", 2, lambda _: None), 1)
    print(f"{study.stem}: {seconds / baseline:.1f} times as long as {len(names)} empty notebooks")
    print(f"  ({seconds:.0f} s and {memory:.2f} GB at the peak, on {os.cpu_count()} cores)")


def forecast_paths():
    data = mc.simulate().select(ages=(25, 89))
    few, many = (best(lambda n=n: mc.project(data, paths=n).to_frame(), 1) for n in (500, 5000))
    print(f"Forecast bands: ten times the paths take {many / few:.1f} times as long")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        whole_report(Path(folder))
    forecast_paths()
