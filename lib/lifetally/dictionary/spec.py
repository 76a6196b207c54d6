"""How a result table is described and written."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class TableSpec:
    """A table of `results/`: its name, what a row is, and its columns in order."""

    name: str
    about: str
    columns: Mapping[str, str]

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame with exactly these columns. A missing one is a fault of the caller."""
        if frame.empty:
            return frame.reindex(columns=list(self.columns))
        return frame[list(self.columns)].reset_index(drop=True)


def to_csv(frame: pd.DataFrame) -> str:
    """A table as CSV, in which no text can run as a spreadsheet's formula."""
    inert = frame.copy()
    for column in frame.select_dtypes(exclude=["number", "bool"]):
        inert[column] = frame[column].map(_inert)
    return inert.to_csv(index=False, lineterminator="\n", float_format="%.15g")


def _inert(value: object) -> object:
    if isinstance(value, str) and re.match(r"\s*[=@]|\s*[+-](?![\d.]*$)|[\t\r]", value):
        return "'" + value
    return value
