"""95% limits of a figure."""

from collections.abc import Sequence

import numpy as np

from lifetally.rates import Floats

DRAWS = 100
_NORMAL = 1.959964


def limits(
    central: Floats, drawn: Sequence[Floats], variance: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """Normal limits, from the figure on drawn tables and from the `variance` that chance adds.

    Each of `drawn` has some draws along its first axis.
    """
    if drawn:
        variance = variance + np.mean((np.concatenate(drawn) - central) ** 2, axis=0)
    margin = _NORMAL * np.sqrt(variance)
    return np.maximum(central - margin, 0), central + margin
