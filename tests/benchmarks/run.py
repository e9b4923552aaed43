"""`make bench`: costs as ratios within one run. Nothing here is asserted."""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import psutil

import mortcause as mc
from mortcause.data.workbook import PARAMS
from mortcause.report.plan import make_plan
from mortcause.report.runner import run_chapters

COMMAND = Path(sys.executable).with_name("mortcause")


def best(function, repeat=3):
    return min(timeit.repeat(function, number=1, repeat=repeat))


def measured(*command):
    """A command's wall time, and the peak of the memory that it and its children hold together, in GB."""
    start, peak = time.monotonic(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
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
    seconds, memory = measured(COMMAND, "report", study, "--out", scratch / "out")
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


def who_file(path, rows):
    """Twenty countries' deaths by four-character code, in WHO's raw format."""
    random = np.random.default_rng(0)
    codes = [f"{letter}{number:03d}" for letter in "ACIJKX" for number in range(0, 1000, 4)][:1249]
    keys = pd.MultiIndex.from_product([range(1000, 1020), range(2000, 2000 + rows // 50_000), [1, 2], [*codes, "AAA"]])
    counts = random.poisson(random.exponential(size=(len(keys), 1)) * np.linspace(0, 1, 24) ** 2).reshape(-1, 1250, 24)
    counts[:, -1] = counts[:, :-1].sum(axis=1)
    counts = counts.reshape(-1, 24)
    country, year, sex, cause = map(keys.get_level_values, range(4))
    frame = pd.DataFrame({"Country": country, "Admin1": "", "SubDiv": "", "Year": year, "List": 104, "Cause": cause})
    frame = frame.assign(Sex=sex, Frmat="00", IM_Frmat="01", Deaths1=counts.sum(axis=1))
    frame[[f"Deaths{k}" for k in range(2, 26)]] = counts
    frame.assign(Deaths26=0, **{f"IM_Deaths{k}": 0 for k in range(1, 5)}).to_csv(path, index=False)


def who_reading(scratch):
    times = []
    for rows in (100_000, 1_000_000):
        who_file(scratch / "who", rows)
        times.append(best(lambda: mc.read(scratch / "who", grouping="six-causes", country="1010")))
    bare = best(lambda: pd.read_csv(scratch / "who"))
    memory = measured(COMMAND, "read", scratch / "who", "--grouping", "six-causes", "--country", "1010")[1]
    print(f"One of 20 countries from a million WHO rows: {times[1] / bare:.2f} times pandas.read_csv, {memory:.2f} GB")
    print(f"  Ten times the rows take {times[1] / times[0]:.1f} times as long")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        whole_report(Path(folder))
        who_reading(Path(folder))
    forecast_paths()
