"""Finding the newest complete copy of a table."""

import io
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from lifetally.dictionary.catalogue import TABLES
from lifetally.dictionary.factors import EXPOSURE_BY_FACTOR
from lifetally.dictionary.factors import TABLES as BY_FACTOR
from lifetally.dictionary.pipeline import EXPOSURE
from lifetally.dictionary.spec import from_csv, to_csv
from lifetally.errors import InputError
from lifetally.study import Study
from lifetally.terms import DECREMENTS
from lifetally.warehouse.cube import cube_file, cube_years, read_cube
from lifetally.warehouse.folders import TABULAR_STAGES, end_to_end, stage_folder
from lifetally.warehouse.state import load_state


@dataclass(frozen=True)
class Exported:
    csv: str
    ahead_of_results: bool

    def frame(self) -> pd.DataFrame:
        return from_csv(io.StringIO(self.csv))

    def pieces(self) -> Iterator[str]:
        yield self.csv


@dataclass(frozen=True)
class ExportedCube:
    """`exposure_by_factor`, which may be too large to hold as text."""

    study: Study
    ahead_of_results: bool = False

    def frame(self) -> pd.DataFrame:
        return pd.concat(self._years(), ignore_index=True)

    def pieces(self) -> Iterator[str]:
        for at, rows in enumerate(self._years()):
            yield to_csv(rows).partition("\n")[2] if at else to_csv(rows)

    @property
    def csv(self) -> str:
        return "".join(self.pieces())

    def _years(self) -> Iterator[pd.DataFrame]:
        for year in cube_years(self.study):
            parts = [read_cube(self.study, d, year).assign(decrement=d) for d in DECREMENTS]
            rows = pd.concat(parts, ignore_index=True)
            plain = [*EXPOSURE.columns]
            rows = rows[[*plain, *(name for name in rows.columns if name not in plain)]]
            yield rows.astype(dict.fromkeys(rows.select_dtypes("category"), object))


def newest_table(study: Study, name: str) -> Exported | ExportedCube:
    """A table as its stage last finished it, or else as `results/` has it."""
    if name not in (known := [*TABLES, EXPOSURE_BY_FACTOR.name]):
        raise InputError(f"There is no table {name!r}. Use one of: {', '.join(known)}.")
    load_state(study.warehouse)
    if name == EXPOSURE_BY_FACTOR.name and cube_file(study).exists():
        return ExportedCube(study)
    staged = [stage_folder(study, stage) / f"{name}.csv" for stage in TABULAR_STAGES]
    newest, published = end_to_end(staged), end_to_end([study.results / f"{name}.csv"])
    if not newest and not published:
        if (
            name in (table.name for table in (EXPOSURE_BY_FACTOR, *BY_FACTOR))
            and not study.by_factor
        ):
            raise InputError(
                f"{study.path}: the table {name} needs [factors], [amounts] or [duration]. "
                "Add one of them, and run the study."
            )
        raise InputError(
            f"{study.path}: the table {name} has not been made yet. Run `lifetally run` first."
        )
    return Exported(
        (newest or published).decode(), bool(newest and published) and newest != published
    )
