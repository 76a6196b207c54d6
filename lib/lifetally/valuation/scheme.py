"""What a fund promises, and how money grows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lifetally.errors import refuse
from lifetally.pricing.interest import Interest
from lifetally.pricing.notation import not_between, not_whole
from lifetally.rates import Floats

MOST_PAYMENTS = 365
MOST_AGE_GAP = 30
_NO_RISE = Interest.flat(0)


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """The rules of a fund. Every share is a fraction: 0.02 is 2%.

    A new pension is `accrual` × years of service × final pay. Final pay is the mean of the last
    `final_years` years, or of the whole career.
    """

    payments: int = 12
    """Payments a year, each in advance."""
    accrual: float | None = None
    """Without it, active members are counted but not valued."""
    final_years: int | Literal["career"] = 1
    maximum: float | None = None
    """The largest pension, as a share of final pay."""
    minimum: float = 0.0
    """The smallest pension on disability or on death in service, as a share of final pay."""
    disability: float = 1.0
    """The share of the formula's pension that is paid on disability."""
    pension_age: int | None = None
    early_reduction: float = 0.0
    """The share of a retirement pension that is lost for each year before `pension_age`."""
    vesting: float | None = None
    """A member who leaves with so many years of service keeps a pension from `pension_age`."""
    survivors: float = 0.0
    """The share of a pension that goes on to a spouse."""
    married: float = 1.0
    """The share of members who have a spouse on the day of the valuation."""
    age_gap: int = 0
    """The years by which a husband is older than his wife."""
    survivors_end: float = 0.0
    """The share of survivors' pensions that end each year, other than by death."""
    contribution: float = 0.0
    """The share of pay that the fund receives."""

    def __post_init__(self) -> None:
        refuse(self._problems())

    def _problems(self) -> Iterator[str]:
        yield from not_whole("payments", self.payments, 1, MOST_PAYMENTS)
        yield from not_whole("age_gap", self.age_gap, -MOST_AGE_GAP, MOST_AGE_GAP)
        if self.final_years != "career":
            yield from not_whole("final_years", self.final_years, 1, 50)
        if self.pension_age is not None:
            yield from not_whole("pension_age", self.pension_age, 20, 100)
        elif self.early_reduction or self.vesting is not None:
            key = "early_reduction" if self.early_reduction else "vesting"
            yield f"`{key}` needs `pension_age`. Give the age of a full pension."
        if self.vesting is not None:
            yield from not_between("vesting", self.vesting, 0, 60)
        for name, most in _LARGEST_SHARES.items():
            if (share := getattr(self, name)) is not None and not 0 <= share <= most:
                yield f"`{name}` is {100 * share:g}%. Make it from 0% to {most:.0%}."
        if self.maximum is not None and self.minimum > self.maximum:
            yield "`minimum` is above `maximum`. Lower the one or raise the other."


_LARGEST_SHARES = {
    "accrual": 0.2,
    **dict.fromkeys(("maximum", "minimum", "disability"), 2),
    **dict.fromkeys(("early_reduction", "survivors", "married", "survivors_end"), 1),
    "contribution": 1,
}


@dataclass(frozen=True)
class Economy:
    """Yearly rates, flat or in steps. Pensions and pay rise at the end of each year."""

    interest: Interest
    indexation: Interest = _NO_RISE
    pay_growth: Interest = _NO_RISE

    def __post_init__(self) -> None:
        refuse(
            f"`{name}` has a spread. Leave it out: a valuation takes one rate for each year."
            for name, rates in vars(self).items()
            if rates.fuzzy
        )

    def pension_index(self, years: int) -> Floats:
        """In each year, the pension that is 1 in the first."""
        return 1 / self.indexation.discount(years).start

    def pay_index(self, years: int) -> Floats:
        return 1 / self.pay_growth.discount(years).start

    def earned(self, times: Floats) -> Floats:
        """The pay from now to each time, for a pay of 1 now. It is negative for a past time.

        Past pay is taken to have grown at the first rate of `pay_growth`.
        """
        back = max(int(np.ceil(-times.min(initial=0))), 1)
        past = (1 + self.pay_growth.rates[0]) ** np.arange(-1.0, -back - 1, -1)
        ahead = self.pay_index(int(times.max(initial=0)) + 1)
        sums = np.concatenate([-past.cumsum()[::-1], [0], ahead.cumsum()])
        earned: Floats = np.interp(times, np.arange(-back, len(ahead) + 1), sums)
        return earned
