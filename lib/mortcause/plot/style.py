"""The one look of every figure: type, colours and kinds of line."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import cycle
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from mortcause.plot.measuring import measured_once

WIDTH, TALLEST = 6.1, 7.6  # inches, as the text of a page

# Okabe and Ito's colours, which colour-blind readers can tell apart, then Paul Tol's muted set.
PALETTE = (
    *("#E69F00", "#0072B2", "#D55E00", "#56B4E9", "#009E73", "#CC79A7"),
    *("#332288", "#999933", "#882255", "#44AA99", "#DDCC77", "#117733", "#AA4499", "#777777"),
)
INK, GREY = "#222222", "#8a8a8a"
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
MARKERS = "os^Dv"
SEXES = {"female": "females", "male": "males", "total": "the population"}
ORDERED = ("age", "year", "term", "origin", "horizon")  # many values of these get shades from light to dark

# For causes named in scripts that matplotlib's own fonts lack.
FALLBACK_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "Hiragino Sans", "Microsoft YaHei", "Malgun Gothic")

_OWN: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # left to itself, matplotlib measures every panel again to place its title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.01,
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "ytick.minor.size": 0,
    "figure.labelsize": 9,
    "lines.linewidth": 1.3,
    "lines.solid_capstyle": "butt",
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar in a cause's name is a dollar
    "svg.hashsalt": "mortcause",
    "svg.fonttype": "path",
}

_cause_colours: dict[str, str] = {}


@cache
def theme() -> Any:
    installed = [font for font in FALLBACK_FONTS if font in fontManager.get_font_names()]
    return sns.axes_style("ticks") | _OWN | {"font.family": ["STIXGeneral", "DejaVu Sans", *installed]}


def use_style(causes: Sequence[str] = ()) -> None:
    """Give your own matplotlib figures the report's style, and fix each cause's colour.

    Parameters
    ----------
    causes
        The causes, in the order in which they take their colours. Each then keeps its colour in every figure.

    Examples
    --------
    >>> mc.plot.use_style(["cancer", "other"])
    """
    mpl.rcParams.update(theme())
    _cause_colours.clear()
    _cause_colours.update(zip(causes, cycle(PALETTE), strict=False))


def colours(column: str | None, values: Sequence[Any]) -> dict[Any, Any]:
    """A colour for each value. Things that are not causes get none of the first six causes' colours."""
    if column == "cause":
        spare = cycle([colour for colour in PALETTE if colour not in _cause_colours.values()] or PALETTE)
        return {cause: INK if cause == "all" else _cause_colours.get(cause) or next(spare) for cause in values}
    if column in ORDERED and len(values) > 3:
        return dict(zip(values, sns.color_palette("crest", len(values)), strict=True))
    return dict(zip(values, cycle((INK, *PALETTE[8:10], *PALETTE[6:8], *PALETTE[10:])), strict=False))


def dashes(column: str | None, values: Sequence[Any]) -> dict[Any, Any]:
    if column == "sex":
        return {sex: DASHES[sex == "male"] for sex in values}
    return dict(zip(values, cycle(DASHES), strict=False))


def label(column: str | None, value: Any) -> str:
    """A column's value as a legend or a title gives it."""
    if column == "sex":
        return SEXES.get(value, str(value))
    if column == "theta" and not isinstance(value, str):
        return f"θ = {value:g}"
    return f"age {value}" if column == "age" else str(value)


class Drawing(Figure):
    """A figure that shows itself in Jupyter without pyplot, and has one legend under all its panels."""

    def __init__(self, height: float) -> None:
        super().__init__(figsize=(WIDTH, height), layout="constrained")
        self._height = height
        self._entries: dict[str, Any] = {}

    def add_to_legend(self, entries: dict[str, Any]) -> None:
        self._entries |= entries
        if not self._entries:
            return
        longest = max(map(len, self._entries))
        fits = sum(len(name) + 7 for name in self._entries) < 105
        columns = len(self._entries) if fits else max(105 // (longest + 7), 1)
        self.set_figheight(self._height + 0.19 * ((len(self._entries) - 1) // columns))
        self.legends.clear()
        handles, names = list(self._entries.values()), list(self._entries)
        self.legend(handles, names, loc="outside lower center", ncols=columns, columnspacing=1.2)

    def _repr_svg_(self) -> str:
        return to_svg(self).decode()


def to_svg(figure: Figure) -> bytes:
    """The same bytes for the same figure."""
    buffer = io.BytesIO()
    with mpl.rc_context(theme()), measured_once(figure), _laid_out(figure):
        figure.savefig(buffer, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return buffer.getvalue()


@contextmanager
def _laid_out(figure: Figure) -> Iterator[None]:
    """Lay a `Drawing` out by hand. `savefig` would draw the whole of it once more to do so."""
    if not isinstance(figure, Drawing) or (engine := figure.get_layout_engine()) is None:
        yield
        return
    dpi = figure.dpi
    with mpl.rc_context({"savefig.format": "svg"}):  # measure the text as that format does, which changes the dpi
        engine.execute(figure)
    figure.set_dpi(dpi)
    figure.set_layout_engine(None)
    try:
        yield
    finally:
        figure.set_layout_engine(engine)
