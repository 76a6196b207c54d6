"""Graduating over age and year together, which gives rates of improvement."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.graduation import poisson
from lifetally.graduation.arguments import check_number, in_words
from lifetally.graduation.banded import Grid, SurfaceEquations
from lifetally.graduation.bases import usable_breaks, with_breaks
from lifetally.graduation.crude import Assumption, crude_columns, default_assumption
from lifetally.graduation.experience import AMOUNTS, Counts, Experience, check_span
from lifetally.graduation.penalised import Penalised, PSpline
from lifetally.graduation.results import CannotFitError, Result
from lifetally.graduation.scoring import Rule, Solution, maximise
from lifetally.graduation.threads import one_thread
from lifetally.rates import Floats, Ints, Rates

MAX_CELLS = 12_500


@dataclass(frozen=True, eq=False, repr=False)
class Surface(Result):
    """Graduated rates at each age in each year. `smoothing` is λ for age, and λ for year."""

    years: Ints
    smoothing: tuple[float, float]
    edf: float
    dispersion: float
    deviance: float
    remarks: list[str]
    _pooled: Counts
    _amounts: Floats
    _assumption: Assumption
    _equations: SurfaceEquations
    _fit: Solution

    @property
    def ages(self) -> Ints:
        return self._pooled.ages

    @property
    def m(self) -> Floats:
        """The central rates: a row for each age, and a column for each year."""
        return np.exp(np.clip(self._fit.log_m, *poisson.LOG_LIMITS)).reshape(len(self.ages), -1)

    def rates(self, year: int) -> Rates:
        """One year's rates, ready for a life table."""
        check_number("year", year, self.years[0], self.years[-1], whole=True)
        place, grid = int(year - self.years[0]), self._equations.grid
        spread = self._spread(grid.by_age.columns, grid.by_year.columns[[place]])
        return Rates(
            ages=self.ages,
            m=self.m[:, place],
            centre=self._pooled.centre,
            log_covariance=spread.T @ spread,
            events=self._amounts[0, :, place],
            exposure=self._amounts[1, :, place],
            extrapolated=self._pooled.beyond > 0,
            source=f"graduated surface, {year}",
        )

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """Each cell's q with its band, and its improvement: 1 − m / the year before's m."""
        events, exposure, initial = self._amounts.reshape(3, -1)
        log_m = np.log(self.m)
        variances, of_change = self._variances
        lower, upper = poisson.band(log_m.ravel(), variances, level)
        change = np.diff(log_m, prepend=np.nan).ravel()
        reach = poisson.normal_quantile(level) * np.sqrt(of_change)
        frame = pd.DataFrame(
            {
                "year": np.tile(self.years, len(self.ages)),
                "age": np.repeat(self.ages, len(self.years)),
                "events": events,
                "exposure": exposure,
                **crude_columns(events, exposure, initial, self._assumption, level),
                "graduated": -np.expm1(-self.m.ravel()),
                "lower": lower,
                "upper": upper,
                "m": self.m.ravel(),
                "improvement": -np.expm1(change),
                "improvement_lower": -np.expm1(np.minimum(change + reach, 100)),
                "improvement_upper": -np.expm1(change - reach),
            }
        )
        return frame.sort_values(["year", "age"], ignore_index=True)

    def describe(self) -> str:
        return (
            f"surface over ages {in_words(self.ages)} and years {in_words(self.years)}; "
            f"edf {self.edf:.1f}, deviance {self.deviance:.1f}, dispersion {self.dispersion:.2f}"
        )

    @cached_property
    def _root(self) -> Floats:
        return self._equations.grid.root(self._fit.expected, self.smoothing)

    def _spread(self, ages: Floats, years: Floats) -> Floats:
        return self._equations.spread(self._root, ages, years) * float(np.sqrt(self.dispersion))

    @cached_property
    @one_thread()
    def _variances(self) -> tuple[Floats, Floats]:
        """Of ln m and of its yearly change, an age at a time so that memory stays small."""
        grid = self._equations.grid
        levels, changes = [], []
        for age in grid.by_age.columns:
            spread = self._spread(age[None], grid.by_year.columns)
            covariance = spread.T @ spread
            variance = covariance.diagonal()
            levels.append(variance)
            changes += [
                np.full(1, np.nan),
                variance[1:] + variance[:-1] - 2 * covariance.diagonal(1),
            ]
        return np.concatenate(levels), np.maximum(np.concatenate(changes), 0)


