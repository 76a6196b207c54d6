"""Contracts on two independent lives.

Each is a sum of three contracts of the one cash-flow model: on the first life, on the second, and
on both together, which ends at the first death.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from lifetally.errors import refuse
from lifetally.pricing.cashflows import CashFlows
from lifetally.pricing.impairment import Impairment
from lifetally.pricing.interest import Discount
from lifetally.pricing.notation import MAX_YEARS, not_between, not_whole, percent
from lifetally.rates import Floats
from lifetally.tables import LifeTable

Status = Literal["joint-life", "last-survivor", "reversionary", "joint-and-survivor"]
Weights = tuple[float, float, float]
"""Of the contracts on the first life, on the second, and on both."""

_FIRST: Weights = (1, 0, 0)
_BOTH: Weights = (0, 0, 1)
_EITHER: Weights = (1, 1, -1)
# A reversion has an outcome for each pair of deaths, so each life's are grouped into so many.
_MOST_OUTCOMES = 400


@dataclass(frozen=True, kw_only=True)
class SecondLife:
    """A second life of exact `age`, on its own table, and how the contract depends on the two.

    `joint-life` lasts until the first death, and `last-survivor` until the second. A
    `reversionary` annuity pays the second life after the first has died. A `joint-and-survivor`
    annuity pays the first life, and after its death pays `share` of the amount to the second.
    """

    age: int
    table: LifeTable
    status: Status = "joint-life"
    share: float | None = None

    def __post_init__(self) -> None:
        refuse(self._problems())

    @property
    def reverts(self) -> bool:
        return self.status in ("reversionary", "joint-and-survivor")

    @property
    def benefits(self) -> Weights:
        if self.status == "reversionary":
            return 0, 1, -1
        return self.in_force if self.share is None else (1, self.share, -self.share)

    @property
    def premiums(self) -> Weights:
        """Premiums for a reversion stop when it begins, or when it no longer can."""
        return {"reversionary": _BOTH, "joint-and-survivor": _FIRST}.get(self.status, self.in_force)

    @property
    def in_force(self) -> Weights:
        return {"joint-life": _BOTH, "reversionary": (0, 1, 0)}.get(self.status, _EITHER)

    def deaths(self, years: int | None) -> Floats:
        return Impairment().deaths(self.table, self.age, years)

    def beside(self, first: Floats, years: int | None) -> Floats:
        """The first life's q, cut or padded to the last year in which the contract can pay."""
        own, other = len(self.deaths(years)), first.shape[-1]
        length = {_BOTH: min(own, other), _EITHER: max(own, other)}.get(self.in_force, own)
        return _padded(first, length)

    def on_both(self, flows: CashFlows, weights: Weights, years: int | None) -> "TwoLives":
        length = len(next(iter(flows.amounts.values())))
        return TwoLives(flows.amounts, flows.timing, _padded(self.deaths(years), length), weights)

    def __str__(self) -> str:
        how = {
            "joint-life": "it ends at the first death",
            "last-survivor": "it ends at the second death",
            "reversionary": "it is paid to the second life after the first has died",
        }.get(self.status, f"{percent(self.share or 0)} goes on to the second life")
        return f"{self.status} with an independent life aged {self.age} on {self.table.name}: {how}"

    def _problems(self) -> Iterator[str]:
        yield from not_whole("second age", self.age, 0, MAX_YEARS)
        if self.status not in get_args(Status):
            yield f"`status` is {self.status!r}. Use one of: {', '.join(get_args(Status))}."
        elif (self.share is None) == (self.status == "joint-and-survivor"):
            yield "A survivor's share goes with the status `joint-and-survivor`, and only with it."
        elif self.share is not None:
            yield from not_between("share", self.share, 0, 1)


@dataclass(frozen=True, eq=False)
class TwoLives(CashFlows):
    """Payments that depend on a second life too. Each `q` that is passed is the first life's."""

    second: Floats
    weights: Weights

    def mean(self, q: Floats, discount: Discount) -> Floats:
        return self._summed(super().mean, q, discount)

    def to_come(self, q: Floats, discount: Discount) -> Floats:
        """At each year's start, the value then of all that is to come, if both are alive."""
        return self._summed(super().to_come, q, discount)

    def outcomes(self, q: Floats, discount: Discount) -> tuple[Floats, Floats, Floats]:
        first, second, both = self._deaths(q)
        if self.weights == _BOTH:
            return super().outcomes(both, discount)
        if self.weights == _EITHER:
            alive = 1 - (1 - np.cumprod(1 - first, axis=-1)) * (1 - np.cumprod(1 - second, axis=-1))
            before = np.concatenate([np.ones_like(alive[..., :1]), alive[..., :-1]], axis=-1)
            return super().outcomes(1 - alive / np.maximum(before, 1e-300), discount)
        (x, px), (y, py) = (
            _grouped(*CashFlows.outcomes(self, life, discount)[:2]) for life in (first, second)
        )
        x, y = x[..., None], y[..., None, :]
        values = self.weights[0] * x + self.weights[1] * np.maximum(y - x, 0)
        chances = px[..., None] * py[..., None, :]
        flat = values.reshape(*values.shape[:-2], -1)
        return flat, chances.reshape(flat.shape), np.full(flat.shape, np.nan)

    def _deaths(self, q: Floats) -> tuple[Floats, Floats, Floats]:
        return q, np.broadcast_to(self.second, q.shape), 1 - (1 - q) * (1 - self.second)

    def _summed(
        self, value: Callable[[Floats, Discount], Floats], q: Floats, discount: Discount
    ) -> Floats:
        parts = zip(self.weights, self._deaths(q), strict=True)
        return np.asarray(sum(weight * value(life, discount) for weight, life in parts if weight))


def _padded(q: Floats, years: int) -> Floats:
    """A life that has come to the end of its table stays dead."""
    more = np.ones((*q.shape[:-1], max(years - q.shape[-1], 0)))
    return np.concatenate([q[..., :years], more], axis=-1)


def _grouped(values: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Neighbouring outcomes as one, at their mean."""
    firsts = np.arange(0, values.shape[-1], -(-values.shape[-1] // _MOST_OUTCOMES))
    total, chance = (np.add.reduceat(each, firsts, axis=-1) for each in (values * chances, chances))
    return total / np.maximum(chance, 1e-300), chance
