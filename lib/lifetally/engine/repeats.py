"""The IDs that an extract has on several rows.

Tasks find them by sorting, for a fifth of what it costs an engine to group millions of IDs.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray
from pyspark.sql import DataFrame

from lifetally.engine.session import Engine
from lifetally.engine.tasks import spread

_SCHEMA = pa.schema({"life": pa.int64(), "rows": pa.int32()})
# A key takes 8 bytes, twice while it is gathered, and tasks run side by side.
_BYTES_PER_KEY = 128
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


def repeated_ids(engine: Engine, files: Sequence[Path], rows: int, megabytes: int) -> DataFrame:
    """The lives that have several of an extract's `rows`, and how many, within a task's memory."""
    shares = max(1, math.ceil(rows * _BYTES_PER_KEY / (megabytes * 2**20)))
    tasks = [partial(_repeated, files, share, shares) for share in range(shares)]
    return spread(engine, tasks, _SCHEMA)


def _repeated(files: Sequence[Path], share: int, shares: int) -> Iterator[pa.RecordBatch]:
    """Runs on an executor."""
    keys = np.concatenate([np.empty(0, np.int64), *_keys(files, share, shares)])
    keys.sort()
    lives, further_rows = np.unique(keys[1:][keys[1:] == keys[:-1]], return_counts=True)
    yield from pa.table([lives, further_rows + 1], schema=_SCHEMA).to_batches(1 << 16)


def _keys(files: Sequence[Path], share: int, shares: int) -> Iterator[NDArray[np.int64]]:
    for path in files:
        with pq.ParquetFile(path) as file:
            for batch in file.iter_batches(1 << 18, columns=["life"], use_threads=False):
                keys = batch["life"].drop_null().to_numpy()
                if shares > 1:
                    # IDs may all end alike, so they are shared out by a hash.
                    hashes = keys.view(np.uint64) * _GOLDEN_RATIO >> np.uint64(32)
                    keys = keys[hashes * np.uint64(shares) >> np.uint64(32) == share]
                yield keys
