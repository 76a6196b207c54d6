"""Fitting a formula for the force by Poisson likelihood, or a straight line by regression."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifetally.graduation import poisson
from lifetally.graduation.experience import Counts
from lifetally.graduation.method import Curve, Method, Parameter
from lifetally.graduation.results import CannotFitError
from lifetally.rates import Floats

# Derivatives are taken by a complex step, so a formula must accept complex parameters.
Numbers = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Formula:
    """m at each age as a function of θ, with first guesses and bounds for θ.

    `named` gives the parameters as they are quoted, which need not be as they are searched for.
    """

    m: Callable[[Numbers], Numbers]
    named: Callable[[Numbers], Mapping[str, Any]]
    starts: Sequence[Sequence[float] | Floats]
    lower: Sequence[float] | float = -np.inf
    upper: Sequence[float] | float = np.inf
    breaks: Sequence[int] = ()
    remarks: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Parametric(Method):
    """A method that is a formula. A new law is a subclass with a `name` and a `formula`."""

    @abstractmethod
    def formula(self, counts: Counts) -> Formula: ...

    def curve(self, counts: Counts) -> Curve:
        formula = self.formula(counts)
        size = len(formula.starts[0])
        self.need(counts, size)
        attempts = [_maximise(formula, start, counts) for start in formula.starts]
        if not (found := [attempt for attempt in attempts if attempt]):
            raise self._did_not_converge()
        _, theta = min(found, key=lambda attempt: attempt[0])
        m = formula.m(theta)
        slopes = derivatives(formula.m, theta) / m[:, None]
        information = np.sqrt(counts.exposure * m)[counts.seen, None] * slopes[counts.seen]
        return self._curve(formula, theta, information, self._dispersion(counts, m, size))

    def _curve(self, formula: Formula, theta: Floats, information: Floats, phi: float) -> Curve:
        """The curve at θ, whose covariance is φ times the inverse of information'·information."""
        m = formula.m(theta)
        if not ((m > 0).all() and np.isfinite(m).all() and np.isfinite(information).all()):
            raise CannotFitError(
                f"The {self.label} formula gives a rate that is not positive and finite at some "
                "ages. Try one with fewer parameters, or fewer ages."
            )
        scale = np.maximum(np.linalg.norm(information, axis=0), 1e-150)
        _, singular, directions = np.linalg.svd(information / scale, full_matrices=False)
        determined = singular > 1e-7 * singular[0]
        root = (directions[determined] / scale).T / singular[determined] * np.sqrt(phi)
        spread = derivatives(formula.m, theta) / m[:, None] @ root
        named = formula.named(theta)
        slopes = derivatives(lambda at: np.array(list(formula.named(at).values())), theta)
        errors = np.linalg.norm(slopes @ root, axis=1)
        loose = (np.abs(directions[~determined]) > 1e-3).any(axis=0)
        errors[(slopes[:, loose] != 0).any(axis=1) | ~np.isfinite(errors)] = np.nan
        parameters = [
            Parameter(name, float(value), float(error))
            for (name, value), error in zip(named.items(), errors, strict=True)
        ]
        remarks = list(formula.remarks)
        if unknown := [name for name, _, error in parameters if np.isnan(error)]:
            remarks.append(f"The data do not determine {', '.join(unknown)}.")
        return Curve(
            np.log(m), spread @ spread.T, len(theta), phi, None, formula.breaks, parameters, remarks
        )


def derivatives(function: Callable[[Numbers], Numbers], theta: Floats) -> Floats:
    """A column of exact derivatives for each parameter."""
    steps = theta + 1e-30j * np.eye(len(theta))
    return np.column_stack([function(step).imag * 1e30 for step in steps])


def line_through(columns: Floats, counts: Counts) -> Floats:
    """A first guess at θ where ln m is about `columns` @ θ."""
    seen = counts.seen
    typical = max(counts.events.sum(), 0.5) / counts.exposure.sum()
    exits = counts.events[seen] + 0.1
    log_m = np.log(exits / (counts.exposure[seen] + 0.1 / typical))
    weights = np.sqrt(exits)
    return np.asarray(np.linalg.lstsq(columns[seen] * weights[:, None], log_m * weights)[0])


def _maximise(
    formula: Formula, start: Sequence[float] | Floats, counts: Counts
) -> tuple[float, Floats] | None:
    """The least deviance from this start, as a sum of squared deviance residuals."""
    from scipy.optimize import least_squares

    seen = counts.seen
    events, exposure = counts.events[seen], counts.exposure[seen]

    def residuals(theta: Floats) -> Floats:
        expected = exposure * formula.m(theta)[seen]
        size = np.sqrt(poisson.deviances(events, expected))
        return np.where(expected > 0, np.sign(expected - events) * size, np.nan)

    def jacobian(theta: Floats) -> Floats:
        m, residual = formula.m(theta)[seen], residuals(theta)
        expected = exposure * m
        near = np.abs(expected - events) < 1e-4 * expected
        slope = np.where(near, np.sqrt(expected), (expected - events) / residual)
        return derivatives(formula.m, theta)[seen] * (slope / m)[:, None]

    try:
        found = least_squares(
            residuals,
            np.clip(start, formula.lower, formula.upper),
            jacobian,
            bounds=(formula.lower, formula.upper),
            x_scale="jac",
            ftol=1e-10,
            xtol=1e-12,
            max_nfev=400,
        )
    except (ValueError, np.linalg.LinAlgError):
        # The start, or a derivative on the way, was not finite.
        return None
    return (float(found.cost), found.x) if found.success else None
