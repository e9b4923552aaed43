"""The templates, on a document of a few exhibits."""

import base64
import re
import shutil

import pandas as pd
import pypdfium2
import pytest

import mortcause as mc
from mortcause.plot.style import to_svg
from mortcause.report.cells import Converted
from mortcause.report.exhibits import Figure, Table
from mortcause.report.prose import Prose
from mortcause.report.typesetting import Typesetter

FILLER = "Words that fill a page. " * 40


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("typeset")
    rows = pd.DataFrame({"year": [2000, 2001] * 2, "rate": [1, 2, 3, 4], "sex": ["female"] * 2 + ["male"] * 2})
    drawing = mc.plot.lines(rows, "year", "rate", hue="sex", height=4).figure
    table = Table("rates", "Rates", "", "", rows)
    (folder / "figures").mkdir()
    (folder / "figures/rise.svg").write_bytes(to_svg(drawing))
    figure = Figure("rise", "The rise", "", "Rates went up.", drawing)
    source = "\n\n".join(["# First", table.markdown(), *[FILLER] * 3, figure.markdown(), "After it.", "# Second"])
    with Typesetter(folder) as typesetter:
        typesetter.typeset([source], {"title": "T", "floats": True}, [table.payload()])
    return folder


def test_text_flows_past_a_figure_that_does_not_fit_and_no_exhibit_stands_above_its_title(folder, pages):
    _, first, second = pages(folder)
    assert "After it." in first and "The rise" not in first
    assert first.index("First") < first.index("Table 1.1") and second.index("The rise") < second.index("Second")


def test_a_caption_links_to_its_data_and_alt_text_says_what_a_figure_shows(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    data = re.search(r'<caption>.*?href="data:text/csv;base64,([^"]*)"[^>]*download="rates.csv"', page, re.DOTALL)
    assert base64.b64decode(data[1]) == (folder / "tables/rates.csv").read_bytes()
    assert 'alt="The rise. Across: Year. Values: Rate. Series: females; males. Rates went up."' in page


@pytest.mark.parametrize("paragraphs", [1, 2, 3])
def test_no_exhibit_floats_into_the_next_chapter(folder, tmp_path, paragraphs):
    """The last figure is pushed to a new page, on which there is room for the next chapter too."""
    shutil.copytree(folder / "figures", tmp_path / "figures")
    figures = [f"![Drawing {k}.](figures/rise.svg){{#fig:f{k}}}" for k in range(2)]
    source = "\n\n".join(["# First", *[FILLER] * paragraphs, *figures, "# Second", *[FILLER] * 3])
    with Typesetter(tmp_path) as typesetter:
        typesetter.typeset(
            [source], {"title": "T", "floats": True}, [Table("t", "", "", "", pd.DataFrame({"a": [1]})).payload()]
        )
    with pypdfium2.PdfDocument(tmp_path / "report.pdf") as pdf:
        texts = [page.get_textpage() for page in pdf]
        places = {
            words: (number, -text.get_charbox(found[0])[1])
            for number, text in enumerate(texts)
            for words in ("Drawing 0", "Drawing 1", "Chapter 2")
            if (found := text.search(words).get_next())
        }
    assert places["Drawing 0"] < places["Drawing 1"] < places["Chapter 2"]


def test_parts_that_are_read_ahead_in_any_order_give_the_same_report(tmp_path):
    def part(title, text):
        return f"# {title}\n\n" + Converted(None, title, [Prose.from_markdown(text)]).source()

    parts = [part("One", r"$\nosuch$ and $\E x$"), part("Two", r"$\newcommand{\E}{\Omega}$"), part("Three", r"$\E y$")]

    def written(name, ahead):
        (tmp_path / name).mkdir()
        with Typesetter(tmp_path / name) as typesetter:
            for each in ahead:
                typesetter.read_ahead(each)
            table = Table("t", "", "", "", pd.DataFrame({"a": [1]}))
            warnings = typesetter.typeset(parts, {"title": "T"}, [table.payload()])
        return warnings, *((tmp_path / name / file).read_bytes() for file in ("report.html", "report.pdf"))

    warnings, page, _ = plain = written("plain", [])
    assert [warning.split(":")[0] for warning in warnings] == ["One", "One"] and "Ω".encode() in page
    assert written("backwards", parts[::-1]) == written("forwards", parts) == plain
