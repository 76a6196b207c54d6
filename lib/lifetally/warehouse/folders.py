"""Folders of CSV tables: what each stage leaves for the next, and `results/` itself."""

import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

import pandas as pd

from lifetally.dictionary.catalogue import TABLES
from lifetally.dictionary.spec import to_csv
from lifetally.errors import InputError
from lifetally.hashes import files_in
from lifetally.study import Study
from lifetally.warehouse.atomic import replacing_folder

TABULAR_STAGES = ("validate", "expose", "graduate", "tabulate", "price")
COMPARED = ("exposure.csv", "graduated_rates.csv", "life_expectancy.csv", "provenance.json")
"""The files of a set of results that `diff` reads."""
_WORKING_TABLES = ("absences", "cases")
_DOCUMENTS = ("report.html", "audit.html", "tables.xlsx", "provenance.json")


def stage_folder(study: Study, stage: str) -> Path:
    return study.warehouse / "stages" / stage


def audit_folder(study: Study) -> Path:
    return study.folder / "audit"


def write_tables(
    folder: Path, stage: str, frames: Mapping[str, pd.DataFrame], warnings: Iterable[str]
) -> None:
    said = pd.DataFrame([(stage, text) for text in warnings], columns=["stage", "message"])
    for name, frame in {**frames, "warnings": said}.items():
        (folder / f"{name}.csv").write_text(to_csv(frame), encoding="utf-8", newline="")


def read_csv(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(
        folder / f"{name}.csv", keep_default_na=False, na_values=[""], float_precision="round_trip"
    )


def combine(sources: Sequence[Path], target: Path) -> None:
    """Copy the folders' tables into one folder."""
    for name in {path.name for source in sources for path in source.glob("*.csv")}:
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
    return is_table or is_chart or name in _DOCUMENTS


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
