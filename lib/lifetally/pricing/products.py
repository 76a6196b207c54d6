"""The products. Each only says which legs of the cash-flow model it pays."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from lifetally.errors import InputError, refuse
from lifetally.pricing.cashflows import METHODS, CashFlows, Frequency, Leg, Method, Timing
from lifetally.pricing.impairment import Impairment
from lifetally.pricing.interest import LOWEST_RATE, Interest
from lifetally.pricing.notation import (
    MAX_YEARS,
    not_a_rate,
    not_between,
    not_whole,
    percent,
    years_in_words,
)
from lifetally.pricing.results import Basis, Row
from lifetally.pricing.two_lives import SecondLife
from lifetally.rates import Floats, Ints
from lifetally.tables import LifeTable

MAX_AMOUNT = 1e18


@dataclass(frozen=True, kw_only=True)
class Product:
    """A contract on one life of exact `age`, which begins after `defer` years and runs for `term`.

    `amount` is the sum insured or the yearly payment in the first year of the term. In each later
    year it is larger by the share `growth`, or by the sum `increase`. `frequency` is the number of
    instalments a year, or of the dates a year on which claims are paid, or `"continuous"`;
    `method` then spreads deaths within the year. With a `second` life, the contract depends on
    both, and the table and the `impairment` are the first life's.
    """

    age: int
    term: int | None = None
    defer: int = 0
    amount: float = 1.0
    growth: float = 0.0
    increase: float = 0.0
    frequency: Frequency = 1
    arrear: bool = False
    method: Method = "uniform"
    impairment: Impairment = field(default_factory=Impairment)
    second: SecondLife | None = None

    name: ClassVar[str]
    legs: ClassVar[tuple[Leg, ...]]
    needs_term: ClassVar[bool] = True
    without: ClassVar[tuple[str, ...]] = ("arrear",)
    """The settings that mean nothing for this product."""

    def __post_init__(self) -> None:
        refuse(self._problems())
        for name in ("age", "defer") if self.term is None else ("age", "defer", "term"):
            object.__setattr__(self, name, int(getattr(self, name)))

    def value(self, table: LifeTable, interest: Interest) -> float:
        """The expected present value, or net single premium. Fuzzy rates count at their centre."""
        q = self.deaths(table)
        return float(self.cash_flows(len(q)).mean(q, interest.discount(len(q))))

    @property
    def timing(self) -> Timing:
        return Timing(self.frequency, self.arrear, self.method)

    @property
    def span(self) -> int | None:
        """The years from issue to the end of the term, if there is one."""
        return None if self.term is None else self.defer + self.term

    def deaths(self, table: LifeTable, betas: Floats | None = None) -> Floats:
        """q in each policy year, to the contract's end."""
        q = self.impairment.deaths(table, self.age, self.span, betas)
        if self.second:
            q = self.second.beside(q, self.span)
        if self.defer >= q.shape[-1]:
            raise InputError(
                f"A deferment of {years_in_words(self.defer)} from age {self.age} runs past "
                f"{table.name}, whose last age is {table.ages[-1]}. Shorten it."
            )
        return q

    def cash_flows(self, years: int) -> CashFlows:
        """The payments of a contract that ends after so many years."""
        elapsed = np.arange(years) - self.defer
        sums = self.amount * (1.0 + self.growth) ** elapsed + self.increase * elapsed
        if sums[-1] < -1e-9 * self.amount:
            raise InputError(
                f"An `increase` of {self.increase:g} a year takes the amount below zero. "
                "Make the fall smaller, or the term shorter."
            )
        due = self.due(elapsed, years - self.defer)
        amounts = {leg: np.maximum(sums, 0) * due[leg] for leg in due}
        return self.on_lives(CashFlows(amounts, self.timing), "benefits")

    def on_lives(
        self, flows: CashFlows, kind: Literal["benefits", "premiums", "in_force"]
    ) -> CashFlows:
        """The flows, made to depend on the second life as payments of this kind do."""
        if self.second is None:
            return flows
        return self.second.on_both(flows, getattr(self.second, kind), self.span)

    @classmethod
    def due(cls, elapsed: Ints, term: Ints | int) -> dict[Leg, Floats]:
        """For each leg, 1 in the years in which it is paid. Years count from the term's start."""
        during, last = (elapsed >= 0) & (elapsed < term), elapsed == term - 1
        return {leg: (last if leg is Leg.ON_SURVIVAL else during).astype(float) for leg in cls.legs}

    @classmethod
    def payments(cls, timing: Timing) -> str:
        """When the product pays, in words."""
        words = {
            Leg.WHILE_ALIVE: f"paid {timing.instalments}",
            Leg.ON_DEATH: f"paid {timing.claims}",
            Leg.ON_SURVIVAL: "paid on survival to the end of the term",
        }
        return f"{cls.name} {', or '.join(words[leg] for leg in cls.legs)}"

    def basis(
        self, table: LifeTable, interest: Interest, *notes: str, split: bool = False
    ) -> Basis:
        """The basis of a result. `split` says that something besides the product divides years."""
        conventions = [self.payments(self.timing)]
        if self.second:
            conventions.append(str(self.second))
        if self.growth:
            conventions.append(f"the amount grows by {percent(self.growth)} a year")
        if self.increase:
            conventions.append(f"the amount changes by {self.increase:+g} a year")
        conventions += notes
        if split or self.frequency != 1:
            conventions.append(METHODS[self.method])
        return Basis(self.impairment.name_of(table.name), str(interest), "; ".join(conventions))

    def row(self) -> Row:
        """What tells this contract from others in a table."""
        settings = ("age", "term", "defer", "amount")
        row = {"product": self.name, **{name: getattr(self, name) for name in settings}}
        if self.second:
            row |= {"second_age": self.second.age, "status": self.second.status}
        return row

    def _problems(self) -> Iterator[str]:
        yield from not_whole("age", self.age, 0, MAX_YEARS)
        yield from not_whole("defer", self.defer, 0, MAX_YEARS)
        if self.term is not None:
            yield from not_whole("term", self.term, 1, MAX_YEARS)
        elif self.needs_term:
            yield f"The product `{self.name}` needs a `term`. Give it in years."
        yield from not_between("amount", self.amount, 0, MAX_AMOUNT)
        yield from not_a_rate("growth", self.growth, LOWEST_RATE)
        yield from not_between("increase", self.increase, -MAX_AMOUNT, MAX_AMOUNT)
        if self.growth and self.increase:
            yield "Both `growth` and `increase` are given. Give one."
        if self.second and self.second.reverts and Leg.WHILE_ALIVE not in self.legs:
            yield f"Only an annuity can be {self.second.status}. Use joint-life or last-survivor."
        for name in self.without:
            if getattr(self, name) != getattr(Product, name):
                yield f"The product `{self.name}` takes no `{name}`. Leave it out."
        try:
            _ = self.timing
        except InputError as error:
            yield from error.problems


