"""The Parquet files of the records table, which the executors write themselves.

An engine's writer takes longer than the parsing, and its files are slower to read.
"""

import uuid
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.parquet as pq

from lifetally.extracts.records import RECORD_SCHEMA
from lifetally.places import Place, for_arrow

OPTIONAL_COLUMNS = RECORD_SCHEMA.names[RECORD_SCHEMA.names.index("correction") + 1 :]

# Policy IDs and dates hardly compress, and every later step reads them.
_ENCODING = {
    "compression": None,
    "use_dictionary": ["file", "sex", "status", "unreadable", "repairs", "correction"],
    "column_encoding": {"line": "DELTA_BINARY_PACKED"},
    "write_statistics": ["status"],
    "write_batch_size": 1 << 16,
}


def write_records(batches: Iterable[pa.RecordBatch], folder: Place) -> tuple[Place, int]:
    """Write a new file, and say how many rows it has. A task that is done twice writes two."""
    path = folder / f"{uuid.uuid4()}.parquet"
    rows = pa.Table.from_batches(batches, RECORD_SCHEMA)
    # Most files have no further events, factors or amounts. A column left out reads as null.
    empty = [name for name in OPTIONAL_COLUMNS if rows[name].null_count == len(rows)]
    with for_arrow(path, "wb") as file:
        pq.write_table(rows.drop_columns(empty), file, row_group_size=1 << 18, **_ENCODING)
    return path, len(rows)
