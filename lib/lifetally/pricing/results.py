"""What all results share: they state their basis, and show as a frame or in a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lifetally.notebook import as_html

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]


@dataclass(frozen=True)
class Basis:
    """What a figure rests on, in words."""

    table: str
    interest: str
    conventions: str

    def lines(self) -> list[str]:
        return [f"{name.capitalize()}: {words}" for name, words in asdict(self).items()]


@dataclass(frozen=True, eq=False)
class Result(ABC):
    """Figures with their basis."""

    basis: Basis

    @abstractmethod
    def rows(self) -> list[Row]:
        """The figures alone, as plain Python values."""

    def to_frame(self) -> "pd.DataFrame":
        """The figures, with the table, interest and conventions on every row."""
        figures = as_frame(self.rows())
        basis = {name: words for name, words in asdict(self.basis).items() if name not in figures}
        return figures.assign(**basis)

    def _repr_html_(self) -> str:
        figures = as_frame(self.rows()).drop(columns="conventions", errors="ignore")
        return as_html("", self.basis.lines(), figures)


@dataclass(frozen=True, eq=False, repr=False)
class Sheet(Result):
    """A result that is simply a table. `sheet["reserve"]` is a column."""

    columns: Mapping[str, Sequence[Any] | NDArray[Any]]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return np.asarray(self.columns[name])

    def rows(self) -> list[Row]:
        return rows_of(self.columns)

    def __repr__(self) -> str:
        return "\n".join([*self.basis.lines(), str(as_frame(self.rows()))])


def rows_of(columns: Mapping[str, Sequence[Any] | NDArray[Any]]) -> list[Row]:
    plain = (np.asarray(column).tolist() for column in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*plain, strict=True)]


def as_frame(rows: list[Row]) -> "pd.DataFrame":
    # A price alone needs no pandas, which takes longer to import than the price to compute.
    import pandas as pd

    frame = pd.DataFrame(rows)
    return frame.astype({name: float for name in frame if frame[name].isna().all()})
