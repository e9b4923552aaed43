import numpy as np
import pytest

import mortcause as mc
from mortcause.core.grid import labelled
from mortcause.models import engine, newton
from mortcause.models.fitting import fitting_weights
from mortcause.models.specification import Factor, Model


@pytest.fixture(scope="module")
def males(real):
    return mc.read(real("england-wales/ew_male_1961_2011.csv"))


def table(deaths, exposure):
    ages, years = np.shape(deaths)
    array = labelled([[deaths]], ["male"], ["a"], range(50, 50 + ages), [1] * ages, range(2000, 2000 + years))
    return mc.Mortality(array, array.isel(cause=0, drop=True).copy(data=np.broadcast_to(exposure, (1, ages, years))))


@pytest.mark.parametrize(("case", "ages", "clip"), [("LC_log", (55, 89), 3), ("LC_all_ages", (0, 100), 0)])
def test_equal_to_stmomo(males, reference, case, ages, clip):
    theirs, fit = reference("stmomo")[case], mc.fit("lc", males.select(ages=ages), clip=clip)
    row = fit.summary().iloc[0]
    assert fit.converged
    assert (row["parameters"], row["observations"]) == (theirs["npar"], theirs["nobs"])
    np.testing.assert_allclose(
        [fit.loglik, fit.bic, row["deviance"]], [theirs[k] for k in ("loglik", "BIC", "deviance")], atol=1e-4, rtol=0
    )
    for ours, key in [("age_level", "ax"), ("age_response", "bx"), ("period_index", "kt")]:
        np.testing.assert_allclose(fit.parameters[ours].values.ravel(), theirs[key], atol=1e-5)
    walk = fit._random_walk(None)
    np.testing.assert_allclose(
        [walk.drift[0], walk.deviation[0] ** 2], [theirs["drift"], theirs["variance"]], rtol=1e-5
    )
    assert fit.forecast(50).central.sel(age=65, year=2061).item() == pytest.approx(theirs["rate_age65_2061"], rel=1e-5)
    observed = fit.forecast(50, jump_off="observed").central.sel(age=65, year=2061).item()
    assert observed == pytest.approx(theirs["rate_age65_2061_jump_actual"], rel=1e-4)


def test_paths_without_drift_error_have_stmomos_quantiles(males):
    """StMoMo's 1,000 paths put m(65, 2061) between 0.002448 and 0.005407, with 95% probability."""
    fit = mc.fit("lc", males.select(ages=(55, 89)), clip=3)
    change = fit._random_walk(None).simulate(50, 20_000, 1, drift_error=False)[-1]
    rates = fit.fitted.central.sel(age=65, year=2011).item() * np.exp(
        fit.parameters["age_response"].sel(age=65).item() * change
    )
    np.testing.assert_allclose(np.quantile(rates, [0.025, 0.975]), [0.002448, 0.005407], rtol=0.04)


LEVEL, INDEX, COHORT = Factor("a", "a", "age"), Factor("k", "k", "year"), Factor("g", "g", "cohort")
SLOPE = (Factor("x", "x", "age", lambda ages: ages - ages.mean()), Factor("k2", "k2", "year"))


@pytest.mark.parametrize(
    ("link", "terms", "loglik"),
    [
        ("log", ((LEVEL,), (INDEX,), (COHORT,)), -12436.7456),
        ("logit", ((INDEX,), SLOPE), -17246.9117),
        ("logit", ((INDEX,), SLOPE, (COHORT,)), -11116.1342),
        ("logit", ((LEVEL,), (Factor("b", "b", "age"), INDEX)), -14814.1605),
    ],
    ids=["APC", "CBD", "M6", "logit LC"],
)
def test_the_engine_reaches_stmomos_likelihood_for_other_specifications(males, link, terms, loglik):
    data = males.select(ages=(55, 89))
    cells = engine.Cells(link, data.deaths.values[0, 0], data.exposure.values[0], fitting_weights(data, 3))
    found = engine.estimate(Model("", "", link, terms), cells, data.ages, data.years)
    assert found.converged
    assert found.loglik == pytest.approx(loglik, abs=0.01)


def test_known_parameters_are_recovered_from_fractional_counts():
    level, response, index = np.linspace(-6, -3, 8), np.linspace(0.3, -0.05, 8), np.linspace(4, -4, 15) ** 3 / 16
    fit = mc.fit("lc", table(1e4 * np.exp(level[:, None] + np.outer(response, index)), 1e4))
    for name, truth in [("age_level", level), ("age_response", response), ("period_index", index)]:
        np.testing.assert_allclose(fit.parameters[name].values.ravel(), truth, atol=1e-5)
    assert "sum(b) = 1 and sum(k) = 0" in repr(fit)


@pytest.mark.parametrize("empty", [np.s_[2], np.s_[:, 7], np.s_[:, -1], np.s_[:, :], np.s_[2, 1:]])
def test_zero_deaths_count_as_data_and_leave_forecasts_finite(empty):
    deaths = np.random.default_rng(0).poisson(np.outer(np.linspace(5, 50, 6), np.linspace(2, 1, 20))).astype(float)
    deaths[empty] = 0
    fit = mc.fit("lc", table(deaths, 1e4))
    assert fit.converged
    assert fit.summary()[["observations", "stabilised"]].values.tolist() == [[120, True]]
    assert (1e4 * fit.fitted.central.values[0, 0][empty]).mean() < 0.5
    assert np.isfinite(fit.forecast(30).to_frame()[["rate", "lower", "upper"]]).all(axis=None)


def test_a_fit_that_stops_short_says_so(grouped, monkeypatch):
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 1)
    with pytest.warns(mc.ConvergenceWarning, match="male cancer"):
        fit = mc.fit("lc", grouped.select(sex="male", cause="cancer"))
    assert not fit.converged
    assert "NOT CONVERGED" in repr(fit)


def test_bad_arguments_are_refused(grouped):
    with pytest.raises(mc.InputError, match="Choose from: lc"):
        mc.fit("lee-carter", grouped)
    with pytest.raises(mc.InputError, match="clip of 80"):
        mc.fit("lc", grouped, clip=80)
    with pytest.raises(mc.InputError, match="needs 3 years"):
        mc.fit("lc", grouped.select(years=(2000, 2001)))
