"""The time series that carry a model's indices forward."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from lifetally.rates import Floats


@dataclass(frozen=True, eq=False)
class Walk:
    """A random walk with drift. `drift` and `covariance` are for one year, from `span` years."""

    drift: Floats
    covariance: Floats
    span: float
    freedom: int

    @classmethod
    def through(cls, years: Floats, indices: Floats) -> "Walk":
        """The walk of indices (a row each) seen in these years, which need not be evenly spaced."""
        span, gaps = float(years[-1] - years[0]), np.diff(years)
        drift = (indices[:, -1] - indices[:, 0]) / span
        shocks = (np.diff(indices) - drift[:, None] * gaps) / np.sqrt(gaps)
        return cls(drift, shocks @ shocks.T / (len(gaps) - 1), span, len(gaps) - 1)

    def spread(self, ahead: Floats, other: Floats) -> Floats:
        """What multiplies `covariance` between two horizons: the shocks, and the drift's error."""
        return np.minimum(ahead, other) + ahead * other / self.span

    @property
    def widening(self) -> float:
        """What turns normal 95% limits into Student's, since the variance too is estimated."""
        return float(stdtrit(self.freedom, 0.975) / ndtri(0.975)) ** 2


def carried_on(series: Floats, count: int, *, drifts: bool) -> tuple[Floats, Floats]:
    """The mean and covariance of the next so many values, with the error of the series' mean.

    A series that `drifts` is ARIMA(1,1,0) with drift, and any other is AR(2) about a mean. The
    coefficients solve the Yule-Walker equations, which always give a stationary process.
    """
    values, order = (np.diff(series), 1) if drifts else (series, 2)
    centred = values - values.mean()
    moments = np.correlate(centred, centred, "full")[len(values) - 1 :] / len(values)
    lags = np.abs(np.arange(order)[:, None] - np.arange(order))
    phi = np.linalg.solve(moments[lags] + 1e-18 * np.eye(order), moments[1 : order + 1])
    shock = float(moments[0] - phi @ moments[1 : order + 1])
    path, response = list(centred[-order:]), [0.0] * (order - 1) + [1.0]
    for _ in range(count):
        for each in (path, response):
            each.append(float(phi @ each[: -order - 1 : -1]))
    apart = np.arange(count)[:, None] - np.arange(count)
    effects = np.tril(np.array(response[order - 1 :])[apart.clip(0)])
    # An error in the mean acts as one shock that comes in every period.
    effects = np.column_stack([effects, effects.sum(axis=1) / np.sqrt(len(values))])
    mean = values.mean() + np.array(path[order:])
    if drifts:
        mean, effects = series[-1] + mean.cumsum(), effects.cumsum(axis=0)
    return mean, shock * effects @ effects.T