class Term(Product):
    """Pays on death within the term."""

    name = "term"
    legs = (Leg.ON_DEATH,)


class WholeLife(Product):
    """Pays on death."""

    name = "whole-life"
    legs = (Leg.ON_DEATH,)
    needs_term = False
    without = ("arrear", "term")


class Endowment(Product):
    """Pays on death within the term, or its last year's sum on survival to its end."""

    name = "endowment"
    legs = (Leg.ON_DEATH, Leg.ON_SURVIVAL)


class PureEndowment(Product):
    """Pays on survival to the end of the term."""

    name = "pure-endowment"
    legs = (Leg.ON_SURVIVAL,)
    without = ("arrear", "frequency", "growth", "increase")


class Annuity(Product):
    """Pays while the life is alive: in advance, or in `arrear`; for life, or for a `term`."""

    name = "annuity"
    legs = (Leg.WHILE_ALIVE,)
    needs_term = False
    without = ()


PRODUCTS: dict[str, type[Product]] = {
    kind.name: kind for kind in (Term, WholeLife, Endowment, PureEndowment, Annuity)
}


def product_named(name: str) -> type[Product]:
    kind = PRODUCTS.get("-".join(name.lower().replace("_", " ").split()))
    if kind is None:
        raise InputError(f"{name!r} is not a product. Use one of: {', '.join(PRODUCTS)}.")
    return kind
