"""What holds for every shipped notebook: the analysis is in its cells, and its parameters are true."""

import ast
import sys
from dataclasses import dataclass, field

import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PolyCollection

import mortcause as mc
from mortcause.inputs.workbook import NOTEBOOKS
from mortcause.report import code
from mortcause.report import notebook as showing
from mortcause.report.copies import is_exercise
from mortcause.report.exhibits import Figure, Table
from mortcause.study.chapters import CHAPTERS
from mortcause.study.parameters import defaults

CAPTIONS = sorted(path for path in (NOTEBOOKS / "captions").glob("*.py") if path.stem != "__init__")
FOR_CELLS = {"mortcause", "functools", "numpy", "pandas", "xarray"}
FOR_CAPTIONS = {*FOR_CELLS, "mortcause.core.wording", "mortcause.core.errors", "mortcause.report.exhibits"}
FOR_CAPTIONS |= {"captions.common", "captions.backtest", "captions.discussion", "captions.works", "collections.abc"}
FOR_CAPTIONS |= sys.stdlib_module_names

every_chapter = pytest.mark.parametrize("name", CHAPTERS)


def cells_of(name):
    return nbformat.read(NOTEBOOKS / CHAPTERS[name].notebook, as_version=4).cells


def working_code(name):
    """The parameters, the cell that opens the chapter, and the rest, without the exercises."""
    first, opening, *rest = [c.source for c in cells_of(name) if c.cell_type == "code" and not is_exercise(c)]
    return first, opening, rest


