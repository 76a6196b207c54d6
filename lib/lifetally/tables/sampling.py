"""Draws of a table's q from the uncertainty of its graduation and of its closure.

A table remembers how it was made from its rates, as data and not as functions, so that it can be
stored. Each draw of the rates then goes through the same steps as the table did.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Bools, Floats, Ints
from lifetally.tables.basis import at_mid_year
from lifetally.tables.closure import Closure, CoaleKisker, DenuitGoderniaux, Kannisto, Plan

_LAWS = (Kannisto(), CoaleKisker(), DenuitGoderniaux())
# The laws can all be wrong together. Beyond the data, the slope of ln m has this standard error,
# which fades over so many years. `benchmarks/cuts.py` tests the two against real old ages.
_DRIFT = 0.015
_DRIFT_YEARS = 15


@dataclass(frozen=True, eq=False)
class Closing:
    """A closure fitted to the rates at `ages`, with these weights."""

    closure: Closure
    plan: Plan
    ages: Ints
    weights: Floats

    def apply(self, q: Floats, strict: bool = False) -> Floats:
        force = -np.log1p(-q[:, : len(self.ages)])
        m = self.closure.extend(self.plan, self.ages, force, self.weights, strict)
        kept, tail = q[:, : self.plan.start - self.ages[0]], -np.expm1(-np.minimum(m, 20))
        return np.hstack([kept, tail, np.ones((len(q), 1))])


@dataclass(frozen=True, eq=False)
class Skipping:
    """The first `count` ages are left out."""

    count: int

    def apply(self, q: Floats) -> Floats:
        return q[:, self.count :]


@dataclass(frozen=True, eq=False)
class Scaling:
    """q is multiplied by `factor`, except at the `last` age, where it stays 1."""

    factor: Floats
    last: Bools

    def apply(self, q: Floats) -> Floats:
        return np.where(self.last, 1, np.minimum(q * self.factor, 1 - 1e-9))


@dataclass(frozen=True, eq=False)
class Straying:
    """How far the true force may lie from a closure's, from the age at place `first` on.

    Each row of `rivals` is ln(another closure's force / this one's), and a draw takes one of them
    at random. It then adds `drift` times a standard normal number.
    """

    first: int
    rivals: Floats
    drift: Floats

    @classmethod
    def of(cls, closing: Closing, q: Floats) -> "Straying":
        """For the closure of these q. The rivals are the laws that can be fitted on its ages."""
        plan, force = closing.plan, -np.log1p(-q[None, : len(closing.ages)])
        tails = [closing.closure.extend(plan, closing.ages, force, closing.weights, False)[0]]
        for law in (law for law in _LAWS if law.title != closing.closure.title):
            reach = replace(plan, end=law.last_age)
            with suppress(InputError):
                if len(plan.fitted) >= law.fewest_ages and law.last_age > plan.start:
                    tail = law.extend(reach, closing.ages, force, closing.weights, True)[0]
                    tails.append(np.pad(tail, (0, plan.end), "edge")[: len(plan.ages)])
        logs = np.log(np.maximum(tails, 1e-12))
        years = plan.ages - plan.start + 1
        drift = _DRIFT * _DRIFT_YEARS * -np.expm1(-years / _DRIFT_YEARS)
        return cls(plan.start - int(closing.ages[0]), logs - logs[0], drift)

    def apply(self, q: Floats, rng: np.random.Generator) -> Floats:
        shift = rng.choice(self.rivals, len(q)) + rng.standard_normal((len(q), 1)) * self.drift
        force = -np.log1p(-q[:, self.first : -1]) * np.exp(shift)
        return np.hstack([q[:, : self.first], -np.expm1(-np.minimum(force, 20)), q[:, -1:]])


Step = Closing | Straying | Skipping | Scaling


@dataclass(frozen=True, eq=False)
class Sampler:
    """Draws of q, with ln m normal. `root` is the square root of the covariance of ln m."""

    m: Floats
    root: Floats
    centre: float
    steps: tuple[Step, ...] = ()

    @classmethod
    def normal(cls, m: Floats, log_covariance: Floats, centre: float) -> "Sampler":
        # A spline's covariance is singular, so it has no Cholesky factor. The symmetric root is
        # unique, so that a seed gives the same draws whatever signs LAPACK gives the vectors.
        values, vectors = np.linalg.eigh(log_covariance)
        return cls(m, (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T, centre)

    def then(self, *steps: Step) -> "Sampler":
        return replace(self, steps=(*self.steps, *steps))

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal((n, len(self.m))) @ self.root
        m = at_mid_year(self.m * np.exp(np.clip(noise, -30, 30)), self.centre)
        q: Floats = -np.expm1(-np.minimum(m, 20))
        for step in self.steps:
            q = step.apply(q, rng) if isinstance(step, Straying) else step.apply(q)
        return q
