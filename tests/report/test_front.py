"""What a signer adds to a report, the copy for a board, and statements that must not mislead."""

import zipfile
from datetime import date

import pypandoc
import pytest

import mortcause as mc
from mortcause.core.wording import escape
from mortcause.report.commentary import as_typed
from mortcause.report.jupyter import captions
from mortcause.report.typesetting import READER, SUMMARY, Typesetter
from mortcause.study.sign_off import SignOff


def test_commentary_keeps_its_lines_and_lists_and_is_otherwise_plain():
    typed = "We *note*:\n- first\n  continued\n  - inner\n- second\n\n1. one\n2. two\nJ. Smith\n# 2\n\n-5% is no item"
    page = pypandoc.convert_text(as_typed(typed), "html", READER, extra_args=["--wrap=none"])
    assert page.replace("\n", "").replace("\r", "").replace("<p>", "").replace("</p>", "|") == (
        "We *note*:|<ul><li>first<br />continued|<ul><li>inner</li></ul></li><li>second|</li></ul>"
        '<ol type="1"><li>one|</li><li>two|</li></ol>J. Smith<br /># 2|-5% is no item|'
    )


ONE_TABLE = {"name": "one", "columns": ["a"], "formats": [""], "rows": [[1]]}


def test_the_word_file_has_the_summary_and_the_conclusion_under_the_sign_off(tmp_path):
    signed = SignOff(preparer="The pricing team", date=date(2026, 2, 15), status="Draft")
    assert str(signed) == "Status: Draft. Prepared by The pricing team. Date: 2026-02-15." and not str(SignOff())
    parts = ["# Summary {#sec:summary .unnumbered prefix=S}", "See @sec:data.", "# Data {#sec:data}", "Left out."]
    source = "\n\n".join([*parts, "# Conclusion {#sec:conclusion}", "So."])
    with Typesetter(tmp_path) as typesetter:
        typesetter.typeset([source], {"title": "Basis", "signed": str(signed)}, [ONE_TABLE])
    text = " ".join(pypandoc.convert_file(tmp_path / SUMMARY, "plain").split())
    assert text.startswith(f"{signed} Summary See Chapter 1.") and text.endswith("Conclusion So.")
    assert "Left out" not in text
    with zipfile.ZipFile(tmp_path / SUMMARY) as file:
        assert b"1970-01-01" in file.read("docProps/core.xml")


def test_a_control_character_on_the_title_page_is_printed_as_a_space(tmp_path):
    with Typesetter(tmp_path) as typesetter:
        typesetter.typeset(["# Data"], {"title": escape("One\x92two\x7fthree\ufffefour")}, [ONE_TABLE])
    assert ">One two three four</h1>" in (tmp_path / "report.html").read_text("utf-8")


def test_a_trend_stops_before_the_pandemic():
    data = mc.simulate(pandemic=True).select(sex="male", years=(2000, 2024))
    rates = mc.standardised_rates(data)
    finding = captions("data").finding(mc.Basis.of(data).study, data, mc.cause_summary(data), rates)
    total = rates.sum("cause").squeeze().to_series()
    fall, rise = 1 - total[2019] / total[2000], total.loc[2020:2022].max()
    assert f"2019, before the COVID-19 pandemic, the standardised death rate fell by {fall:.0%}" in finding.abstract
    assert f"it was {rise / total[2019] - 1:.0%} higher for males" in finding.abstract
    expectancy = mc.life_table(data).expectancy([65])
    years = expectancy.set_index("year")["expectancy"]
    reading = captions("life_tables").expectancy_figure(expectancy).reading
    assert f"From 2009 to 2019 it changed by {1.2 * (years[2019] - years[2009]):+.1f} months a year" in reading


@pytest.mark.parametrize("cause", ["cancer", "external"])
def test_a_caption_names_the_cause_that_was_eliminated_whatever_it_is_told(simulated, cause):
    rates = mc.complete_rates(simulated.select(sex="male", years=(2019, 2019)))
    chances = mc.death_probabilities(rates, 60, 10, eliminate=cause)
    gains = mc.compare_copulas(rates, [mc.Clayton(0)], eliminate=cause, age=60)
    for caption in (
        captions("life_tables").competing(chances, 65, 20, "circulatory"),
        captions("dependence").families(gains, 2019, "circulatory", 65, 85, []),
    ):
        assert f"“{cause}”" in caption.note and "at 60" in caption.note and "circulatory" not in repr(caption)
