"""A user's own text and outputs, from a notebook to the PDF and the web page."""

import base64
import re
from types import SimpleNamespace

import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output, new_raw_cell

from mortcause.report import document, outline
from mortcause.report.exhibits import Table
from mortcause.report.plan import make_plan
from mortcause.report.prose import Prose

DOT = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle r="4"/></svg>'
STYLED = pd.DataFrame({"rate": [0.01234, 0.5]}, index=["young", "old"]).style.format("{:.1%}").highlight_max()
TEXT = {
    "above": "A line above the title.",
    "title": "# Our *own* chapter",
    "tight": "Two points:\n- first\n- second\n## Tight heading\nOne<br>two, m<sub>x</sub>, `it's` and it's.",
    "align": "Then\n\\begin{align}\na &= b_1 * c_2 \\\\\n- d &= e * f\n\\end{align}\nas before.",
    "people": "Checked by @anna (anna@example.com), as in @valter [p. 3], [see @hirz] and `@sotona`.",
    "money": "It costs $5 and $10, or \\$7 with $x$.\n\n| a | b |\n|--|--:|\n| $|y|$ | 2 |",
    "notes": "# My notes\n## Under them\nSee [the heading](#Tight-heading), [a file](data.csv) and [none](#absent).",
    "labelled": "$\\newcommand{\\E}{\\mathbb{E}}$ So $$\\E x = 1 \\tag{mine}$$ and $$y = 2 \\tag{7}$$ by @eq:mine.",
    "cells": "| Change | Cause |\n|--|--|\n| - 3 | 1. Infectious |\n| + 4 | = all |",
    "unclosed": "```\nan open fence",
    "box": '<div class="alert alert-info" onclick="go()">Mind $z$ <font color="red">here</font></div>',
    "images": "![beside](dot.svg) ![pasted](attachment:a%20dot.svg)",
    "left-out": 'By [equation (table)](# "@eq:table"). [The section](# "@sec:pandemic") says more.',
    "bad-formula": "A formula $\\nosuchcommand{x}$ and a good one, $x^2$.",
    "bad-label": "See @fig:nothing and @eq:nothing. $$z = 3 \\tag{mine}$$",
    "bad-image": "![far away](https://example.com/a.png) ![outside](../outside.svg) ![](data:image/png;base64,AAAA)",
    "script": "Before<script>alert(1)</script> after [link](javascript:alert(1))",
}
OUTPUTS = {
    "styled": {"text/html": STYLED.set_caption("Styled rates").to_html(), "text/plain": "<Styler>"},
    "markdown": {"text/markdown": "Computed:\n1. one @anna"},
    "widget": {"application/vnd.jupyter.widget-view+json": {}, "text/plain": "IntSlider()"},
    "number": {"text/plain": "3.14"},
}


@pytest.fixture(scope="module")
def built(tmp_path_factory, pages):
    folder = tmp_path_factory.mktemp("prose") / "study"
    (folder / "out/figures").mkdir(parents=True)
    for path in (folder / "dot.svg", folder.parent / "outside.svg"):
        path.write_text(DOT, "utf-8")
    cells = {key: new_markdown_cell(text, id=key) for key, text in TEXT.items()}
    cells["images"].attachments = {"a dot.svg": {"image/svg+xml": base64.b64encode(DOT.encode()).decode()}}
    for key, data in OUTPUTS.items():
        cells[key] = new_code_cell(key, id=key, outputs=[new_output("display_data", data)])
    cells["raw"] = new_raw_cell("Raw words", id="raw")
    cells["later"] = new_markdown_cell("## A later section", id="later", metadata={"tags": ["section:later"]})
    notebook = new_notebook(cells=list(cells.values()))
    nbformat.write(notebook, folder / "ours.ipynb")
    study = "data: {simulated: true, years: [2015, 2019]}\nnotebooks: [ours.ipynb]\nsections: [ours]"
    (folder / "study.yml").write_text(study, "utf-8")
    plan = make_plan(folder / "study.yml")
    tables = [Table("one", "One", "", "", pd.DataFrame({"year": [2019]})).payload()]
    with document.Document(folder / "out", plan) as written:
        warnings = written.write(outline.arrange(plan, {"ours": notebook}), "", tables)
    page = BeautifulSoup((folder / "out/report.html").read_text("utf-8"), "html.parser").main
    for source in page.find_all("annotation"):
        source.decompose()
    text = " ".join(" ".join(pages(folder / "out")).split())
    return SimpleNamespace(page=page, text=text, warnings=warnings, keys=list(cells))


