"""Lives whose mortality is not the table's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from lifetally.errors import InputError, refuse
from lifetally.pricing.notation import (
    MAX_YEARS,
    not_a_rate,
    not_between,
    not_whole,
    percent,
    years_in_words,
)
from lifetally.rates import Floats
from lifetally.tables import LifeTable

MAX_BETA = 10_000


@dataclass(frozen=True, kw_only=True)
class Impairment:
    """q*(x) = extra + beta · q(x + shift), at most 1. A closed table stays closed.

    With a `spread`, beta is a triangular fuzzy number, beta ± spread.
    """

    beta: float = 1.0
    extra: float = 0.0
    shift: int = 0
    spread: float = 0.0

    def __post_init__(self) -> None:
        refuse(self._problems())
        object.__setattr__(self, "shift", int(self.shift))

    @classmethod
    def from_relative_survival(
        cls, table: LifeTable, age: int, share: float, years: int = 5
    ) -> "Impairment":
        """The beta at which survival for so many years is this share of the table's."""
        refuse([*not_between("share", share, 0, 100), *not_whole("years", years, 1, MAX_YEARS)])
        q = cls().deaths(table, age, int(years))
        standard = _survival(q)
        if standard == 0:
            raise InputError(f"No one on {table.name} lives to {age + years}. Take fewer years.")
        what = f"a relative survival of {percent(share)} over {years_in_words(years)}"
        return cls(beta=_solve(q, lambda rates: _survival(rates) / standard, share, what))

    @classmethod
    def from_life_expectancy(
        cls, table: LifeTable, age: int, years: float, *, curtate: bool = False
    ) -> "Impairment":
        """The beta at which life expectancy is so many years. Complete is curtate + ½."""
        refuse(not_between("life expectancy", years, 0, MAX_YEARS))
        part_year = 0 if curtate else 0.5
        q = cls().deaths(table, age, None)
        what = f"a life expectancy of {years:g} years"
        return cls(beta=_solve(q, lambda rates: _curtate(rates) + part_year, years, what))

    def life_expectancy(self, table: LifeTable, age: int, *, curtate: bool = False) -> float:
        """The impaired life's expectancy. Complete is curtate + ½."""
        return _curtate(self.deaths(table, age, None)) + (0 if curtate else 0.5)

    def deaths(
        self, table: LifeTable, age: int, years: int | None, betas: Floats | None = None
    ) -> Floats:
        """q* in each of so many years, or for life: at the central beta, or at each of `betas`."""
        refuse(self.beyond(table, age, years))
        q = table.qx[int(age) + self.shift - table.ages[0] :][:years]
        return self.rate(q, betas)

    def rate(self, q: Floats, betas: Floats | None = None) -> Floats:
        """q* from the q of the rated ages."""
        return _rated(q, self.beta if betas is None else betas[..., None], self.extra)

    def beyond(self, table: LifeTable, age: int, years: int | None) -> Iterator[str]:
        """The problem, if the table does not cover so many years from this age."""
        first, last = int(table.ages[0]), int(table.ages[-1])
        rated = age + self.shift
        who = f"age {age}" + (f" (rated as {rated})" if self.shift else "")
        cure = "or close the table with `lifetally table FILE --output CLOSED.csv`"
        if rated not in table.ages:
            yield f"{table.name} has the ages {first} to {last}, and not {who}. Take one of them."
        elif years is not None and rated + years > last + 1:
            yield (
                f"{years_in_words(years)} from {who} run past {table.name}, whose last age is "
                f"{last}. Make deferment and term at most {last + 1 - rated} in all, "
                f"{'or price for life' if table.closed else cure}."
            )
        elif years is None and not table.closed:
            yield (
                f"{table.name} is not closed: some outlive its last age, {last}, and a price for "
                f"life needs them all. Give a term, {cure}."
            )
        elif table.closed and table.ax[-1] > 1 and (years is None or rated + years > last):
            yield (
                f"{table.name} ends in an open group, {last} and over, whose deaths have no years. "
                f"End the term by age {last}, {cure}."
            )

    def __str__(self) -> str:
        rated = f"q(x {'+' if self.shift > 0 else '-'} {abs(self.shift)})" if self.shift else "q"
        if self.spread:
            rated = f"({self.beta:.6g} ± {self.spread:.6g}) × {rated}"
        elif self.beta != 1:
            rated = f"{self.beta:.6g} × {rated}"
        return f"{self.extra:g} + {rated}" if self.extra else rated

    def name_of(self, table: str) -> str:
        """A table's name, with what is done to its rates."""
        return table if self == Impairment() else f"{table}, with q* = {self}"

    def _problems(self) -> Iterator[str]:
        yield from not_a_rate("extra", self.extra)
        yield from not_whole("shift", self.shift, -MAX_YEARS, MAX_YEARS)
        yield from list(not_between("beta", self.beta, 0, MAX_BETA)) or not_between(
            "the spread of beta", self.spread, 0, self.beta
        )


def _rated(q: Floats, beta: Floats | float, extra: float = 0.0) -> Floats:
    return np.where(q == 1, 1.0, np.minimum(extra + beta * q, 1.0))


def _survival(q: Floats) -> float:
    return float(np.prod(1 - q))


def _curtate(q: Floats) -> float:
    return float(np.cumprod(1 - q).sum())


def _solve(q: Floats, measure: Callable[[Floats], float], target: float, what: str) -> float:
    """The beta at which a measure of survival, which falls as beta rises, meets its target."""
    low, high = 0.0, float(MAX_BETA)
    least, most = measure(_rated(q, high)), measure(_rated(q, low))
    if not least < target <= most:
        raise InputError(
            f"No beta gives {what}. At this age, ask for more than {least:.6g} "
            f"and at most {most:.6g}."
        )
    for _ in range(70):
        middle = (low + high) / 2
        low, high = (middle, high) if measure(_rated(q, middle)) > target else (low, middle)
    return high
