"""The cells of the data, life-table and break-point chapters, run on data of every shape."""

import re
import warnings
from dataclasses import replace

import nbformat
import numpy as np
import pytest
from pydantic import ValidationError

import mortcause as mc
from mortcause.basis.lifetable import old_ages
from mortcause.core.grid import labelled
from mortcause.inputs.workbook import NOTEBOOKS
from mortcause.models.graduation import laws
from mortcause.report import notebook
from mortcause.report.copies import is_exercise
from mortcause.report.exhibits import Figure, Table, Text
from mortcause.study.chapters import CHAPTERS
from mortcause.study.life_tables import LifeTables

FIVES = [0, 1, *range(5, 90, 5)]
STUDY = mc.Basis.of(mc.simulate()).study


class Listener(notebook.Chapter):
    """A chapter on data that are given in Python, which keeps what it is shown."""

    def __init__(self, name, data):
        self.name, self.data, self.modelled, self.omissions = name, data, data, Text()
        self.study, self.words, self.saved, self.figures = STUDY, [], {}, {}

    def show(self, *exhibits):
        for exhibit in exhibits:
            if isinstance(exhibit, Figure | Table | Text):
                self.words.append(exhibit.markdown().replace("\\", ""))
            if isinstance(exhibit, Figure):
                self.figures[exhibit.name] = exhibit.drawing

    def flag(self, *sentences):
        self.words += filter(None, sentences)

    def save(self, name, value):
        self.saved[name] = value

    def conclude(self, finding):
        self.words += [finding.text, finding.summary, finding.abstract]


@pytest.fixture
def run(monkeypatch):
    """A chapter's text and warnings for some data and parameters. The chapter itself is left in `run.chapter`."""

    def run(name, data, **keys):
        run.chapter, names = Listener(name, data), {}
        monkeypatch.setattr(mc, "Chapter", lambda *_: run.chapter)
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            for cell in nbformat.read(NOTEBOOKS / CHAPTERS[name].notebook, as_version=4).cells:
                if cell.cell_type == "code" and not is_exercise(cell):
                    exec(cell.source, names)
                if "parameters" in cell.metadata.get("tags", []):
                    names |= {"ages": [age for age in names.get("ages", []) if age >= data.ages[0]]} | keys
        text = "\n".join([*run.chapter.words, *(str(warning.message) for warning in caught)])
        assert not re.search(r"\b(nan|inf|None|withheld)\b", text)
        return text

    return run


@pytest.fixture(scope="module")
def recent(simulated):
    return simulated.select(years=(2018, 2019))


@pytest.fixture(scope="module")
def struck(regroup):
    return regroup(mc.simulate(pandemic=True).select(sex="male", years=(1990, 2024)), FIVES)


def test_the_data_chapter_shows_covid_without_a_change_from_zero(run, struck):
    text, covid = run("data", replace(struck, ledger={"Deaths kept": float(struck.deaths.sum())})), struck.deaths[0, -1]
    assert f"COVID-19 caused {float(covid.sum()):,.0f} deaths in 2020–2024" in text
    assert re.search(r"\| covid-19 \|.*\| 0\.0 \|.*\| – \|", text)
    assert re.search(r"fell by [\d.]+% a year", text) and "covid-19 rose" not in text
    assert len(run.chapter.figures["standardised-rates"].axes) == 7


def test_the_data_chapter_on_rising_rates_of_many_causes(run):
    counts = np.arange(11)[None, :, None, None] * np.ones((1, 11, 2, 1)) * [4, 5]
    deaths = labelled(counts, ["total"], list("abcdefghijk"), [50, 60], [10, 10], [2000, 2001])
    text = run("data", mc.Mortality(deaths, 0 * deaths.sum("cause") + 1000, ledger={"Deaths kept": 2000.0}))
    assert "rose by 25.0% a year" in text and "fell by" not in text
    assert re.search(r"changed by \+25% at ages \S+ and \+25% at ages", text)
    assert "Less years outside the study | −1,010" in text
    assert "standardised-rates-2" in run.chapter.figures
    assert [panel.get_title() for panel in run.chapter.figures["rates-by-age-band"].axes] == list("cdefghijk")


@pytest.mark.parametrize("part", [{"years": (2019, 2019)}, {"ages": (60, 70), "cause": "cancer"}, {"ages": (0, 9)}])
def test_bands_of_age_need_two_years_and_two_bands(run, recent, part):
    run("data", recent.select(**part))
    assert "rates-by-age-band" not in run.chapter.figures


def test_one_sex_cause_and_year_from_age_25(run, regroup, recent):
    data = regroup(recent.select(years=(2019, 2019)), range(25, 105, 5))
    deaths = labelled(data.deaths.values.sum((0, 1), keepdims=True), ["total"], ["all"], data.ages, data.widths, [2019])
    exposure = deaths.isel(cause=0, drop=True).copy(data=data.exposure.values.sum(0, keepdims=True))
    text = run("life_tables", mc.Mortality(deaths, exposure), graduation="p-spline", closure="gompertz")
    for words in ["Pollard is left out", "one cause only", "one year only", "no cohort table", "the Gompertz closure"]:
        assert words in text


