import openpyxl
import pandas as pd
import pypandoc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortcause as mc
from mortcause.core.wording import escape, number
from mortcause.report.exhibits import Table
from mortcause.report.spreadsheets import write_tables
from mortcause.report.typesetting import READER
from mortcause.study import store


@settings(max_examples=15)
@given(st.lists(st.text(st.characters(min_codepoint=33, max_codepoint=126), min_size=1), min_size=1, max_size=20))
def test_any_text_comes_through_pandoc_as_typed(words):
    text = " ".join(words)
    assert pypandoc.convert_text(escape(text), "plain", READER, ["--wrap=none"], verify_format=False).strip() == text


def test_numbers_have_no_negative_zero():
    assert [number(-0.01), number(-1234.56), number(0.5, "+.2f")] == ["0.0", "−1,234.6", "+0.50"]


def test_text_is_never_a_formula_and_numbers_are_not_rounded(tmp_path):
    table = Table("t", "", "", "", pd.DataFrame({"=Cause": ["=1+1", "@x"], "Rate": [-1 / 3, None]}))
    write_tables(tmp_path, [table.payload()])
    sheet = openpyxl.load_workbook(tmp_path / "tables.xlsx")["t"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [("=Cause", "s"), ("=1+1", "s"), ("@x", "s")]
    assert sheet["B2"].value == pytest.approx(-1 / 3, abs=1e-14)
    assert (tmp_path / "tables/t.csv").read_text("utf-8") == "'=Cause,Rate\n'=1+1,-0.333333333333\n'@x,\n"


def test_results_are_handed_on_unchanged(grouped, tmp_path):
    store.save(tmp_path / "data.nc", grouped)
    data = store.load(tmp_path / "data.nc")
    assert mc.complete_rates(data).central.equals(mc.complete_rates(grouped).central)
    fit = mc.fit("lc", grouped)
    store.save(tmp_path / "fit.nc", fit)
    pd.testing.assert_frame_equal(
        store.load(tmp_path / "fit.nc", data).forecast(3).to_frame(), fit.forecast(3).to_frame()
    )


@pytest.mark.parametrize(
    ("reading", "printed"),
    [
        ("shows it.", r"@tbl:t shows it\."),
        ("It is 1.5 in Hirz et al. (2018). So. Yes.", r"It is 1\.5 in Hirz et al\. \(2018\) (@tbl:t). So\. Yes\."),
        ("It falls.", "It falls (@tbl:t)."),
        ("", ""),
    ],
)
def test_a_reading_names_its_exhibit_once_or_is_dropped(reading, printed):
    assert Table("t", "Title", "", reading, pd.DataFrame({"a": [1]})).markdown().split("\n")[0] == printed
