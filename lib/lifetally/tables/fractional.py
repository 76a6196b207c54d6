"""What is assumed between whole ages."""

from typing import Literal, get_args

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Floats

Assumption = Literal["uniform", "constant-force", "balducci"]


def survive_part_of_year(q: Floats, part: Floats, assumption: Assumption) -> Floats:
    """The chance of living from a whole age for `part` of the year, 0 to 1."""
    match assumption:
        case "uniform":
            return 1 - part * q
        case "constant-force":
            return (1 - q) ** part
        case "balducci":
            begun = part > 0
            return np.where(begun, (1 - q) / np.where(begun, 1 - q + part * q, 1), 1.0)
    raise InputError(
        f"{assumption!r} is not an assumption. Use one of: {', '.join(get_args(Assumption))}."
    )


def constant_force_ax(hazard: Floats) -> Floats:
    """The share of an interval lived by those who die in it, given its whole hazard n·m."""
    # The closed form loses its digits near zero, where the series is exact enough.
    small = hazard < 1e-4
    safe = np.where(small, 1, hazard)
    return np.where(small, 0.5 - hazard / 12, 1 / safe - np.exp(-safe) / -np.expm1(-safe))
