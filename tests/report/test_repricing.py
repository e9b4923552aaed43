"""After a change to the pricing, a chapter runs only some of its cells, and gives what it would if all had run."""

import itertools
import shutil

import nbformat
import pytest

from mortcause.report import runner
from mortcause.report.plan import make_plan
from mortcause.report.repricing import PRICED, Earlier
from mortcause.study.store import hashes, listed

CELLS = ["rate = 1", "a = slow()", "b = slow()", "display(b)", "c = price(a)", "d = [c]", "display(d)", "display(rate)"]
STUDY = """
data: {simulated: true, years: [2002, 2019], ages: [50, 84]}
chapters: [scenarios, capital, validation]
forecast: {paths: 100, backtest: {models: [], steadiness: false}}
pandemic: {start: none}
scenarios: [solvency-longevity, eliminate-cancer]
capital: {estimator: likelihood, parameter_draws: 20, trend_draws: 40, tested_years: 1}
"""


def skipped(trace, changed=()):
    cells = [nbformat.v4.new_code_cell(source) for source in CELLS]
    cells[0].metadata.tags = ["parameters"]
    earlier = Earlier.of(nbformat.writes(nbformat.v4.new_notebook(cells=cells)).encode(), trace, changed)
    return [source for source in CELLS if source in earlier.sources]


@pytest.mark.parametrize("read", [("study", "pricing"), ("input", "inputs/pricing.portfolio")])
def test_a_cell_runs_if_the_pricing_reaches_it_or_if_one_that_runs_needs_it(read):
    trace = [(*read, "c = price(a)"), ("study", "seed", "b = slow()"), ("wrote", "figures/b.svg", "display(b)")]
    assert skipped(trace) == ["b = slow()", "display(b)", "display(rate)"]
    assert skipped(trace, changed=["rate"]) == ["b = slow()", "display(b)"]


def test_a_cell_that_flags_always_runs():
    assert skipped([("wrote", "results/chapters/capital.flags.json", "display(b)")]) == ["a = slow()", *CELLS[4:]]


def test_every_cell_runs_if_it_is_not_known_which_one_read_something():
    assert skipped([("study", "pricing", "")]) == []


def test_a_partial_run_gives_the_same_files_as_a_whole_one(tmp_path, write, monkeypatch):
    runs, spared, completed = itertools.count(), [], Earlier.completed
    monkeypatch.setattr(Earlier, "completed", lambda *given: spared.append(given[0].sources) or completed(*given))

    def run(pricing):
        spared.clear()
        plan, workspace = make_plan(write(f"{STUDY}pricing: {pricing}", "study.yml")), tmp_path / f"run-{next(runs)}"
        runner.run_chapters(plan, runner.read_notebooks(plan, plan.to_run), workspace, tmp_path / "kept", 1, print)
        return hashes(workspace, listed(workspace))

    pricing = "{interest: 0.03, portfolio: book.csv}"
    write("product,sex,age,amount\nannuity,male,70,100\n", "book.csv")
    first = run("{portfolio: book.csv}")
    run(pricing)
    assert len(spared) == 3 and all(spared)
    write("product,sex,age,amount\nannuity,male,70,200\n", "book.csv")  # the same study, on another file
    partial = run(pricing)
    assert len(spared) == 2 and all(spared)

    for chapter in PRICED:
        for kept in (chapter, f"estimates/{chapter}"):
            shutil.rmtree(tmp_path / "kept" / kept, ignore_errors=True)
    assert run(pricing) == partial and not spared
    assert all(first[f"results/{name}.csv"] != partial[f"results/{name}.csv"] for name in ("capital", "reverse_stress"))
