"""Graduating one series, and all that can be read from the result."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.graduation import poisson
from lifetally.graduation.adaptive import Adaptive
from lifetally.graduation.battery import Battery, assess, smoothness
from lifetally.graduation.breaks import likeliest_break
from lifetally.graduation.crude import Assumption, crude_columns, default_assumption
from lifetally.graduation.experience import Counts, Experience
from lifetally.graduation.method import Curve, Method, Parameter
from lifetally.graduation.path import LARGEST
from lifetally.graduation.penalised import Penalised, PSpline
from lifetally.graduation.results import CannotFitError, Result
from lifetally.graduation.threads import one_thread
from lifetally.rates import Floats, Rates


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A graduated series."""

    method: Method
    counts: Counts
    curve: Curve
    assumption: Assumption

    @cached_property
    def rates(self) -> Rates:
        """The graduated rates, ready for a life table."""
        return Rates(
            ages=self.counts.ages,
            m=np.exp(self.curve.log_m),
            centre=self.counts.centre,
            log_covariance=self.curve.covariance,
            events=self.counts.events,
            exposure=self.counts.exposure,
            extrapolated=self.counts.beyond > 0,
            source=f"{self.method.label} graduation",
        )

    @property
    def expected(self) -> Floats:
        return self.counts.exposure * self.rates.m

    @property
    def edf(self) -> float:
        """The effective dimension: how many parameters the curve is worth."""
        return self.curve.edf

    @property
    def dispersion(self) -> float:
        return self.curve.dispersion

    @property
    def smoothing(self) -> float | None:
        """λ, or the width of a kernel or moving average."""
        return self.curve.smoothing

    @property
    def deviance(self) -> float:
        return poisson.deviance(self.counts.events, self.expected)

    @property
    def aic(self) -> float:
        return self.deviance + 2 * self.edf

    @property
    def bic(self) -> float:
        return self.deviance + float(np.log(self.counts.seen.sum())) * self.edf

    @property
    def parameters(self) -> pd.DataFrame:
        """`parameter`, `estimate` and `standard_error`, of a law or of the jumps at breaks."""
        return pd.DataFrame(
            list(self.curve.parameters), columns=["parameter", *Parameter._fields[1:]]
        )

    @property
    def remarks(self) -> list[str]:
        """What a reader should know of this fit."""
        remarks = list(self.curve.remarks)
        if self.counts.events.sum() > self.counts.exposure.sum():
            remarks.append("Exits outnumber the years of exposure: check which column is which.")
        if (step := self.counts.spacing) > 1:
            remarks.append(
                f"The ages step by {step}. Each rate is for one year, and stands at its label; "
                "for groups of ages, label each by its middle age."
            )
        return remarks

    def band(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """The lower and upper q at each age, from normal limits on ln m."""
        return poisson.band(self.curve.log_m, self.curve.covariance.diagonal(), level)

    def tests(self, *, pool: bool = True) -> Battery:
        """The battery of tests. With `pool`, ages are joined until 5 exits are expected."""
        counts = self.counts
        expected = np.minimum(self.expected, 1e12)
        battery = assess(
            counts.ages,
            counts.events,
            expected,
            edf=self.edf,
            dispersion=self.dispersion,
            pool=pool,
        )
        within = counts.beyond == 0
        smooth = smoothness(counts.ages[within], self.curve.log_m[within], list(self.curve.breaks))
        return replace(battery, findings=(*battery.findings, smooth))

    @cached_property
    def suggested_break(self) -> int | None:
        """An age at which the data jump, and the fit does not."""
        probe, weight = self.method, self.smoothing
        try:
            if isinstance(probe, Adaptive):
                return probe.break_left(self.counts)
            if not (isinstance(probe, Penalised) and probe.is_free):
                # A stiffer curve's misfit would pass for a jump, so a free one is asked.
                probe = PSpline(breaks=self.curve.breaks)
                weight = probe.curve(self.counts).smoothing
            # The test needs the covariance at one λ, without the allowance for its search.
            fixed = replace(probe, smoothing=min(weight or LARGEST, LARGEST))
            return likeliest_break(self.counts, fixed.curve(self.counts))
        except CannotFitError:
            return None

    def summary(self, *, pool: bool = True) -> dict[str, object]:
        """The fit in one row."""
        tests = self.tests(pool=pool)
        first, last = self.counts.span
        return {
            "method": self.method.label,
            "first_age": first,
            "last_age": last,
            "events": float(self.counts.events.sum()),
            "exposure": float(self.counts.exposure.sum()),
            "breaks": " ".join(map(str, self.curve.breaks)),
            "smoothing": self.smoothing,
            "edf": self.edf,
            "dispersion": self.dispersion,
            "deviance": self.deviance,
            "aic": self.aic,
            "bic": self.bic,
            "verdict": tests.verdict,
            "tests_failed": ", ".join(tests.failed),
            "suggested_break": self.suggested_break,
            "remarks": " ".join(self.remarks),
        }

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """Crude and graduated q with their limits, and the residual, at each age."""
        counts, expected = self.counts, self.expected
        lower, upper = self.band(level)
        deviation = np.where(counts.seen, counts.events - expected, np.nan)
        return pd.DataFrame(
            {
                "age": counts.ages,
                "events": counts.events,
                "exposure": counts.exposure,
                **crude_columns(
                    counts.events, counts.exposure, counts.initial_exposure, self.assumption, level
                ),
                "graduated": self.rates.q,
                "lower": lower,
                "upper": upper,
                "m": self.rates.m,
                "expected": expected,
                "z": deviation / np.sqrt(self.dispersion * expected),
                "extrapolated": counts.beyond > 0,
                "thin": expected < poisson.ENOUGH_EXPECTED,
            }
        )

    def describe(self, *, pool: bool = True) -> str:
        first, last = self.counts.span
        found = self.curve.breaks if isinstance(self.method, Adaptive) else ()
        return (
            f"{self.method.label} on {self.counts.events.sum():,.0f} exits at ages {first}-{last}; "
            f"{''.join(f'break at {age}; ' for age in found)}"
            f"edf {self.edf:.1f}, deviance {self.deviance:.1f}, dispersion {self.dispersion:.2f}; "
            f"tests {self.tests(pool=pool).describe()}"
        )


def graduate(
    experience: Experience, method: Method | None = None, *, extend_to: Iterable[int] = ()
) -> Fit:
    """Graduate the experience, pooled by age. The default method is `Adaptive()`.

    The rates cover the ages with exposure and any gaps among them, and are extrapolated as far as
    the ages of `extend_to`. Data that cannot bear the method raise `CannotFitError`.
    """
    method = Adaptive() if method is None else method
    if not isinstance(method, Method):
        raise InputError(f"`method` is {method!r}. Pass one such as PSpline() or Gompertz().")
    counts = experience.counts().extended_to(extend_to)
    # A search may try rates that overflow. What it settles on is checked below.
    with np.errstate(all="ignore"), one_thread():
        curve = method.curve(counts)
    if not (np.isfinite(curve.log_m).all() and np.isfinite(curve.covariance).all()):
        raise CannotFitError(
            f"The {method.label} fit has no finite, positive rate at some ages. "
            "Try another method, or fewer ages."
        )
    curve = replace(curve, log_m=np.clip(curve.log_m, *poisson.LOG_LIMITS))
    return Fit(method, counts, curve, default_assumption(experience))
