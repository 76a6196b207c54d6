"""Draws of a table's q from the uncertainty of its graduation.

A table remembers how it was made from its rates, as data and not as functions, so that it can be
stored. Each draw of the rates then goes through the same steps as the table did.
"""

from dataclasses import dataclass, replace

import numpy as np

from lifetally.rates import Bools, Floats, Ints
from lifetally.tables.basis import at_mid_year
from lifetally.tables.closure import Closure, Plan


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


Step = Closing | Skipping | Scaling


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

    def then(self, step: Step) -> "Sampler":
        return replace(self, steps=(*self.steps, step))

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal((n, len(self.m))) @ self.root
        m = at_mid_year(self.m * np.exp(np.clip(noise, -30, 30)), self.centre)
        q: Floats = -np.expm1(-np.minimum(m, 20))
        for step in self.steps:
            q = step.apply(q)
        return q
