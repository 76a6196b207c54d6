"""The corrections in force, in the form in which the reader applies them."""

import dataclasses
import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lifetally.extracts.fields import CORRECTABLE

DELETED = -2
"""The value of a correction that takes a date away."""


@dataclass(frozen=True, eq=False)
class Amendments:
    """The corrections of one file, compactly."""

    lines: NDArray[np.int64]
    rounds: NDArray[np.int32]
    """The position of the last round that corrected each line."""
    values: NDArray[np.int64]
    """A row for each line and a column for each field, with 0 where nothing is corrected."""

    def between(self, first: int, last: int) -> "Amendments":
        inside = (first <= self.lines) & (self.lines <= last)
        return Amendments(self.lines[inside], self.rounds[inside], self.values[inside])


@dataclass(frozen=True, order=True)
class Correction:
    """One corrected cell."""

    year: int
    file: str
    line: int
    field: str
    value: int
    """A life's key, a code or a date."""
    round: str
    text: str = dataclasses.field(compare=False)


@dataclass(frozen=True)
class Corrections:
    """The corrections in force: for each cell, that of the last round."""

    rounds: tuple[str, ...] = ()
    cells: tuple[Correction, ...] = ()
    warnings: tuple[str, ...] = ()

    def of(self, extract_year: int) -> "Corrections":
        """One extract's corrections, and only the rounds that they come from."""
        cells = tuple(cell for cell in self.cells if cell.year == extract_year)
        used = {cell.round for cell in cells}
        return Corrections(tuple(name for name in self.rounds if name in used), cells)

    def digest(self) -> str:
        """Changes when the records would, and not when a workbook is only saved again."""
        facts = [(c.file, c.line, c.field, c.value, c.round) for c in self.cells]
        return hashlib.sha256(ascii((self.rounds, facts)).encode()).hexdigest()

    def amendments(self, file: str) -> Amendments:
        cells = [cell for cell in self.cells if cell.file == file]
        lines, rows = np.unique(np.array([c.line for c in cells], np.int64), return_inverse=True)
        rounds = np.zeros(len(lines), np.int32)
        np.maximum.at(rounds, rows, np.array([self.rounds.index(c.round) for c in cells], np.int32))
        values = np.zeros((len(lines), len(CORRECTABLE)), np.int64)
        values[rows, [CORRECTABLE.index(c.field) for c in cells]] = [c.value for c in cells]
        return Amendments(lines, rounds, values)
