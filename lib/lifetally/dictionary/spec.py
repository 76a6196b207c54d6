"""How a result table is described and written."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import pandas as pd

# Text that could pass for a number, such as a rule named 007 or a hash of digits and one e.
_TEXT = (
    *("file", "sha256", "kind", "round", "check", "description", "message"),
    *("years", "breaks", "standard", "table", "factor", "level", "weight", "release"),
)
_FORMULA_GUARD = re.compile(r"^'(?=\s*[=@+-]|[\t\r])")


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
        if any(_inert(value) is not value for value in frame[column].drop_duplicates()):
            inert[column] = frame[column].map(_inert)
    return inert.to_csv(index=False, lineterminator="\n", float_format="%.15g")


def _inert(value: object) -> object:
    if isinstance(value, str) and re.match(r"\s*[=@]|\s*[+-](?![\d.]*$)|[\t\r]", value):
        return "'" + value
    return value


def from_csv(source: Path | IO[str]) -> pd.DataFrame:
    """Read back what `to_csv` wrote."""
    frame = pd.read_csv(
        source,
        dtype=dict.fromkeys(_TEXT, str),
        keep_default_na=False,
        na_values=[""],
        float_precision="round_trip",
    )
    for column in frame.select_dtypes(object):
        guarded = [text for text in frame[column].unique() if _FORMULA_GUARD.match(str(text))]
        if guarded:
            frame[column] = frame[column].replace({text: text[1:] for text in guarded})
    return frame
