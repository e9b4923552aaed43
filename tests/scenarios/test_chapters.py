"""The cells of the dependence and scenario chapters, on awkward data."""

import re
from dataclasses import replace
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

import mortcause as mc
from mortcause.report.exhibits import Figure, Table, Text
from mortcause.report.notebook import Chapter
from mortcause.study.schema import Study

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


class Unattached(Chapter):
    """A chapter that is handed its data, and keeps what it shows as text."""

    def __init__(self, name, data, **sections):
        self.name, self.modelled, self.printed, self.omissions = name, data, [], Text()
        self.data = data
        self.adjusted = data.select(cause=[cause for cause in data.causes if cause != "covid-19"])
        self.study = Study.model_validate({"data": {"simulated": True}, "forecast": {"horizon": 1}} | sections)

    def load(self, name):
        if name == "windows":
            return pd.DataFrame(columns=["sex", "cause", "start"])
        if name == "observed_rates":
            return mc.complete_rates(self.modelled)
        return mc.complete_rates(mc.project(self.modelled, 121 - self.modelled.ages[0], paths=0))

    def save(self, name, value):
        assert isinstance(value, pd.DataFrame)

    def show(self, *exhibits):
        for exhibit in exhibits:
            if isinstance(exhibit, Figure | Table | Text):
                self.printed.append(exhibit.markdown().replace("\\", ""))
                assert not isinstance(exhibit, Table) or (exhibit.payload()["rows"] and not exhibit.flags())
            else:
                self.show(*exhibit)

    def conclude(self, finding):
        self.printed += [finding.text, finding.summary]


@pytest.fixture
def run(monkeypatch):
    """A chapter's text, up to the cell with the id `until`."""

    def run(name, data, until=None, sections=None, **parameters):
        chapter, names = Unattached(name, data, **sections or {}), {}
        monkeypatch.setattr(mc, "Chapter", lambda *_: chapter)
        for cell in nbformat.read(next(NOTEBOOKS.glob(f"*_{name}.ipynb")), as_version=4).cells:
            tags = cell.metadata.get("tags", [])
            if cell.id == until or "exercise" in tags:
                break
            if cell.cell_type == "code":
                exec(cell.source, names)
            if "parameters" in tags:
                names |= {"interest": 0.02} | parameters
        text = " ".join(chapter.printed)
        assert not re.search(r"\b(nan|inf|None(?! is))\b", text)
        return text

    return run


def total(data):
    one = data.select(sex="male", cause="cancer")
    sex = np.array(["total"], object)
    return mc.Mortality(one.deaths.assign_coords(sex=sex, cause=["all"]), one.exposure.assign_coords(sex=sex))


def without_deaths(data, cause):
    return replace(data, deaths=data.deaths * (data.deaths["cause"] != cause))


def tiny(data):
    counts = np.random.default_rng(1).poisson(data.deaths / 3000)
    return mc.Mortality(data.deaths.copy(data=counts.astype(float)), data.exposure / 3000)


def many(data):
    one = data.select(sex="male", ages=(60, 74), years=(1990, 2019))
    deaths = one.deaths.isel(cause=np.arange(19) % 6).assign_coords(cause=[f"c{k}" for k in range(19)])
    return mc.Mortality(deaths.copy(data=np.random.default_rng(1).poisson(deaths) * 1.0), one.exposure)


def new_cause(data):
    data = data.select(sex="male", cause=["cancer", "circulatory", "other"])
    return replace(data, deaths=data.deaths * ((data.deaths["cause"] != "other") | (data.deaths["year"] > 2013)))


