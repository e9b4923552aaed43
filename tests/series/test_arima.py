import numpy as np
import pytest
from scipy.signal import lfilter

import mortcause as mc
from mortcause.models.series.residuals import future_errors
from mortcause.review.published.cointegration import uk_indices


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("cause", "order"),
    [
        ("infectious", (0, 1, 1)),
        ("external", (1, 1, 0)),
        ("cancer", (1, 1, 1)),
        ("other", (0, 1, 2)),
        ("circulatory", (2, 1, 0)),
        ("respiratory", (2, 0, 0)),
    ],
)
def test_likelihood_and_forecasts_match_statsmodels(cause, order):
    from statsmodels.tsa.arima.model import ARIMA

    index = uk_indices("female")[cause]
    theirs = ARIMA(index.to_numpy(), order=order, trend="t" if order[1] else "ct").fit()
    ours, expected = mc.arima(index, order[::2], differences=order[1]), theirs.get_forecast(10)
    assert ours.converged and ours.order == order
    assert (ours.loglik, ours.aicc) == pytest.approx((theirs.llf, theirs.aicc), abs=0.01)
    np.testing.assert_allclose(ours.forecast(10)["forecast"], expected.predicted_mean, atol=0.02)
    np.testing.assert_allclose(ours.forecast(10)[["lower", "upper"]], expected.conf_int(alpha=0.1), atol=0.02)


def test_known_coefficients_are_recovered():
    steps = lfilter([1, 0.4], [1, -0.3, 0.5], np.random.default_rng(1).normal(0, 2, 500)) - 1
    model = mc.arima(steps.cumsum())
    assert model.title == "ARIMA(2,1,1)"
    np.testing.assert_allclose(model.summary(), [-1, 0.3, -0.5, 0.4, 2], atol=0.2)
    assert model.residual_tests()["verdict"].tolist() == ["not rejected"]
    assert mc.arima(steps.cumsum(), (0, 0)).residual_tests()["verdict"].tolist() == ["rejected"]


@pytest.mark.parametrize(("series", "following"), [([1, 2, 4], 5.5), (np.zeros(40), 0), (np.arange(40), 40)])
def test_a_short_or_straight_series_is_a_random_walk(series, following):
    model = mc.arima(series)
    assert model.order == (0, 1, 0) and model.residual_tests().empty
    assert model.forecast(1)["forecast"][0] == pytest.approx(following)


def test_future_errors_have_the_residuals_covariance_and_the_error_of_a_fitted_line():
    residuals = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 1.2], [1.2, 4]], 20)
    covariance = residuals.T @ residuals / 20
    np.testing.assert_allclose(np.cov(future_errors(residuals.T, [0, 0], 1, 40_000, 1)[0].T), covariance, rtol=0.03)
    line, later = np.vander(np.arange(20.0), 2), np.array([29, 1])
    leverages = np.array([1 / 20, later @ np.linalg.inv(line.T @ line) @ later])
    variance = future_errors(residuals.T, [1, 2], 10, 40_000, 1)[-1].var(axis=0)
    np.testing.assert_allclose(variance, np.diag(covariance) * (1 + leverages), rtol=0.02)


def test_mistakes_are_named():
    with pytest.raises(mc.InputError, match="one series, not 6"):
        mc.arima(uk_indices("male"))
    with pytest.raises(mc.InputError, match=r"order as \(p, q\)"):
        mc.arima(np.arange(30), (0, 1, 1))


def test_a_fit_is_the_same_whatever_the_memory_held_before():
    random = np.random.default_rng(0)
    for _ in range(20):
        errors, fits = random.normal(size=65), set()
        series = np.cumsum(errors + lfilter([0.1], [1, -0.95], errors) - 1)
        for _ in range(6):
            litter = [random.normal(size=size) * 10.0 ** random.integers(-3, 4) for size in range(100, 400, 10)]
            del litter[::2]
            fits.add(tuple(mc.arima(series, (2, 1)).summary()))
        assert len(fits) == 1
