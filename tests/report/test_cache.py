"""Which chapters run again. The kernels are replaced by functions that use `Chapter` as the notebooks do."""

import itertools

import nbformat
import pandas as pd
import pytest
import xarray as xr

import mortcause as mc
from mortcause.core.memory import LATEST, Shelf, forget, keep_with, remembered
from mortcause.report import runner
from mortcause.report.notebook import Chapter
from mortcause.report.plan import make_plan

STUDY = "data: {deaths: deaths.csv}\nchapters: [life_tables, pricing]\n"
ALL = ["breakpoints", "data", "forecast", "life_tables", "pricing"]
POLICY = "product,sex,age,amount\nannuity,male,70,{}\n"


@pytest.fixture
def run(tmp_path, write, grouped, monkeypatch):
    """Runs the study with some more keys, and gives the chapters that were executed."""
    write(grouped.select(years=(2010, 2019)).to_frame().to_csv(index=False))
    ran, runs = [], itertools.count()

    def execute(kernels, name, notebook, file, parameters, earlier):
        if name == run.failing:
            raise KeyboardInterrupt
        ran.append(name)
        chapter = Chapter(name, None, kernels.workspace)
        result = float(chapter.data.deaths.sum())
        if name == "forecast":
            result = parameters["horizon"]
        if name == "pricing":
            result = chapter.study.life_tables.closure + str(chapter.input("pricing.portfolio") is None)
            slow = chapter.kept("slow", chapter.study.seed, lambda: ran.append("slow") or xr.Dataset({"x": 1.5}))
            assert slow["x"] == 1.5
            chapter.flag("Mind the price.")
        chapter.save(name + "_result", pd.DataFrame({"result": [result]}))
        nbformat.write(notebook, kernels.workspace / "notebooks" / file)
        return notebook

    def run(keys=""):
        ran.clear()
        plan, workspace = make_plan(write(STUDY + keys, "study.yml")), tmp_path / f"run-{next(runs)}"
        runner.run_chapters(plan, runner.read_notebooks(plan, plan.to_run), workspace, tmp_path / "kept", 1, print)
        assert all(
            (workspace / f"results/{chapter}_result.csv").read_text("utf-8").startswith("result") for chapter in ALL
        )
        return sorted(ran)

    monkeypatch.setattr(runner, "execute", execute)
    run.failing = None
    return run


def test_only_what_a_change_reaches_runs_again(run, write):
    assert run() == [*ALL, "slow"]
    assert run("title: Another") == []
    assert run("pricing: {interest: 0.03}") == ["pricing"]
    assert run() == ["pricing"]
    assert run("forecast: {paths: 500}") == ["forecast"]  # whose result is then the same
    assert run("forecast: {horizon: 20}") == ["forecast", "pricing"]
    assert run("forecast: {horizon: 20}\nlife_tables: {closure: gompertz}") == ["life_tables", "pricing"]
    assert run("seed: 2") == ["forecast", "life_tables", "pricing", "slow"]
    for amount in (100, 200):
        write(POLICY.format(amount), "book.csv")
        assert run("seed: 2\npricing: {portfolio: book.csv}") == ["pricing"]


def test_a_mapping_in_another_order_is_a_change(run):
    run("forecast: {long_term: {cancer: 0.02, all: 0.01}}")
    assert run("forecast: {long_term: {all: 0.01, cancer: 0.02}}") == ["forecast"]


def test_changed_data_code_or_a_damaged_entry_is_never_served(run, write, grouped, tmp_path, monkeypatch):
    run()
    (tmp_path / "kept/data/results/data_result.csv").write_text("damaged", "utf-8")
    assert run() == ["data"]
    write(grouped.select(years=(2010, 2019)).to_frame().eval("deaths = deaths + 1").to_csv(index=False))
    assert run() == [*ALL, "slow"]
    monkeypatch.setattr("mortcause.report.cache.code_digest", lambda: "another")
    assert run() == ALL


def test_a_flag_reaches_the_terminal_from_a_chapter_that_is_not_run_again(run, capsys):
    run()
    capsys.readouterr()
    assert run() == []
    assert capsys.readouterr().out.count("Warning from pricing: Mind the price.") == 1


def test_an_interrupted_run_resumes(run):
    run.failing = "forecast"
    with pytest.raises(KeyboardInterrupt):
        run()
    run.failing = None
    assert run() == ["forecast", "pricing", "slow"]


def test_a_notebook_of_the_users_own_always_runs(run, tmp_path):
    (tmp_path / "notebooks").mkdir()
    nbformat.write(nbformat.v4.new_notebook(), tmp_path / "notebooks/01_data.ipynb")
    run()
    assert run() == ["data"]


def test_a_creditrisk_fit_is_kept_until_its_data_change(grouped, tmp_path, monkeypatch):
    data = grouped.select(cause=["cancer", "other"], ages=(60, 79), years=(2005, 2019))
    keep_with(Shelf(tmp_path, lambda: "code"))
    options = {"method": "mcmc", "samples": 400, "smoothing": 1}
    first = mc.creditrisk(data, **options)
    monkeypatch.setattr("mortcause.models.creditrisk.estimation.by_groups", lambda design: 1 / 0)
    again = mc.creditrisk(data, **options)
    pd.testing.assert_frame_equal(first.to_frame(), again.to_frame(), check_exact=True)
    pd.testing.assert_frame_equal(first.cross_validation, again.cross_validation, check_exact=True)
    with pytest.raises(ZeroDivisionError):
        mc.creditrisk(mc.Mortality(data.deaths + 1, data.exposure), **options)


def test_a_search_for_coding_changes_is_kept_until_its_data_change(grouped, tmp_path, monkeypatch):
    fresh = mc.coding_changes(grouped)
    keep_with(Shelf(tmp_path, lambda: "code"))
    mc.coding_changes(grouped)
    monkeypatch.setattr("mortcause.basis.coding.search.JumpSearch._unusual", lambda *_: 1 / 0)
    again = mc.coding_changes(grouped)
    assert len(fresh.years) and again.years == fresh.years and again.adjusted.deaths.equals(fresh.adjusted.deaths)
    with pytest.raises(ZeroDivisionError):
        mc.coding_changes(mc.Mortality(grouped.deaths + 1, grouped.exposure))


def test_a_shelf_serves_nothing_damaged_or_of_other_code(tmp_path):
    counter = itertools.count()

    def value(code, inputs="data"):
        keep_with(Shelf(tmp_path, lambda: code))
        return int(remembered("settings", inputs, lambda: xr.Dataset({"x": next(counter)}))["x"])

    assert [value("a"), value("a"), value("b"), value("b", "other data")] == [0, 0, 1, 2]
    next(tmp_path.glob("*.nc")).write_bytes(b"damaged")
    assert value("b", "other data") == 3


def test_the_process_keeps_only_the_latest_used():
    forget()
    counter = itertools.count(1)
    values = [remembered(key, "", lambda: next(counter), lasting=False) for key in [*range(LATEST), 0, LATEST, 0, 1]]
    assert values[LATEST:] == [1, LATEST + 1, 1, LATEST + 2]
