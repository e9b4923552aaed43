"""The reverse stress test: from a loss to the shock that would cause it."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
import pandas as pd

from mortcause.core.errors import InputError, check_name
from mortcause.core.grid import ALL, Names
from mortcause.core.rates import Rates
from mortcause.dependence.copulas import INDEPENDENCE, Copula
from mortcause.scenarios.definitions import MAX_FACTOR, Scenario, Shock
from mortcause.scenarios.shocks import stresser

FALLS, RISES = (1.0, 0.5, 0.0), (1.0, 2.0, 5.0, 20.0, MAX_FACTOR)
LEAST_OVERALL = 0.01  # stands for 0 when every cause is shocked, since somebody must die


def reverse_stress(
    rates: Rates,
    liability: Callable[[Rates], float],
    loss: float,
    copula: Copula | None = None,
    *,
    causes: Names = None,
    start: int | None = None,
) -> pd.DataFrame:
    """For each cause in turn, the lasting factor on its net rates that raises `liability(rates)` by `loss`.

    A negative loss asks for a fall. `causes` are by default each cause and `all`, which shocks them together.
    `copula` and `start` are as in `stress`. The columns are cause, factor, and the change that the factor brings.
    Where no factor from 0 to 100 is found, it is missing, and the change is the nearest that was reached.
    """
    from scipy.optimize import brentq  # a slow import

    valid = list(dict.fromkeys([*rates.causes, ALL]))
    names = valid if causes is None else [causes] if isinstance(causes, str) else list(causes)
    for name in names:
        check_name("cause", name, valid)
    stressed, central = stresser(Rates(rates.central), copula or INDEPENDENCE, start), float(liability(rates))
    if not np.isfinite([central, loss]).all():
        raise InputError(f"The liability is {central} and the loss {loss}. Both must be finite numbers.")

    @cache
    def excess(cause: str, factor: float) -> float:
        shock = Shock(causes=() if cause == ALL else (cause,), multiply=factor)
        value = central if factor == 1 else float(liability(stressed(Scenario(name=cause, shocks=(shock,)))))
        return value - central - loss

    def solved(cause: str) -> tuple[str, float, float]:
        least = LEAST_OVERALL if cause == ALL or len(rates.causes) == 1 else 0.0
        miss, tried = partial(excess, cause), [1.0]
        # The direction that helps comes first. The other serves a liability that is not monotonic.
        for steps in (RISES, FALLS) if (miss(RISES[1]) - miss(1.0)) * loss > 0 else (FALLS, RISES):
            for near, far in zip(steps, np.maximum(steps[1:], least), strict=False):
                if miss(near) * miss(far) <= 0:
                    factor = brentq(miss, near, far, xtol=1e-8)
                    return cause, factor, miss(factor) + loss
                tried.append(far)
            if min(abs(miss(factor)) for factor in tried) == abs(miss(tried[-1])) < abs(loss):
                break  # it moved the right way to the end of the range, and fell short
        return cause, np.nan, min(map(miss, tried), key=abs) + loss

    return pd.DataFrame(map(solved, names), columns=["cause", "factor", "change"])
