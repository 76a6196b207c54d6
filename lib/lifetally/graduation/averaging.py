"""A penalised curve averaged over every smoothing, each by its posterior probability.

Near a trial curve the Poisson likelihood is close to a normal one. For that, one decomposition
for each tilt of the penalty gives the fit and the marginal likelihood at every λ. Their average
is the next trial curve.
"""

from dataclasses import dataclass

import numpy as np

from lifetally.graduation import poisson
from lifetally.graduation.experience import Counts
from lifetally.rates import Floats

# 1/λ at the middle age, from a straight line to almost no smoothing.
_VARIANCES = 10.0 ** np.arange(-9, 1.1, 0.25)
# The typical bend 1/√λ has an exponential prior with this mean. It matters only with few exits.
_USUAL_BEND = 0.1
# Every smoothing allows some bend, so a band would be too wide where ln m is truly straight. The
# band of the straight line gets this weight if the line is as likely as any curve.
_WEIGHT_OF_LINE = 0.6
_MAX_STEPS = 100
_SETTLED = 1e-3


@dataclass(frozen=True, eq=False)
class Model:
    """ln m = `free` @ b + `bends` @ d, where d is penalised and b is not.

    Each row of `spreads` is one tilt: the relative standard deviation of each bend. Each row of
    `hints` is a weak prior on b: `hints` @ b is standard normal.
    """

    free: Floats
    bends: Floats
    spreads: Floats
    hints: Floats


@dataclass(frozen=True, eq=False)
class Average:
    """The mean of ln m and of b, and the covariance of the two together, ln m first.

    `within` is the mean covariance at a given smoothing, and `for_band` the same with a weight on
    the straight line; both are before the dispersion. `between` is the covariance of the curves of
    different smoothings.
    """

    log_m: Floats
    b: Floats
    within: Floats
    for_band: Floats
    between: Floats
    smoothing: float


def average(model: Model, counts: Counts, start: Floats, overdispersion: bool) -> Average | None:
    """The average that reproduces its own trial curve. None if it does not converge."""
    log_m, pace, before = start, 1.0, np.zeros(len(start))
    for _ in range(_MAX_STEPS):
        fits = _Fits(model, counts, log_m, overdispersion)
        step = (fits.mean[: len(log_m)] - log_m) * counts.seen
        size = np.abs(step).max()
        if size < _SETTLED:
            return fits.average()
        # With few exits the trial curves can swing to and fro.
        pace = pace / 2 if step @ before < -(before @ before) / 2 else min(1.0, pace * 1.2)
        log_m, before = log_m + step * pace / max(1.0, size / 2), step
    return None


class _Fits:
    """The fits at every tilt and λ, by the normal approximation at one trial curve."""

    def __init__(self, model: Model, counts: Counts, log_m: Floats, overdispersion: bool) -> None:
        self._ages, seen = len(log_m), counts.seen
        events = counts.events[seen]
        expected = counts.exposure[seen] * np.exp(np.clip(log_m[seen], *poisson.LOG_LIMITS))
        root = np.sqrt(expected)
        residuals = (events - expected) / root
        data = np.column_stack([root * log_m[seen] + residuals, root[:, None] * model.bends[seen]])
        free = np.vstack([root[:, None] * model.free[seen], model.hints])
        data = np.vstack([data, np.zeros((len(model.hints), data.shape[1]))])
        span, triangle = np.linalg.qr(free)
        followed = span.T @ data
        data -= span @ followed
        response, bends = data[:, 0], data[:, 1:]

        spreads = model.spreads
        values, vectors = np.linalg.eigh(spreads[:, :, None] * (bends.T @ bends) * spreads[:, None])
        self._directions = vectors.transpose(0, 2, 1) * spreads[:, None]
        signal = (self._directions @ (response @ bends))[:, None]
        kept = 1 / (1 + _VARIANCES[:, None] * np.maximum(values, 0)[:, None])
        self._variances = _VARIANCES[:, None] * kept
        misfit = response @ response - (self._variances * signal**2).sum(axis=2)
        # The approximation measures misfit as Pearson does, which sparse cells inflate.
        misfit += poisson.deviance(events, expected) - residuals @ residuals
        freedom = max(len(free) - free.shape[1], 1)
        phi = np.maximum(misfit / freedom, 1) if overdispersion else np.ones_like(misfit)
        reml = misfit / phi + freedom * np.log(phi) - np.log(kept).sum(axis=2)
        bend = np.sqrt(_VARIANCES)
        self._likelihood = np.exp((reml.min() - reml) / 2)
        chances = self._likelihood * bend * np.exp(-bend / _USUAL_BEND)
        self._chances = chances / chances.sum()

        # From here on, ln m and b are stacked.
        size = model.free.shape[1]
        self._level = np.vstack([model.free, np.eye(size)]) @ np.linalg.inv(triangle)
        self._effects = np.pad(model.bends, ((0, size), (0, 0))) - self._level @ followed[:, 1:]
        self._each = (self._variances * signal) @ self._directions
        self._d = np.tensordot(self._chances, self._each)
        self.mean = self._level @ followed[:, 0] + self._effects @ self._d

    def average(self) -> Average:
        variances = np.einsum("tl,tlj->tj", self._chances, self._variances)
        roots = self._directions * np.sqrt(variances)[..., None]
        spread = np.vstack([self._level.T, roots.reshape(-1, len(self._d)) @ self._effects.T])
        shifts = (self._each - self._d) * np.sqrt(self._chances)[..., None]
        moved = shifts.reshape(-1, len(self._d)) @ self._effects.T
        within, by_smoothing = spread.T @ spread, self._likelihood.mean(axis=0)
        straight = _WEIGHT_OF_LINE * by_smoothing[0] / by_smoothing.max()
        return Average(
            self.mean[: self._ages],
            self.mean[self._ages :],
            within,
            (1 - straight) * within + straight * self._level @ self._level.T,
            moved.T @ moved,
            float(np.exp(-self._chances.sum(axis=0) @ np.log(_VARIANCES))),
        )
