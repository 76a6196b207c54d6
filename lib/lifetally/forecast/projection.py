"""A fitted model carried forward: the mean of ln m, and its covariance between any two cells."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import expit

from lifetally.forecast.fitting import ModelFit
from lifetally.forecast.series import Walk, carried_on
from lifetally.graduation.poisson import LOG_LIMITS
from lifetally.rates import Floats, Ints

JumpOff = Literal["fitted", "observed"]

FARTHEST = 300
"""The years for which a projection is prepared."""
# The misfits of two ages so many years apart have a correlation of 1/e.
_AGES_ALIKE = 10
_RECENT_YEARS = 3


@dataclass(frozen=True, eq=False)
class Projection:
    """A cell is a row of the history and a year. Arrays of rows and of years broadcast."""

    fit: ModelFit
    jump_off: JumpOff = "fitted"

    @cached_property
    def walk(self) -> Walk:
        return Walk.through(self.fit.history.years, self.fit.k)

    def log_m(self, rows: Ints, years: Floats) -> Floats:
        """The central forecast. In past years it is the fit, and before them the drift run back."""
        eta = self._eta(rows, years)
        if self.fit.link == "logit":
            eta = np.log(np.logaddexp(0, eta))
        return np.clip(eta, *LOG_LIMITS)

    def covariance(self, rows: Ints, years: Floats, rows2: Ints, years2: Floats) -> Floats:
        """Of ln m: from the indices and their drift, the cohorts to come, and the misfit."""
        history, walk = self.fit.history, self.walk
        ahead, ahead2 = (np.maximum(each - history.years[-1], 0) for each in (years, years2))
        spread = walk.spread(ahead, ahead2) * walk.widening
        total = (self.fit.b.T @ walk.covariance @ self.fit.b)[rows, rows2] * spread
        if len(self.fit.g):
            total += self._cohorts[1][self._cohort(rows, years), self._cohort(rows2, years2)]
        level, wander, slope = self._misfit
        since, since2 = ahead + walk.span / 2, ahead2 + walk.span / 2
        alike = np.exp(-np.abs(history.middles[rows] - history.middles[rows2]) / _AGES_ALIKE)
        total += alike * (level[rows] * level[rows2] + wander[rows] * wander[rows2] * spread)
        total += (rows == rows2) * slope[rows] ** 2 * since * since2
        return np.asarray(total * self._slope(rows, years) * self._slope(rows2, years2))

    def _eta(self, rows: Ints, years: Floats) -> Floats:
        fit, seen = self.fit, self.fit.history.years
        beyond = years - np.clip(years, seen[0], seen[-1])
        eta = fit.a[rows]
        for b, k, drift in zip(fit.b, fit.k, self.walk.drift, strict=True):
            eta = eta + b[rows] * (np.interp(years, seen, k) + drift * beyond)
        if len(fit.g):
            eta = eta + self._cohorts[0][self._cohort(rows, years)]
        if self.jump_off == "observed":
            eta = eta + self._residuals[0][rows, -1]
        return eta

    def _slope(self, rows: Ints, years: Floats) -> Floats | float:
        """How ln m changes with η."""
        if self.fit.link == "log":
            return 1.0
        eta = self._eta(rows, years)
        return np.asarray(expit(eta) / np.logaddexp(0, eta))

    def _cohort(self, rows: Ints, years: Floats) -> Ints:
        number = self.fit.cohorts.of(self.fit.history.middles[rows], years)
        return number.clip(0, len(self._cohorts[0]) - 1)

    @cached_property
    def _cohorts(self) -> tuple[Floats, Floats]:
        """g and its covariance, for the cohorts that were fitted and those to come."""
        g, count = self.fit.g, int(FARTHEST / self.fit.cohorts.width)
        mean, covariance = carried_on(g, count, drifts=self.fit.model.cohort_drifts)
        return np.append(g, mean), np.pad(covariance, (len(g), 0))

    @cached_property
    def _residuals(self) -> tuple[Floats, Floats]:
        """ln(actual / fitted) in each cell, and its variance by chance alone."""
        history = self.fit.history
        eta = Projection(self.fit)._eta(np.arange(len(history.ages))[:, None], history.years)
        rate = np.exp(np.minimum(eta, 50)) if self.fit.link == "log" else expit(eta)
        fitted = self.fit.exposure * rate + 0.5
        return np.log((history.deaths + 0.5) / fitted), 1 / fitted

    @cached_property
    def _misfit(self) -> tuple[Floats, Floats, Floats]:
        """Standard errors by age: of the level now, of a year's wandering, and of a free slope.

        The level's is the recent residuals' size beyond chance, with the error of its estimate.
        The wandering is how far residuals move over a quarter of the years, beyond chance.
        """
        history, (residuals, chance) = self.fit.history, self._residuals
        near = np.exp(-0.5 * ((history.middles[:, None] - history.middles) / 2) ** 2)

        def beyond_chance(values: Floats, noise: Floats) -> Floats:
            # Cells are weighted by their precision, but none as if it had over 100 deaths.
            weights = (noise + 0.01) ** -2
            excess = near @ (weights * (values**2 - noise)).sum(axis=1)
            return np.asarray(np.maximum(excess / (near @ weights.sum(axis=1)), 0))

        information = 1 / chance
        if self.jump_off == "observed":
            level = chance[:, -1]
        else:
            recent = history.years > history.years[-1] - _RECENT_YEARS
            level = beyond_chance(residuals[:, recent], chance[:, recent])
            level += 1 / information.sum(axis=1 if self.fit.model.level else None)
        lag = max(len(history.years) // 4, 1)
        moves = residuals[:, lag:] - residuals[:, :-lag]
        wander = beyond_chance(moves, chance[:, lag:] + chance[:, :-lag]) / (lag * history.step)
        slope = self.fit.model.free / (information @ (history.years - history.years.mean()) ** 2)
        return np.sqrt(level), np.sqrt(wander), np.sqrt(slope)
