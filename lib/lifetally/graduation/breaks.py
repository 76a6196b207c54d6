"""Looking in the residuals for a jump in the rates."""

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


def likeliest_break(counts: Counts, smooth: Curve, youngest: int = 1) -> int | None:
    """The age at which a step would most improve a curve of given λ, if one clearly would.

    It is a score test at each age, on the part of a step that the curve cannot already follow.
    The step must be of 10% or more, and significant at 1% shared among all the ages tried.
    """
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
    clear = 2 * len(tried) * ndtr(-z[best]) < _FALSE_ALARMS
    large = abs(score[best]) / information[best] >= _SMALLEST_JUMP
    return int(tried[best]) if clear and large else None
