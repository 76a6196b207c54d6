"""P-splines and Whittaker-Henderson: Poisson likelihood with a penalty on roughness."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.optimize import brentq, minimize_scalar, nnls

from lifetally.errors import InputError
from lifetally.graduation.arguments import MAX_SPAN, check_ages, check_choice, check_number
from lifetally.graduation.bases import Basis, spline_columns, usable_breaks, with_breaks
from lifetally.graduation.experience import Counts
from lifetally.graduation.method import Curve, Method, Parameter
from lifetally.graduation.results import CannotFitError
from lifetally.graduation.scoring import CRITERIA, Solution, maximise
from lifetally.rates import Floats, Ints

Criterion = Literal["reml", "aic", "bic", "gcv"]
Rule = Callable[[Solution], float]
SMALLEST, LARGEST = 1e-6, 1e15
_AGES_PER_SEGMENT = 3


@dataclass(frozen=True, kw_only=True)
class Penalised(Method):
    """ln m is a sum of columns, with λ times its squared second differences as the penalty.

    `smoothing` is λ, or the criterion that chooses it, from `candidates` if any are given.
    `dimension` chooses λ by the effective dimension instead. The rate may jump at each of
    `breaks`, from the age before. `monotone` keeps the rates from falling, or from rising.
    """

    smoothing: Criterion | float = "reml"
    dimension: float | None = None
    candidates: Sequence[float] = ()
    breaks: Sequence[int] = ()
    monotone: Literal["rising", "falling"] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.smoothing, str):
            check_choice("smoothing", self.smoothing, ["reml", *CRITERIA])
        else:
            check_number("smoothing", self.smoothing, SMALLEST, LARGEST)
        for candidate in self.candidates:
            check_number("candidates", candidate, SMALLEST, LARGEST)
        if self.dimension is not None:
            check_number("dimension", self.dimension, 2, MAX_SPAN)
            if self.smoothing != "reml":
                raise InputError("`smoothing` and `dimension` both set λ. Give only one.")
        if self.monotone is not None:
            check_choice("monotone", self.monotone, ["rising", "falling"])
        check_ages("breaks", self.breaks)

    @abstractmethod
    def columns(self, points: Ints, first: int, last: int) -> Floats:
        """The basis at these points, for data that run from `first` to `last`."""

    def curve(self, counts: Counts) -> Curve:
        breaks, remarks = usable_breaks(counts, self.breaks)
        self.need(counts, 2 + len(breaks))
        basis = with_breaks(self.columns(counts.ages, *counts.span), counts.ages, breaks)
        path = _Path(basis, counts, self._did_not_converge())
        weight = self._choose(path)
        fit = path.at(weight)
        equations = replace(path.equations, weight=weight)
        if self.monotone:
            sign = 1 if self.monotone == "rising" else -1
            bounded = replace(equations, rises=sign * np.diff(equations.columns, axis=0))
            if not (kept := maximise(bounded, counts.events, counts.exposure)):
                raise self._did_not_converge()
            fit = kept
        phi = fit.dispersion if self.overdispersion else 1.0
        root = equations.inverse_root(fit.expected) * np.sqrt(phi)
        spread, jumps = root @ equations.columns.T, basis.jumps @ path.rotation
        sizes, errors = np.exp(jumps @ fit.a), np.linalg.norm(root @ jumps.T, axis=0)
        parameters = [
            Parameter(f"jump_at_{age}", float(size), float(size * error))
            for age, size, error in zip(breaks, sizes, errors, strict=True)
        ]
        covariance = spread.T @ spread
        return Curve(fit.log_m, covariance, fit.edf, phi, weight, breaks, parameters, remarks)

    def _choose(self, path: "_Path") -> float:
        if self.dimension is not None:
            return path.with_dimension(self.dimension)
        if not isinstance(self.smoothing, str):
            return float(self.smoothing)
        return path.best(self.criterion(lambda rule: path.at(path.best(rule))), self.candidates)

    def criterion(self, best_by: Callable[[Rule], Solution]) -> Rule:
        """What λ is to minimise. AIC and BIC take their dispersion from the best fit by REML."""
        if self.smoothing == "reml":
            return lambda fit: fit.reml(self.overdispersion)
        phi = 1.0
        if self.overdispersion and self.smoothing != "gcv":
            phi = best_by(lambda fit: fit.reml(overdispersion=True)).dispersion
        return lambda fit: CRITERIA[str(self.smoothing)](fit, phi)


@dataclass(frozen=True, kw_only=True)
class PSpline(Penalised):
    """Cubic B-splines on equal `segments`, by default one for every three ages.

    `margin` widens their range at each end, by that share of it.
    """

    name = "pspline"
    segments: int | None = None
    margin: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("margin", self.margin, 0, 1)
        if self.segments is not None:
            check_number("segments", self.segments, 1, MAX_SPAN, whole=True)

    def columns(self, points: Ints, first: int, last: int) -> Floats:
        span = last - first
        segments = min(self.segments or max(round(span / _AGES_PER_SEGMENT), 4), span)
        return spline_columns(
            points, first - self.margin * span, last + self.margin * span, segments
        )


@dataclass(frozen=True, kw_only=True)
class WhittakerHenderson(Penalised):
    """Each age has a coefficient of its own."""

    name = "whittaker"

    def columns(self, points: Ints, first: int, last: int) -> Floats:
        return np.eye(len(points))


@dataclass(frozen=True, eq=False)
class _Equations:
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


class _Path:
    """The fits of one series as λ varies, each started from the nearest one before it."""

    def __init__(self, basis: Basis, counts: Counts, failure: CannotFitError) -> None:
        _, singular, rotation = np.linalg.svd(basis.differences)
        free = len(rotation) - len(singular)
        self.rotation = rotation.T
        self.equations = _Equations(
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

        if len(among):
            return float(min(sorted(among, reverse=True), key=score))
        grid = np.arange(np.ceil(self._stiffest), -3.0, -1)
        power = min(grid, key=lambda power: score(10**power))
        bounds = (max(power - 1, grid[-1]), min(power + 1, grid[0]))
        found = minimize_scalar(lambda x: score(10**x), bounds=bounds, options={"xatol": 0.005})
        return float(min(10**power, 10**found.x, key=score))

    def with_dimension(self, dimension: float) -> float:
        """The λ that gives this effective dimension."""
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
            f"A `dimension` of {dimension:g} is out of reach of these data. "
            f"Choose one from {self.equations.free} to somewhat under {most}."
        )

    def _attempt(self, weight: float) -> Solution | None:
        if weight not in self._fits:
            nearest = min(self._fits, key=lambda w: max(w / weight, weight / w), default=0.0)
            equations, counts = replace(self.equations, weight=weight), self._counts
            if fit := maximise(equations, counts.events, counts.exposure, self._fits.get(nearest)):
                self._fits[weight] = fit
        return self._fits.get(weight)
