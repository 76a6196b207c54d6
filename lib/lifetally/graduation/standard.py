"""A standard table, as plain ages and q."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from lifetally.errors import InputError
from lifetally.graduation.arguments import amounts, in_words
from lifetally.graduation.results import CannotFitError
from lifetally.rates import Floats, Ints


class HasQx(Protocol):
    """Any table with a probability of exit for each exact age, such as a `LifeTable`."""

    @property
    def ages(self) -> ArrayLike: ...
    @property
    def qx(self) -> ArrayLike: ...


@dataclass(frozen=True, eq=False)
class Standard:
    """The probability `q` of exit within a year of each exact age. The ages are consecutive."""

    ages: ArrayLike
    q: ArrayLike
    name: str = "the standard table"

    def __post_init__(self) -> None:
        ages, q = amounts("ages", self.ages, whole=True), amounts("q", self.q)
        if len(ages) != len(q) or not len(q) or (np.diff(ages) != 1).any():
            raise InputError(f"Give {self.name} as consecutive ages, with one q for each.")
        if q.max() > 1 or q[0] == 1:
            raise InputError(f"The q of {self.name} reach {q.max():g}. Give probabilities.")

    def hazards(self, ages: Ints, centre: float) -> tuple[Floats, Floats]:
        """The cumulated force at the start and at the end of each age's rate year.

        The force is constant within each year of the table. Up to half a year outside the table,
        that of its nearest age goes on. An age at which q is 1 has no finite force.
        """
        q = np.asarray(self.q, dtype=float)
        force = -np.log1p(-q[np.cumprod(q < 1).astype(bool)])
        first = int(np.asarray(self.ages).flat[0])
        middle = ages + centre - first
        if (outside := (middle < 0) | (middle > len(force))).any():
            raise CannotFitError(
                f"Age {in_words(ages[outside])} is outside {self.name}, which has rates for "
                f"{first}-{first + len(force) - 1}. Leave those ages out, or use another table."
            )
        cumulated = np.concatenate([[-force[0], 0], np.cumsum([*force, force[-1]])])
        exact = np.arange(-1, len(force) + 2)
        start, end = (np.interp(middle + half, exact, cumulated) for half in (-0.5, 0.5))
        shift = min(start.min(), 0)
        return start - shift, end - shift

    def m(self, ages: Ints, centre: float) -> Floats:
        """The table's central rate for each age's rate year."""
        start, end = self.hazards(ages, centre)
        return end - start


def as_standard(table: Standard | HasQx, needed_by: str) -> Standard:
    """A `Standard` from anything that has `ages` and `qx`. It keeps the table's name."""
    if isinstance(table, Standard):
        return table
    if not (hasattr(table, "ages") and hasattr(table, "qx")):
        raise InputError(
            f"{needed_by} needs a standard `table`, and was given a {type(table).__name__}. "
            "Give a LifeTable, or Standard(ages, q)."
        )
    return Standard(table.ages, table.qx, getattr(table, "name", Standard.name))
