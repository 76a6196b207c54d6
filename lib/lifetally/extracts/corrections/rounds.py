"""The supplier's answers to queries, from the workbooks in a study's `corrections/` folder."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from lifetally.errors import InputError, refuse
from lifetally.extracts.corrections.apply import Correction, Corrections
from lifetally.extracts.corrections.read import read_answers
from lifetally.extracts.discovery import find_extracts
from lifetally.files.sources import is_clutter
from lifetally.files.spelling import clean
from lifetally.study import Study

_SHOWN_PROBLEMS = 20


def load_corrections(study: Study, hashes: Mapping[str, str]) -> Corrections:
    """Read every round, in the natural order of their names (`round-2` before `round-10`).

    `hashes` has the SHA-256 of each file of every extract, by its path from the study's folder.
    An answer about a file that has since changed is not applied: its line may hold another row.
    """
    folder = study.folder / "corrections"
    paths = sorted(_round_files(folder), key=lambda path: _natural(path.relative_to(folder)))
    if not paths:
        return Corrections()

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
