"""Ways to carry a table beyond its data, to the end of life.

A closure works on many sets of rates at once (a row each), so that the draws behind a table's
limits cost little. A new one is a subclass with a `title` and a `tail`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Protocol

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Floats, Ints


class ClosedTable(Protocol):
    """What `Blend` needs of its standard table. A `LifeTable` has it all."""

    @property
    def ages(self) -> Ints: ...
    @property
    def qx(self) -> Floats: ...
    @property
    def name(self) -> str: ...
    @property
    def closed(self) -> bool: ...


@dataclass(frozen=True, eq=False)
class Plan:
    """The ages that a closure is fitted on, its first age, and the age at which q = 1."""

    fitted: Ints
    start: int
    end: int

    @property
    def ages(self) -> Ints:
        return np.arange(self.start, self.end)


@dataclass(frozen=True, kw_only=True)
class Closure(ABC):
    """A law fitted on `ages` and used from age `start`.

    By default it starts after the last of `ages`, or else after the last observed age, and is
    fitted on the 15 ages before.
    """

    ages: Sequence[int] | None = None
    start: int | None = None

    title: ClassVar[str]
    last_age: ClassVar[int] = 120
    fewest_ages: ClassVar[int] = 3
    usual_ages: ClassVar[int] = 15

    @abstractmethod
    def tail(self, plan: Plan, m: Floats, exposure: Floats, strict: bool) -> Floats:
        """The force in each year of `plan.ages`, from the force and exposure at `plan.fitted`.

        Only a `strict` fit refuses an unreasonable result: a draw may be as odd as chance makes it.
        """

    def plan(self, ages: Ints, after_data: int) -> Plan:
        first, last = int(ages[0]), int(ages[-1])
        chosen = None if self.ages is None else np.unique(np.asarray(self.ages, dtype=np.int64))
        if chosen is not None and not (chosen.size and np.isin(chosen, ages).all()):
            raise InputError(
                f"The {self.title} closure is fitted on ages that the table lacks. "
                f"Choose them from {first} to {last}."
            )
        start = self.start
        if start is None:
            start = after_data if chosen is None else int(chosen[-1]) + 1
        if not first < start <= last + 1:
            raise InputError(
                f"The {self.title} closure cannot start at age {start}. "
                f"Choose an age from {first + 1} to {last + 1}."
            )
        fitted = ages[ages < start][-self.usual_ages :] if chosen is None else chosen
        if len(fitted) < self.fewest_ages:
            raise InputError(
                f"The {self.title} closure needs rates at {self.fewest_ages} ages or more. "
                "Give more ages, or close with a standard table."
            )
        return Plan(fitted, start, max(self._end(), start))

    def _end(self) -> int:
        return self.last_age

    def extend(self, plan: Plan, ages: Ints, m: Floats, exposure: Floats, strict: bool) -> Floats:
        at = plan.fitted - ages[0]
        if not (m[0, at] * exposure[at]).any():
            raise self._failure(plan, "there are no deaths there")
        return self.tail(plan, m[:, at], exposure[at] / exposure[at].sum(), strict)

    def describe(self, plan: Plan) -> str:
        return (
            f"Ages {plan.start} to {plan.end} are extrapolated by the {self.title} closure, "
            f"fitted on ages {plan.fitted[0]} to {plan.fitted[-1]}."
        )

    def _failure(self, plan: Plan, cause: str) -> InputError:
        return InputError(
            f"The {self.title} closure cannot be fitted on ages {plan.fitted[0]} to "
            f"{plan.fitted[-1]}: {cause}. Choose other ages or another closure."
        )


@dataclass(frozen=True, kw_only=True)
class Kannisto(Closure):
    """logit μ is linear in age, fitted by Poisson likelihood. The force levels off at 1."""

    title = "Kannisto"

    def tail(self, plan: Plan, m: Floats, exposure: Floats, strict: bool) -> Floats:
        line, settled = _fit_line(plan.fitted, m, exposure, logistic=True)
        if strict and not settled:
            raise self._failure(plan, "its likelihood has no maximum, as when rates pass 1")
        if strict and line[0, 1] < 1e-6:
            raise self._failure(plan, "the rates do not rise with age")
        return _logistic(line @ _design(plan.ages, plan.fitted).T)


@dataclass(frozen=True, kw_only=True)
class CoaleKisker(Closure):
    """The yearly rise of ln m falls linearly with age, so that m(110) is `m110`.

    The level and the rise at the join are those of a Gompertz line, fitted by Poisson likelihood.
    Coale and Kisker take 1.0 for men and 0.8 for women.
    """

    m110: float = 1.0

    title = "Coale-Kisker"
    last_age = 111

    def tail(self, plan: Plan, m: Floats, exposure: Floats, strict: bool) -> Floats:
        if not 0 < self.m110 <= 5:
            raise InputError(f"m110 is {self.m110:g}. Give a rate above 0 and at most 5.")
        line, settled = _fit_line(plan.fitted, m, exposure, logistic=False)
        if strict and not (settled and line[0, 1] > 1e-6):
            raise self._failure(plan, "the rates do not rise steadily with age")
        join = plan.start - 1
        level, rise = line @ _design(np.array([join]), plan.fitted).T, line[:, 1:]
        steps, span = plan.ages - join, max(110 - join, 1)
        bend = (np.log(self.m110) - level - span * rise) / (span * (span + 1) / 2)
        force: Floats = np.exp(np.minimum(level + steps * rise + steps * (steps + 1) / 2 * bend, 3))
        return force


@dataclass(frozen=True, kw_only=True)
class DenuitGoderniaux(Closure):
    """ln q = c·(130 − x)², by least squares weighted by deaths, so that q(130) = 1."""

    title = "Denuit-Goderniaux"
    last_age = 130
    fewest_ages = 1

    def tail(self, plan: Plan, m: Floats, exposure: Floats, strict: bool) -> Floats:
        if plan.fitted[-1] >= self.last_age:
            raise self._failure(plan, f"it ends at age {self.last_age}")
        square, deaths = (self.last_age - plan.fitted) ** 2.0, m * exposure
        log_q = np.log(-np.expm1(-np.where(m > 0, m, 1)))
        c = (deaths * log_q) @ square / (deaths @ square**2)
        return -np.log(-np.expm1(np.outer(c, (self.last_age - plan.ages) ** 2.0)))


@dataclass(frozen=True)
class Blend(Closure):
    """A standard table's force, times a ratio that fades to 1 over `years`.

    The ratio begins as actual over expected deaths on the fitted ages (by default the last 5),
    and its logarithm falls linearly to zero.
    """

    standard: ClosedTable
    years: int = field(default=20, kw_only=True)

    title = "standard-table"
    fewest_ages = 1
    usual_ages = 5

    def _end(self) -> int:
        return int(self.standard.ages[-1])

    def tail(self, plan: Plan, m: Floats, exposure: Floats, strict: bool) -> Floats:
        standard = self.standard
        if not 1 <= self.years <= 100:
            raise InputError(f"The blend is over {self.years} years. Give 1 to 100.")
        if not standard.closed:
            raise self._failure(plan, f"{standard.name} is not closed itself")
        if not np.isin([*plan.fitted, plan.start - 1], standard.ages[:-1]).all():
            raise self._failure(plan, f"{standard.name} has no rates there")
        force = -np.log1p(-standard.qx[:-1])
        expected = force[plan.fitted - standard.ages[0]] @ exposure
        if expected == 0:
            raise self._failure(plan, f"{standard.name} has no deaths there")
        fade = np.maximum(1 - (plan.ages - plan.start + 1) / self.years, 0)
        tail: Floats = (
            force[plan.ages - standard.ages[0]] * (m @ exposure / expected)[:, None] ** fade
        )
        return tail

    def describe(self, plan: Plan) -> str:
        return (
            f"Ages {plan.start} to {plan.end} are extrapolated: they blend into "
            f"{self.standard.name} over {self.years} years."
        )


def _design(ages: Ints, fitted: Ints) -> Floats:
    return np.column_stack([np.ones(len(ages)), ages - fitted.mean()])


def _logistic(eta: Floats) -> Floats:
    mu: Floats = 1 / (1 + np.exp(-np.clip(eta, -30, 30)))
    return mu


def _fit_line(ages: Ints, m: Floats, exposure: Floats, *, logistic: bool) -> tuple[Floats, bool]:
    """The level and slope of logit μ or ln μ for each row, and whether they settled.

    Fisher scoring on the Poisson likelihood, with the steps capped so that it cannot leap away.
    """
    x = _design(ages, ages)
    line = np.column_stack([np.log(np.clip(m @ exposure, 1e-12, 0.9)), np.zeros(len(m))])
    for _ in range(100):
        eta = line @ x.T
        mu = _logistic(eta) if logistic else np.exp(np.clip(eta, -30, 30))
        slope = 1 - mu if logistic else np.ones_like(mu)
        score = (exposure * (m - mu) * slope) @ x
        information = np.einsum("da,ai,aj->dij", exposure * mu * slope**2, x, x)
        ridge = 1e-10 * information[:, :1, :1] * np.eye(2) + 1e-300 * np.eye(2)
        step = np.linalg.solve(information + ridge, score[..., None])[..., 0]
        reach = np.abs(step @ x.T).max(axis=1, keepdims=True)
        line += step / np.maximum(reach, 1)
        if reach.max() < 1e-9:
            return line, True
    return line, False
