"""The forecast that the report's later chapters use."""

from mortcause.core.mortality import Mortality
from mortcause.core.rates import Rates
from mortcause.forecast.windows import breaks_in
from mortcause.models.fitting import fit

# A small cause can rise by a tenth a year through a short regime, often from a change in coding. Compounded for
# a lifetime that would outweigh all other mortality, so a rate stops at this multiple of its starting level.
MAX_RISE = 3.0


def project(data: Mortality, horizon: int = 30, *, paths: int = 1000, seed: int = 1) -> Rates:
    """The recommended forecast, as in a report with default settings.

    It is Lee-Carter for each sex and cause, with the drift of the latest regime, from the last observed rates.
    No rate more than triples.
    """
    lee_carter = fit("lc", data)
    windows = breaks_in(lee_carter, None).windows()
    return lee_carter.forecast(horizon, windows=windows, jump_off="observed", max_rise=MAX_RISE, paths=paths, seed=seed)
