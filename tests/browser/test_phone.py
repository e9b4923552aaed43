"""The report's web page on a narrow screen."""

import pandas as pd
import pytest

import mortcause as mc
from mortcause.plot.style import to_svg
from mortcause.report.exhibits import Figure, Table
from mortcause.report.typesetting import Typesetter

pytestmark = pytest.mark.browser

PHONE = {"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": True}


@pytest.fixture
def page(browser, tmp_path):
    rows = pd.DataFrame({"Sex": "male", "Cause": ["cancer", "other"]} | {str(y): 1234.5 for y in range(2000, 2012)})
    table = Table("wide", "Wide", "", "", rows, keys=2)
    drawing = mc.plot.lines(pd.DataFrame({"year": [2000, 2001], "rate": [1, 2]}), "year", "rate").figure
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures/rise.svg").write_bytes(to_svg(drawing))
    source = ["# Title", table.markdown(), Figure("rise", "Rise", "", "", drawing).markdown()]
    with Typesetter(tmp_path) as typesetter:
        typesetter.typeset(source, {"title": "T"}, [table.payload()])
    other = browser.current_window_handle
    browser.switch_to.new_window("tab")
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", PHONE)
    browser.get((tmp_path / "report.html").as_uri())
    yield browser
    browser.close()
    browser.switch_to.window(other)


def test_a_wide_table_keeps_its_row_names_in_view_and_a_tap_enlarges_a_figure(page):
    page.execute_script("document.querySelector('.scroll').scrollLeft = 2000")
    sex, cause, first, *_, last = (cell.rect for cell in page.find_elements("css selector", "th"))
    assert first["x"] < 0 < sex["x"] and sex["x"] + sex["width"] - 1 <= cause["x"] < last["x"] < PHONE["width"]

    image = page.find_element("css selector", "figure img")
    widths = [image.rect["width"]]
    page.execute_script("arguments[0].scrollIntoView({block: 'center'})", image)
    image.click()
    widths += [image.rect["width"], page.execute_script("return document.documentElement.scrollWidth")]
    assert widths[1] > 2 * widths[0] and widths[2] == PHONE["width"]
