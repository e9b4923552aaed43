from mortcause.dependence.copulas import Frank
from mortcause.dependence.elliptical import Gaussian, Student
from mortcause.dependence.hierarchical import Hierarchical
from mortcause.forecast.net import project_net
from mortcause.scenarios.reverse import reverse_stress

__all__ = ["Frank", "Gaussian", "Hierarchical", "Student", "project_net", "reverse_stress"]
