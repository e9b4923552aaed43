"""The one cache of slow results.

A script keeps only a few results of the running process. A chapter also names a `Shelf`, on which the slowest outlast
the process, so that a change to its other settings does not cost them again.
"""

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import xarray as xr

Result = TypeVar("Result")

LATEST = 64  # results that the process keeps


@dataclass(frozen=True)
class Shelf:
    """A folder with the latest dataset for each setting. `version` stands for the code that made them."""

    folder: Path
    version: Callable[[], str]

    def dataset(self, name: str, inputs: str, compute: Callable[[], Any]) -> Any:
        """The one kept under the name if it is whole and came from these inputs, and else a new one."""
        path, seal = self.folder / f"{name}.nc", self.folder / f"{name}.key"
        with suppress(OSError):
            content = path.read_bytes()
            if seal.read_bytes() == self._seal(inputs, content):
                return xr.load_dataset(io.BytesIO(content), engine="scipy")
        content = bytes(compute().to_netcdf(engine="scipy"))
        with suppress(OSError):  # a full or read-only folder costs time, and nothing else
            self.folder.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            seal.write_bytes(self._seal(inputs, content))
        return xr.load_dataset(io.BytesIO(content), engine="scipy")

    def _seal(self, inputs: str, content: bytes) -> bytes:
        return sha256(f"{self.version()} {inputs} ".encode() + content).hexdigest().encode()


_shelves: list[Shelf] = []
_latest: dict[tuple[str, str], Any] = {}


def remembered(settings: Any, inputs: str, compute: Callable[[], Result], *, lasting: bool = True) -> Result:
    """`compute()`, which may read only the `settings` and the arrays behind the fingerprint `inputs`.

    A `lasting` result is an xarray dataset, and is kept on the shelf if there is one. Any other is kept in this
    process and handed out again, so it may only be added to. Warnings are not kept: raise them from the result.
    """
    name = sha256(repr(settings).encode()).hexdigest()[:16]
    if lasting:
        return _shelves[0].dataset(name, inputs, compute) if _shelves else compute()
    result = _latest.pop((name, inputs), None)
    _latest[name, inputs] = result = compute() if result is None else result
    for oldest in list(_latest)[:-LATEST]:
        _latest.pop(oldest, None)
    return result


def keep_with(shelf: Shelf | None) -> None:
    _shelves[:] = [] if shelf is None else [shelf]


def forget() -> None:
    """Drop what this process has kept."""
    _latest.clear()


def fingerprint(*arrays: Any) -> str:
    return sha256(b"".join(repr(np.shape(each)).encode() + np.asarray(each).tobytes() for each in arrays)).hexdigest()
