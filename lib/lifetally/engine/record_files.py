"""The Parquet files of the records table, which the executors write themselves.

An engine's writer takes longer than the parsing, and its files are slower to read.
"""

import uuid
from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from lifetally.extracts.records import RECORD_SCHEMA

# Policy IDs and dates hardly compress, and every later step reads them.
_ENCODING = {
    "compression": None,
    "use_dictionary": ["file", "sex", "status", "unreadable", "repairs", "correction"],
    "column_encoding": {"line": "DELTA_BINARY_PACKED"},
    "write_statistics": ["status"],
    "write_batch_size": 1 << 16,
}


def write_records(batches: Iterable[pa.RecordBatch], folder: Path) -> tuple[Path, int]:
    """Write a new file, and say how many rows it has. A task that is done twice writes two."""
    path, rows = folder / f"{uuid.uuid4()}.parquet", 0
    with pq.ParquetWriter(path, RECORD_SCHEMA, **_ENCODING) as writer:
        for batch in batches:
            writer.write_batch(batch)
            rows += len(batch)
    return path, rows
