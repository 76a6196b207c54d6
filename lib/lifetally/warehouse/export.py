"""Finding the newest complete copy of a table."""

import io
from dataclasses import dataclass

import pandas as pd

from lifetally.dictionary.catalogue import TABLES
from lifetally.dictionary.spec import from_csv
from lifetally.errors import InputError
from lifetally.study import Study
from lifetally.warehouse.folders import TABULAR_STAGES, end_to_end, stage_folder
from lifetally.warehouse.state import load_state


@dataclass(frozen=True)
class Exported:
    csv: str
    ahead_of_results: bool

    def frame(self) -> pd.DataFrame:
        return from_csv(io.StringIO(self.csv))


def newest_table(study: Study, name: str) -> Exported:
    """A table as its stage last finished it, or else as `results/` has it."""
    if name not in TABLES:
        raise InputError(f"There is no table {name!r}. Use one of: {', '.join(TABLES)}.")
    load_state(study.warehouse)
    staged = [stage_folder(study, stage) / f"{name}.csv" for stage in TABULAR_STAGES]
    newest, published = end_to_end(staged), end_to_end([study.results / f"{name}.csv"])
    if not newest and not published:
        raise InputError(
            f"{study.path}: the table {name} has not been made yet. Run `lifetally run` first."
        )
    return Exported(
        (newest or published).decode(), bool(newest and published) and newest != published
    )
