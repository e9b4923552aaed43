"""A long table laid out over panels the width of a page, with their labels, scales and guide lines."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from textwrap import fill
from typing import Any, TypeAlias

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from mortcause.plot.style import GREY, INK, TALLEST, Drawing, label, theme

Plottable: TypeAlias = pd.DataFrame | pd.Series | xr.DataArray
Label = str | Mapping[Any, str] | None  # one for all panels, or one for each value of `panel`


def panels(rows: int = 1, columns: int = 1, height: float | None = None, **options: Any) -> tuple[Drawing, Any]:
    """An empty figure the width of a page, on whose panels different forms can be drawn through `ax=`.

    Parameters
    ----------
    rows, columns
        The grid of panels.
    height
        In inches. By default it follows the rows.
    **options
        Keywords of matplotlib's `subplots`, such as `sharey`.

    Returns
    -------
    The figure, and its panels as a matrix.

    Examples
    --------
    >>> figure, axes = mc.plot.panels(1, 2)
    >>> axes.shape
    (1, 2)
    """
    with mpl.rc_context(theme()):
        figure = Drawing(height or (2.6 if rows == 1 else min(0.85 + 1.4 * rows, TALLEST)))
        return figure, figure.subplots(rows, columns, squeeze=False, **options)


def long_form(table: Plottable, *needed: str | None) -> pd.DataFrame:
    """A table with its index among its columns. An array's values are the column `value`, unless it has a name."""
    if isinstance(table, xr.DataArray):
        table = table.to_dataframe(table.name or "value")
    elif isinstance(table, pd.Series):
        table = table.to_frame(table.name or "value")
    named = [name for name in table.index.names if name and name not in table.columns]
    frame = (table.reset_index(named) if named else table).reset_index(drop=True)
    for column in needed:
        if column is not None and column not in frame:
            raise ValueError(f'The table has no column "{column}". Choose from: {", ".join(map(str, frame))}.')
    return frame


def levels(frame: pd.DataFrame, column: str | None) -> list[Any]:
    """A column's values in the order in which they first appear."""
    return [None] if column is None else frame[column].drop_duplicates().tolist()


def where(frame: pd.DataFrame, *pairs: tuple[str | None, Any]) -> pd.DataFrame:
    """The rows that have these values, in those of the columns that the table has."""
    for column, value in pairs:
        if column in frame:
            frame = frame[frame[column] == value]
    return frame


@dataclass(frozen=True)
class Layout:
    """The keywords that every form takes. They are described under `lines`."""

    panel: str | None = None
    row: str | None = None
    xlabel: Label = None
    ylabel: Label = None
    log: bool = False
    sharey: bool | str | None = None
    sharex: bool | str = False
    level: float | Sequence[float] = ()
    marks: float | Sequence[float] | pd.DataFrame = ()
    shade: Sequence[tuple[float, float]] | pd.DataFrame = ()
    limits: tuple[float | None, float | None] | None = None
    height: float | None = None
    ax: Axes | None = None


@dataclass
class Canvas:
    """The panels of one figure, each with its rows of the table."""

    parts: list[tuple[Axes, pd.DataFrame]]
    result: Any  # the figure, or the panel that was given
    legend: dict[str, Any] = field(default_factory=dict)
    hue: str | None = None
    looks: dict[Any, dict[str, Any]] = field(default_factory=dict)  # by value of `hue`, for marks that name one


