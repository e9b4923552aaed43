"""What a kernel for the shipped chapters does before it starts: import the library, and nothing that they never use."""

import gc
import sys
from importlib import import_module

# xarray and ipykernel import these wherever they are installed.
UNUSED = ("dask", "debugpy")
# seaborn imports these for plots that the library never draws. A chapter may still import them itself.
OPTIONAL = ("scipy.stats", "scipy.cluster")


def preload() -> None:
    gc.disable()  # what the imports make lasts to the end, and searching it for garbage is slow
    sys.modules.update(dict.fromkeys([*UNUSED, *OPTIONAL]))  # type: ignore[arg-type]
    import_module("seaborn")
    for name in OPTIONAL:
        del sys.modules[name]
    import_module("ipykernel.kernelapp")
    import_module("mortcause.report.notebook")
    gc.freeze()
    gc.enable()
