"""Copulas and scenarios."""

from mortcause.dependence.copulas import Frank
from mortcause.dependence.hierarchical import Hierarchical

__all__ = ["Frank", "Hierarchical"]
