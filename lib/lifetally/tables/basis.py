"""From the ages of an experience to exact ages."""

import numpy as np

from lifetally.rates import Floats


def at_mid_year(m: Floats, centre: float) -> Floats:
    """The force at x + ½, from rates that estimate it at x + `centre` (along the last axis).

    ln m is taken as linear between neighbouring ages, and for half a year beyond the ends.
    Beside a zero rate, m itself is.
    """
    count = m.shape[-1]
    if centre == 0.5 or count < 2:
        return m
    place = np.arange(count) + 0.5 - centre
    left = np.clip(np.floor(place), 0, count - 2).astype(np.int64)
    share = place - left
    low, high = m[..., left], m[..., left + 1]
    positive = (low > 0) & (high > 0)
    ratio = np.divide(high, low, out=np.ones_like(low), where=positive)
    return np.where(positive, low * ratio**share, low + (high - low) * np.clip(share, 0, 1))
