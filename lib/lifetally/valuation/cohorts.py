"""A basis as each cohort meets it, year by year.

A cohort is the lives of one sex and one age on the day of the valuation. Every array here has
three axes: the year, the scenario and the cohort.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.rates import Floats, Ints
from lifetally.terms import ALL, SEXES
from lifetally.valuation.basis import CAUSES, ROLES, Basis
from lifetally.valuation.members import Members

EXITS = (*CAUSES, "death")
_DRAWS_AT_ONCE = 4


@dataclass(frozen=True, eq=False)
class Chances:
    """What may happen to a life that begins a year."""

    dying: Mapping[str, Floats]
    """By role, for a life that is not at work, and for a `spouse`."""
    at_once: Floats
    """That an active life retires at the very start of the year."""
    exits: Mapping[str, Floats]
    """That it leaves in each way during the year. It is taken to do so in the middle."""
    stays: Floats


@dataclass(frozen=True, eq=False)
class Cohorts:
    """Men and then women, at each of `ages`, followed for so many `years`."""

    members: Members
    basis: Basis
    ages: range
    years: int
    age_gap: int
    first_year: int | None

    @cached_property
    def sex(self) -> Ints:
        return np.repeat(np.arange(len(SEXES)), len(self.ages))

    @cached_property
    def age(self) -> Ints:
        """The whole age at the start of each year."""
        return np.asarray(np.tile(self.ages, len(SEXES)) + np.arange(self.years)[:, None, None])

    @property
    def past_birthday(self) -> float:
        """The mean part of a year by which lives are older than their whole age."""
        return 0.0 if self.members.exact_ages else 0.5

    def place(self, cells: pd.DataFrame) -> Ints:
        """The cohort of each cell."""
        first = np.where(cells["sex"] == SEXES[0], 0, len(self.ages))
        return np.asarray(first + cells["age"].to_numpy() - self.ages.start, dtype=np.int64)

    def total(self, cells: pd.DataFrame, column: str) -> Floats:
        sums = np.bincount(self.place(cells), cells[column].fillna(0), len(self.sex))
        return sums.astype(np.float64)

    @cached_property
    def central(self) -> Chances:
        q = {key: table.qx[None] for key, table in self.basis.tables.items()}
        return self._chances(
            q, {sex: self.basis.leaving_of(sex).forces[None] for sex in self._work}
        )

    def drawn(self, count: int) -> Iterator[Chances]:
        """Seeded draws from the tables' errors, a few at a time; none if they have none."""
        if not count:
            return
        tables, random = self.basis.tables, np.random.default_rng(0)
        leaving = {sex: self.basis.leaving_of(sex) for sex in self._work}
        used = sorted({self.basis.key(role, sex) for role in ROLES for sex in SEXES})
        q = {
            key: np.array([each.qx for each in tables[key].draws(count, seed)])
            for seed, key in enumerate(used, 1)
        }
        uncertain = any(map(len, q.values())) or any(x.events is not None for x in leaving.values())
        if not uncertain:
            return
        q = {key: x if len(x) else np.tile(tables[key].qx, (count, 1)) for key, x in q.items()}
        forces = {sex: own.draws(count, random) for sex, own in leaving.items()}
        for first in range(0, count, _DRAWS_AT_ONCE):
            part = slice(first, first + _DRAWS_AT_ONCE)
            yield self._chances(
                {key: x[part] for key, x in q.items()}, {sex: x[part] for sex, x in forces.items()}
            )

    @cached_property
    def _work(self) -> list[str]:
        return sorted(set(self.members.of("active")["sex"]))

    @cached_property
    def _every_age(self) -> Ints:
        gap = abs(self.age_gap)
        return np.arange(self.ages.start - gap, self.ages.stop + self.years + gap)

    @cached_property
    def _places(self) -> tuple[Ints, Ints]:
        """Where each member and each spouse is, in a row of men's and then women's rates by age."""
        at, count = self.age[:, 0] - self._every_age[0], len(self._every_age)
        gap = np.where(self.sex == 0, -self.age_gap, self.age_gap)
        return at + self.sex * count, at + gap + (1 - self.sex) * count

    @cached_property
    def _improved(self) -> tuple[Floats, Floats] | None:
        """The factors of improvement, for members and for spouses."""
        basis, ages = self.basis, self._every_age
        if not basis.improvement or basis.base_year is None:
            return None
        if self.first_year is None:
            raise InputError("Improvement needs `first_year`. Give the year after the valuation.")
        factors = np.ones((self.years, len(SEXES), len(ages)))
        years = self.first_year + np.arange(self.years).repeat(len(ages))
        for at, sex in enumerate(SEXES):
            if scale := basis.improvement.get(sex) or basis.improvement.get(ALL):
                flat = scale.factor(np.tile(ages, self.years), basis.base_year, years)
                factors[:, at] = flat.reshape(self.years, -1)
        rows = factors.reshape(self.years, -1)
        own, spouse = (np.take_along_axis(rows, at, 1)[:, None] for at in self._places)
        return own, spouse

    def _met(self, by_sex: list[Floats], spouse: bool = False) -> Floats:
        """Rates by scenario and age, in the order in which the cohorts reach them."""
        rates = np.hstack(np.broadcast_arrays(*by_sex))
        return np.ascontiguousarray(rates[:, self._places[spouse]].swapaxes(0, 1))

    def _dying(self, q: Mapping[tuple[str, str], Floats], role: str, spouse: bool) -> Floats:
        by_sex = []
        for sex in SEXES:
            key = self.basis.key(role, sex)
            at = self._every_age - self.basis.tables[key].ages[0]
            now, later = (q[key].take(at + ahead, axis=1, mode="clip") for ahead in (0, 1))
            # Lives spread over a year of age survive as L(x + 1) / L(x).
            spread = 1 - (1 - now) * (1 - later / 2) / (1 - now / 2)
            by_sex.append(np.where(self._every_age < 0, 0, spread if self.past_birthday else now))
        dying = self._met(by_sex, spouse)
        if self._improved is None:
            return dying
        return np.where(dying < 1, np.minimum(dying * self._improved[spouse], 1), 1)

    def _chances(
        self, q: Mapping[tuple[str, str], Floats], forces: Mapping[str, Floats]
    ) -> Chances:
        dying = {role: self._dying(q, role, False) for role in ROLES}
        dying["spouse"] = self._dying(q, ALL, True)
        by_sex = [self._leaving(sex, forces.get(sex)) for sex in SEXES]
        at_once, *alive = (self._met(list(part)) for part in zip(*by_sex, strict=True))
        # Without death, `gone` would leave. Those who leave are at risk of death for half the year.
        gone, death = sum(alive), dying.pop("active")
        begin = 1 - at_once
        spared = begin * (1 - death / 2)
        exits = {cause: spared * share for cause, share in zip(CAUSES, alive, strict=True)}
        exits["death"] = begin * death * (1 - gone / 2)
        return Chances(dying, at_once, exits, begin * (1 - gone) * (1 - death))

    def _leaving(self, sex: str, forces: Floats | None) -> list[Floats]:
        """By age, the share who retire at once, then the chance of each cause if no one died."""
        ages = self._every_age
        if forces is None:
            return [np.zeros((1, len(ages)))] * (1 + len(CAUSES))
        leaving = self.basis.leaving_of(sex)

        def reaching(age: Ints) -> tuple[Floats, Floats]:
            at = age - leaving.ages[0]
            exact = np.append(np.append(0, leaving.on_birthday), 1).take(at + 1, mode="clip")
            return exact[None], forces.take(at, axis=1, mode="clip")

        at_once, force = reaching(ages)
        if not self.past_birthday:
            return [at_once, *np.moveaxis(_shared_out(force), -1, 0)]
        # Half a year at this age, the birthday, and half a year at the next.
        exact, later = reaching(ages + 1)
        exits = _shared_out(force / 2)
        left = 1 - exits.sum(axis=-1)
        exits += (left * (1 - exact))[..., None] * _shared_out(later / 2)
        exits[..., CAUSES.index("retirement")] += left * exact
        return [(ages > leaving.ages[-1])[None] * 1.0, *np.moveaxis(exits, -1, 0)]


def _shared_out(forces: Floats) -> Floats:
    total = forces.sum(axis=-1, keepdims=True)
    return np.asarray(forces * -np.expm1(-total) / np.where(total > 0, total, 1))


def carried(joining: Floats, staying: Floats) -> Floats:
    """The number at the start of each year and at the end: x(t + 1) = x(t)·staying + joining.

    `joining` has one more year than `staying`, and its first is the opening number.
    """
    shape = np.broadcast_shapes(joining.shape[1:], staying.shape[1:])
    held = np.broadcast_to(joining, (len(joining), *shape)).copy()
    for year, stays in enumerate(staying):
        held[year + 1] += held[year] * stays
    return held


def to_come(yearly: Floats, staying: Floats) -> Floats:
    """The sum of all that is ahead, from each year's start and from the end, where it is 0."""
    ahead = np.concatenate([yearly, np.zeros_like(yearly[:1])])
    return carried(ahead[::-1], staying[::-1])[::-1]
