"""Penalised Poisson likelihood, maximised at given smoothing, and the criteria that choose it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from lifetally.graduation import poisson
from lifetally.rates import Floats

_MAX_STEPS = 200


class Equations(Protocol):
    """ln m = Xa under a penalty a'Sa, where H = X'·diag(weights)·X + S."""

    @property
    def size(self) -> int:
        """The number of coefficients."""

    @property
    def free(self) -> int:
        """The dimension that the penalty leaves alone."""

    def predict(self, a: Floats) -> Floats: ...

    def roughness(self, a: Floats) -> float: ...

    def step(self, a: Floats, weights: Floats, excess: Floats) -> tuple[Floats, float]:
        """Newton's step H⁻¹(X'·excess − Sa), and ln det H − ln det⁺S."""

    def edf(self, weights: Floats) -> float: ...


@dataclass(frozen=True, eq=False)
class Solution:
    """The best coefficients under one penalty."""

    equations: Equations
    a: Floats
    log_m: Floats
    expected: Floats
    deviance: float
    log_determinants: float
    cells: int

    @cached_property
    def edf(self) -> float:
        return self.equations.edf(self.expected)

    @property
    def dispersion(self) -> float:
        return poisson.dispersion(self.deviance, self.cells - self.edf)

    def reml(self, overdispersion: bool) -> float:
        """−2 × the marginal log-likelihood, by Laplace, with the dispersion profiled out."""
        misfit = self.deviance + self.equations.roughness(self.a)
        freedom = self.cells - self.equations.free
        phi = poisson.dispersion(misfit, freedom) if overdispersion else 1.0
        return float(misfit / phi + freedom * np.log(phi) + self.log_determinants)


Rule = Callable[[Solution], float]

# Each takes a solution and the dispersion that scales its deviance.
CRITERIA: dict[str, Callable[[Solution, float], float]] = {
    "aic": lambda fit, phi: fit.deviance / phi + 2 * fit.edf,
    "bic": lambda fit, phi: fit.deviance / phi + float(np.log(fit.cells)) * fit.edf,
    "gcv": lambda fit, _: fit.cells * fit.deviance / max(fit.cells - fit.edf, 1e-9) ** 2,
}


def first_guess(events: Floats, exposure: Floats) -> Floats:
    """ln m, drawn a little towards the overall rate so that it is finite everywhere."""
    return np.asarray(np.log((events + 0.5) / (exposure + 0.5 * exposure.sum() / events.sum())))


def maximise(
    equations: Equations, events: Floats, exposure: Floats, start: Solution | None = None
) -> Solution | None:
    """Newton's method, halving any step that does harm. None if it does not converge."""

    def score(a: Floats) -> tuple[Floats, Floats, float]:
        log_m = equations.predict(a)
        expected = exposure * np.exp(np.minimum(log_m, 100))
        return log_m, expected, poisson.deviance(events, expected) + equations.roughness(a)

    try:
        if start is None:
            guess = first_guess(events, exposure)
            weights = exposure * np.exp(guess)
            a, _ = equations.step(np.zeros(equations.size), weights, weights * guess)
        else:
            a = start.a
        log_m, expected, misfit = score(a)
        noise = 1e-9 + 1e-12 * events.sum()
        for _ in range(_MAX_STEPS):
            step, determinants = equations.step(a, expected, events - expected)
            # What a full step would gain. Unlike a change in deviance, it is free of rounding.
            gain = expected @ equations.predict(step) ** 2 + equations.roughness(step)
            for _ in range(30):
                trial = score(a + step)
                if trial[2] <= misfit + noise:
                    break
                step = step / 2
            a, (log_m, expected, misfit) = a + step, trial
            if gain < 1e-7 + noise * 1e-3:
                deviance, cells = poisson.deviance(events, expected), int((exposure > 0).sum())
                return Solution(equations, a, log_m, expected, deviance, determinants, cells)
    except np.linalg.LinAlgError:
        pass
    return None
