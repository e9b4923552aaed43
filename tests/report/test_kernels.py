"""Which notebooks share a kernel, and what the next one finds there."""

import subprocess
import sys

import nbformat
import pytest

import mortcause as mc
from mortcause.report.execution import ChapterError, execute
from mortcause.report.kernels import Kernels

PROBE = "import os\nfound = 'left' in globals()\nleft = 1\n(os.getpid(), found)"


def test_shipped_chapters_take_turns_in_a_kernel_that_forgets_and_others_get_their_own(tmp_path):
    (tmp_path / "notebooks").mkdir()

    def run(name, source=PROBE):
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
        output = execute(kernels, name, notebook, f"{name}.ipynb", {}).cells[-1].outputs[-1]
        return *eval(output.data["text/plain"]), output.execution_count

    with Kernels().serving(tmp_path, ["a", "b"]) as kernels:
        first, own, second = run("a"), run("mine"), run("b")
        with pytest.raises(ChapterError, match=r"failed in cell 2.*Memory may have run out"):
            run("a", "import os; os._exit(1)")

    assert first == second == (first[0], False, 2)
    assert own[0] != first[0]
    assert not any(kernel.has_kernel for kernel in kernels._started)


def test_a_shared_kernel_leaves_scipys_statistics_to_the_chapter_that_needs_them():
    code = """
import gc, sys
from mortcause.report.preload import preload
preload()
print("seaborn" in sys.modules, "scipy.stats" in sys.modules, gc.isenabled())
from scipy.stats import norm
print(norm.cdf(0))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["True", "False", "True", "0.5"], done.stderr


def test_kernels_can_start_before_the_slow_imports():
    code = "import sys, mortcause.cli, mortcause.report.kernels; print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "mortcause.report.kernels" in imported and not {"numpy", "papermill", "IPython"} & set(imported)


@pytest.mark.parametrize("command", ["main", "app"])
def test_a_program_that_has_imported_xarray_can_run_the_command_and_then_use_dask(command, tmp_path):
    code = f"""
import contextlib, sys, xarray, mortcause as mc, mortcause.cli
sys.argv = ["mortcause", "report", "absent.yml"]
with contextlib.suppress(SystemExit, mc.InputError):
    mortcause.cli.{command}()
import dask
print(mc.life_table(mc.simulate().select(sex="male")).to_frame()["age"].min())
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=tmp_path)
    assert done.stdout.strip() == str(mc.simulate().ages[0]), done.stderr
