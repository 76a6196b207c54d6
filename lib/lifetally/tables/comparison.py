"""Two life tables side by side."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from lifetally.errors import InputError
from lifetally.notebook import as_html
from lifetally.tables.life import LifeTable

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Crossing:
    """An age at which one table's q passes the other's, and what it `becomes`."""

    age: float
    becomes: Literal["higher", "lower"]
    extrapolated: bool


@dataclass(frozen=True, eq=False)
class Comparison:
    """A table against a standard, at the ages that both have."""

    table: LifeTable
    standard: LifeTable

    def to_frame(self) -> "pd.DataFrame":
        """q and its ratio, and e and its difference in years (empty unless both are closed)."""
        theirs = self.standard.to_frame().rename(columns=lambda name: f"standard_{name}")
        both = self.table.to_frame().merge(theirs, left_on="age", right_on="standard_age")
        both["ratio"] = both["qx"] / both["standard_qx"].where(both["standard_qx"] > 0)
        both["difference"] = both["ex"] - both["standard_ex"]
        both["extrapolated"] |= both["standard_extrapolated"]
        names = ["qx", "standard_qx", "ratio", "ex", "standard_ex", "difference", "extrapolated"]
        return both[["age", *names]]

    @property
    def crossings(self) -> list[Crossing]:
        """Where the difference in q changes sign, by linear interpolation.

        A last age, where q = 1 by convention, is no crossing; nor is a touch.
        """
        frame = self.to_frame()
        gap = frame["qx"] - frame["standard_qx"]
        apart = (frame[["qx", "standard_qx"]].max(axis=1) < 1) & (gap.abs() > 1e-9 * frame["qx"])
        ages, gaps = frame["age"][apart].to_numpy(), gap[apart].to_numpy()
        marked = frame["extrapolated"][apart].to_numpy()
        return [
            Crossing(
                float(ages[at] + (ages[at + 1] - ages[at]) * gaps[at] / (gaps[at] - gaps[at + 1])),
                "higher" if gaps[at + 1] > 0 else "lower",
                bool(marked[at + 1]),
            )
            for at in np.flatnonzero(np.diff(np.sign(gaps)))
        ]

    def _repr_html_(self) -> str:
        return as_html(f"{self.table.name} against {self.standard.name}", [], self.to_frame())


def compare(table: LifeTable, standard: LifeTable) -> Comparison:
    """Ratios of q, differences in e, and the ages at which the rates cross."""
    if not np.intersect1d(table.ages, standard.ages).size:
        raise InputError(
            f"{table.name} and {standard.name} have no age in common. Compare tables that overlap."
        )
    return Comparison(table, standard)
