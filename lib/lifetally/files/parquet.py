"""Parquet tables, as the same cells that text gives. Rows are numbered from 1."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lifetally.errors import InputError
from lifetally.files.cells import Cells


@contextmanager
def open_parquet(stream: IO[bytes], name: str) -> Iterator[pq.ParquetFile]:
    try:
        yield pq.ParquetFile(stream)
    except (pa.ArrowException, OSError):
        raise InputError(
            f"{name}: the Parquet file is damaged or cut short, or a column that is needed holds "
            "nested values, such as lists. Copy or export it again."
        ) from None


def group_sizes(table: pq.ParquetFile) -> list[int]:
    """The rows in each row group."""
    return [table.metadata.row_group(at).num_rows for at in range(table.num_row_groups)]


def parquet_cells(
    table: pq.ParquetFile, wanted: Sequence[int], groups: range | None = None, rows: int = 1 << 18
) -> Iterator[Cells]:
    sizes = group_sizes(table)
    groups = range(len(sizes)) if groups is None else groups
    names = {position: table.schema_arrow.names[position] for position in wanted}
    line = 1 + sum(sizes[: groups.start])
    for batch in table.iter_batches(rows, groups, list(names.values()), use_threads=False):
        columns = {position: as_cells(batch[name]) for position, name in names.items()}
        yield Cells(columns, np.arange(line, line + batch.num_rows))
        line += batch.num_rows


def as_cells(column: pa.Array) -> pa.Array:
    """Any plain column as the bytes of its text, with nothing for a null."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.date32())
    if pa.types.is_floating(column.type):
        column = _float_text(column)
    if not pa.types.is_binary(column.type):
        column = column.cast(pa.string()).view(pa.binary())
    return column.fill_null(b"")


def _float_text(column: pa.Array) -> pa.Array:
    """Whole numbers in full while the type holds them exactly; beyond that, as rounded."""
    values = column.to_numpy(zero_copy_only=False)
    exact_below = 2.0 ** (np.finfo(values.dtype).nmant + 1)
    whole = (np.abs(values) < exact_below) & (values == np.floor(values))
    text = pa.array(np.where(whole, values, 0).astype(np.int64)).cast(pa.string())
    text = pc.if_else(whole, text, column.cast(pa.string()))
    rounded = np.isfinite(values) & (np.abs(values) >= exact_below)
    shown = pa.array([f"{value:.5E}" for value in values[rounded]], pa.string())
    return pc.replace_with_mask(text, pa.array(rounded), shown)
