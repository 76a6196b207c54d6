"""What lay among the extracts and was not read: a table of the gate's step."""

import pandas as pd

from lifetally.dictionary.catalogue import NOT_READ
from lifetally.stages.context import Run

_NAMES_SHOWN = 12


def not_read(run: Run) -> pd.DataFrame:
    rows = [
        (one.name, one.column, one.reason)
        for e in run.extracts
        for one in run.ingested(e.year).not_read
    ]
    rows += [(name, "", reason) for name, reason in run.omissions.not_read.items()]
    return pd.DataFrame(rows, columns=list(NOT_READ.columns))


def in_brief(table: pd.DataFrame) -> str:
    """The first few names, with a column that many files have named once."""
    headers = table["header"] != ""
    names = [
        *table["path"][~headers],
        *(f"column `{h}`" for h in table["header"][headers].unique()),
    ]
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)
