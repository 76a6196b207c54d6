"""A piece of an extract as records. This runs on the executors, a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from io import BufferedReader
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lifetally.errors import InputError
from lifetally.extracts.completeness import rounded_ids
from lifetally.extracts.corrections.apply import Amendments
from lifetally.extracts.identity import life_keys, row_keys
from lifetally.extracts.pieces import Piece, size_of
from lifetally.extracts.records import RECORD_SCHEMA, Repair, Unreadable
from lifetally.extracts.repairs import Values, assume_entry_dates, assume_status_dates, unshift
from lifetally.files.cells import Cells, split_block
from lifetally.files.dates import DATE_BITS, UNKNOWN_DAY, UNKNOWN_MONTH
from lifetally.files.dialect import Dialect
from lifetally.files.values import EMPTY, UNREADABLE, read_column, read_strays
from lifetally.files.vocabulary import DATE_FIELDS, FIELDS
from lifetally.terms import Status

_CACHED_UNITS = 1 << 16


@dataclass(frozen=True)
class _Rows:
    """Records in the making. Their arrays are changed in place."""

    lines: NDArray[np.int64]
    lives: NDArray[np.int64]
    values: Values
    unreadable: NDArray[np.int32]
    repairs: NDArray[np.int32]
    corrections: NDArray[np.int32]
    """One more than the position of the round, so that 0 is none."""


def read_piece(piece: Piece) -> Iterator[pa.RecordBatch]:
    """Batches of `RECORD_SCHEMA`: one record for each row, in no promised order."""
    for cells in _cells_of(piece):
        if len(cells.lines):
            yield _finish(piece, _read(piece, cells))
        if cells.malformed:
            rows = _blank_rows(np.array(list(cells.malformed), np.int64))
            rows.unreadable[:] = Unreadable.row
            yield _finish(piece, rows)


def _cells_of(piece: Piece) -> Iterator[Cells]:
    layout, wanted = piece.layout, list(piece.layout.positions.values())
    with piece.path.open("rb") as stream:
        if size_of(stream) != piece.size:
            raise InputError(
                f"{layout.name}: it changed while it was being read. Wait until it has been "
                "copied in full, then run again."
            )
        if piece.row_groups:
            from lifetally.files.parquet import open_parquet, parquet_cells

            with open_parquet(stream, layout.name) as table:
                yield from parquet_cells(table, wanted, piece.row_groups)
        for block in piece.blocks:
            stream.seek(block.start)
            raw = _read_block(stream, block.stop - block.start, layout.dialect)
            yield split_block(raw, layout.dialect, block.first_line, wanted)


def _read_block(stream: BufferedReader, size: int, dialect: Dialect) -> bytes | memoryview:
    """In UTF-16, Persian digits are made Latin at once, which halves what later steps handle."""
    if dialect.encoding != "utf-16-le":
        return stream.read(size)
    raw = memoryview(pa.allocate_buffer(size)).cast("B")
    raw = raw[: stream.readinto(raw)]
    units = dialect.units(raw)
    for at in range(0, len(units), _CACHED_UNITS):
        run = units[at : at + _CACHED_UNITS]
        run -= (run - np.uint16(ord("۰")) < 10) * np.uint16(ord("۰") - ord("0"))
    return raw


def _blank_rows(lines: NDArray[np.int64]) -> _Rows:
    def zeros() -> NDArray[np.int32]:
        return np.zeros(len(lines), np.int32)

    values = {field: zeros() for field in FIELDS[1:]}
    return _Rows(lines, np.zeros_like(lines), values, zeros(), zeros(), zeros())


def _read(piece: Piece, cells: Cells) -> _Rows:
    layout, rows = piece.layout, _blank_rows(cells.lines)
    columns = {column.field: cells.columns[column.position] for column in layout.columns}
    parsers = {column.field: column.parser for column in layout.columns if column.parser}
    if "policy_id" in columns:
        keys = life_keys(columns["policy_id"], cells.encoding)
        if keys.rounded.any():
            line = cells.lines[keys.rounded.argmax()]
            raise InputError(rounded_ids(f"{layout.name}, line {line:,}"))
        rows.lives[:] = keys.values
        rows.unreadable[keys.unreadable] = Unreadable.policy_id
    else:
        rows.lives[:] = row_keys(piece.year, piece.file, cells.lines)
    for field, parser in parsers.items():
        rows.values[field] = read_column(columns[field], parser, cells.encoding)
    if layout.status:
        rows.values["status"][rows.values["status"] == EMPTY] = layout.status

    def reread(field: str, chosen: NDArray[np.intp]) -> NDArray[np.int32]:
        everywhere = pa.concat_arrays([columns[other].take(chosen) for other in parsers])
        return read_strays(everywhere, parsers[field], cells.encoding)

    _ignore_idle_status_dates(rows.values)
    if piece.repairs.shifted_fields:
        rows.repairs[unshift(rows.values, tuple(parsers), reread)] = Repair.shifted_fields
    return rows


def _ignore_idle_status_dates(values: Values) -> None:
    values["status_date"] *= values["status"] != Status.active


def _finish(piece: Piece, rows: _Rows) -> pa.RecordBatch:
    """Apply the corrections, then the assumptions, and turn what is unreadable into flags."""
    values = rows.values
    if piece.amendments.lines.size:
        _amend(piece, rows, piece.amendments)
    _ignore_idle_status_dates(values)
    for field in DATE_FIELDS:
        partial = np.flatnonzero(values[field] > DATE_BITS)
        for bit, repair in (UNKNOWN_DAY, Repair.unknown_day), (UNKNOWN_MONTH, Repair.unknown_month):
            rows.repairs[partial[values[field][partial] & bit != 0]] |= repair
        values[field][partial] &= DATE_BITS
    if date := piece.repairs.status_date:
        rows.repairs[assume_status_dates(values, date)] |= Repair.assumed_status_date
    if date := piece.repairs.entry_date:
        rows.repairs[assume_entry_dates(values, date)] |= Repair.assumed_entry_date
    for field, found in values.items():
        rows.unreadable[found == UNREADABLE] |= Unreadable[field]
    columns = {
        "life": _nullable(rows.lives, rows.lives != 0),
        "file": pa.array(np.full(len(rows.lines), piece.file, np.int32)),
        "line": pa.array(rows.lines),
        "unreadable": pa.array(rows.unreadable),
        "repairs": pa.array(rows.repairs),
        "correction": _nullable(rows.corrections - 1, rows.corrections > 0),
    }
    for field, found in values.items():
        narrow = found if field in DATE_FIELDS else found.astype(np.int8)
        columns[field] = _nullable(narrow, found > 0)
    absent = {kind: pa.nulls(len(rows.lines), kind) for kind in (pa.int32(), pa.int64())}
    arrays = [columns[f.name] if f.name in columns else absent[f.type] for f in RECORD_SCHEMA]
    return pa.record_batch(arrays, RECORD_SCHEMA)


def _amend(piece: Piece, rows: _Rows, amendments: Amendments) -> None:
    places = np.searchsorted(rows.lines, amendments.lines).clip(max=len(rows.lines) - 1)
    here = rows.lines[places] == amendments.lines
    places, cells = places[here], amendments.values[here]
    rows.corrections[places] = amendments.rounds[here] + 1
    # A malformed row starts again from what the file as a whole says of it.
    rebuilt = places[rows.unreadable[places] & Unreadable.row != 0]
    rows.unreadable[rebuilt] = 0
    rows.values["status"][rebuilt] = piece.layout.status or EMPTY
    if "policy_id" in piece.layout.positions:
        given = cells[:, 0] != EMPTY
        rows.lives[places[given]] = cells[given, 0]
        rows.unreadable[places[given]] = 0
    else:
        rows.lives[rebuilt] = row_keys(piece.year, piece.file, rows.lines[rebuilt])
    for field, corrected in zip(FIELDS[1:], cells.T[1:], strict=True):
        rows.values[field][places[corrected != EMPTY]] = corrected[corrected != EMPTY]


def _nullable(values: NDArray[Any], valid: NDArray[np.bool_]) -> pa.Array:
    buffers = [pa.py_buffer(np.packbits(valid, bitorder="little")), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)
