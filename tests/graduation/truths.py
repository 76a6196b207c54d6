"""Simulated experience, from rates that are known."""

import numpy as np

from lifetally.graduation import Experience, Fit, Standard
from lifetally.graduation.experience import Counts

AGES = np.arange(20, 81)
EXPOSURE = 40_000 * np.exp(-(((AGES - 35) / 28) ** 2))


def gompertz(x):
    return 6e-5 * 1.09**x


def makeham(x):
    return 6e-4 + 3e-5 * 1.1**x


def bumpy(x):
    """No law of the package, and no spline: an accident hump and a slow wave."""
    hump = 7e-4 * np.exp(-(((x - 23) / 8) ** 2))
    return hump + gompertz(x) * np.exp(0.12 * np.sin(x / 7))


def standard_of(force):
    ages = np.arange(111)
    return Standard(ages, -np.expm1(-force(ages + 0.5)))


def counts(rng, expected, dispersion=1):
    """Poisson counts, or negative binomial ones with variance `dispersion` times the mean."""
    if dispersion > 1:
        expected = rng.gamma(expected / (dispersion - 1), dispersion - 1)
    return rng.poisson(expected)


def simulate(rng, force=bumpy, dispersion=1, scale=1):
    exposure = scale * EXPOSURE
    return Experience.from_arrays(
        AGES, counts(rng, exposure * force(AGES + 0.5), dispersion), exposure
    )


def simulated_fits(trials, rng, method, force, dispersion=1, scale=1):
    """As `graduate(simulate(...))` gives, without the cost of a table for each trial."""
    exposure = scale * EXPOSURE
    for _ in range(trials):
        events = counts(rng, exposure * force(AGES + 0.5), dispersion).astype(float)
        series = Counts(AGES, events, exposure, exposure + events / 2, 0.5)
        yield Fit(method, series, method.curve(series), "constant-force")


def exact(force, ages=AGES, exposure=1e6, centre=0.5):
    """Exits exactly as expected."""
    exposure = np.broadcast_to(exposure, len(ages))
    return Experience.from_arrays(ages, exposure * force(ages + centre), exposure, centre=centre)
