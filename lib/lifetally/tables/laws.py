"""Laws of mortality fitted to an abridged table by plain regression."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Floats
from lifetally.tables.abridged import AbridgedTable

# Each law makes ln μ linear in a function of age.
LAWS: dict[str, Callable[[Floats], Floats]] = {"gompertz": np.positive, "weibull": np.log}


@dataclass(frozen=True)
class LawFit:
    """ln μ = intercept + slope·x (Gompertz), or intercept + slope·ln x (Weibull)."""

    law: str
    intercept: float
    slope: float
    r_squared: float

    def force(self, ages: Floats) -> Floats:
        """μ at exact ages."""
        return np.exp(self.intercept + self.slope * LAWS[self.law](ages))


def fit_law(table: AbridgedTable, law: str, start: float = 0, stop: float = np.inf) -> LawFit:
    """Regress ln m on the midpoints that lie from `start` up to `stop`.

    The open group has no midpoint, and a group with no deaths no logarithm: both are left out.
    """
    if law not in LAWS:
        raise InputError(f"{law!r} is not a law. Use one of: {', '.join(LAWS)}.")
    middle, m = (table.ages[:-1] + table.ages[1:]) / 2, table.mx[:-1]
    used = (middle >= start) & (middle < stop) & (m > 0)
    if used.sum() < 2:
        raise InputError(
            f"The piece from age {start:g} has fewer than two closed groups with deaths, so "
            f"{law.title()}'s law cannot be fitted to it. Make the piece longer."
        )
    x, y = LAWS[law](middle[used]), np.log(m[used])
    slope, intercept = np.polyfit(x, y, 1)
    unexplained = np.var(y - slope * x) / np.var(y) if np.ptp(y) else 0
    return LawFit(law, float(intercept), float(slope), float(1 - unexplained))
