import subprocess
import sys
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import mortcause as mc
from mortcause.plot import style

TABLE = pd.DataFrame(
    {"sex": ["female"] * 4 + ["male"] * 4, "cause": ["a", "a", "b", "b"] * 2, "year": [2001, 2000] * 4}
).assign(value=[1.0, 2, -3, 4, 5, 6, 7, -8])


def test_importing_the_library_loads_no_plotting_code():
    code = "import sys, mortcause; sys.exit(bool({'matplotlib', 'seaborn', 'IPython'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_lines_are_sorted_and_split_over_panels_with_their_band():
    table = TABLE.eval("low = value - 1").eval("high = value + 2")
    figure = mc.plot.lines(table, "year", "value", hue="cause", panel="sex", band=["low", "high"])
    assert [[list(line.get_ydata()) for line in panel.lines] for panel in figure.axes] == [
        [[2, 1], [4, -3]],
        [[6, 5], [-8, 7]],
    ]
    band = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (0, 4)
    assert [text.get_text() for text in figure.legends[0].texts] == ["a", "b", "90% interval"]
    assert [panel.get_title() for panel in figure.axes] == ["Females", "Males"]


def test_stacked_bars_put_gains_above_zero_and_losses_below():
    bars = mc.plot.bars(TABLE.query("sex == 'female'"), "year", "value", hue="cause", stacked=True).axes[0].patches
    assert [(bar.get_y(), bar.get_height()) for bar in bars] == [(0, 1), (0, 2), (0, -3), (2, 4)]


def test_a_heat_map_has_each_value_in_its_cell_and_a_scale_about_zero():
    table = TABLE.query("sex == 'male'").assign(age=[60, 60, 65, 65])
    mesh = mc.plot.heatmap(table, "year", "age", "value").axes[0].collections[0]
    assert mesh.get_array().tolist() == [[6, 5], [-8, 7]] and mesh.get_clim() == (-8, 8)


def test_areas_add_up():
    top = mc.plot.areas(TABLE.assign(value=TABLE["value"].abs()), "year", "value", panel="sex").axes[1].collections[-1]
    assert top.get_paths()[0].vertices[:, 1].max() == 14


def test_a_distribution_on_a_lattice_is_flat_where_its_probabilities_are():
    table = pd.DataFrame({"loss": 10.0 * np.arange(100), "p": 0.01})
    outline = mc.plot.distribution(table, "loss", weight="p", bins=25).axes[0].collections[0].get_paths()[0]
    assert set(outline.vertices[:, 1].round(9)) == {0, 0.001}


def test_a_form_draws_on_the_users_own_panel_or_says_why_not():
    panel = Figure().subplots()
    assert mc.plot.points(TABLE, "year", "value", ax=panel) is panel
    assert list(panel.lines[0].get_ydata()) == list(TABLE["value"])
    with pytest.raises(ValueError, match="needs 2 panels"):
        mc.plot.lines(TABLE, "year", "value", panel="sex", ax=panel)
    with pytest.raises(ValueError, match='no column "rate"'):
        mc.plot.lines(TABLE, "year", "rate")


def test_data_and_forecasts_draw_their_rates(grouped):
    data = grouped.select(sex="male", cause="cancer", ages=(60, 84))
    observed = 1e5 * (data.deaths / data.exposure).squeeze()
    np.testing.assert_allclose(data.plot(at=72).axes[0].lines[0].get_ydata(), observed.sel(age=70))
    np.testing.assert_allclose(data.plot("age").axes[0].lines[0].get_ydata(), observed.sel(year=2019))
    forecast = mc.project(data, 5, paths=50)
    panel = forecast.plot().axes[0]
    np.testing.assert_allclose(panel.lines[0].get_ydata(), 1e5 * forecast.central.sel(age=65).squeeze())
    upper = 1e5 * forecast.to_frame().query("age == 65")["upper"].max()
    assert panel.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(upper)
    assert "<svg" in panel.figure._repr_svg_()


def test_measuring_labels_once_changes_no_figure_and_leaves_nothing_behind(monkeypatch):
    def drawn():
        figure = mc.plot.lines(TABLE.eval("value = 1e4 * value"), "year", "value", hue="cause", panel="sex")
        first = style.to_svg(figure)
        figure.axes[0].set(ylim=(0, 0.5), ylabel="Another\nlabel")
        figure.axes[0].tick_params(labelrotation=45)
        return first, style.to_svg(figure)

    quick = drawn()
    monkeypatch.setattr(style, "measured_once", nullcontext)
    assert drawn() == quick