def texts(built, selector):
    return [" ".join(tag.get_text().split()) for tag in built.page.select(selector)]


def test_lists_headings_and_html_need_no_blank_line(built):
    assert texts(built, "ul > li") == ["first", "second"] and texts(built, "ol > li") == ["one @anna"]
    assert "One<br/>\ntwo, m<sub>x</sub>, <code>it's</code> and it’s." in str(built.page)
    assert texts(built, "pre") == ["an open fence"] and texts(built, ".finding") == ["Mind z here"]
    assert "onclick" not in str(built.page) and "alert(1)</" not in str(built.page)
    assert not built.page.select('a[href^="javascript"]')


def test_a_further_top_heading_is_a_section_and_text_above_the_title_stays_in_its_chapter(built):
    assert texts(built, "h1") == ["1 Our own chapter", "Bibliography", "A Equations cited"]
    assert texts(built, "h2") == ["1.1 Tight heading", "1.2 My notes", "1.3 A later section"]
    assert texts(built, "h3")[0] == "Under them" and "Our own chapter A line above the title." in built.text


def test_formulas_are_set_and_money_is_not(built):
    assert len(built.page.select("mtable")[0].select("mtr")) == 2 and "\\begin" not in built.text
    assert "It costs $5 and $10, or $7 with" in built.text and texts(built, "td math") == ["|y|"]
    assert texts(built, ".equation")[0] == "𝔼x=1(1.1)" and "(7) by Equation (1.1)." in built.text


def test_a_cell_that_starts_like_a_list_stays_text(built):
    assert "- 3 1. Infectious + 4 = all" in built.text


def test_only_a_known_work_is_a_citation(built):
    assert "by @anna (anna@example.com), as in Valter (2019, 3), (see Hirz et al." in built.text
    assert len(built.page.select(".csl-entry[id=ref-valter]")) == 1 and "@sotona" in texts(built, "code")


def test_a_styled_table_keeps_its_formats_and_colours(built):
    assert "Styled rates rate young 1.2% old 50.0%" in built.text
    assert texts(built, 'td[style*="#ffff00"]') == ["50.0%"]


def test_images_and_links_lead_somewhere(built):
    assert [image["alt"] for image in built.page.select('img[src^="data:image/svg"]')] == ["beside", "pasted"]
    targets = {f"#{tag['id']}" for tag in built.page.select("[id]")}
    assert {link["href"] for link in built.page.select("a")} <= targets
    assert "the heading" in texts(built, "a") and "See the heading, a file and none." in built.text


def test_a_shortened_report_prints_the_equations_and_names_the_sections_that_it_cites(built):
    assert re.search(r"By Equation \(A\.\d\)\. The workbook’s section “The pandemic” says more", built.text)
    assert built.page.select_one('.equation[id="eq:table"]') and "in the full report" not in built.text


def test_what_cannot_be_shown_is_named_with_its_notebook_and_cell(built):
    found = [re.search(r"ours\.ipynb, cell (\d+) \(.*?\"\): (.*)", warning).groups() for warning in built.warnings]
    named = sorted((built.keys[int(number) - 1], text) for number, text in found)
    expected = [
        ("bad-formula", "\\nosuchcommand{x} cannot be typeset"),
        ("bad-image", "../outside.svg"),
        ("bad-image", "data:image/png"),
        ("bad-image", "https://example.com/a.png"),
        ("bad-label", "@eq:nothing refers to nothing"),
        ("bad-label", "eq:mine is used twice"),
        ("number", "printed output"),
        ("raw", "raw cell"),
        ("script", "<script>"),
        ("widget", "widget-view"),
    ]
    assert [key for key, _ in named] == [key for key, _ in expected], named
    assert all(words in text for (_, words), (_, text) in zip(expected, named, strict=True)), named


@pytest.mark.parametrize("source", ["    $a$ and $b$", "`$a$` `$`", "@@0@@ and @@7@@", "[x](https://a.b/$c$d)"])
def test_code_and_addresses_hold_no_formula(source):
    prose = Prose.from_markdown(source)
    assert not prose.soup.select(".inline") and prose.html().count("@@") == source.count("@@")