def faults(source, allowed):
    """Imports that are not allowed, and uses of private names."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found += [each.name for each in node.names if each.name not in allowed]
        elif isinstance(node, ast.ImportFrom):
            public = node.module != "mortcause" or all(each.name in dir(mc) for each in node.names)
            found += [] if node.module in allowed and public else [node.module]
        elif isinstance(node, ast.Attribute):
            subpackage = ast.unparse(node.value) == "mc" and type(getattr(mc, node.attr)) is type(mc)
            if node.attr.startswith("_") or (subpackage and node.attr != "plot"):
                found.append(ast.unparse(node))
    return found


@every_chapter
def test_cells_use_only_the_public_interface_and_hold_no_output(name):
    cells = [cell for cell in cells_of(name) if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    source = "\n".join(cell.source for cell in cells)
    assert faults(source, FOR_CELLS) == []
    definitions = ast.FunctionDef | ast.Lambda | ast.ClassDef
    assert [ast.unparse(node) for node in ast.walk(ast.parse(source)) if isinstance(node, definitions)] == []
    assert f'chapter = mc.Chapter("{name}", study, workspace, globals())' in working_code(name)[1]
    assert sum("solution" in cell.metadata.get("tags", []) for cell in cells) >= 2


@pytest.mark.parametrize("path", CAPTIONS, ids=lambda path: path.stem)
def test_captions_only_word(path):
    source = path.read_text(encoding="utf-8")
    assert faults(source, FOR_CAPTIONS) == []
    calls = [ast.unparse(node.func) for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    assert [call for call in calls if call.startswith("mc.") or call.endswith(".plot")] == []


@every_chapter
def test_the_parameters_are_the_studys_keys_with_their_defaults(name):
    (source,) = [cell.source for cell in cells_of(name) if "parameters" in cell.metadata.get("tags", [])]
    first = working_code(name)[0]
    written = {}
    exec(source, {}, written)
    assert source == first and written == {"study": None, "workspace": None} | defaults(CHAPTERS[name])
    every = "\n".join(cell.source for cell in cells_of(name) if cell.cell_type == "code" and cell.source != first)
    assert code.sets(every) & set(written) == set(), "a later cell gives a parameter's name to something else"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A study that is as small as its chapters allow, with a file for each key that takes one."""
    folder = tmp_path_factory.mktemp("tiny")
    rows = mc.simulate(pandemic=True).select(sex="male", years=(1993, 2024)).to_frame()
    rows = rows.assign(age=np.minimum(rows["age"] // 5 * 5, 90)).query("age >= 40")
    exposure = rows[rows["cause"] == "cancer"].groupby(["year", "sex", "age"])["exposure"].sum()
    rows["cause"] = rows["cause"].where(rows["cause"].isin(["cancer", "circulatory", "covid-19"]), "other")
    deaths = rows.groupby(["year", "sex", "age", "cause"])["deaths"].sum().reset_index()
    deaths.merge(exposure.reset_index()).to_csv(folder / "deaths.csv", index=False)
    abroad = deaths.assign(deaths=deaths["deaths"] * 0.99 ** (deaths["year"] - 2000))
    abroad.merge(exposure.reset_index()).to_csv(folder / "abroad.csv", index=False)
    (folder / "study.yml").write_text(TINY, "utf-8")
    last = deaths.query("year == 2019").groupby(["year", "sex", "age"])["deaths"].sum() / exposure
    (0.6 * last.dropna()).rename("rate").reset_index().drop(columns="year").to_csv(folder / "target.csv", index=False)
    for name, text in FILES.items():
        (folder / name).write_text(text, "utf-8")
    with pd.ExcelWriter(folder / "curves.xlsx", engine="openpyxl") as book:
        for name, rate in {"low": 0.01, "high": 0.03}.items():
            pd.DataFrame({"maturity": [1], "rate": [rate]}).to_excel(book, sheet_name=name, index=False)
    return folder


TINY = """
data: {deaths: deaths.csv, ages: [40, 84]}
fitting: {models: [rh, m8], replicates: 20}
dependence: {bootstrap_samples: 99, thetas: [0, 2]}
forecast: {paths: 100, horizon: 10, backtest: {models: [], cuts: [10], horizon: 3}}
scenarios: [solvency-longevity, reduce-cancer]
pricing: {paths: 20, portfolio: book.csv}
capital: {parameter_draws: 20, trend_draws: 20, tested_years: 1, recent_years: 12, age_width: 15}
"""
QUICKER = {"capital": {"estimator": "likelihood"}}  # as parameters, so that the default can be tried too
FILES = {
    "book.csv": "product,sex,age,amount\nannuity,male,70,1000\n",
    "other.csv": "product,sex,age,amount\nannuity,male,75,1000\n",
    "counted.csv": "product,sex,age,amount,count\nannuity,male,75,1000,2\n",
    "headed.csv": "product,sex,R1,R2\nannuity,male,75,70\n",
    "coded.csv": "product,sex,age,amount,status\nannuity,male,75,1000,A\nannuity,male,70,1000,X\n",
    "marks.csv": "product;sex;age;amount\nannuity;male;70;1,250\n",
    "dated.csv": "sex,date of birth,amount,guarantee\nmale,01/12/1955,1000,0\n",
    "exits.csv": "sex,dob,issue date,dod\nm,1950-01-01,2000-01-01,2018-05-05\nm,1950-01-01,2000-01-01,2016-05-05\n",
    "amounts.csv": "year,sex,age,smoker,deaths,exposure,death amount,exposure amount\n"
    "2018,male,60,Y,90,5000,900,70000\n2018,male,60,N,40,5000,400,70000\n",
    "table.csv": "age,q\n" + "".join(f"{age},{1e-5 * 1.11**age}\n" for age in range(40, 100)),
    "curves.csv": "maturity,rate,euro\n1,0.03,0.01\n30,0.04,0.02\n",
    "curve.csv": "maturity,rate\n1,0.03\n30,0.04\n",
    "experience.csv": "year,sex,age,duration,deaths,exposure\n"
    + "".join(f"2018,male,60,{years},{40 + 5 * years},10000\n" for years in range(8)),
    "diagnosis.csv": "sex,age,rate\n" + "".join(f"male,{age},{age / 9000}\n" for age in range(40, 90)),
}
TARGET = {"target_table": "target.csv", "target_year": 2040}
DATED = {"portfolio": "dated.csv", "product": "annuity", "valuation_date": "2025-01-01", "date_order": "day-first"}
EXITS = {"experience": "exits.csv", "experience_start": "2010-01-01", "experience_end": "2018-12-31"}
NESTED = {"copula": "hierarchical-clayton", "groups": [{"causes": ["cancer", "other"], "theta": 5}]}
SMOOTHED = {"estimator": "map", "smoothing_orders": [1], "smoothing_strength": 10}

# For each parameter, another value, and any parameters without which it has nothing to act on.
OTHER = {
    "life_tables": {
        "ages": [50],
        "closure": "gompertz",
        "old_age_shares": "level",
        "graduation": "whittaker-henderson",
        "law": "gompertz",
        "eliminate": ("cancer", {"eliminate": "other"}),
        "decompose": [2000, 2010],
        "periods": [[2000, 2005], [2005, 2010]],
    },
    "breakpoints": {
        "country": "Italy",
        "detect": False,
        "accept": [2010],
        "add": [2010],
        "reject": ([{"year": 2010, "causes": ["cancer"]}], {"add": [2010]}),
        "revisions": ({2010: 10}, {"add": [2010]}),
        "method": ("haberman-villegas", {"add": [2010]}),
        "min_years": 14,
        "windows": {"cancer": 2005},
        "ignore_years": [2005],
        "year_weights": {2005: 0.5},
    },
    "fitting": {
        "model": "cbd",
        "models": ["cbd"],
        "clip": 2,
        "link": "logit",
        "method": "svd",
        "constraints": "last",
        "cohort_loading": ("free", {"model": "rh"}),
        "cohort_trend": (False, {"model": "rh"}),
        "pivot": (100, {"model": "m8"}),
        "bootstrap": "semiparametric",
        "replicates": 21,
        "multinomial_trend": "linear",
        "trend_years": 12,
        "target_table": ("target.csv", {"target_year": 2040}),
        "target_year": 2040,
    },
    "dependence": {
        "copula": "frank",
        "thetas": [0, 3],
        "groups": ([{"causes": ["cancer", "other"], "theta": 6}], NESTED),
        "degrees_of_freedom": (9, {"copula": "student", "thetas": [0.3]}),
        "deterministic": "constant",
        "var_lags": (2, {"var_lags": 1}),
        "cointegration_rank": 3,
        "bootstrap_samples": 120,
        "holdout_years": 5,
    },
    "forecast": {
        "model": "lc",
        "horizon": 12,
        "paths": 120,
        "reference": ["abroad.csv"],
        "long_term": 0.03,
        "convergence": 5,
        "drift": 0,
        "drift_years": 12,
        "judgement": [{"name": "reduce-cancer", "reason": "Screening"}],
        "target_table": ("target.csv", {"target_year": 2040}),
        "target_year": (2045, TARGET),
        "jump_off": "fitted",
        "max_rise": (1, {"model": "cbd"}),
        "backtest": {"cuts": [12]},
        "seed": 2,
        "pandemic": {"half_life": 4},
    },
    "scenarios": {
        "scenarios": ["solvency-mortality"],
        "thetas": [0, 3],
        "focus": ["solvency-longevity"],
        "ages": [60],
        "loss": 0.02,
        "interest": 0.05,
    },
    "pricing": {
        "interest": 0.03,
        "curve": "curve.csv",
        "curve_column": ("euro", {"curve": "curves.csv", "curve_column": "rate"}),
        "curve_sheet": ("high", {"curve": "curves.xlsx", "curve_sheet": "low"}),
        "curve_unit": ("percent", {"curve": "curve.csv"}),
        "valuation_date": ("2024-01-01", DATED),
        "date_order": ("month-first", DATED),
        "product": ("whole life", DATED),
        "ignore_columns": (["count"], {"portfolio": "counted.csv"}),
        "experience_start": ("2012-01-01", EXITS),
        "experience_end": ("2018-03-31", EXITS),
        "q_tables": ["reduce-cancer"],
        "lapses": [0.1],
        "paths": 21,
        "term_insurance": {"term": 10},
        "annuity": {"ages": [70]},
        "loans": {"rate": [0.03]},
        "diagnosis": {"file": "diagnosis.csv"},
        "books": {"term": 20},
        "portfolio": "other.csv",
        "experience": "experience.csv",
        "base_table": [{"file": "table.csv", "sex": "male", "year": 2015, "percentage": 92}],
        "class_column": ("smoker", {"experience": "amounts.csv"}),
        "experience_by": ("amounts", {"experience": "amounts.csv"}),
        "credibility": (5, {"experience": "experience.csv"}),
        "spouse_age_gap": 0,
        "columns": (
            {"amount": "R2", "age": "R1"},
            {"portfolio": "headed.csv", "columns": {"amount": "R1", "age": "R2"}},
        ),
        "status": (
            {"A": "in force", "X": "dead"},
            {"portfolio": "coded.csv", "status": dict.fromkeys("AX", "in force")},
        ),
        "select_period": (2, {"experience": "experience.csv"}),
        "decimal": (".", {"portfolio": "marks.csv", "decimal": ","}),
        "scenarios": ["solvency-mortality"],
        "thetas": [0, 3],
    },
    "capital": {
        "parameter_draws": 30,
        "trend_draws": 30,
        "tested_years": 0,
        "fixed_cause": "circulatory",
        "fixed_deaths": 0.5,
        "estimator": "moments",
        "samples": (401, {"estimator": "mcmc", "samples": 400}),
        "recent_years": 14,
        "age_width": 25,
        "risk_factors": ["cancer"],
        "trend_shift": 2020,
        "trend_reduction": 0.05,
        "cohort_effects": True,
        "smoothing_orders": ([2], SMOOTHED),
        "smoothing_strength": (1000, SMOOTHED),
        "smoothing_ridge": ({"trend": 1}, SMOOTHED | {"smoothing_strength": {"level": 10, "trend": 1e5}}),
        "anchored": False,
        "variance_inflation": 2,
    },
}


@every_chapter
def test_a_bad_value_of_any_parameter_gives_one_line_that_names_it(name, folder):
    assert set(OTHER.get(name, ())) == set(defaults(CHAPTERS[name]))
    for parameter in OTHER.get(name, ()):
        with pytest.raises(mc.InputError, match=rf"\AThe parameter {parameter}\b.*\Z"):
            mc.Chapter(name, folder / "study.yml", None, {parameter: {"nonsense": [[]]}})


@dataclass
class Run:
    """A notebook run in this process, a cell at a time. Only numbers count as shown, since words can claim anything."""

    variables: dict
    numbers: list = field(default_factory=list)
    saved: dict = field(default_factory=dict)

    def cell(self, source):
        Run.current, self.numbers = self, []
        exec(source, self.variables)
        return np.concatenate([[], *(np.ravel(each) for each in self.numbers)])

    def show(self, *exhibits):
        for each in exhibits:
            if isinstance(each, Table):
                self.numbers.append(each.frame.select_dtypes("number").to_numpy(float, na_value=np.nan))
            elif isinstance(each, Figure):
                for panel in each.drawing.axes:
                    self.numbers += [line.get_xydata() for line in panel.lines]
                    bands = [band for band in panel.collections if isinstance(band, PolyCollection)]
                    self.numbers += [path.vertices for band in bands for path in band.get_paths()]

    def save(self, name, value):
        self.saved[name] = value
        if isinstance(value, pd.DataFrame):
            self.numbers.append(value.select_dtypes("number").to_numpy(float, na_value=np.nan))


@pytest.fixture
def start(folder, monkeypatch):
    """Opens a chapter by hand on the tiny study, with some parameters edited."""
    monkeypatch.setenv("MORTCAUSE_CACHE", str(folder / "cache"))
    monkeypatch.setattr(showing, "display", lambda *_, **__: None)
    monkeypatch.setattr(showing.Chapter, "show", lambda _, *exhibits: Run.current.show(*exhibits))
    monkeypatch.setattr(showing.Chapter, "save", lambda _, name, value: Run.current.save(name, value))
    monkeypatch.setattr("mortcause.report.workspace.Scratch.run_needs", lambda _: pytest.fail("It ran whole chapters."))

    def start(name, edited, variables=()):
        first, opening, _ = working_code(name)
        run = Run(dict(variables) | {"display": lambda *_: None})
        run.cell(first)
        run.variables |= {"study": folder / "study.yml"} | QUICKER.get(name, {}) | edited
        run.cell(opening)
        return run

    return start


def differ(one, other):
    return one.shape != other.shape or not np.allclose(one, other, rtol=1e-9, atol=0, equal_nan=True)


@pytest.mark.parametrize("name", OTHER)
def test_each_parameter_moves_a_number_and_results_on_demand_are_the_chapters_own(name, start):
    """A changed run starts at the first cell that names the parameter, and stops at the first difference."""
    cells, usual = working_code(name)[2], start(name, {})
    before, numbers = [], []
    for source in cells:
        before.append(dict(usual.variables))
        numbers.append(usual.cell(source))
    check_results_on_demand(name, usual)

    idle = []
    for parameter, other in OTHER[name].items():
        value, setting = other if isinstance(other, tuple) else (other, {})
        named = [k for k, source in enumerate(cells) if code.reads(source) & {parameter, *setting}]
        first = named[0] if parameter in code.reads("\n".join(cells)) else 0
        changed = start(name, setting | {parameter: value}, before[first])
        unchanged = map(start(name, setting, before[first]).cell, cells[first:]) if setting else numbers[first:]
        if not any(map(differ, unchanged, map(changed.cell, cells[first:]))):
            idle.append(parameter)
    # The one only names a change, and the other needs a study of both sexes.
    assert idle == {"breakpoints": ["revisions"], "pricing": ["spouse_age_gap"]}.get(name, [])


def check_results_on_demand(name, run):
    basis = run.variables["chapter"].basis
    if name == "life_tables":
        assert run.saved["observed_rates"].central.equals(basis.observed_rates.central)
        pd.testing.assert_frame_equal(run.saved["life_expectancy"], basis.life_expectancy(projected=False))
    if name == "breakpoints":
        assert run.saved["adjusted"].deaths.equals(basis.adjusted.deaths)
        pd.testing.assert_frame_equal(run.saved["windows"], basis.windows())
    if name == "forecast":
        assert run.saved["projected_rates"].central.equals(basis.projected_rates.central)
        pd.testing.assert_frame_equal(run.saved["life_expectancy"], basis.life_expectancy())


@every_chapter
def test_no_cell_takes_the_word_none_for_the_year_of_a_pandemic(name):
    assert not any("study.pandemic.start" in cell.source for cell in cells_of(name))