def test_ten_year_groups_to_75(run, regroup, recent):
    text = run(
        "life_tables", regroup(recent, [0, 1, *range(5, 80, 10)]), closure="denuit-goderniaux", law="heligman-pollard"
    )
    assert "King–Hardy is left out, because it needs closed age groups from 60 to 83." in text
    assert "Parameters of the Heligman–Pollard law" in text


@pytest.mark.parametrize(("starts", "share"), [(range(111), 1e-3), (FIVES, 1e-4)])
def test_a_tiny_population(run, regroup, recent, starts, share):
    text = run("life_tables", regroup(recent, starts, share), graduation="van-broekhoven", eliminate="external")
    assert "left rates of 2018-2019 as they were" in text
    assert "Eliminating “external”" in text


def test_cohorts_and_chosen_years(run, grouped):
    data = grouped.select(sex="female", years=(1993, 2019))
    text, table = run("life_tables", data, decompose=[2000, 2010]), mc.life_table(data).columns["ex"].sel(age=0)
    assert f"changed by +{(table.sel(year=2010) - table.sel(year=2000)).item():.1f} years for females" in text
    assert "The period table of 1995, and the table of the cohort then aged 65" in text


def test_fits_that_did_not_converge_are_named(run, regroup, recent, monkeypatch):
    monkeypatch.setattr(laws, "MAX_EVALUATIONS", 2)
    monkeypatch.setattr(old_ages, "MAX_ITERATIONS", 1)
    text = run("life_tables", regroup(recent.select(sex="male"), FIVES))
    assert "did not converge for males in 2018-2019" in text
    assert "Pollard did not converge for males in 2019" in text


def test_five_years_of_one_cause(run, grouped):
    data = grouped.select(sex="male", cause="cancer", ages=(60, 69), years=(1990, 1994))
    assert "needs at least two causes" in run("breakpoints", data)
    assert "a change declared in 1992" in run("breakpoints", data, add=[1992])


def test_an_epidemic_is_suggested_for_ignoring_and_idle_choices_are_named(run, grouped):
    data = grouped.select(sex="female", cause=["infectious", "respiratory", "other"], ages=(50, 84))
    factor = np.where(data.years == 2019, 1.3, 1) * np.array([0, 1, 1])[:, None, None]
    text = run("breakpoints", replace(data, deaths=data.deaths * factor), ignore_years=[1970], reject=[1966])
    assert "ignore_years to [1970, 2019]" in text
    assert "only severe epidemics (here 2019)" in text
    assert "choice for 1966 has no effect" in text
    assert "One cause has too few deaths" in text


def test_a_cause_that_is_renamed_has_no_ratio_of_infinity(run, grouped):
    data = grouped.select(sex="male", ages=(50, 84), years=(1982, 2000))
    counts = np.concatenate([data.deaths, data.deaths[:, [1]] * (data.years >= 1991)], axis=1)
    counts[:, 1] *= data.years < 1991
    deaths = labelled(counts, data.sexes, [*data.causes, "tumours"], data.ages, data.widths, data.years)
    text = run("breakpoints", mc.Mortality(deaths, data.exposure))
    assert "a change detected in 1991" in text and "“cancer”, which the data record only" in text
    np.testing.assert_allclose(run.chapter.saved["adjusted"].deaths[:, -1], data.deaths[:, 1])


def test_the_pandemic_is_taken_out_before_breaks_are_sought(run, struck):
    text = run("breakpoints", struck.select(ages=(50, 84)), year_weights={"2022": 0.25})
    assert "2020–2024 are not searched" in text and "a weight of 0.25 to 2022" in text
    assert "ignore_years" not in text
    saved = run.chapter.saved
    assert "covid-19" not in {*saved["adjusted"].causes, *saved["windows"]["cause"]}
    assert saved["adjusted"].deaths.sel(year=2020).sum() < 0.93 * struck.deaths.sel(year=2020, age=slice(50, 80)).sum()
    assert not (saved["breaks"]["year"] >= 2018).any()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"closure": "kanisto"}, 'Did you mean "kannisto"'),
        ({"graduation": "spline"}, 'Did you mean "p-spline"'),
        ({"law": "king-hardy"}, "There is no law"),
        ({"old_age_shares": "flat"}, "level, p-spline"),
        ({"decompose": [2010, 2000]}, "the earlier first"),
    ],
)
def test_a_bad_key_is_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        LifeTables(**keys)


def test_keys_that_the_data_rule_out_are_found(regroup, recent):
    data = regroup(recent, np.arange(25, 80, 10))
    keys = {"graduation": "king-hardy", "law": "heligman-pollard", "eliminate": "cancre", "decompose": [2000, 2019]}
    assert [key for key, _ in LifeTables(**keys).conflicts(data)] == list(keys)
    assert not list(LifeTables(law="gompertz", eliminate="cancer", decompose=[2018, 2019]).conflicts(data))
