"""A folder of results, read back."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from lifetally.dictionary.catalogue import TABLES
from lifetally.dictionary.provenance import Provenance
from lifetally.dictionary.spec import TableSpec, from_csv
from lifetally.study.report import Report


@dataclass(frozen=True)
class Results:
    """The tables of a folder. One that is absent is empty, as after a stopped run."""

    folder: Path
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @cached_property
    def provenance(self) -> Provenance:
        return Provenance.read(self.folder)

    @property
    def settings(self) -> Report:
        return Report.model_validate(self.provenance.settings.get("report", {}))

    def table(self, name: str, **equal: object) -> pd.DataFrame:
        """The rows of a table that have these values."""
        if name not in self._tables:
            self._tables[name] = self._read(TABLES[name])
        return rows_of(self._tables[name], **equal)

    def _read(self, spec: TableSpec) -> pd.DataFrame:
        path = self.folder / f"{spec.name}.csv"
        if not path.is_file():
            return pd.DataFrame(columns=list(spec.columns))
        return from_csv(path)


def rows_of(frame: pd.DataFrame, **equal: object) -> pd.DataFrame:
    """The rows with these values; a tuple stands for any of its members."""
    for column, value in equal.items():
        frame = frame[frame[column].isin(value if isinstance(value, tuple) else (value,))]
    return frame
