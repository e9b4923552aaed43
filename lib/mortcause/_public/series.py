"""Public names: time series, and the forecasts of Lee-Carter indices built on them."""

from mortcause.forecast.indices import index_models
from mortcause.series.arima import arima
from mortcause.series.johansen import johansen, lag_order
from mortcause.series.unit_roots import unit_root_tests
from mortcause.series.vecm import vecm

__all__ = ["arima", "index_models", "johansen", "lag_order", "unit_root_tests", "vecm"]
