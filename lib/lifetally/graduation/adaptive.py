"""The default method: smoothing that varies with age, with breaks and infancy set apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifetally.graduation.arguments import check_ages
from lifetally.graduation.averaging import Average, Model, average
from lifetally.graduation.bases import spline_columns, usable_breaks
from lifetally.graduation.breaks import Step, strongest_step
from lifetally.graduation.experience import Counts
from lifetally.graduation.method import Curve, Method, Parameter
from lifetally.graduation.results import CannotFitError
from lifetally.graduation.scoring import first_guess
from lifetally.rates import Floats

_AGES_PER_SEGMENT = 2
# ln of the penalty at the oldest age over that at the youngest. Rates bend most in youth.
_TILTS = np.arange(-4, 13, 2)
# The prior standard deviation of ln m in infancy about the curve. It keeps a rate without deaths
# above zero, and does little else.
_INFANT_SPREAD = 3.0
# Before this age, the steep rise and fall of accidents in youth would pass for a jump.
_YOUNGEST_BREAK = 30
_MOST_BREAKS = 4
# A step whose score test gives a smaller z is not tried.
_WORTH_A_FIT = 2.5


@dataclass(frozen=True, kw_only=True)
class Adaptive(Method):
    """A P-spline whose penalty varies with age, averaged over all likely penalties.

    Infancy has a level of its own. The rate may jump at each of `breaks`, from the age before.
    By default, the clear breaks are found in the data; `breaks=[]` allows none.
    """

    name = "adaptive"
    breaks: Sequence[int] | None = None

    def __post_init__(self) -> None:
        if self.breaks is not None:
            check_ages("breaks", self.breaks)

    def curve(self, counts: Counts) -> Curve:
        curve, step = self._fit(counts, () if self.breaks is None else self.breaks)
        while self.breaks is None and len(curve.breaks) < _MOST_BREAKS:
            if not (wider := self._with_step(counts, curve, step)):
                break
            curve, step = wider
        return curve

    def break_left(self, counts: Counts) -> int | None:
        """An age at which the data jump, although `breaks` were given without it."""
        if self.breaks is None:
            return None
        curve, step = self._fit(counts, self.breaks)
        return step.age if step and self._with_step(counts, curve, step) else None

    def _with_step(
        self, counts: Counts, curve: Curve, step: Step | None
    ) -> tuple[Curve, Step | None] | None:
        """The fit with this step as one more break, if the break is clear.

        Without the break, the curve loosens to follow a jump, so the score test misses real ones.
        With it, the curve stiffens, so the jump's own z finds false ones. The geometric mean of the
        two is judged, and the smaller of the two sizes.
        """
        if step is None or step.z < _WORTH_A_FIT:
            return None
        try:
            wider, left = self._fit(counts, [*curve.breaks, step.age])
        except CannotFitError:
            return None
        if len(wider.breaks) <= len(curve.breaks):
            return None
        _, ratio, error = wider.parameters[wider.breaks.index(step.age)]
        size = abs(np.log(ratio))
        judged = step._replace(size=min(size, step.size), z=np.sqrt(step.z * size * ratio / error))
        return (wider, left) if judged.is_clear else None

    def _fit(self, counts: Counts, wanted: Sequence[int]) -> tuple[Curve, Step | None]:
        """The curve with these breaks, and the strongest step that it leaves in the residuals."""
        breaks, remarks = usable_breaks(counts, wanted)
        self.need(counts, 2 + len(breaks))
        start = first_guess(counts.events, counts.exposure)
        if not (fit := average(_model(counts, breaks), counts, start, self.overdispersion)):
            raise self._did_not_converge()
        ages = slice(len(counts.ages))
        expected = counts.exposure * np.exp(np.minimum(fit.log_m, 100))
        log_m = fit.log_m + np.log(counts.events.sum() / expected.sum())
        edf = float(expected @ fit.within.diagonal()[ages])
        phi = self._dispersion(counts, np.exp(np.minimum(log_m, 100)), edf)
        covariance = phi * fit.for_band + fit.between
        jumps = _jumps(fit, covariance, breaks)
        curve = Curve(
            log_m, covariance[ages, ages], edf, phi, fit.smoothing, breaks, jumps, remarks
        )
        at_one_smoothing = replace(curve, covariance=phi * fit.within[ages, ages])
        return curve, strongest_step(counts, at_one_smoothing, _YOUNGEST_BREAK)


def _model(counts: Counts, breaks: Sequence[int]) -> Model:
    """The free columns are the steps, the infant ages, a level and a slope, in that order."""
    ages, (first, last) = counts.ages, counts.span
    segments = max(round((last - first) / _AGES_PER_SEGMENT), 1)
    splines = spline_columns(ages, first, last, segments)
    # Each bend is one second difference of the splines' coefficients, at one knot.
    knots = np.arange(splines.shape[1])
    start = np.floor((ages[0] - first) / (last - first) * segments + 1e-9)
    place = (knots[1:-1] - 1 + start) / segments - 0.5
    ramps = (knots[:, None] - knots[1:-1]) * np.where(place < 0, -1, 1)
    # On the calendar basis, the age labelled 1 has infants too.
    infants = ages[(ages + counts.centre <= 1) & counts.seen]
    free = np.column_stack(
        [
            *(ages >= age for age in breaks),
            *(ages == age for age in infants),
            np.ones(len(ages)),
            (ages - first) / (last - first) - 0.5,
        ]
    )
    return Model(
        free,
        splines @ np.maximum(ramps, 0),
        np.exp(-_TILTS[:, None] * np.clip(place, -0.5, 0.5) / 2),
        np.eye(len(infants), free.shape[1], len(breaks)) / _INFANT_SPREAD,
    )


def _jumps(fit: Average, covariance: Floats, breaks: Sequence[int]) -> list[Parameter]:
    errors = np.sqrt(covariance.diagonal()[len(fit.log_m) :])
    return [
        Parameter(f"jump_at_{age}", float(size), float(size * error))
        for age, size, error in zip(breaks, np.exp(fit.b), errors, strict=False)
    ]
