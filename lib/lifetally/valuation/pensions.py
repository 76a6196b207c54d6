"""One year of a pension of 1: what is paid, and who is left to be paid.

Deaths are uniform over the year, and a member and a spouse die independently.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifetally.pricing.interest import Discount
from lifetally.rates import Floats
from lifetally.valuation.cohorts import Chances, Cohorts
from lifetally.valuation.scheme import Scheme

POOLS = {"retired": "retirement", "disabled": "disability", "deferred": "withdrawal"}
"""The kinds of pensioner, each with the exit that leads to it in the middle of a year."""


@dataclass(frozen=True, eq=False)
class Instalments:
    """Σ share × τ^n × worth, for n = 0, 1, 2, over a year's payments at the times τ."""

    whole: tuple[Floats, ...]
    second_half: tuple[Floats, ...]

    @classmethod
    def of(cls, payments: int, scale: Floats, discount: Discount | None = None) -> "Instalments":
        """Each year's payments are multiplied by its `scale`, and discounted if asked."""
        edges = np.arange(payments + 1) / payments

        def since(start: float) -> tuple[Floats, ...]:
            # A pension that begins between two payments gets the rest of the period at once.
            times = np.maximum(edges, start)
            worth = scale[:, None] * np.diff(times)
            if discount is not None:
                worth = worth * discount.at(times[:-1])
            return tuple((worth @ times[:-1] ** n)[:, None, None] for n in range(3))

        return cls(since(0), since(0.5))


@dataclass(frozen=True, eq=False)
class Year:
    """For a member who has a pension of 1 from some moment of the year."""

    paid: Floats
    """To the member."""
    dies: Floats
    left_to_spouse: Floats
    """What the rest of the year would pay a spouse who is alive at its start."""


@dataclass(frozen=True, eq=False)
class Pensions:
    cohorts: Cohorts
    chances: Chances
    scheme: Scheme

    @property
    def pools(self) -> list[str]:
        return [pool for pool in POOLS if pool != "deferred" or self.scheme.vesting is not None]

    @cached_property
    def due(self) -> Floats:
        """The part of each year in which a deferred pension is paid."""
        end = self.cohorts.age + self.cohorts.past_birthday + 1
        return np.asarray(np.clip(end - (self.scheme.pension_age or 0), 0, 1))

    @cached_property
    def married(self) -> Floats:
        """The share of members whose spouse is alive at the start of each year."""
        alive = (1 - self.chances.dying["spouse"][:-1]).cumprod(axis=0)
        share = self.scheme.married if self.scheme.survivors else 0.0
        first = np.ones_like(self.chances.dying["spouse"][:1])
        return np.asarray(share * np.concatenate([first, alive]))

    @cached_property
    def widowed(self) -> Floats:
        """The survivors who are paid at the end of a year, for each member who dies in it."""
        ending = self.scheme.survivors_end / 2
        return self.married * (1 - self.chances.dying["spouse"]) * (1 - ending)

    @cached_property
    def survivor_stays(self) -> Floats:
        return (1 - self.chances.dying["spouse"]) * (1 - self.scheme.survivors_end)

    def to_survivor(self, instalments: Instalments) -> Floats:
        """What a year pays a survivor who begins it."""
        level, late, _ = instalments.whole
        return level - (1 - self.survivor_stays) * late

    def on_death_in_service(self, instalments: Instalments) -> Floats:
        level, late, _ = instalments.second_half
        return level - self.chances.dying["spouse"] * late

    def year(self, pool: str, instalments: Instalments) -> tuple[Year, Year]:
        """From the start of the year, and from its middle."""
        dying, spouse = self.chances.dying, self.chances.dying["spouse"]
        waits = pool == "deferred"
        q = np.where(self.due < 1, dying["all"], dying["retired"]) if waits else dying[pool]
        level, late, square = instalments.whole
        whole = level - q * late, q, q * (late - spouse * square)
        level, late, square = instalments.second_half
        there = 1 / (1 - q / 2)
        rate = q * there
        left = rate * ((late - level / 2) - spouse * (square - late / 2))
        half = level * there - rate * late, rate / 2, left
        if waits:
            whole = whole[0] * self.due, *whole[1:]
            half = half[0] * np.minimum(2 * self.due, 1), *half[1:]
        return Year(*whole), Year(*half)
