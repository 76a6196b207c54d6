"""Relative risks from one Poisson model, so that each is adjusted for age and for the others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import block_diag
from scipy.special import chdtrc, xlogy

from lifetally.factors.design import Design, Model, Term
from lifetally.factors.equations import FactorEquations
from lifetally.graduation import CannotFitError, poisson
from lifetally.graduation.bases import with_breaks
from lifetally.graduation.experience import Counts
from lifetally.graduation.path import SmoothingPath
from lifetally.graduation.penalised import Penalised
from lifetally.graduation.scoring import Solution, maximise
from lifetally.graduation.threads import one_thread
from lifetally.rates import Bools, Floats
from lifetally.terms import ALL

BASE, NO_EXITS, ALIASED = "base", "no_exits", "aliased"
_MODERATE = 100.0
_ENDLESS_ERROR = 30.0
_FAILURE = "The model did not converge. Use fewer factors, or put thin levels in groups."


@dataclass(frozen=True, eq=False)
class Risks:
    """The fitted model. Make one with `fit_risks`."""

    model: Model
    design: Design
    equations: FactorEquations
    solution: Solution

    @property
    def deviance(self) -> float:
        """Of the pooled cells."""
        return self.solution.deviance

    @property
    def log_likelihood(self) -> float:
        """Σ(D·ln m − E·m), which does not depend on how the cells are pooled."""
        fit = self.solution
        return float(np.sum(xlogy(self.design.events, np.exp(fit.log_m)) - fit.expected))

    @property
    def m(self) -> Floats:
        """The fitted central rate of each row of the cells."""
        rates = np.exp(np.minimum(self.solution.log_m, poisson.LOG_LIMITS[1]))
        return np.asarray(
            (rates * ~_barren(self.design, self.design.terms))[self.design.cell_of_row]
        )

    def relative_risks(self, level: float = 0.95) -> pd.DataFrame:
        """Each level's rate over its base level's, with Wald limits.

        `expected` is the exits that the level would have at the base level's rates. A level with
        no exits has exact limits. One that other terms imply is `aliased`, and has no estimate.
        """
        frame = pd.concat([*self._levels(), self._numbers()], ignore_index=True)
        beta, reach = frame["beta"], poisson.normal_quantile(level) * frame["standard_error"]
        risk, lower, upper = np.exp(np.minimum([beta, beta - reach, beta + reach], 100))
        barren = frame["note"] == NO_EXITS
        most = poisson.exact_limits(np.zeros(1), level)[1] / frame["expected"].replace(0, np.nan)
        return frame.assign(
            relative_risk=np.where(barren, 0, risk),
            lower=np.where(barren, 0, lower),
            upper=np.where(barren, most, upper),
        )

    def tests(self) -> pd.DataFrame:
        """The likelihood-ratio test of each factor's known levels, with the rest and λ kept."""
        rows, terms = [], self.design.terms
        for tested in self._reported:
            plain = tested.without_effect()
            kept = [plain if term is tested else term for term in terms]
            dropped = np.array(self._places[tested], int)[
                ~np.isin(tested.estimated, plain.estimated)
            ]
            start = replace(self.solution, a=np.delete(self.solution.a, dropped))
            with np.errstate(all="ignore"), one_thread():
                curves = self.equations.curves, self.equations.stiffness
                equations, fit = _solve(self.design, kept, *curves, start)
            gain = max(_misfit(fit) - _misfit(self.solution), 0)
            barren = [int(((t.events == 0) & (t.exposure > 0)).sum()) for t in (tested, plain)]
            freedom = self.equations.free - equations.free + barren[0] - barren[1]
            p = chdtrc(freedom, gain) if freedom > 0 else np.nan
            rows.append((tested.factor, tested.group, gain * (freedom > 0), freedom, p))
        return pd.DataFrame(rows, columns=["factor", "group", "statistic", "freedom", "p_value"])

    def rates(self, level: float = 0.95) -> pd.DataFrame:
        """q and its band at each age, for each combination of levels of a model with one curve."""
        design, equations, frames = self.design, self.equations, []
        for profile in np.lexsort([term.codes for term in design.terms[::-1]]):
            effects = equations.effects[[profile]].toarray().repeat(len(design.ages), axis=0)
            rows = np.hstack([equations.curves, effects])
            log_m = np.clip(rows @ self.solution.a, *poisson.LOG_LIMITS)
            band = poisson.band(log_m, ((rows @ self._covariance) * rows).sum(axis=1), level)
            if any(term.barren[profile] for term in design.terms):
                continue
            labels = {term.factor: term.levels[term.codes[profile]] for term in self._reported}
            q = {"graduated": -np.expm1(-np.exp(log_m)), "lower": band[0], "upper": band[1]}
            frames.append(pd.DataFrame({**labels, "age": design.ages, **q}))
        return pd.concat(frames, ignore_index=True)

    @property
    def _reported(self) -> list[Term]:
        terms = self.design.terms
        return [term for term in terms if term.factor in self.model.factors and term.events.any()]

    @cached_property
    def _places(self) -> dict[Term, range]:
        """Where each term's coefficients are."""
        places, start = {}, self.equations.curves.shape[1]
        for term in self.design.terms:
            places[term] = range(start, start := start + len(term.estimated))
        return places

    @cached_property
    def _covariance(self) -> Floats:
        with one_thread():
            return self.equations.covariance(self.solution.expected)

    @cached_property
    def _estimates(self) -> Floats:
        """Each coefficient and its standard error. Neither exists for one that is aliased."""
        aliased = np.linalg.norm(self.equations.aliases, axis=1) > 1e-6
        found = np.array([self.solution.a, np.sqrt(self._covariance.diagonal())])
        return np.where(aliased, np.nan, found)

    def _levels(self) -> Iterator[pd.DataFrame]:
        design = self.design
        for term in self._reported:
            beta, error = np.zeros((2, len(term.levels)))
            beta[term.estimated], error[term.estimated] = self._estimates[:, self._places[term]]
            # If only cells with no exits tell a level from other terms, its estimate is infinite.
            beta, error = np.where(error > _ENDLESS_ERROR, np.nan, [beta, error])
            others = _barren(design, [other for other in design.terms if other is not term])
            fitted = design.exposure * np.exp(np.minimum(self.solution.log_m, 100)) * ~others
            barren, is_base = term.events == 0, np.arange(len(beta)) == term.base
            frame = pd.DataFrame(
                {
                    "factor": term.factor,
                    "group": term.group,
                    "level": term.levels,
                    "events": term.events,
                    "exposure": term.exposure,
                    "expected": design.by_level(term.codes, len(beta), fitted) / np.exp(beta),
                    "beta": np.where(barren, np.nan, beta),
                    "standard_error": np.where(barren, np.nan, error),
                    "note": np.select(
                        [barren, is_base, np.isnan(beta)], [NO_EXITS, BASE, ALIASED], ""
                    ),
                }
            )
            yield frame[term.exposure > 0]

    def _numbers(self) -> pd.DataFrame:
        names = list(self.model.numbers)
        beta, error = self._estimates[:, self.equations.size - len(names) :]
        return pd.DataFrame(
            {
                "factor": pd.Series(names, dtype=object),
                "group": ALL,
                "level": "+1",
                "events": self.design.events.sum(),
                "exposure": self.design.exposure.sum(),
                "expected": np.nan,
                "beta": beta,
                "standard_error": error,
                "note": np.where(np.isnan(beta), ALIASED, ""),
            }
        )


