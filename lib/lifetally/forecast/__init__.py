"""Forecasts of mortality, with limits and a back-test. It needs no Spark.

result = forecast(History.from_frame(frame), horizon=30)
result.to_frame(), result.back_test, result.cohort(1960)
"""

from lifetally.forecast.backtest import back_test
from lifetally.forecast.fitting import fit
from lifetally.forecast.history import History
from lifetally.forecast.result import Forecast, forecast

__all__ = ["Forecast", "History", "back_test", "fit", "forecast"]
