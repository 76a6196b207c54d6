"""The penalised fits of one series as λ varies, and the search among them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from lifetally.graduation.bases import Basis
from lifetally.graduation.experience import Counts
from lifetally.graduation.results import CannotFitError
from lifetally.graduation.scoring import Rule, Solution, maximise
from lifetally.rates import Floats

SMALLEST, LARGEST = 1e-6, 1e15


@dataclass(frozen=True, eq=False)
class SeriesEquations:
    """One series' equations, rotated so that the penalty is diagonal and any λ is stable."""

    columns: Floats
    stiffness: Floats
    free: int
    weight: float = 1.0
    rises: Floats | None = None
    """If given, `rises` @ a may not be negative."""

    @property
    def size(self) -> int:
        return len(self.stiffness)

    def predict(self, a: Floats) -> Floats:
        return self.columns @ a

    def roughness(self, a: Floats) -> float:
        return self.weight * float(self.stiffness @ a**2)

    def step(self, a: Floats, weights: Floats, excess: Floats) -> tuple[Floats, float]:
        root = self._root(weights)
        score = excess @ self.columns - self.weight * self.stiffness * a
        step = cho_solve((root, True), score, check_finite=False)
        if self.rises is not None:
            from scipy.optimize import nnls

            # The dual of the constrained step is a non-negative least-squares problem.
            bounds = solve_triangular(root, self.rises.T, lower=True)
            pull, _ = nnls(bounds, -root.T @ (a + step), maxiter=100 * len(self.rises))
            step = step + cho_solve((root, True), pull @ self.rises)
        penalised = len(a) - self.free
        return step, float(2 * np.log(root.diagonal()).sum() - penalised * np.log(self.weight))

    def edf(self, weights: Floats) -> float:
        variances = (self.inverse_root(weights) ** 2).sum(axis=0)
        return len(variances) - self.weight * float(self.stiffness @ variances)

    def inverse_root(self, weights: Floats) -> Floats:
        """R such that R'R = H⁻¹."""
        identity = np.eye(self.size)
        return np.asarray(solve_triangular(self._root(weights), identity, lower=True))

    def _root(self, weights: Floats) -> Floats:
        hessian = (self.columns.T * weights) @ self.columns + np.diag(self.weight * self.stiffness)
        return np.asarray(np.linalg.cholesky(hessian))


class SmoothingPath:
    """The fits of one series as λ varies, each started from the nearest one before it."""

    def __init__(self, basis: Basis, counts: Counts, failure: CannotFitError) -> None:
        _, singular, rotation = np.linalg.svd(basis.differences)
        free = len(rotation) - len(singular)
        self.rotation = rotation.T
        self.equations = SeriesEquations(
            basis.columns @ rotation.T, np.pad(singular**2, (0, free)), free
        )
        # At this power of ten, even the gentlest bend costs far more than the data can pay.
        self._stiffest = float(np.log10(1e3 * max(counts.events.mean(), 1) / singular.min() ** 2))
        self._counts, self._failure = counts, failure
        self._fits: dict[float, Solution] = {}

    def at(self, weight: float) -> Solution:
        if not (fit := self._attempt(weight)):
            raise self._failure
        return fit

    def best(self, criterion: Rule, among: Sequence[float] = ()) -> float:
        """The λ that minimises a criterion. A grid comes first, as there may be several dips."""

        def score(weight: float) -> float:
            fit = self._attempt(weight)
            return criterion(fit) if fit else 1e300

        def best_power(powers: Floats) -> float:
            return float(min(np.clip(powers, -2, top), key=lambda power: score(10**power)))

        if len(among):
            return float(min(sorted(among, reverse=True), key=score))
        top = np.ceil(self._stiffest)
        power = best_power(np.arange(top, -3, -1, dtype=float))
        for step in 0.5 ** np.arange(1, 5):
            power = best_power(power + step * np.array([0, 1, -1]))
        below, here, above = (score(10 ** (power + shift)) for shift in (-step, 0, step))
        if here < min(below, above):
            vertex = power + step / 2 * (below - above) / (below - 2 * here + above)
            power = best_power(np.array([power, vertex]))
        return float(10**power)

    def with_dimension(self, dimension: float) -> float:
        """The λ that gives this effective dimension."""
        from scipy.optimize import brentq

        power = self._stiffest + 3
        if (least := self.at(10**power).edf) >= dimension:
            if least - dimension < 0.01:
                return float(10**power)
        else:
            while 10**power > SMALLEST and (fit := self._attempt(10 ** (power - 1))):
                if fit.edf >= dimension:
                    root = brentq(lambda x: self.at(10**x).edf - dimension, power - 1, power)
                    return float(10**root)
                power -= 1
        most = min(self.equations.size, self.at(10**power).cells)
        raise CannotFitError(
            f"A `dimension` of {dimension:g} is not possible with these data. "
            f"Choose one from {self.equations.free} to a little below {most}."
        )

    def posterior(self, overdispersion: bool) -> list[tuple[float, float]]:
        """The likely λ, each with its probability.

        That is its marginal likelihood, under a flat prior on the typical bend 1/√λ.
        """
        self.best(lambda fit: fit.reml(overdispersion))
        weights = np.array(sorted(self._fits))
        scores = np.array([self._fits[weight].reml(overdispersion) for weight in weights])
        widths = np.convolve(np.diff(np.log(weights)), [1, 1]) if len(weights) > 1 else 1
        chances = np.exp((scores.min() - scores) / 2) * widths / np.sqrt(weights)
        likely = chances > chances.sum() / 200
        return list(zip(weights[likely], chances[likely] / chances[likely].sum(), strict=True))

    def covariance(self, weight: float) -> Floats:
        """Of ln m at this λ, before the dispersion."""
        root = replace(self.equations, weight=weight).inverse_root(self.at(weight).expected)
        spread = root @ self.equations.columns.T
        return spread.T @ spread

    def _attempt(self, weight: float) -> Solution | None:
        if weight not in self._fits:
            nearest = min(self._fits, key=lambda w: max(w / weight, weight / w), default=0.0)
            equations, counts = replace(self.equations, weight=weight), self._counts
            if fit := maximise(equations, counts.events, counts.exposure, self._fits.get(nearest)):
                self._fits[weight] = fit
        return self._fits.get(weight)
