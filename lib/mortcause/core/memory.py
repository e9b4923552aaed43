"""A place where slow estimates can be kept between runs. The library keeps none itself; a report's notebooks do."""

from collections.abc import Callable
from hashlib import sha256
from typing import Any

import numpy as np
import xarray as xr

Keeper = Callable[[str, Any, Callable[[], xr.Dataset]], xr.Dataset]  # from a name, facts, and the means to compute

_keepers: list[Keeper] = []


def keep_with(keeper: Keeper | None) -> None:
    _keepers[:] = [] if keeper is None else [keeper]


def remembered(settings: Any, inputs: str, compute: Callable[[], xr.Dataset]) -> xr.Dataset:
    """`compute()`, which may read only the `settings` and the arrays behind the fingerprint `inputs`."""
    if not _keepers:
        return compute()
    return _keepers[0](sha256(repr(settings).encode()).hexdigest()[:16], inputs, compute)


def fingerprint(*arrays: Any) -> str:
    return sha256(b"".join(repr(np.shape(each)).encode() + np.asarray(each).tobytes() for each in arrays)).hexdigest()
