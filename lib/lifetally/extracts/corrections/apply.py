"""The corrections in force, in the form in which the reader applies them."""

import dataclasses
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lifetally.extracts.fields import CORRECTABLE
from lifetally.extracts.traits.cells import UNKNOWN, Longs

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
    traits: Mapping[str, NDArray[np.int64]]
    """By slot, the factor or amount of each line, or `UNKNOWN` where it is not corrected."""

    def among(self, lines: NDArray[np.int64]) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        """The places of the corrected lines among some sorted lines, and which are there."""
        places = np.searchsorted(lines, self.lines).clip(max=len(lines) - 1)
        here = lines[places] == self.lines
        return places[here], here

    def amend_traits(self, traits: dict[str, Longs], lines: Longs) -> None:
        places, here = self.among(lines)
        for slot, right in self.traits.items():
            given = right[here] != UNKNOWN
            column = traits.setdefault(slot, np.full_like(lines, UNKNOWN))
            column[places[given]] = right[here][given]

    def between(self, first: int, last: int) -> "Amendments":
        inside = (first <= self.lines) & (self.lines <= last)
        traits = {slot: values[inside] for slot, values in self.traits.items()}
        return Amendments(self.lines[inside], self.rounds[inside], self.values[inside], traits)


@dataclass(frozen=True, order=True)
class Correction:
    """One corrected cell."""

    year: int
    file: str
    line: int
    field: str
    """One of `CORRECTABLE`, or the slot of a factor or an amount."""
    value: int
    """A life's key, a code, a date, a level's key or hundredths."""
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
        slots = {cell.field for cell in cells} - set(CORRECTABLE)
        traits = {slot: np.full(len(lines), UNKNOWN) for slot in slots}
        for row, cell in zip(rows, cells, strict=True):
            if cell.field in traits:
                traits[cell.field][row] = cell.value
            else:
                values[row, CORRECTABLE.index(cell.field)] = cell.value
        return Amendments(lines, rounds, values, traits)
