"""The true rates, and the population that they act on.

Figures marked SSO are from the Social Security Research Institute of Iran, first phase of the SSO
service table (1395). All others are assumptions, chosen to look like that fund.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from lifetally.errors import InputError
from lifetally.rates import Floats
from lifetally.terms import DECREMENTS, SEXES

# In the order in which they win a tie on one day.

# The share of exits first reported 0, 1 and 2 extracts after their own year.
LAGS = {"death": (0.82, 0.13, 0.05), "disability": (0.82, 0.13, 0.05), "retirement": (1.0, 0, 0)}
# Those who leave in a year's last days stay covered to its end, and are simply not in the next
# extract. Holding back any other leavers that long would bend the force of withdrawal.
SILENT_DAYS = 36

ENTRY_AGE = 18

# fmt: off
# Per 1,000. To age 55, SSO's graduation of 1390-1392; men at 60, its crude rate. Beyond that it
# climbs to 189 at 71, which no pensioners could exceed and still reach old age.
_DEATH = {
    "male": {20: 0.13, 25: 0.31, 30: 0.60, 35: 0.90, 40: 1.32, 45: 2.12, 50: 3.87, 55: 7.30,
             60: 13.6, 70: 33, 80: 74, 90: 160, 100: 320, 120: 800},
    "female": {20: 0.01, 25: 0.03, 30: 0.08, 35: 0.17, 40: 0.29, 45: 0.45, 50: 0.75, 55: 1.46,
               60: 3.4, 70: 14, 80: 45, 90: 125, 100: 290, 120: 800},
}
# Per 1,000: SSO's graduation, to 70 for men and 60 for women.
_DISABILITY = {
    "male": {20: 0.37, 25: 0.31, 30: 0.38, 35: 0.55, 40: 0.82, 45: 1.19, 50: 1.86, 55: 3.06,
             60: 3.80, 65: 4.78, 70: 5.79, 80: 7},
    "female": {19: 0.15, 22: 0.07, 25: 0.05, 30: 0.10, 35: 0.23, 40: 0.38, 45: 0.49, 50: 0.80,
               55: 1.83, 60: 2.66, 70: 3.5, 80: 4},
}
# Thousands of lives per year of age. The active are SSO's exposure of 1392.
_LIVES: Mapping[tuple[str, str], Mapping[int, float]] = {
    ("active", "male"): {
        18: 0, 19: 17, 20: 32, 22: 110, 25: 257, 27: 373, 29: 424, 32: 424, 35: 355, 39: 287,
        43: 265, 46: 197, 50: 174, 55: 115, 60: 63, 61: 35, 63: 16, 66: 7.6, 71: 2.9, 76: 0,
    },
    ("active", "female"): {
        18: 0, 19: 4.4, 22: 20, 25: 68, 27: 100, 29: 116, 32: 113, 35: 87, 39: 60, 43: 51,
        46: 43, 50: 35, 52: 21, 55: 12, 58: 4.9, 60: 2.4, 66: 0,
    },
    ("retired", "male"): {46: 0, 52: 18, 58: 36, 62: 52, 70: 30, 80: 11, 90: 2, 100: 0},
    ("retired", "female"): {43: 0, 52: 10, 57: 13, 65: 6.5, 75: 2.2, 85: 0.7, 100: 0},
    ("disabled", "male"): {22: 0, 40: 2, 55: 4, 62: 3.5, 75: 1, 90: 0},
    ("disabled", "female"): {24: 0, 45: 0.3, 58: 0.45, 75: 0.1, 90: 0},
}
# fmt: on
# The age and height of each peak of retirement, and the age from which the force stays high.
_PEAKS = {"male": {51: 0.04, 55.5: 0.06, 61: 0.35}, "female": {46: 0.03, 51.5: 0.2, 56: 0.12}}
_PENSION_AGE = {"male": 60, "female": 55}


def _through(per_thousand: Mapping[int, float], ages: Floats) -> Floats:
    """A natural cubic spline through the logarithms, level beyond age 15 and the last point."""
    spline = CubicSpline(list(per_thousand), np.log(list(per_thousand.values())), bc_type="natural")
    force: Floats = np.exp(spline(np.clip(ages, 15, max(per_thousand)))) / 1000
    return force


def _retirement(sex: str, ages: Floats) -> Floats:
    due = _PENSION_AGE[sex]
    force: Floats = 0.02 / (1 + np.exp((due - 10 - ages) / 1.5))
    force += 0.16 / (1 + np.exp(due - ages))
    for age, height in _PEAKS[sex].items():
        force += height * np.exp(-0.5 * (ages - age) ** 2)
    return force


def _withdrawal(sex: str, ages: Floats) -> Floats:
    return {"male": 1.0, "female": 1.3}[sex] * (0.025 + 0.12 * np.exp((ENTRY_AGE - ages) / 12))


FORCES: Mapping[tuple[str, str], Callable[[str, Floats], Floats]] = {
    ("active", "death"): lambda sex, ages: _through(_DEATH[sex], ages),
    ("active", "disability"): lambda sex, ages: _through(_DISABILITY[sex], ages),
    ("active", "retirement"): _retirement,
    ("active", "withdrawal"): _withdrawal,
    ("retired", "death"): lambda sex, ages: 1.2 * _through(_DEATH[sex], ages),
    ("disabled", "death"): lambda sex, ages: 0.012 + 1.5 * _through(_DEATH[sex], ages),
}


def _of_working_age(ages: Floats) -> Floats:
    share: Floats = 1 / (1 + np.exp((ages - 60) / 2))
    return share


# These act only in a simulation with moves.
MOVES: Mapping[tuple[str, str], Callable[[str, Floats], Floats]] = {
    ("inactive", "return"): lambda sex, ages: (
        {"male": 0.4, "female": 0.25}[sex] * np.exp((ENTRY_AGE - ages) / 40) * _of_working_age(ages)
    ),
    ("disabled", "recovery"): lambda sex, ages: 0.12 * _of_working_age(ages),
}
# The force of closure, other than by death or recovery, in a case's early years and after them.
EARLY_YEARS = 2
CLOSING = {"retirement": (0.03, 0.01), "disability": (0.10, 0.04), "survivors": (0.25, 0.08)}


def true_force(state: str, decrement: str, sex: str, ages: ArrayLike) -> Floats:
    """The force, per year, that the simulated lives are under at these exact ages."""
    forces = {**FORCES, **MOVES}
    if (state, decrement) not in forces or sex not in SEXES:
        pairs = ", ".join(" ".join(pair) for pair in forces)
        raise InputError(
            f"There is no true force for {state} {decrement} {sex}. "
            f"Ask for male or female, and one of: {pairs}."
        )
    exact = np.asarray(ages, dtype=np.float64)
    if not np.all((exact >= 0) & (exact <= 150)):
        raise InputError("`ages` must be numbers from 0 to 150.")
    return forces[state, decrement](sex, exact)


def members(state: str, sex: str, ages: Floats) -> Floats:
    """The fund's lives per year of exact age, in thousands."""
    points = _LIVES[state, sex]
    return np.interp(ages, list(points), list(points.values()))


def entrants(sex: str, ages: Floats) -> Floats:
    """The entrants a year, per year of age, that hold the active lives' age mix steady.

    A steady density n under a total force μ needs n' + nμ; where that is negative, nobody enters.
    """
    active = members("active", sex, ages)
    total = sum(true_force("active", decrement, sex, ages) for decrement in DECREMENTS)
    needed: Floats = np.gradient(active, ages) + active * total
    return np.maximum(needed, 0)
