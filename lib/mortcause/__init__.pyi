# The public names. `__init__.py` reads this file, and takes only relative imports.

from . import plot as plot
from .basis.capital.trend import TrendRisk
from .basis.coding.unfinished import UnfinishedYearWarning, finished
from .basis.forecast.excess import Pandemic, pandemic_excess
from .basis.forecast.forecaster import SuddenRiseWarning
from .basis.lifetable.completion import complete_rates
from .basis.lifetable.standardised import standardised_rates
from .basis.lifetable.table import LifeTable, life_table
from .basis.pricing.basetable import BaseTable
from .basis.pricing.contracts import Contract, annuity, pure_endowment, tariff, term_insurance
from .basis.pricing.diagnosis import Diagnosis
from .basis.pricing.discount import DiscountCurve
from .basis.pricing.engine import rates_from
from .basis.pricing.export import discount_table, improvement_table, q_table, valuation_table
from .basis.pricing.loans import Loan
from .basis.pricing.portfolio import Portfolio
from .basis.pricing.prices import PriceList, price_list
from .basis.pricing.selection import Experience, Selection
from .basis.pricing.tablebasis import TableBasis, TableUse, table_basis, underlying_rates
from .core.errors import ConvergenceWarning, InputError
from .core.mortality import Mortality
from .core.rates import Rates
from .inputs.deaths.reading import read
from .inputs.deaths.simulated import simulate
from .inputs.insurer.curves import read_curve
from .inputs.insurer.diagnoses import read_diagnosis
from .inputs.insurer.examples import example_diagnosis, example_experience, example_portfolio
from .inputs.insurer.experience import read_experience
from .inputs.insurer.mortality_tables import read_base_table
from .inputs.insurer.policies import read_portfolio
from .inputs.scenarios.definitions import Scenario, Shock
from .inputs.scenarios.judgement import Judgement
from .models.apc.fitting import fit
from .models.apc.result import Bootstrap, Fit
from .models.apc.specification import Factor, Model
from .models.capital.bernoulli import compare_loss_methods
from .models.capital.examples import hirz_portfolio
from .models.capital.loss import LossDistribution, loss_distribution
from .models.capital.risk import first_year_deaths
from .models.capital.solvency import SolvencyCapital, solvency_capital
from .models.capital.trend import trend_risk
from .models.choice import ModelComparison, compare_models
from .models.classical.extrapolation import Extrapolation, extrapolate
from .models.classical.intensity import Intensity, intensity
from .models.classical.multinomial import Multinomial, multinomial
from .models.classical.target import project_to_target
from .models.coding.changes import CodingChanges, coding_changes
from .models.coding.haberman_villegas import haberman_villegas
from .models.coding.model import CodingModel
from .models.creditrisk.fitting import creditrisk
from .models.creditrisk.pooling import pooled
from .models.creditrisk.result import CreditRiskFit
from .models.creditrisk.rival import LeeCarterContest, against_lee_carter
from .models.dependence.copulas import Clayton, Frank
from .models.dependence.elliptical import Gaussian, Student
from .models.dependence.families import copula
from .models.dependence.hierarchical import Hierarchical
from .models.dependence.transform import crude_rates, net_rates
from .models.forecast.backtest import Backtest, backtest
from .models.forecast.departure import ImprovementComparison, compare_improvements
from .models.forecast.index_trial import IndexTrial, index_trial
from .models.forecast.indices import IndexModels, index_models
from .models.forecast.net import NetFit, fit_net, project_net
from .models.forecast.projection import forecaster, project
from .models.forecast.registry import Forecaster
from .models.forecast.windows import TrendBreaks, trend_breaks
from .models.graduation.comparison import GraduationComparison, compare_graduations
from .models.graduation.graduation import Graduation, graduate
from .models.implied_diagnosis import implied_diagnosis
from .models.lifetable.closures import ClosureComparison, compare_closures
from .models.lifetable.competing import death_probabilities
from .models.lifetable.decomposition import decompose
from .models.lifetable.summaries import cause_summary, sum_ages
from .models.series.arima import arima
from .models.series.breaks import Breaks, bai_perron
from .models.series.johansen import johansen, lag_order
from .models.series.unit_roots import unit_root_tests
from .models.series.vecm import vecm
from .models.spread import ProjectionComparison, compare_projections
from .report.notebook import Chapter as Chapter
from .review.benchmark import benchmark
from .review.buildup import BuildUp, build_up
from .review.changes import ReportChanges, compare_reports
from .review.headlines import headlines
from .review.plausibility import plausible_expectancy
from .review.published.catalogue import PublishedValues, published_values
from .review.published.printed import PublishedTable, published_table
from .review.sensitivity import Sensitivity, sensitivity
from .review.valuation import study_interest, study_portfolio
from .scenarios.cure import compare_copulas
from .scenarios.net import run_net_scenarios
from .scenarios.reverse import reverse_stress
from .scenarios.run import ScenarioRun, run_scenarios
from .scenarios.shocks import stress
from .scenarios.values import stressed_values
from .study.basis import Basis

