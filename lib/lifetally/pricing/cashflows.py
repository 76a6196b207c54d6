"""The one model behind every price.

In each policy year a contract has three legs: instalments while the life is alive, a sum on death
and a sum on surviving the year. A year can end in a few ways: death in one of its parts, or
survival. The chance of each and the value of each leg in each give every mean, variance,
distribution and reserve. Leading axes of the rates are scenarios, all valued at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Literal

import numpy as np

from lifetally.errors import refuse
from lifetally.pricing.interest import Discount
from lifetally.pricing.notation import not_whole
from lifetally.rates import Floats

Frequency = int | Literal["continuous"]
Method = Literal["uniform", "constant-force", "woolhouse"]

MAX_FREQUENCY = 365
METHODS: dict[Method, str] = {
    "uniform": "deaths uniform within each year of age",
    "constant-force": "a constant force within each year of age",
    "woolhouse": "Woolhouse's two-term shortcut for instalments, deaths otherwise uniform",
}


class Leg(IntEnum):
    WHILE_ALIVE = 0
    ON_DEATH = 1
    ON_SURVIVAL = 2


@dataclass(frozen=True)
class Timing:
    """When in a year payments fall, and the method that spreads its deaths."""

    frequency: Frequency = 1
    arrear: bool = False
    method: Method = "uniform"

    def __post_init__(self) -> None:
        refuse(self._problems())

    @property
    def how_often(self) -> str:
        named = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}
        if self.frequency == "continuous":
            return "continuously"
        return named.get(self.frequency, f"{self.frequency} times a year")

    @property
    def instalments(self) -> str:
        if self.frequency == "continuous":
            return self.how_often
        return f"{self.how_often} in {'arrear' if self.arrear else 'advance'}"

    @property
    def claims(self) -> str:
        if self.frequency == "continuous":
            return "at the moment of death"
        named = {1: "year", 2: "half-year", 4: "quarter", 12: "month"}
        return f"at the end of the {named.get(self.frequency, f'1/{self.frequency} year')} of death"

    def _problems(self) -> Iterator[str]:
        if self.frequency != "continuous":
            for problem in not_whole("frequency", self.frequency, 1, MAX_FREQUENCY):
                yield problem.removesuffix(".") + ", or `continuous`."
        if self.method not in METHODS:
            yield f"`method` is {self.method!r}. Use one of: {', '.join(METHODS)}."


@dataclass(frozen=True, eq=False)
class Years:
    """The ways in which each policy year can end, on the last axis; survival is the last of them.

    `chance` is for a life that begins the year. `worth` is, for each leg, the value at issue of a
    payment of 1. `ends` is the fraction of the year by which each kind of death has happened.
    """

    chance: Floats
    worth: tuple[Floats, Floats, Floats]
    ends: Floats

    @property
    def alive(self) -> Floats:
        """The chance at issue of beginning each year."""
        survived = self.chance[..., :-1, -1].cumprod(axis=-1)
        return np.concatenate([np.ones_like(self.chance[..., :1, -1]), survived], axis=-1)


@dataclass(frozen=True, eq=False)
class CashFlows:
    """A contract's payments: for each of its legs, the amount in each policy year."""

    amounts: dict[Leg, Floats]
    timing: Timing

    def mean(self, q: Floats, discount: Discount) -> Floats:
        """The expected present value."""
        years = policy_years(self.timing, q, discount)
        expected: Floats = (years.alive * self._expected(years)).sum(axis=-1)
        return expected

    def to_come(self, q: Floats, discount: Discount) -> Floats:
        """At each year's start, the value then of all that is to come, for a life then alive."""
        years = policy_years(self.timing, q, discount)
        ahead = self._expected(years)
        for year in reversed(range(q.shape[-1] - 1)):
            ahead[..., year] += (1 - q[..., year]) * ahead[..., year + 1]
        return ahead / discount.start

    def outcomes(self, q: Floats, discount: Discount) -> tuple[Floats, Floats, Floats]:
        """The present value, chance and time of each death in order, and last of survival."""
        years = policy_years(self.timing, q, discount, fine=True)
        paid = self._paid(years)
        so_far = paid[..., -1].cumsum(axis=-1)
        before = np.concatenate([np.zeros_like(so_far[..., :1]), so_far[..., :-1]], axis=-1)
        times = np.arange(q.shape[-1])[:, None] + years.ends
        values, chances, times = np.broadcast_arrays(
            _in_order(before[..., None] + paid),
            _in_order(years.alive[..., None] * years.chance),
            _in_order(times),
        )
        return values, chances, times

    def _expected(self, years: Years) -> Floats:
        """The value at issue of each year's payments, for a life that begins the year."""
        expected: Floats = np.einsum("...j,...j->...", years.chance, self._paid(years))
        return expected

    def _paid(self, years: Years) -> Floats:
        first, *rest = (sums[:, None] * years.worth[leg] for leg, sums in self.amounts.items())
        return sum(rest, first)


