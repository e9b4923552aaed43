"""Sparing matplotlib from measuring the same things again while it writes a figure.

To lay a panel out and draw it, matplotlib places its ticks a dozen times and measures each label six times, which is
a third of the work. The methods concerned are private. If a later matplotlib renames one, figures are only slower.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from matplotlib.figure import Figure


@contextmanager
def measured_once(figure: Figure) -> Iterator[None]:
    """Within this, the figure may be laid out and drawn, but not changed."""

    def reuse(artist: Any, name: str, state: Callable[[Any], Hashable], then: Callable[[Any], Any] | None) -> None:
        """The artist's method gives its last result again, for as long as the `state` stays the same."""
        if name in vars(artist) or not (method := getattr(artist, name, None)):
            return
        last: dict[Hashable, Any] = {}

        def again(*arguments: Any, **keywords: Any) -> Any:
            if (key := state(artist)) not in last:
                last.clear()
                last[key] = method(*arguments, **keywords)
                if then:
                    then(last[key])
            return last[key]

        setattr(artist, name, again)
        restoring.callback(delattr, artist, name)

    def reuse_texts(texts: list[Any]) -> None:
        for text in texts:
            reuse(text, "_get_layout", lambda text: (text.get_text(), text.figure.dpi), None)

    with ExitStack() as restoring:
        reuse_texts([text for legend in figure.legends for text in legend.texts])
        for panel in (each for each in figure.axes if each.name == "rectilinear"):  # others turn their labels
            reuse_texts([panel.title, panel.xaxis.label, panel.yaxis.label])
            for axis in (panel.xaxis, panel.yaxis):
                reuse(axis, "_update_ticks", _extent, lambda ticks: reuse_texts([tick.label1 for tick in ticks]))
        yield


def _extent(axis: Any) -> Hashable:
    return axis.axes.bbox.bounds, *axis.get_view_interval()