def fit_risks(cells: pd.DataFrame, model: Model) -> Risks:
    """Fit ln m = s(age) + Xβ to `events` and `central_exposure`, by penalised likelihood.

    Each curve's λ is chosen from its own cells, with the factors allowed for.
    """
    design = Design(cells, model)
    with np.errstate(all="ignore"), one_thread():
        exposure = design.exposure * ~_barren(design, design.terms)
        # The first fit is only to find the effects, for which any moderate λ will do.
        has_effects = bool(model.numbers) or any(len(term.estimated) for term in design.terms)
        first = model.smooth
        if first and has_effects:
            first = replace(first, smoothing=_MODERATE, dimension=None)
        equations, fit = _solve(design, design.terms, *_curves(design, first, exposure))
        if model.smooth and has_effects:
            effects = equations.effects @ fit.a[equations.curves.shape[1] :]
            adjusted = exposure * np.exp(effects - np.median(effects))[design.profiles]
            curves, stiffness = _curves(design, model.smooth, adjusted)
            equations, fit = _solve(design, design.terms, curves, stiffness, fit)
    return Risks(model, design, equations, fit)


def _curves(design: Design, smooth: Penalised | None, exposure: Floats) -> tuple[Floats, Floats]:
    """The columns of all the curves, and the penalty on each."""
    if smooth is None:
        return np.eye(design.curves), np.zeros(design.curves)
    shape = design.curves, len(design.ages)
    events, years = (
        np.bincount(design.points, values, shape[0] * shape[1]).reshape(shape).astype(float)
        for values in (design.events, exposure)
    )
    columns, stiffness = [], []
    for exits, exposed in zip(events, years, strict=True):
        counts = Counts(design.ages, exits, exposed, exposed + exits / 2, 0.5)
        curve = smooth.curve(counts)
        basis = with_breaks(smooth.columns(design.ages, *counts.span), design.ages, curve.breaks)
        rotated = SmoothingPath(basis, counts, CannotFitError(_FAILURE)).equations
        columns.append(rotated.columns)
        stiffness.append(rotated.stiffness * (curve.smoothing or 1))
    return block_diag(*columns), np.concatenate(stiffness)


def _solve(
    design: Design,
    terms: Sequence[Term],
    curves: Floats,
    stiffness: Floats,
    start: Solution | None = None,
) -> tuple[FactorEquations, Solution]:
    exposure = design.exposure * ~_barren(design, terms)
    columns = [*(term.columns() for term in terms), sparse.csr_array(design.numbers)]
    effects = sparse.csr_array(sparse.hstack(columns, format="csr"))
    equations = FactorEquations(
        design.points, design.profiles, exposure > 0, curves, stiffness, effects
    )
    fit = start and maximise(equations, design.events, exposure, start)
    if not (fit := fit or maximise(equations, design.events, exposure)):
        raise CannotFitError(_FAILURE)
    return equations, fit


def _barren(design: Design, terms: Sequence[Term]) -> Bools:
    """The cells in a level that has no exits."""
    return np.asarray(np.any([term.barren for term in terms], axis=0)[design.profiles])


def _misfit(fit: Solution) -> float:
    return fit.deviance + fit.equations.roughness(fit.a)
