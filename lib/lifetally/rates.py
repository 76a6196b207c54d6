"""Rates by age: what a graduation hands to a life table."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Rates:
    """Central rates m at consecutive whole ages, as labelled in the experience.

    The rate labelled x estimates the force at exact age x + `centre`. `log_covariance` is the
    covariance of ln m. `events` and central `exposure` are the experience behind each age, zero
    where there is none, and `extrapolated` marks the ages outside that experience. `year` is when
    the rates apply, if that is known: 1391 is the middle of 1391, and 1391.5 its end.
    """

    ages: Ints
    m: Floats
    centre: float = 0.5
    log_covariance: Floats | None = None
    events: Floats | None = None
    exposure: Floats | None = None
    extrapolated: Bools | None = None
    source: str = ""
    year: float | None = None

    @property
    def q(self) -> Floats:
        """The probability of exit in the rate year, under a constant force."""
        return -np.expm1(-self.m)
