"""Folders of CSV tables: what each stage leaves for the next, and `results/` itself."""

import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from lifetally.dictionary.catalogue import TABLES
from lifetally.dictionary.spec import from_csv, to_csv
from lifetally.errors import InputError
from lifetally.hashes import files_in
from lifetally.study import Study
from lifetally.warehouse.atomic import replacing_folder
from lifetally.warehouse.fitted import read_fitted, write_fitted

TABULAR_STAGES = ("validate", "expose", "graduate", "tabulate", "factors", "price", "value")
COMPARED = ("exposure.csv", "graduated_rates.csv", "life_expectancy.csv", "provenance.json")
"""The files of a set of results that `diff` reads."""
CUBE = "cube.parquet"
_FITTED = "fitted.npz"
_WORKING_TABLES = (
    "absences",
    "cases",
    "exposure_by_birthday",
    "retirements_by_birthday",
    "members",
)
_DOCUMENTS = ("report.html", "audit.html", "tables.xlsx", "provenance.json")


def stage_folder(study: Study, stage: str) -> Path:
    return study.warehouse / "stages" / stage


def audit_folder(study: Study) -> Path:
    return study.folder / "audit"


def write_stage(
    study: Study,
    stage: str,
    frames: Mapping[str, pd.DataFrame],
    warnings: Iterable[str],
    fitted: Mapping[Any, object] | None = None,
) -> dict[str, int]:
    """Replace a stage's folder. Returns the number of rows of each table."""
    with replacing_folder(stage_folder(study, stage)) as draft:
        write_tables(draft, stage, frames, warnings)
        if fitted is not None:
            write_fitted(draft / _FITTED, fitted)
    return {name: len(frame) for name, frame in frames.items()}


def fitted_by(study: Study, stage: str) -> dict[Any, Any]:
    """The rates of `graduate`, or the life tables of `tabulate`. The stage must be up to date."""
    return read_fitted(stage_folder(study, stage) / _FITTED)


def write_tables(
    folder: Path, stage: str, frames: Mapping[str, pd.DataFrame], warnings: Iterable[str]
) -> None:
    said = pd.DataFrame([(stage, text) for text in warnings], columns=["stage", "message"])
    for name, frame in {**frames, "warnings": said}.items():
        (folder / f"{name}.csv").write_text(to_csv(frame), encoding="utf-8", newline="")


def read_csv(folder: Path, name: str) -> pd.DataFrame:
    return from_csv(folder / f"{name}.csv")


def combine(sources: Sequence[Path], target: Path) -> None:
    """Copy the folders' tables into one folder."""
    names = {path.name for source in sources for path in source.glob("*.csv")}
    for name in names - {f"{working}.csv" for working in _WORKING_TABLES}:
        (target / name).write_bytes(end_to_end(source / name for source in sources))


def end_to_end(paths: Iterable[Path]) -> bytes:
    """The rows of those files that exist, under one header. Stages share checks and warnings."""
    tables = [path.read_bytes() for path in paths if path.exists()]
    return b"".join([*tables[:1], *(table.partition(b"\n")[2] for table in tables[1:])])


def is_made(name: str) -> bool:
    """Whether a run writes a file of this path, in `results/`, `audit/` or a stage's folder."""
    path = PurePosixPath(name)
    is_table = name.removesuffix(".csv") in (*TABLES, *_WORKING_TABLES) and path.suffix == ".csv"
    is_chart = path.parent.as_posix() == "charts" and path.suffix == ".svg"
    return is_table or is_chart or name in (*_DOCUMENTS, _FITTED, CUBE)


def made_files(folder: Path) -> dict[str, Path]:
    return {name: path for name, path in files_in(folder).items() if is_made(name)}


@contextmanager
def rewriting(folder: Path) -> Iterator[Path]:
    """Replace a folder that people open. What they have put in it is carried over."""
    if made_files(folder) and not (folder / "provenance.json").exists():
        raise InputError(f"{folder} has files that a run would overwrite. Move the folder aside.")
    with replacing_folder(folder) as draft:
        yield draft
        for name, path in files_in(folder).items():
            if not is_made(name):
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(path, draft / name, follow_symlinks=False)


def keep_for_comparison(study: Study, run: str) -> None:
    """Keep beside a run's log as much of its results as a diff needs."""
    with replacing_folder(study.warehouse / "runs" / run) as draft:
        for name in COMPARED:
            shutil.copyfile(study.results / name, draft / name)
