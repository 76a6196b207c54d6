"""What the tables that are built from individual records share."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Bools, Floats, Ints
from lifetally.tables.checks import Numbers


@dataclass(frozen=True, eq=False)
class Screened:
    """Which records were used, and how many were left out for each reason."""

    used: Bools
    left_out: Mapping[str, int]

    def __str__(self) -> str:
        reasons = "".join(f"; {n:,} left out ({reason})" for reason, n in self.left_out.items())
        return f"{len(self.used):,} records: {int(self.used.sum()):,} used{reasons}."


def screen(faults: Mapping[str, Bools]) -> Screened:
    """Leave out each record for the first of its faults. Refuse to leave out all."""
    used = np.ones(len(next(iter(faults.values()))), bool)
    left_out = {}
    for reason, faulty in faults.items():
        if count := int((used & faulty).sum()):
            left_out[reason] = count
        used &= ~faulty
    screened = Screened(used, left_out)
    if not used.any():
        raise InputError(f"No record can be used. {screened} Check the dates and the years chosen.")
    return screened


def columns_of_records(*columns: Numbers) -> list[Floats]:
    """Columns of times, with NaN for each that is not finite."""
    arrays = [np.asarray(column, dtype=float) for column in columns]
    if any(array.shape != (arrays[0].size,) for array in arrays):
        raise InputError("The columns differ in length. Give one value of each for every record.")
    return [np.where(np.isfinite(array), array, np.nan) for array in arrays]


def between(start: Floats, end: Floats) -> Floats:
    """Years from one time to another, rounded so that an anniversary is a whole number."""
    return np.round(end - start, 8)


def years_exposed(start: Floats, end: Floats, count: int) -> Floats:
    """The time that the spans from `start` to `end` spend in each of the years 0 to count − 1."""

    def before(times: Floats) -> Floats:
        whole: Ints = times.astype(np.int64)
        passed = len(times) - np.cumsum(np.bincount(whole, minlength=count + 1))
        parts = np.bincount(whole, times - whole, minlength=count + 1)
        return (passed + parts)[:count].astype(np.float64)

    return np.maximum(np.round(before(end) - before(start), 8), 0)
