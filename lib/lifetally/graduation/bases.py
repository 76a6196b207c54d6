"""The columns that a penalised curve is built from, and the differences that are penalised."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifetally.graduation.experience import Counts
from lifetally.rates import Floats, Ints


@dataclass(frozen=True, eq=False)
class Basis:
    """A curve is `columns` @ a, and its roughness the sum of squares of `differences` @ a.

    Each row of `jumps` picks out of a the rise of ln m at one break.
    """

    columns: Floats
    differences: Floats
    jumps: Floats


def spline_columns(points: Ints, first: float, last: float, segments: int) -> Floats:
    """Cubic B-splines on equal segments from `first` to `last`.

    Points outside get more segments of the same width, which leaves the fit inside as it was.
    """
    position = (points - first) / (last - first) * segments
    start, stop = np.floor(position.min() + 1e-9), np.ceil(position.max() - 1e-9)
    distance = np.abs(position[:, None] - np.arange(start - 1, stop + 2))
    return np.asarray((np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6)


def with_breaks(columns: Floats, points: Ints, breaks: Sequence[int] = ()) -> Basis:
    """Penalise second differences, and add an unpenalised step at each break.

    A step is written as its excess over a smooth step made of the other columns, and placed among
    them. The model is the same, but every column stays local, so a surface's equations are banded.
    """
    size = columns.shape[1]
    peaks = points[columns.argmax(axis=0)]
    ages = np.array(breaks, dtype=int)
    smooth_steps = (peaks[:, None] >= ages).astype(float)
    excess = np.round((points[:, None] >= ages) - columns @ smooth_steps, 14)
    differences = np.diff(np.hstack([np.eye(size), -smooth_steps]), 2, axis=0)
    order = np.argsort(np.concatenate([peaks, ages - 0.5]), kind="stable")
    jumps = np.eye(size + len(ages))[size:]
    return Basis(np.hstack([columns, excess])[:, order], differences[:, order], jumps[:, order])


def usable_breaks(counts: Counts, breaks: Sequence[int]) -> tuple[list[int], list[str]]:
    """The breaks with exits on both sides, and a remark on each of the others."""
    kept: list[int] = []
    remarks = []
    for age in sorted(set(map(int, breaks))):
        before = (counts.ages < age) & (counts.ages >= max(kept, default=0))
        if counts.events[before].any() and counts.events[counts.ages >= age].any():
            kept.append(age)
        else:
            remarks.append(f"The break at {age} is ignored: it needs exits on both sides.")
    return kept, remarks