__version__: str

__all__ = [
    "Backtest",
    "BaseTable",
    "Basis",
    "Bootstrap",
    "Breaks",
    "BuildUp",
    "Clayton",
    "ClosureComparison",
    "CodingChanges",
    "CodingModel",
    "Contract",
    "ConvergenceWarning",
    "CreditRiskFit",
    "Diagnosis",
    "DiscountCurve",
    "Experience",
    "Extrapolation",
    "Factor",
    "Fit",
    "Forecaster",
    "Frank",
    "Gaussian",
    "Graduation",
    "GraduationComparison",
    "Hierarchical",
    "ImprovementComparison",
    "IndexModels",
    "IndexTrial",
    "InputError",
    "Intensity",
    "Judgement",
    "LeeCarterContest",
    "LifeTable",
    "Loan",
    "LossDistribution",
    "Model",
    "ModelComparison",
    "Mortality",
    "Multinomial",
    "NetFit",
    "Pandemic",
    "Portfolio",
    "PriceList",
    "ProjectionComparison",
    "PublishedTable",
    "PublishedValues",
    "Rates",
    "ReportChanges",
    "Scenario",
    "ScenarioRun",
    "Selection",
    "Sensitivity",
    "Shock",
    "SolvencyCapital",
    "Student",
    "SuddenRiseWarning",
    "TableBasis",
    "TableUse",
    "TrendBreaks",
    "TrendRisk",
    "UnfinishedYearWarning",
    "against_lee_carter",
    "annuity",
    "arima",
    "backtest",
    "bai_perron",
    "benchmark",
    "build_up",
    "cause_summary",
    "coding_changes",
    "compare_closures",
    "compare_copulas",
    "compare_graduations",
    "compare_improvements",
    "compare_loss_methods",
    "compare_models",
    "compare_projections",
    "compare_reports",
    "complete_rates",
    "copula",
    "creditrisk",
    "crude_rates",
    "death_probabilities",
    "decompose",
    "discount_table",
    "example_diagnosis",
    "example_experience",
    "example_portfolio",
    "extrapolate",
    "finished",
    "first_year_deaths",
    "fit",
    "fit_net",
    "forecaster",
    "graduate",
    "haberman_villegas",
    "headlines",
    "hirz_portfolio",
    "implied_diagnosis",
    "improvement_table",
    "index_models",
    "index_trial",
    "intensity",
    "johansen",
    "lag_order",
    "life_table",
    "loss_distribution",
    "multinomial",
    "net_rates",
    "pandemic_excess",
    "plausible_expectancy",
    "pooled",
    "price_list",
    "project",
    "project_net",
    "project_to_target",
    "published_table",
    "published_values",
    "pure_endowment",
    "q_table",
    "rates_from",
    "read",
    "read_base_table",
    "read_curve",
    "read_diagnosis",
    "read_experience",
    "read_portfolio",
    "reverse_stress",
    "run_net_scenarios",
    "run_scenarios",
    "sensitivity",
    "simulate",
    "solvency_capital",
    "standardised_rates",
    "stress",
    "stressed_values",
    "study_interest",
    "study_portfolio",
    "sum_ages",
    "table_basis",
    "tariff",
    "term_insurance",
    "trend_breaks",
    "trend_risk",
    "underlying_rates",
    "unit_root_tests",
    "valuation_table",
    "vecm",
]
