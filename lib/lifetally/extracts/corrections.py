"""The supplier's answers to queries, from the workbooks in a study's `corrections/` folder."""

import dataclasses
import hashlib
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np
from numpy.typing import NDArray

from lifetally.errors import InputError, refuse
from lifetally.extracts.discovery import find_extracts
from lifetally.extracts.sources import is_clutter
from lifetally.extracts.spelling import clean
from lifetally.extracts.vocabulary import FIELDS
from lifetally.study import Study

_SHOWN_PROBLEMS = 20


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
        values = np.zeros((len(lines), len(FIELDS)), np.int64)
        values[rows, [FIELDS.index(c.field) for c in cells]] = [c.value for c in cells]
        return Amendments(lines, rounds, values)


def load_corrections(study: Study, hashes: Mapping[str, str]) -> Corrections:
    """Read every round, in the natural order of their names (`round-2` before `round-10`).

    `hashes` has the SHA-256 of each file of every extract, by its path from the study's folder.
    An answer about a file that has since changed is not applied: its line may hold another row.
    """
    folder = study.folder / "corrections"
    paths = sorted(_round_files(folder), key=lambda path: _natural(path.relative_to(folder)))
    if not paths:
        return Corrections()
    from lifetally.extracts.answers import read_answers

    extracts = {study.name_of(path): one for one in find_extracts(study) for path in one.files}
    current = {name: (extracts[name], sha) for name, sha in hashes.items() if name in extracts}
    rounds = tuple(path.relative_to(folder).as_posix() for path in paths)
    cells: dict[tuple[str, int, str], Correction] = {}
    problems: list[str] = []
    warnings: list[str] = []
    for path, name in zip(paths, rounds, strict=True):
        try:
            answers, stale = read_answers(study, path, name, current)
        except InputError as error:
            problems += error.problems
            continue
        cells |= {(cell.file, cell.line, cell.field): cell for cell in answers}
        warnings += _warnings(name, bool(answers), stale)
    if (more := len(problems) - _SHOWN_PROBLEMS) > 0:
        problems[_SHOWN_PROBLEMS:] = [f"corrections: there are {more:,} more such problems."]
    refuse(problems)
    return Corrections(rounds, tuple(cell for _, cell in sorted(cells.items())), tuple(warnings))


def _round_files(folder: Path) -> list[Path]:
    return [
        path
        for path in folder.rglob("*")
        if not path.is_dir() and not is_clutter(PurePosixPath(path.relative_to(folder).as_posix()))
    ]


def _natural(path: Path) -> tuple[list[str], str]:
    parts = re.split(r"(\d+)", clean(path.with_suffix("").as_posix()).casefold())
    return [part.zfill(20) if part.isdigit() else part for part in parts], path.name


def _warnings(name: str, answered: bool, stale: Counter[str]) -> list[str]:
    if not answered and not stale:
        return [f"corrections/{name}: no `right_` cell is filled in, so it corrects nothing."]
    return [
        f"corrections/{name}: {file} has changed or gone since the queries were written, so the "
        f"corrections of {count:,} of its rows are not applied. Run `lifetally queries` again."
        for file, count in stale.items()
    ]
