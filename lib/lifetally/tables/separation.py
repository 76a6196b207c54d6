"""Separation factors: the years lived in an age group by those who die in it."""

from typing import Literal, get_args

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Floats, Ints
from lifetally.tables.fractional import constant_force_ax

Separation = Literal["greville", "midpoint", "constant-force"]

# Coale and Demeny's factors at ages 0 and 1-4: (intercept, slope on m0, value from m0 = 0.107).
_CHILDHOOD = {
    "male": ((0.045, 2.684, 0.330), (1.651, -2.816, 1.352)),
    "female": ((0.053, 2.800, 0.350), (1.522, -1.518, 1.361)),
}


def separation_factors(ages: Ints, m: Floats, rule: Separation, sex: str = "all") -> Floats:
    """A factor for each closed group, in years. `ages` and `m` include the open group."""
    width = np.diff(ages)
    match rule:
        case "midpoint":
            return width / 2
        case "constant-force":
            return width * constant_force_ax(width * m[:-1])
        case "greville":
            return _with_childhood(_greville(ages, m[:-1]), ages, m, sex)
    raise InputError(
        f"{rule!r} is not a rule of separation. Use one of: {', '.join(get_args(Separation))}."
    )


def _greville(ages: Ints, m: Floats) -> Floats:
    """The factor under a constant force, moved later by the slope k of ln m.

    For a small n·m this is Greville's n/2 − (m − k)·n²/12. Unlike his, it holds for a large one.
    """
    width = np.diff(ages)
    level = width * constant_force_ax(width * m)
    # The fall from infancy says nothing of the slope in later groups.
    usable = (m > 0) & ~((ages[:-1] < 5) & (width < 5))
    slope = np.zeros(len(m))
    if usable.sum() > 1:
        slope[usable] = np.gradient(np.log(m[usable]), (ages[:-1] + width / 2)[usable])
    half = np.clip(width * m / 2, 1e-2, 50)
    variance = width**2 * (1 / half**2 - 1 / np.sinh(half) ** 2) / 4
    tilted = level + slope * variance
    possible = (tilted > 0) & (tilted < width) & (tilted * m < 1)
    return np.where(possible, tilted, level)


def _with_childhood(factors: Floats, ages: Ints, m: Floats, sex: str) -> Floats:
    rules = np.array([_CHILDHOOD[sex]] if sex in _CHILDHOOD else list(_CHILDHOOD.values()))
    for group, bounds in enumerate(([0, 1], [0, 1, 5])):
        # The rules describe an infant peak: they have no place in a table without one.
        if list(ages[: len(bounds)]) == bounds and m[0] > m[1]:
            intercept, slope, high = rules[:, group].mean(axis=0)
            factors[group] = high if m[0] >= 0.107 else intercept + slope * m[0]
    return factors
