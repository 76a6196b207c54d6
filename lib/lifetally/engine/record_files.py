"""Parquet files of records, which the executors write themselves.

An engine's writer takes longer than the parsing, and its files are slower to read.
"""

import uuid

import pyarrow as pa
import pyarrow.parquet as pq

from lifetally.extracts.records import RECORD_SCHEMA
from lifetally.places import Place, for_arrow

_OPTIONAL_COLUMNS = RECORD_SCHEMA.names[RECORD_SCHEMA.names.index("correction") + 1 :]

# Policy IDs and dates hardly compress, and every later step reads them.
_ENCODING = {
    "compression": None,
    "use_dictionary": ["file", "sex", "status", "unreadable", "repairs", "correction"],
    "column_encoding": {"line": "DELTA_BINARY_PACKED"},
    "write_statistics": ["status"],
    "write_batch_size": 1 << 16,
}


def write_records(rows: pa.Table, folder: Place) -> Place:
    """Write a new file. A task that is done twice writes two."""
    path = folder / f"{uuid.uuid4()}.parquet"
    # Most files have no further events, factors or amounts. A column left out reads as null.
    optional = (name for name in rows.schema.names if name in _OPTIONAL_COLUMNS)
    empty = [name for name in optional if rows[name].null_count == len(rows)]
    with for_arrow(path, "wb") as file:
        pq.write_table(rows.drop_columns(empty), file, row_group_size=1 << 18, **_ENCODING)
    return path
