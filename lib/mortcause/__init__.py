"""Mortality by cause of death: from deaths and exposures to forecasts, scenarios, prices and capital.

The names in `__all__`, with `plot` and `Chapter`, are the public interface. The other subpackages may change.
`__init__.pyi` says where each is defined. It is imported when it is first used, so that a command starts at once.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("plot", "Chapter")]  # which load matplotlib and IPython
