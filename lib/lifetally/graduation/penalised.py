"""P-splines and Whittaker-Henderson: Poisson likelihood with a penalty on roughness."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lifetally.errors import InputError
from lifetally.graduation.arguments import MAX_SPAN, check_ages, check_choice, check_number
from lifetally.graduation.bases import spline_columns, usable_breaks, with_breaks
from lifetally.graduation.experience import Counts
from lifetally.graduation.method import Curve, Method, Parameter
from lifetally.graduation.path import LARGEST, SMALLEST, SmoothingPath
from lifetally.graduation.scoring import CRITERIA, Rule, Solution, maximise
from lifetally.rates import Floats, Ints

Criterion = Literal["reml", "aic", "bic", "gcv"]
_AGES_PER_SEGMENT = 3
# With fewer exits, REML often settles on a straight line, and a band at that λ is too narrow.
_EXITS_TO_SETTLE_SMOOTHING = 1_000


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
        path = SmoothingPath(basis, counts, self._did_not_converge())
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
        jumps = basis.jumps @ path.rotation
        sizes, errors = np.exp(jumps @ fit.a), np.linalg.norm(root @ jumps.T, axis=0)
        parameters = [
            Parameter(f"jump_at_{age}", float(size), float(size * error))
            for age, size, error in zip(breaks, sizes, errors, strict=True)
        ]
        covariance = phi * self._covariance(path, weight, counts.events.sum() / phi)
        if self._searches:
            # λ is itself uncertain, and the curve moves with it.
            for other, chance in path.posterior(self.overdispersion):
                shift = path.at(other).log_m - path.at(weight).log_m
                covariance += chance * np.outer(shift, shift)
        return Curve(fit.log_m, covariance, fit.edf, phi, weight, breaks, parameters, remarks)

    @property
    def is_free(self) -> bool:
        """Whether the data alone shape the curve: REML, with overdispersion and no constraint."""
        constrained = self.dimension is not None or self.monotone or len(self.candidates)
        return self.smoothing == "reml" and self.overdispersion and not constrained

    @property
    def _searches(self) -> bool:
        return isinstance(self.smoothing, str) and self.dimension is None

    def _covariance(self, path: SmoothingPath, weight: float, exits: float) -> Floats:
        """At λ if it was given or REML had enough exits; otherwise averaged over the likely λ."""
        if not self._searches or (self.smoothing == "reml" and exits >= _EXITS_TO_SETTLE_SMOOTHING):
            return path.covariance(weight)
        likely = path.posterior(self.overdispersion)
        return np.asarray(sum(chance * path.covariance(other) for other, chance in likely))

    def _choose(self, path: SmoothingPath) -> float:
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
