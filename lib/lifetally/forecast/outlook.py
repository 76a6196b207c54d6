"""Future ln m at single ages: a population's own, or a fund's level on a reference's trend."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lifetally.errors import InputError
from lifetally.forecast.history import History
from lifetally.forecast.projection import Projection
from lifetally.graduation import Experience, PSpline, graduate
from lifetally.rates import Floats, Ints
from lifetally.tables.improvement import years_between_calendars

_YEARS_FOR_AN_INDEX = 8
_MOST_PERSISTENT = 0.9


class Outlook(Protocol):
    """ln m at consecutive single ages, in any years."""

    @property
    def ages(self) -> Ints: ...

    def log_m(self, years: Floats) -> Floats:
        """A row for each age, and a column for each year."""

    def covariance(self, ages: Ints, years: Floats, ages2: Ints, years2: Floats) -> Floats:
        """Between cells, which broadcast."""


@dataclass(frozen=True, eq=False)
class Own:
    """A population's own projection. The ages of a group share its uncertainty."""

    projection: Projection

    @property
    def ages(self) -> Ints:
        return self.projection.fit.history.single_ages

    def log_m(self, years: Floats) -> Floats:
        history = self.projection.fit.history
        grouped = self.projection.log_m(np.arange(len(history.ages))[:, None], years)
        return grouped if history.widths.max() == 1 else _ungrouped(history, grouped)

    def covariance(self, ages: Ints, years: Floats, ages2: Ints, years2: Floats) -> Floats:
        starts = self.projection.fit.history.ages
        rows, rows2 = (np.searchsorted(starts, each, "right") - 1 for each in (ages, ages2))
        return self.projection.covariance(rows, years, rows2, years2)


def _between(knots: Floats, ages: Ints) -> Floats:
    """The weights that join values at the knots by straight lines, carried on at both ends."""
    left = np.clip(np.searchsorted(knots, ages) - 1, 0, len(knots) - 2)
    share = (ages - knots[left]) / np.diff(knots)[left]
    each = np.eye(len(knots))
    return np.asarray(each[left] * (1 - share[:, None]) + each[left + 1] * share[:, None])


def _ungrouped(history: History, grouped: Floats) -> Floats:
    """ln m in straight pieces, such that each group of a stationary population keeps its rate."""
    lines, firsts = _between(history.middles, history.single_ages), history.ages - history.ages[0]
    knots = grouped.copy()
    for _ in range(30):
        m = np.exp(np.minimum(lines @ knots, 1))
        lived = np.exp(m - m.cumsum(axis=0)) * -np.expm1(-m) / m
        rates = np.add.reduceat(lived * m, firsts) / np.add.reduceat(lived, firsts)
        knots += np.minimum(grouped, 1) - np.log(rates)
    return lines @ knots


@dataclass(frozen=True, eq=False)
class Related:
    """ln m = the reference's ln m + α(x) + u(t), with α smooth and u an AR(1) index about 0.

    The reference's year is the fund's plus `shift`. α is that of the year `base`.
    """

    reference: Own
    ages: Ints
    shift: int
    base: float
    last_year: float
    alpha: Floats
    alpha_covariance: Floats
    ratio: float
    """The fund's deaths over those that the reference expects."""
    last_u: float = 0.0
    u_variance: float = 0.0
    persistence: float = 0.0

    @classmethod
    def of(cls, fund: History, reference: Own) -> "Related":
        single, shared = fund.single_ages, np.isin(fund.single_ages, reference.ages)
        group = np.repeat(np.arange(len(fund.ages)), fund.widths)
        rows = np.flatnonzero(np.bincount(group, shared) == fund.widths)
        if len(rows) < 3 or not fund.counted:
            raise InputError(
                f"The level of {fund} needs deaths and exposure at three or more of the "
                f"reference's ages, {reference.ages[0]} to {reference.ages[-1]}. Give them."
            )
        ages = single[np.isin(group, rows)]
        shift = years_between_calendars(fund.years[0], reference.projection.fit.history.years[0])
        rates = np.exp(reference.log_m(fund.years + shift))[ages - reference.ages[0]]
        rates = np.add.reduceat(rates, fund.ages[rows] - ages[0]) / fund.widths[rows, None]
        deaths, expected = fund.deaths[rows], fund.exposure[rows] * rates
        # The graduation works on rates of a usual size, so the ratio is taken in hundredths.
        ratios = Experience.from_arrays(rows, deaths.sum(axis=1), 100 * expected.sum(axis=1))
        level = graduate(ratios, PSpline(), extend_to=rows.tolist()).rates
        assert level.log_covariance is not None
        lines = _between(fund.middles[rows], ages)
        base = float(np.average(fund.years, weights=deaths.sum(axis=0)))
        return cls(
            reference,
            ages,
            shift,
            base,
            float(fund.years[-1]),
            lines @ np.log(100 * level.m),
            lines @ level.log_covariance @ lines.T,
            float(deaths.sum() / expected.sum()),
            *_index(deaths.sum(axis=0), 100 * level.m @ expected),
        )

    def log_m(self, years: Floats) -> Floats:
        trend = self.reference.log_m(years + self.shift)[self.ages - self.reference.ages[0]]
        index = self.last_u * self.persistence ** self._ahead(years)
        return np.asarray(trend + self.alpha[:, None] + index)

    def covariance(self, ages: Ints, years: Floats, ages2: Ints, years2: Floats) -> Floats:
        # The fund's level is known in its base year, so the trend is uncertain from then on.
        # That holds too where the reference's own years run further, as the UN's projections do.
        origin = self.reference.projection.fit.history.years[-1] - self.base
        trend = self.reference.covariance(ages, years + origin, ages2, years2 + origin)
        level = self.alpha_covariance[ages - self.ages[0], ages2 - self.ages[0]]
        ahead, ahead2, phi = self._ahead(years), self._ahead(years2), self.persistence
        index = self.u_variance * (phi ** np.abs(ahead - ahead2) - phi ** (ahead + ahead2))
        return np.asarray(trend + level + index)

    def _ahead(self, years: Floats) -> Floats:
        return np.maximum(years - self.last_year, 0)


def _index(deaths: Floats, expected: Floats) -> tuple[float, float, float]:
    """The last value, variance and persistence of the yearly ln(A/E), less what chance gives."""
    u, chance = np.log((deaths + 0.5) / (expected + 0.5)), 1 / (expected + 0.5)
    variance = float(np.mean(u**2 - chance))
    if len(u) < _YEARS_FOR_AN_INDEX or variance <= 0:
        return 0.0, 0.0, 0.0
    persistence = float(np.clip(np.mean(u[1:] * u[:-1]) / variance, 0, _MOST_PERSISTENT))
    return float(u[-1] * variance / (variance + chance[-1])), variance, persistence
