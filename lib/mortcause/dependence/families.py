"""The copulas by name, and the theta at which each has a given Kendall's tau."""

from collections.abc import Sequence

import numpy as np

from mortcause.core.errors import InputError, check_name
from mortcause.dependence.copulas import INDEPENDENCE, MAX_THETA, Archimedean, Clayton, Copula, Frank
from mortcause.dependence.elliptical import Gaussian, Student
from mortcause.dependence.hierarchical import Group, Hierarchical

NESTED = "hierarchical-"
ARCHIMEDEAN: dict[str, type[Archimedean]] = {"clayton": Clayton, "frank": Frank}
FAMILIES = (*ARCHIMEDEAN, *(NESTED + name for name in ARCHIMEDEAN), "gaussian", "student")


def named(family: str, theta: float, groups: Sequence[Group] = (), degrees_of_freedom: float = 4.0) -> Copula:
    """A copula of a family. Theta 0 stands for independence in every one, so that results share a baseline."""
    check_name("copula", family, FAMILIES)
    if bool(groups) != family.startswith(NESTED):
        raise InputError(
            f"The {family} copula has no groups. Remove them, or choose hierarchical-clayton or hierarchical-frank."
            if groups
            else "A hierarchical copula needs groups, such as [{causes: [cancer, respiratory], theta: 6}]."
        )
    if theta == 0:
        return INDEPENDENCE
    if family in ("gaussian", "student"):
        return Gaussian(theta) if family == "gaussian" else Student(theta, degrees_of_freedom)
    outer = ARCHIMEDEAN[family.removeprefix(NESTED)](theta)
    return Hierarchical(outer, groups) if groups else outer


def theta_for(family: str, tau: float) -> float:
    """The theta, to three figures, at which Kendall's tau is `tau`."""
    from scipy.optimize import brentq  # a slow import

    kind = ARCHIMEDEAN.get(family.removeprefix(NESTED))
    theta = np.sin(np.pi * tau / 2) if kind is None else brentq(lambda t: kind(t).kendall_tau - tau, 0, MAX_THETA)
    return float(f"{theta:.3g}")
