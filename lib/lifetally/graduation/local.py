"""Methods that estimate each rate from its neighbours: a kernel, and a moving average."""

from dataclasses import dataclass, replace

import numpy as np

from lifetally.errors import InputError
from lifetally.graduation import poisson
from lifetally.graduation.arguments import MAX_SPAN, check_number, in_words
from lifetally.graduation.experience import Counts
from lifetally.graduation.method import Curve, Method
from lifetally.graduation.parametric import line_through
from lifetally.graduation.results import CannotFitError
from lifetally.rates import Floats

_WIDTHS = np.geomspace(40, 1, 12)
# A pull towards one straight line, too weak to matter except where a window has no exits.
_PULL = 0.01
_AGES_FOR_SLOPE = 10


@dataclass(frozen=True, kw_only=True)
class Kernel(Method):
    """At each age, a straight line in ln m by Poisson likelihood with Gaussian weights.

    `width` is their standard deviation in years. By default AIC chooses it.
    """

    name = "kernel"
    width: float | None = None

    def __post_init__(self) -> None:
        if self.width is not None:
            check_number("width", self.width, 0.5, MAX_SPAN)

    def curve(self, counts: Counts) -> Curve:
        self.need(counts, 2)
        inner = counts.over(*counts.span)
        columns = np.vander(inner.ages.astype(float), 2, increasing=True)
        level, slope = line_through(columns, inner)
        pilot = np.array([level + slope * inner.ages, np.full(len(columns), slope)])
        curves, lines = [], pilot
        for width in _WIDTHS if self.width is None else [self.width]:
            if (found := _local_lines(inner, width, pilot, lines)) is not None:
                lines = found
                curves.append(self._linearised(inner, width, lines))
        if not curves:
            raise self._did_not_converge()
        misfits = [poisson.deviance(inner.events, inner.exposure * np.exp(c.log_m)) for c in curves]
        # The least dispersion is that of a curve supple enough to have no misfit in it.
        phi = min(curve.dispersion for curve in curves)
        best = np.argmin(np.array(misfits) / phi + [2 * curve.edf for curve in curves])
        return _continued(curves[best], counts)

    def _linearised(self, counts: Counts, width: float, lines: Floats) -> Curve:
        gap, kernel = _weights(counts, width)
        _, (s0, s1, s2) = _moments(counts, gap, kernel, lines)
        determinant = s0 * s2 - s1**2
        # How each age's exits move each ln m.
        influence = kernel * (s2[:, None] - s1[:, None] * gap) / determinant[:, None]
        m = np.exp(lines[0])
        edf = float(influence.diagonal() @ (counts.exposure * m))
        phi = self._dispersion(counts, m, edf)
        spread = influence * np.sqrt(counts.exposure * m)
        # Noise alone ignores the bias of smoothing. As for a spline, the local likelihood's own
        # curvature gives a variance that allows for it.
        spread *= np.sqrt(s2 / determinant / np.maximum((spread**2).sum(axis=1), 1e-300))[:, None]
        return Curve(lines[0], phi * spread @ spread.T, edf, phi, float(width))


@dataclass(frozen=True, kw_only=True)
class MovingAverage(Method):
    """Henderson's weighted average of the crude m over `width` ages, an odd number.

    Near an end or a gap it is the same local parabola, fitted to the ages that there are.
    """

    name = "moving-average"
    width: float = 13

    def __post_init__(self) -> None:
        check_number("width", self.width, 5, 51, whole=True)
        if self.width % 2 == 0:
            raise InputError(f"`width` is {self.width:g}. Make it an odd number of ages.")

    def curve(self, counts: Counts) -> Curve:
        self.need(counts, 3)
        inner = counts.over(*counts.span)
        half = self.width // 2
        gap = inner.ages - inner.ages[:, None]
        kernel = np.prod([1 - (gap / (half + k)) ** 2 for k in (1, 2, 3)], axis=0)
        kernel *= (np.abs(gap) <= half) & inner.seen
        if (alone := (kernel > 0).sum(axis=1) < 3).any():
            raise CannotFitError(
                f"The moving average has fewer than three ages with exposure around age "
                f"{in_words(inner.ages[alone])}. Raise its `width`, or use pspline."
            )
        powers = (gap / half)[:, :, None] ** np.arange(3)
        weighted = (powers * kernel[:, :, None]).transpose(0, 2, 1)
        average = np.linalg.solve(weighted @ powers, weighted)[:, 0]
        per_year = np.divide(1, inner.exposure, out=np.zeros(len(gap)), where=inner.seen)
        m = average @ (inner.events * per_year)
        if (m <= 0).any():
            raise CannotFitError(
                f"Too few exits: the moving average is not positive at age "
                f"{in_words(inner.ages[m <= 0])}. Leave those ages out, or use pspline."
            )
        edf = float(average.trace())
        phi = self._dispersion(inner, m, edf)
        spread = average * np.sqrt(m * per_year) / m[:, None]
        return _continued(Curve(np.log(m), phi * spread @ spread.T, edf, phi, self.width), counts)


def _weights(counts: Counts, width: float) -> tuple[Floats, Floats]:
    gap = (counts.ages - counts.ages[:, None]).astype(float)
    return gap, np.exp(-0.5 * (gap / width) ** 2) * (np.abs(gap) < 6 * width)


def _moments(counts: Counts, gap: Floats, kernel: Floats, lines: Floats) -> tuple[Floats, Floats]:
    """The score and the information of every age's line."""
    log_m = np.minimum(lines[0][:, None] + lines[1][:, None] * gap, 100)
    expected = kernel * counts.exposure * np.exp(log_m)
    excess, tilted = kernel * counts.events - expected, expected * gap
    score = np.array([excess.sum(axis=1), (excess * gap).sum(axis=1)])
    sums = [expected.sum(axis=1) + _PULL, tilted.sum(axis=1), (tilted * gap).sum(axis=1) + _PULL]
    return score, np.array(sums)


def _local_lines(counts: Counts, width: float, pilot: Floats, start: Floats) -> Floats | None:
    """The level and slope at every age, by Newton's method. None if it does not converge."""
    gap, kernel = _weights(counts, width)
    lines = start
    for _ in range(200):
        score, (s0, s1, s2) = _moments(counts, gap, kernel, lines)
        u0, u1 = score - _PULL * (lines - pilot)
        step = np.array([s2 * u0 - s1 * u1, s0 * u1 - s1 * u0]) / (s0 * s2 - s1**2)
        size = np.abs(step[0]) + np.abs(step[1]) * min(width, len(gap))
        lines = lines + step / np.maximum(size, 1)
        if size.max() < 1e-4:
            return np.asarray(lines)
    return None


def _continued(curve: Curve, counts: Counts) -> Curve:
    """Carry ln m beyond the data along its slope over the ten ages at each end."""
    first, last = counts.span
    inside = np.eye(last - first + 1)
    run = min(_AGES_FOR_SLOPE, last - first)
    down, up = (inside[0] - inside[run]) / run, (inside[-1] - inside[-1 - run]) / run
    slopes = np.where(counts.ages[:, None] < first, down, up)
    ends = inside[np.clip(counts.ages, first, last) - first]
    onward = counts.beyond[:, None] * slopes
    # The slope's error is added to the end's, not netted against it, so the band always widens.
    covariance = ends @ curve.covariance @ ends.T + onward @ curve.covariance @ onward.T
    return replace(curve, log_m=(ends + onward) @ curve.log_m, covariance=covariance)
