"""Mortality by cause of death: from deaths and exposures to forecasts, scenarios and prices.

The names in `__all__` are the public interface. Everything in the subpackages may change.
"""

from mortcause._public.capital import *  # noqa: F403
from mortcause._public.coding import *  # noqa: F403
from mortcause._public.copulas import *  # noqa: F403
from mortcause._public.creditrisk import *  # noqa: F403
from mortcause._public.engine import *  # noqa: F403
from mortcause._public.others import *  # noqa: F403
from mortcause._public.pricing import *  # noqa: F403
from mortcause._public.series import *  # noqa: F403
from mortcause.core.errors import ConvergenceWarning, InputError
from mortcause.core.mortality import Mortality
from mortcause.core.rates import Rates
from mortcause.data.reading import read
from mortcause.data.simulated import simulate
from mortcause.dependence.copulas import Clayton
from mortcause.dependence.transform import crude_rates, net_rates
from mortcause.forecast.backtest import Backtest, backtest
from mortcause.forecast.projection import project
from mortcause.forecast.windows import trend_breaks
from mortcause.lifetable.competing import death_probabilities
from mortcause.lifetable.completion import complete_rates
from mortcause.lifetable.decomposition import decompose
from mortcause.lifetable.graduation import Graduation, graduate
from mortcause.lifetable.standardised import standardised_rates
from mortcause.lifetable.table import LifeTable, life_table
from mortcause.models.fitting import Fit, fit
from mortcause.pricing.contracts import Contract, annuity, term_insurance
from mortcause.pricing.loans import Loan
from mortcause.scenarios.shocks import Scenario, Shock, stress
from mortcause.series.breaks import bai_perron

__version__ = "0.1.0"

__all__ = [
    "Backtest",
    "backtest",
    "Clayton",
    "Contract",
    "ConvergenceWarning",
    "Fit",
    "Graduation",
    "InputError",
    "LifeTable",
    "Loan",
    "Mortality",
    "Rates",
    "Scenario",
    "Shock",
    "annuity",
    "bai_perron",
    "complete_rates",
    "crude_rates",
    "death_probabilities",
    "decompose",
    "fit",
    "graduate",
    "life_table",
    "net_rates",
    "project",
    "read",
    "simulate",
    "standardised_rates",
    "stress",
    "term_insurance",
    "trend_breaks",
]
