"""The break in the flow of the Nile, the usual example of Bai and Perron's method."""

from collections.abc import Iterator

from mortcause.report.published.value import Published
from mortcause.series.breaks import bai_perron


def values() -> Iterator[Published]:
    from statsmodels.datasets import nile

    flow = nile.load_pandas().data
    ((lower, year, upper),) = bai_perron(flow["volume"]).intervals() + flow["year"].iloc[0] - 1
    source = "R package strucchange, the Nile"
    yield Published(source, "Year of the break", 1898, float(year), 0)
    yield Published(source, "First year of its 95% interval", 1895, float(lower), 0)
    yield Published(source, "Last year of its 95% interval", 1902, float(upper), 0)
