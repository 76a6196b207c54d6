"""Folders of CSV tables: what each stage leaves for the next, and `results/` itself."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from lifetally.dictionary.spec import to_csv
from lifetally.study import Study

TABULAR_STAGES = ("validate", "expose", "graduate", "tabulate", "price")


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
