from mortcause.models.extrapolation import Extrapolation, extrapolate
from mortcause.models.intensity import Intensity, intensity
from mortcause.models.multinomial import Multinomial, multinomial
from mortcause.models.target import project_to_target

__all__ = [
    "Extrapolation",
    "Intensity",
    "Multinomial",
    "extrapolate",
    "intensity",
    "multinomial",
    "project_to_target",
]