AWKWARD = {
    "one series": (total, "there is only one series"),
    "five years": (lambda data: data.select(sex="male", years=(2015, 2019)), "20 years or more, and there are 5"),
    "a cause without deaths": (lambda data: without_deaths(data.select(sex="male"), "other"), "is not tested"),
    "a tiny population": (lambda data: tiny(data.select(sex="female")), "years without deaths"),
    "many causes": (many, "No VECM is fitted for males"),
    "ignored years": (lambda data: data.select(years=(1992, 2019)).ignoring([2015, 2019]), "interpolated"),
    "a new cause": (new_cause, "exclude “other”"),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_indices_get_finite_forecasts_and_a_reason(run, grouped, name):
    make, reason = AWKWARD[name]
    data = make(grouped.select(ages=(40, 84)))
    assert np.isfinite(mc.index_models(data, replications=99).forecast(60, paths=10).paths(2079)).all()
    assert reason in run("dependence", data, until="cell-17", bootstrap_samples=99)


@pytest.fixture(scope="module")
def sparse(grouped):
    data = grouped.select(sex="female", cause=["infectious", "cancer", "other"], years=(2015, 2019))
    deaths = (without_deaths(data, "infectious").deaths / 50).assign_coords(sex=np.array(["total"], object))
    return mc.Mortality(deaths, (data.exposure / 50).assign_coords(sex=deaths["sex"])).select(ages=(70, 84))


def test_both_chapters_on_few_years_one_sex_and_a_cause_without_deaths(run, sparse):
    nested = {"copula": "hierarchical-frank", "thetas": [2], "groups": [{"causes": ["cancer", "other"], "theta": 5}]}
    assert "it is assumed: a hierarchical Frank copula" in run("dependence", sparse, **nested)
    text = run("scenarios", sparse, sections={"dependence": nested}, thetas=[2], ages=[75], loss=0.5)
    assert "With dependent causes of death" in text and "under “Cancer eliminated”" in text


def test_independence_alone(run, sparse):
    assert "Under independence the net rates equal the crude rates" in run("dependence", sparse, thetas=[0])


def test_the_scenarios_on_all_causes_together(run, grouped):
    data = total(grouped.select(years=(2015, 2019))).select(ages=(70, 84))
    text = run("scenarios", data, thetas=[0], ages=[75])
    assert "no death can move" in text and "considers three scenarios" in text and "Pandemic like COVID-19" in text


def test_covid_19_can_be_shocked_but_gets_no_reverse_factor(run):
    data = mc.simulate(pandemic=True).select(sex="male", cause=["cancer", "other", "covid-19"], years=(2010, 2024))
    wave = {"name": "wave", "shocks": [{"causes": ["covid-19"], "add": 0.002, "duration": 1}]}
    text = run("scenarios", data.select(ages=(70, 89)), scenarios=["covid-like", wave], thetas=[0, 1], ages=[75])
    assert "No permanent shock is sought for “covid-19”" in text and "follows “wave”" not in text


def test_the_summary_names_the_best_and_the_worst_scenario_in_plain_words(sparse):
    names = ["Cancer eliminated", "Solvency II mortality", "Solvency II catastrophe"]
    mean = pd.DataFrame({0: [36, -12, -0.6], 4: [12, -9, -0.24]}, names)
    cohort = pd.DataFrame({"sex": ["male"], "age": 65, "year": 2020})
    words = dict(zip(names, ["no cancer", "15% more", "a bad year"], strict=True))
    finding = Unattached("scenarios", sparse).captions.finding(mean, cohort, words)
    assert (finding.text + finding.summary + finding.abstract).count("(no cancer)") == 1
    assert finding.summary == (
        "With independent causes of death, the largest gain in the life expectancy of the cohort aged 65 in 2020 is "
        "36 months, under “Cancer eliminated” (no cancer). The largest loss is 12 months, under “Solvency II "
        "mortality” (15% more). Under the strongest dependence considered, the changes are +12 months and −9 months."
    )


def test_the_sections_on_net_scenarios_where_dementia_is_part_of_a_group(run):
    data = mc.simulate(pandemic=True).select(sex="male", ages=(55, 79), years=(2012, 2019))
    data = data.select(cause=["cancer", "circulatory", "other"])
    asked = {"sections": ["dependence.net-scenarios", "dependence.ulcinaite"]}
    text = run("dependence", data, sections=asked, thetas=[0, 2])
    assert "the two books of males together change by" in text and "our totals differ from hers by" in text
    assert not re.search(r"\bnan\b", text)
