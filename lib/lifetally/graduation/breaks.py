"""Looking in the residuals for a jump in the rates."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from lifetally.graduation.experience import Counts
from lifetally.graduation.method import Curve
from lifetally.graduation.poisson import ENOUGH_EXPECTED

_FALSE_ALARMS = 0.01
_SMALLEST_JUMP = 0.1
# After infancy, childhood rates fall too steeply to tell a jump from the curve.
_YOUNGEST = 16
_AGES_EACH_SIDE = 3


class Step(NamedTuple):
    """The evidence for a step of ln m at one age, the strongest of so many `tried`."""

    age: int
    size: float
    z: float
    tried: int

    @property
    def is_clear(self) -> bool:
        """Whether it is of 10% or more, and significant at 1% shared among all the ages tried."""
        significant = 2 * self.tried * ndtr(-self.z) < _FALSE_ALARMS
        return bool(significant and self.size >= _SMALLEST_JUMP)


def likeliest_break(counts: Counts, smooth: Curve) -> int | None:
    """The age at which a step would most improve a curve of given λ, if one clearly would."""
    step = strongest_step(counts, smooth)
    return step.age if step and step.is_clear else None


def strongest_step(counts: Counts, smooth: Curve, youngest: int = 1) -> Step | None:
    """A score test at each age, on the part of a step that the curve cannot already follow."""
    expected = counts.exposure * np.exp(smooth.log_m)
    first, last = counts.span
    enough = expected >= ENOUGH_EXPECTED
    tried = counts.ages[1:][enough[1:] & enough[:-1]]
    tried = tried[
        (tried >= max(first + _AGES_EACH_SIDE, _YOUNGEST)) & ~np.isin(tried, smooth.breaks)
    ]
    tried = tried[tried <= last + 1 - _AGES_EACH_SIDE]
    if first == 0 and enough[:2].all() and 1 not in smooth.breaks:
        tried = np.append(1, tried)
    tried = tried[tried >= youngest]
    if not len(tried):
        return None
    steps = counts.ages >= tried[:, None]
    weighted = steps * expected
    followed = ((weighted @ smooth.covariance) * weighted).sum(axis=1) / smooth.dispersion
    information = np.maximum(weighted.sum(axis=1) - followed, 1e-6 * weighted.sum(axis=1))
    score = steps @ (counts.events - expected)
    z = np.abs(score) / np.sqrt(smooth.dispersion * information)
    best = int(z.argmax())
    return Step(int(tried[best]), abs(score[best]) / information[best], z[best], len(tried))