@contextmanager
def canvas(frame: pd.DataFrame, x: str, y: str, layout: Layout) -> Iterator[Canvas]:
    """Make the panels, let a form draw on them, and finish them."""
    frame = long_form(frame, layout.panel, layout.row)
    if frame.empty:
        raise ValueError("The table has no rows, so there is nothing to draw.")
    keys = [(row, panel) for row in levels(frame, layout.row) for panel in levels(frame, layout.panel)]
    with mpl.rc_context(theme()):
        axes, columns = _axes(len(keys), len(levels(frame, layout.panel)), layout)
        places = [((layout.row, row), (layout.panel, panel)) for row, panel in keys]
        parts = [(panel, where(frame, *place)) for panel, place in zip(axes, places, strict=True)]
        drawn = Canvas(parts, layout.ax or axes[0].figure)
        yield drawn
        for k, ((panel, part), place) in enumerate(zip(parts, places, strict=True)):
            _guides(panel, x, place, layout, drawn)
            _scales(panel, part[x], columns, layout)
            if titles := [label(column, value) for column, value in place if column]:
                title = ", ".join(titles)
                if (layout.row or layout.panel) not in ("cause", "theta"):
                    title = title[:1].upper() + title[1:]
                panel.set_title(fill(title, 84 // columns))
            if k >= len(keys) - columns or isinstance(layout.xlabel, Mapping):
                panel.set_xlabel(_named(layout.xlabel, x, place[1][1]))
            if isinstance(layout.ylabel, Mapping) or (k == 0 and len(keys) <= columns):
                panel.set_ylabel(_named(layout.ylabel, y, place[1][1]))
        if len(keys) > columns and not isinstance(layout.ylabel, Mapping):
            drawn.result.supylabel(_named(layout.ylabel, y, None))
        if isinstance(figure := axes[0].figure, Drawing):
            figure.add_to_legend(drawn.legend)
        elif drawn.legend:
            axes[0].legend(list(drawn.legend.values()), list(drawn.legend))


def _axes(count: int, across: int, layout: Layout) -> tuple[list[Axes], int]:
    """The panels, and how many stand in a row."""
    if layout.ax is not None:
        if count > 1:
            raise ValueError(f"This needs {count} panels, and `ax` is one. Select a part first, or leave `ax` out.")
        spec = layout.ax.get_subplotspec()
        return [layout.ax], spec.get_geometry()[1] if spec else 1
    columns = across if layout.row or count <= 3 else 2 if count == 4 else 3 if count <= 12 else 4 if count <= 24 else 5
    shared: Any = layout.sharey
    if shared is None:  # the sexes share a scale
        shared = ("row" if layout.row else True) if layout.panel == "sex" else False
    axes = panels(-(-count // columns), columns, layout.height, sharey=shared, sharex=layout.sharex)[1]
    for spare in range(count, axes.size):
        axes.flat[spare].remove()
        axes.flat[spare - columns].tick_params(labelbottom=True)  # the panel above is now the last of its column
    return list(axes.flat[:count]), columns


def _named(given: Label, column: str, panel: Any) -> str:
    if isinstance(given, Mapping):
        return given.get(panel, "")
    return given if given is not None else column[:1].upper() + column[1:].replace("_", " ")


def _guides(panel: Axes, x: str, place: tuple[tuple[str | None, Any], ...], layout: Layout, drawn: Canvas) -> None:
    marks, shade = layout.marks, layout.shade
    for height in np.atleast_1d(layout.level):
        panel.axhline(height, color=INK, lw=0.6, zorder=1)
    marks = where(marks, *place) if isinstance(marks, pd.DataFrame) else pd.DataFrame({x: np.atleast_1d(marks)})
    for mark in marks.to_dict("records"):
        look = drawn.looks.get(mark.get(drawn.hue), {"color": GREY})
        panel.axvline(mark[x], lw=0.7, zorder=1, **look)
    for first, last in where(shade, *place)[["start", "end"]].values if isinstance(shade, pd.DataFrame) else shade:
        panel.axvspan(first, last, color=GREY, alpha=0.15, lw=0, zorder=0)


def _scales(panel: Axes, along: pd.Series, columns: int, layout: Layout) -> None:
    if type(panel.xaxis.get_major_locator()).__name__ == "AutoLocator":
        whole = pd.api.types.is_integer_dtype(along)
        panel.xaxis.set_major_locator(MaxNLocator(6 if columns < 3 else 4, integer=whole, steps=[1, 2, 5, 10]))
    if layout.log and panel.dataLim.y1 > 0:  # a cause may have no deaths at all
        panel.set_yscale("log", nonpositive="mask")
    if layout.limits:
        panel.set_ylim(*layout.limits)
    if panel.get_yscale() == "log":
        low, high = panel.get_ylim()
        decades = np.log10(high / low)
        ticks = LogLocator(subs=(1,) if decades > 2.4 else (1, 2, 5), numticks=12) if decades > 0.8 else MaxNLocator(4)
        panel.yaxis.set_major_locator(ticks)
        panel.yaxis.set_minor_locator(NullLocator())
    if panel.get_yscale() == "log" or np.abs(panel.get_ylim()).max() >= 1e4:
        panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−")))
