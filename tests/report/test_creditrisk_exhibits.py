import re
from dataclasses import replace

import numpy as np
import pytest

import mortcause as mc
from mortcause.models.creditrisk.pooling import all_causes, pooled
from mortcause.report.content import creditrisk_checks
from mortcause.report.content import creditrisk_estimates as estimates
from mortcause.report.content import creditrisk_forecasts as forecasts
from mortcause.report.content import creditrisk_trends as trends
from mortcause.report.plan import make_plan


def tiny(data):
    deaths = np.random.default_rng(1).poisson(data.deaths.values / 3000).astype(float)
    deaths[:, 0] = 0
    return replace(data, deaths=data.deaths.copy(data=deaths), exposure=data.exposure / 3000, _fine_exposure=None)


CASES = {
    "five years": lambda data: data.select(years=(2015, 2019), ages=(60, 85)),
    "one cause and sex": lambda data: all_causes(data).select(sex="male", years=(2000, 2019), ages=(50, 79)),
    "tiny": lambda data: tiny(data).select(years=(2004, 2019), ages=(50, 79)).ignoring([2018, 2019]),
}


@pytest.mark.filterwarnings("ignore::mortcause.ConvergenceWarning")
@pytest.mark.parametrize("case", CASES)
def test_the_exhibits_hold_for_awkward_data(grouped, case):
    data = CASES[case](grouped)
    model = mc.creditrisk(pooled(data, 25, 10), "mcmc", samples=50)
    fits, checks, flexible = (
        estimates.by_every_method(model, {}),
        model.validation(),
        trends.flexible_model(data, model),
    )
    projected = mc.complete_rates(model.forecast(121 - data.ages[0], paths=0))
    shown = [
        *(estimates.setting(model), estimates.estimates(fits), estimates.deviations(fits, model)),
        *(
            estimates.diagnostics(model, model.to_frame()),
            *estimates.realisations(model),
            creditrisk_checks.validation(checks),
        ),
        *(forecasts.weights(model), forecasts.leading_causes(model)),
        *(forecasts.against_lee_carter(data, model, {}, 10, None), trends.families(flexible)),
        *(trends.parameters(flexible), forecasts.cohort_expectancy(model, flexible, projected, {})),
    ]
    text = " ".join(exhibit.markdown() for exhibit in shown)
    assert not re.search(r"\b(nan|inf)\b", text)
    assert "The mixing is poor" in text and "did not converge" in creditrisk_checks.finding(model, checks)
    assert ("left out\\, because it needs 9 years" in text) == (case == "five years")
    assert ("the deaths are binomial" in text) == (case == "one cause and sex")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("risk_factors: [cancr]", 'capital.risk_factors.*Did you mean "cancer"'),
        ("trend_reduction: 150", "capital.trend_reduction.*1/150"),
        ("smoothing_orders: 2, recent_years: 4", "capital.smoothing_orders.*6 years"),
        ("estimator: moments, cohort_effects: true", "capital.estimator.*fixed trend"),
    ],
)
def test_a_study_is_refused_before_it_runs(write, keys, message):
    with pytest.raises(mc.InputError, match=message):
        make_plan(write(f"data: {{simulated: true}}\ncapital: {{{keys}}}", "study.yml"))