def graduate_surface(
    experience: Experience, method: Penalised | None = None, *, extend_to: Iterable[int] = ()
) -> Surface:
    """Smooth over age and year with `PSpline()` (the default) or `WhittakerHenderson()`.

    A criterion chooses a λ for each direction; a given λ serves both. The jump at a break changes
    smoothly with the year. `extend_to` names ages to extrapolate as far as.
    """
    method = PSpline() if method is None else method
    if not isinstance(method, Penalised):
        raise InputError("A surface is smoothed by pspline or whittaker. Use one of them.")
    if method.monotone or method.dimension is not None or len(method.candidates):
        raise InputError("A surface takes no `monotone`, `dimension` or `candidates`. Remove it.")
    pooled = experience.counts().extended_to(extend_to)
    years, amounts = _cells(experience, pooled.ages)
    breaks, remarks = usable_breaks(pooled, method.breaks)
    method.need(pooled, 2 + len(breaks))
    # `segments` is about ages.
    over_years = replace(method, segments=None) if isinstance(method, PSpline) else method
    grid = Grid(
        with_breaks(method.columns(pooled.ages, *pooled.span), pooled.ages, breaks),
        with_breaks(over_years.columns(years, years[0], years[-1]), years),
    )
    search = _Search(grid, amounts[0].ravel(), amounts[1].ravel())
    with np.errstate(all="ignore"), one_thread():
        if isinstance(method.smoothing, str):
            smoothing = search.best(method.criterion(lambda rule: search.at(search.best(rule))))
        else:
            smoothing = (float(method.smoothing),) * 2
        fit = search.at(smoothing)
    phi = fit.dispersion if method.overdispersion else 1.0
    known = (
        pooled,
        amounts,
        default_assumption(experience),
        SurfaceEquations(grid, smoothing),
        fit,
    )
    return Surface(years, smoothing, fit.edf, phi, fit.deviance, remarks, *known)


def _cells(experience: Experience, ages: Ints) -> tuple[Ints, Floats]:
    """The consecutive years, and events and both exposures as grids of age by year."""
    cells = experience.totals("year")
    cells = cells[cells["central_exposure"] > 0]
    if (found := cells["year"][cells["events"] > 0].nunique()) < 3:
        raise CannotFitError(
            f"Too few years: a surface needs exits in three, and found them in {found}. "
            "Graduate the years pooled."
        )
    first, last = cells["year"].min(), cells["year"].max()
    check_span("years", first, last)
    years = np.arange(first, last + 1)
    if len(ages) * len(years) > MAX_CELLS:
        raise InputError(
            f"A surface of {len(ages)} ages by {len(years)} years is over the limit of "
            f"{MAX_CELLS:,} cells. Select fewer ages or years."
        )
    amounts = np.zeros((3, len(ages), len(years)))
    amounts[:, cells["age"] - ages[0], cells["year"] - first] = cells[list(AMOUNTS)].to_numpy().T
    return years, amounts


class _Search:
    """The fits of a surface as its two λ vary, each started from the one before."""

    def __init__(self, grid: Grid, events: Floats, exposure: Floats) -> None:
        self._grid, self._events, self._exposure = grid, events, exposure
        self._last: Solution | None = None

    def at(self, smoothing: tuple[float, float]) -> Solution:
        equations = SurfaceEquations(self._grid, smoothing)
        if not (fit := maximise(equations, self._events, self._exposure, self._last)):
            raise CannotFitError(
                "The surface did not converge. Leave out the ages and years with very few "
                "exits, or let REML choose the smoothing."
            )
        self._last = fit
        return fit

    def best(self, criterion: Rule) -> tuple[float, float]:
        """A scan with both λ moving together, and then Nelder and Mead's search."""
        from scipy.optimize import minimize

        def score(powers: Floats) -> float:
            try:
                return criterion(self.at((10 ** powers[0], 10 ** powers[1])))
            except CannotFitError:
                return 1e300

        weight = max(self._events.sum() / np.prod(self._grid.shape), 1)
        stiffest = np.log10([1e3 * weight / s[s > 0].min() for s in self._grid.stiffness])
        start = min(np.linspace(stiffest - 1, [0, 0], 6), key=score)
        found = minimize(
            score,
            start,
            method="Nelder-Mead",
            bounds=[(-2, most) for most in stiffest],
            options={
                "initial_simplex": start + np.array([[0, 0], [-1, 0], [0, 1]]),
                "xatol": 0.1,
                "fatol": 0.05,
                "maxfev": 100,
            },
        )
        return float(10 ** found.x[0]), float(10 ** found.x[1])
