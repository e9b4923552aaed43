"""A portfolio's payments on many simulated paths. They are slow to find, and are the same at any rate of interest."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import xarray as xr

from mortcause.basis.pricing.engine import Block, net_payments
from mortcause.core.grid import Floats
from mortcause.core.memory import fingerprint, remembered
from mortcause.core.rates import Rates


def kept_payments(name: str, inputs: str, blocks: Sequence[Block], batches: Callable[[], Iterable[Rates]]) -> Floats:
    """The `net_payments` (path, time) on batches of paths, which must follow from the fingerprint `inputs`."""

    def compute() -> xr.Dataset:
        payments = np.concatenate([net_payments(blocks, batch, paths=True) for batch in batches()])
        return xr.Dataset({"payments": (("path", "time"), payments)})

    place = name, len(blocks), max(block.years for block in blocks)  # so that a report's portfolios have one each
    return remembered(place, fingerprint(inputs, contents(blocks)), compute)["payments"].values


def contents(blocks: Sequence[Block]) -> str:
    """A fingerprint of a portfolio's blocks."""
    lives = [(block.cover, list(block.sexes)) for block in blocks]
    return fingerprint(repr(lives), *(each for block in blocks for each in block.arrays))
