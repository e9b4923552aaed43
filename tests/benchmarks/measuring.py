"""What several benchmarks measure with."""

import subprocess
import sys
import time
import timeit
from pathlib import Path

import psutil

COMMAND = Path(sys.executable).with_name("mortcause")


def best(function, repeat=3):
    return min(timeit.repeat(function, number=1, repeat=repeat))


def measured(*command, log=subprocess.DEVNULL):
    """A command's wall time, and the peak of the memory that it and its children hold together, in GB."""
    start, peak = time.monotonic(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
    while process.poll() is None:
        try:
            peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)]))
        except psutil.Error:  # one of them has just ended
            continue
        time.sleep(0.05)
    if process.returncode:
        sys.exit(f"{command} failed")
    return time.monotonic() - start, peak / 1e9