def policy_years(timing: Timing, q: Floats, discount: Discount, *, fine: bool = False) -> Years:
    """Lay out each year. `fine` resolves a continuous time of death to about a day."""
    if timing.frequency == "continuous":
        return _continuous(timing, q[..., None], discount, fine)
    return _periodic(timing, int(timing.frequency), q[..., None], discount)


def _periodic(timing: Timing, parts: int, q: Floats, discount: Discount) -> Years:
    edges = np.arange(parts + 1) / parts
    if timing.method == "constant-force":
        dying = -np.diff((1 - q) ** edges, axis=-1)
    else:
        dying = np.repeat(q / parts, parts, axis=-1)
    shares = np.full(parts + 1, 1 / parts)
    shares[0 if timing.arrear else -1] = 0
    if timing.method == "woolhouse":
        # The shortcut is exact for a contract that splits each instalment between the year's ends.
        late = shares @ edges
        shares = np.array([1 - late, *[0] * (parts - 1), late])
    factors = discount.at(edges)
    received = (shares * factors).cumsum(axis=-1)
    return _years(dying, q, received, factors[..., 1:], factors[..., -1:], edges[1:])


def _continuous(timing: Timing, q: Floats, discount: Discount, fine: bool) -> Years:
    ranks, weights = _nodes(183, 2) if fine else _nodes(4, 6)
    moments = ranks
    if timing.method == "constant-force":
        # Nodes are placed by the share of the year's deaths, so that even q = 1 has its times.
        with np.errstate(divide="ignore", invalid="ignore"):
            moments = np.where(q > 0, np.log1p(-ranks * q) / np.log1p(-q), ranks)
    start, end = discount.at(np.zeros(1)), discount.at(np.ones(1))
    claims = discount.at(moments)
    if timing.method == "woolhouse":
        received = _with_last(start / 2 * np.ones_like(moments), (start + end) / 2)
    else:
        received = discount.stream(_with_last(moments, 1.0))
    return _years(q * weights, q, received, claims, end, moments)


def _years(
    dying: Floats, q: Floats, received: Floats, claims: Floats, end: Floats, ends: Floats
) -> Years:
    maturity = _with_last(np.zeros_like(claims), end)
    worth = (received, _with_last(claims, 0.0), maturity)
    return Years(_with_last(dying, 1 - q), worth, _with_last(ends, np.inf))


@cache
def _nodes(pieces: int, order: int) -> tuple[Floats, Floats]:
    """Composite Gauss-Legendre nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    spread = (np.arange(pieces)[:, None] + (nodes + 1) / 2) / pieces
    return spread.ravel(), np.tile(weights / 2 / pieces, pieces)


def _with_last(deaths: Floats, survival: Floats | float) -> Floats:
    return np.concatenate([deaths, np.broadcast_to(survival, (*deaths.shape[:-1], 1))], axis=-1)


def _in_order(by_year: Floats) -> Floats:
    deaths = by_year[..., :-1].reshape(*by_year.shape[:-2], -1)
    return _with_last(deaths, by_year[..., -1, -1:])
