"""The Poisson model of exits: deviance, dispersion, limits and credibility."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtri, xlogy

from lifetally.graduation.arguments import amounts, check_number
from lifetally.rates import Floats

# With fewer exits expected than this, a residual is far from normal.
ENOUGH_EXPECTED = 5
# ln m is kept within these, so that a far extrapolation is still a finite, positive rate.
LOG_LIMITS = (-100.0, 20.0)


def deviances(actual: Floats, expected: Floats) -> Floats:
    """Each cell's share of the deviance: 2·(D·ln(D/F) − (D − F))."""
    ratio = actual / np.maximum(expected, 1e-290)
    return np.asarray(np.maximum(2 * (xlogy(actual, ratio) - actual + expected), 0))


def deviance(actual: Floats, expected: Floats) -> float:
    return float(deviances(actual, expected).sum())


def dispersion(misfit: float, freedom: float) -> float:
    """Deviance for each degree of freedom left, at least 1."""
    return max(1.0, misfit / freedom) if freedom >= 1 else 1.0


def normal_quantile(level: float) -> float:
    """The z that two-sided limits at this level lie at."""
    check_number("level", level, 0.5, 0.9999)
    return float(ndtri((1 + level) / 2))


def band(log_m: Floats, variances: Floats, level: float) -> tuple[Floats, Floats]:
    """The lower and upper q, from normal limits on ln m."""
    reach = normal_quantile(level) * np.sqrt(variances)
    lower, upper = -np.expm1(-np.exp(np.clip([log_m - reach, log_m + reach], *LOG_LIMITS)))
    return lower, upper


def exact_limits(events: Floats, level: float = 0.95) -> tuple[Floats, Floats]:
    """Garwood's exact limits for the mean of a Poisson count."""
    check_number("level", level, 0.5, 0.9999)
    tail = (1 - level) / 2
    lower = np.where(events > 0, gammaincinv(np.maximum(events, 1e-9), tail), 0.0)
    return lower, np.asarray(gammaincinv(events + 1, 1 - tail))


def rate_ratio(
    events: Floats, exposure: Floats, base_events: Floats, base_exposure: Floats
) -> tuple[float, float]:
    """One group's rate over a base group's, pooled over strata, and the variance of its logarithm.

    The ratio is Mantel and Haenszel's, and the variance is Greenland and Robins's.
    """
    both = exposure + base_exposure
    above, below = (events * base_exposure / both).sum(), (base_events * exposure / both).sum()
    variance = ((events + base_events) * exposure * base_exposure / both**2).sum() / (above * below)
    return float(above / below), float(variance)


def full_credibility(level: float = 0.9, tolerance: float = 0.05) -> float:
    """The exits that put a rate within `tolerance` of the truth with probability `level`."""
    check_number("tolerance", tolerance, 0.001, 1)
    return (normal_quantile(level) / tolerance) ** 2


def credibility(events: ArrayLike, level: float = 0.9, tolerance: float = 0.05) -> Floats:
    """Limited-fluctuation credibility: √(events / the full standard), at most 1."""
    return np.minimum(1, np.sqrt(amounts("events", events) / full_credibility(level, tolerance)))
