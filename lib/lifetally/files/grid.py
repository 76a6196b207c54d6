"""A small file read whole: a header, and columns of text."""

import io
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lifetally.errors import InputError
from lifetally.files import limits
from lifetally.files.blocks import cut_blocks, find_ending
from lifetally.files.cells import Cells, as_utf8, split_block
from lifetally.files.dialect import Recogniser, sniff, too_wide
from lifetally.files.sources import Source, too_large


@dataclass(frozen=True)
class Grid:
    name: str
    header: tuple[str, ...]
    columns: list[pa.Array]
    lines: NDArray[np.int64]
    separator: str
    faults: tuple[str, ...] = ()
    """What is wrong with its rows. It matters only if this is the table that was wanted."""


def read_grid(source: Source, knows: Recogniser, separator: str | None = None) -> Grid | None:
    """The table in a source, or None if it has no header."""
    content = source.read(limits.TABLE_BYTES)
    stream = io.BytesIO(content)
    if source.form == "Parquet":
        return _parquet_grid(stream, source.name)
    separator = "," if source.form == "workbook" else separator
    dialect = sniff(content, source.name, knows, separator=separator)
    if not any(dialect.header):
        return None
    ending = find_ending(stream, dialect)
    parts = [
        split_block(raw, dialect, block.first_line, range(dialect.width))
        for block, raw in cut_blocks(stream, dialect, source.name, ending.stop)
    ]
    malformed = [(line, len(row)) for part in parts for line, row in part.malformed.items()]
    faults = [
        f"{source.name}, line {line:,}: the row has {width} cells, but the header has "
        f"{dialect.width}. Give it a cell for each column, and put in quotes any cell that holds "
        "the separator."
        for line, width in malformed[:5]
    ]
    rows = len(malformed) + sum(len(part.lines) for part in parts)
    if ending.declared_rows not in (None, rows):
        faults.append(miscounted(source.name, ending.declared_rows or 0, rows))
    return _grid(source.name, dialect.header, parts, dialect.separator, tuple(faults))


def miscounted(name: str, declared: int, found: int) -> str:
    cause = "it was cut short" if found < declared else "rows were added or broken"
    return (
        f"{name}: its own footer counts {declared:,} rows, but it holds {found:,}, so {cause}. "
        "Export or copy it again."
    )


def _parquet_grid(stream: io.BytesIO, name: str) -> Grid:
    from lifetally.files.parquet import open_parquet, parquet_cells

    with open_parquet(stream, name) as table:
        schema = table.schema_arrow
        if len(schema) > limits.COLUMNS:
            raise too_wide(name, len(schema))
        if len(set(schema.names)) < len(schema):
            raise InputError(f"{name}: two columns have the same name. Rename one.")
        if table.metadata.num_rows * len(schema) * 8 > limits.TABLE_BYTES:
            raise too_large(name, limits.TABLE_BYTES)
        plain = [at for at, kind in enumerate(schema.types) if not pa.types.is_nested(kind)]
        parts = [
            Cells(dict(enumerate(part.columns.values())), part.lines)
            for part in parquet_cells(table, plain)
        ]
    return _grid(name, tuple(schema.names[at] for at in plain), parts, ",", ())


def _grid(
    name: str, header: tuple[str, ...], parts: list[Cells], separator: str, faults: tuple[str, ...]
) -> Grid:
    columns = [
        pa.chunked_array(
            [as_utf8(part.columns[at], part.encoding) for part in parts], pa.string()
        ).combine_chunks()
        for at in range(len(header))
    ]
    lines = np.concatenate([np.empty(0, np.int64), *(part.lines for part in parts)])
    return Grid(name, header, columns, lines, separator, faults)
