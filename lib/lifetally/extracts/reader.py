"""A piece of an extract as records. This runs on the executors, a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lifetally.errors import InputError
from lifetally.extracts.completeness import rounded_ids
from lifetally.extracts.corrections.apply import DELETED, Amendments
from lifetally.extracts.events import apply_reasons, first_pension, resolve_events
from lifetally.extracts.fields import CORRECTABLE, DATES, EVENTS, PLAIN
from lifetally.extracts.identity import life_keys, row_keys
from lifetally.extracts.layout import Layout
from lifetally.extracts.pieces import Piece, size_of
from lifetally.extracts.records import (
    DIED_IN_SERVICE,
    EVENT_COLUMNS,
    RECORD_SCHEMA,
    Repair,
    Unreadable,
)
from lifetally.extracts.repairs import (
    Values,
    assume_entry_dates,
    assume_status_dates,
    dates_from_ages,
    unshift,
)
from lifetally.extracts.traits.cells import UNKNOWN, Longs
from lifetally.extracts.traits.reading import read_traits, settle_traits
from lifetally.extracts.traits.summary import Summary
from lifetally.files.cells import Cells, split_block
from lifetally.files.dates import DATE_BITS, DECIMAL_YEAR, PLACEHOLDER, UNKNOWN_DAY, UNKNOWN_MONTH
from lifetally.files.dialect import Dialect
from lifetally.files.values import EMPTY, UNREADABLE, Parser, read_column, read_strays
from lifetally.terms import Status

_CACHED_UNITS = 1 << 16
_PENSIONS = (Status.retired, Status.disabled)
_ASSUMED = {
    UNKNOWN_DAY: Repair.unknown_day,
    UNKNOWN_MONTH: Repair.unknown_month,
    DECIMAL_YEAR: Repair.decimal_year,
}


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


def read_piece(piece: Piece, summary: Summary | None = None) -> Iterator[pa.RecordBatch]:
    """Batches of `RECORD_SCHEMA`: one record for each row, in no promised order.

    The levels and numbers of its factors are noted in `summary`.
    """
    summary = summary or Summary()
    for cells in _cells_of(piece):
        if len(cells.lines):
            traits = read_traits(piece.layout, cells, summary)
            yield _finish(piece, _read(piece, cells), traits, summary)
        if cells.malformed:
            rows = _blank_rows(np.array(list(cells.malformed), np.int64))
            rows.unreadable[:] = Unreadable.row
            yield _finish(piece, rows, {}, summary)


def _cells_of(piece: Piece) -> Iterator[Cells]:
    layout, wanted = piece.layout, piece.layout.wanted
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


def _read_block(stream: IO[bytes], size: int, dialect: Dialect) -> bytes | memoryview:
    """In UTF-16, Persian digits are made Latin at once, which halves what later steps handle."""
    if dialect.encoding != "utf-16-le":
        return stream.read(size)
    raw = memoryview(pa.allocate_buffer(size)).cast("B")
    raw = raw[: stream.readinto(raw)]  # type: ignore[attr-defined]
    units = dialect.units(raw)
    for at in range(0, len(units), _CACHED_UNITS):
        run = units[at : at + _CACHED_UNITS]
        run -= (run - np.uint16(ord("۰")) < 10) * np.uint16(ord("۰") - ord("0"))
    return raw


def _blank_rows(lines: NDArray[np.int64]) -> _Rows:
    def zeros() -> NDArray[np.int32]:
        return np.zeros(len(lines), np.int32)

    values = {field: zeros() for field in PLAIN[1:]}
    return _Rows(lines, np.zeros_like(lines), values, zeros(), zeros(), zeros())


def _read(piece: Piece, cells: Cells) -> _Rows:
    layout, rows = piece.layout, _blank_rows(cells.lines)
    columns = {column.field: column.of(cells) for column in layout.columns}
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
    if layout.sex:
        rows.values["sex"][:] = layout.sex
    _give_status(layout, rows.values["status"], rows.values["status"] == EMPTY)
    _ignore_idle_status_dates(rows.values)
    for field, found in rows.values.items():
        if field in DATES and found.max() >= PLACEHOLDER:
            rows.repairs[found == PLACEHOLDER] |= Repair.placeholder_date
            found[found == PLACEHOLDER] = EMPTY
    if "exit_reason" in rows.values:
        apply_reasons(rows.values)
    if piece.repairs.shifted_fields:
        _unshift(rows, columns, parsers, cells.encoding)
    return rows


def _give_status(layout: Layout, status: NDArray[np.int32], rows: NDArray[Any]) -> None:
    """What the file as a whole says of a row, unless the row's own dates are to say it."""
    if layout.status and not (layout.status == Status.active and layout.has_events):
        status[rows] = layout.status


def _unshift(
    rows: _Rows, columns: dict[str, pa.Array], parsers: dict[str, Parser], encoding: str
) -> None:
    """Among the plain fields. A file's only date of an event stands in for the status date."""
    roles = {field: field for field in parsers if field in PLAIN}
    if len(events := [field for field in parsers if field in EVENTS]) == 1:
        roles.setdefault("status_date", events[0])

    def reread(role: str, chosen: NDArray[np.intp]) -> NDArray[np.int32]:
        everywhere = pa.concat_arrays([columns[other].take(chosen) for other in roles.values()])
        found = read_strays(everywhere, parsers[roles[role]], encoding)
        return np.where(found == PLACEHOLDER, EMPTY, found)

    values = rows.values | {role: rows.values[field] for role, field in roles.items()}
    rows.repairs[unshift(values, tuple(roles), reread)] |= Repair.shifted_fields


def _ignore_idle_status_dates(values: Values) -> None:
    values["status_date"] *= values["status"] != Status.active


def _finish(
    piece: Piece, rows: _Rows, traits: dict[str, Longs], summary: Summary
) -> pa.RecordBatch:
    """Apply the corrections, then the assumptions, and turn what is unreadable into flags."""
    values, allowed = rows.values, piece.repairs
    corrected = np.zeros(len(rows.lines), np.bool_)
    if piece.amendments.lines.size:
        corrected[_amend(piece, rows, piece.amendments)] = True
        piece.amendments.amend_traits(traits, rows.lines)
    _ignore_idle_status_dates(values)
    _count_assumed_parts(rows)
    rows.repairs[dates_from_ages(values, allowed.calendar)] |= Repair.date_from_age
    if piece.layout.has_events or any(field in values for field in EVENTS):
        found = resolve_events(
            values, piece.layout, allowed.period.last, allowed.calendar, corrected
        )
        for repair, made in found.repairs.items():
            rows.repairs[made] |= repair
        rows.repairs[found.died_in_service] |= DIED_IN_SERVICE
        for fault, met in found.faults.items():
            rows.unreadable[met] |= fault
        values["status"][rows.unreadable & Unreadable.row != 0] = EMPTY
    _assume_dates(piece, rows)
    _date_snapshots(piece.layout, values)
    for field in PLAIN[1:]:
        rows.unreadable[values[field] == UNREADABLE] |= Unreadable[field]
    for repair, made in settle_traits(traits, piece.traits, values["status"], summary):
        rows.repairs[made] |= repair
    columns = {
        **{slot: _nullable(read, read != UNKNOWN) for slot, read in traits.items()},
        "life": _nullable(rows.lives, rows.lives != 0),
        "file": pa.array(np.full(len(rows.lines), piece.file, np.int32)),
        "line": pa.array(rows.lines),
        "unreadable": pa.array(rows.unreadable),
        "repairs": pa.array(rows.repairs),
        "correction": _nullable(rows.corrections - 1, rows.corrections > 0),
    }
    for field, read in values.items():
        stored = RECORD_SCHEMA.field(field).type.to_pandas_dtype()
        columns[field] = _nullable(read.astype(stored, copy=False), read > 0)
    absent = {kind: pa.nulls(len(rows.lines), kind) for kind in (pa.int32(), pa.int64())}
    arrays = [columns[f.name] if f.name in columns else absent[f.type] for f in RECORD_SCHEMA]
    return pa.record_batch(arrays, RECORD_SCHEMA)


def _count_assumed_parts(rows: _Rows) -> None:
    """An assumed day or month never puts an event before an entry in the same month or year."""
    for field in (field for field in DATES if field in rows.values):
        dates = rows.values[field]
        partial = np.flatnonzero(dates > DATE_BITS)
        marked, entry = dates[partial], rows.values["entry_date"][partial]
        bare = marked & DATE_BITS
        for bit, repair in _ASSUMED.items():
            rows.repairs[partial[marked & bit != 0]] |= repair
        if field == "status_date" or field in EVENTS:
            unit = np.where(marked & UNKNOWN_MONTH, 10_000, np.where(marked & UNKNOWN_DAY, 100, 1))
            bare = np.where(bare // unit == entry // unit, np.maximum(bare, entry), bare)
        dates[partial] = bare


def _assume_dates(piece: Piece, rows: _Rows) -> None:
    values, allowed, given = rows.values, piece.repairs, piece.layout.positions
    status, entry = values["status"], values["entry_date"]
    if allowed.status_date:
        rows.repairs[assume_status_dates(values, allowed.status_date)] |= Repair.assumed_status_date
    has_age = "entry_age" in given
    has_entry = "entry_date" in given or (has_age and "birth_date" in given)
    has_person = bool("sex" in given or piece.layout.sex) and ("birth_date" in given or has_age)
    if not has_entry:
        on = {
            kind: np.where(status == kind, values["status_date"], values.get(column, EMPTY))
            for kind, column in EVENT_COLUMNS.items()
        }
        pension = first_pension(on)
        # Where an entry is to be assumed, it is still no later than the pension.
        begun = (entry == EMPTY) & (pension > 0)
        if allowed.entry_date:
            begun &= (pension < allowed.entry_date) & ~np.isin(status, _PENSIONS)
        entry[begun] = pension[begun]
        rows.repairs[begun] |= Repair.entry_at_pension
    notices = np.zeros(len(status), np.bool_)
    if "policy_id" in given and not (has_person and (has_entry or allowed.entry_date)):
        notices = (status == Status.dead) & ((entry == EMPTY) | (not has_person))
        rows.repairs[notices] |= Repair.death_notice
    if allowed.entry_date:
        made = assume_entry_dates(values, allowed.entry_date, ~notices)
        rows.repairs[made] |= Repair.assumed_entry_date


def _date_snapshots(layout: Layout, values: Values) -> None:
    if (taken := values.pop("snapshot_date", None)) is not None:
        values["listed_until"] = taken * (taken < (layout.last_snapshot or 0))
    elif layout.listed_until:
        values["listed_until"] = np.full_like(values["status"], layout.listed_until)


def _amend(piece: Piece, rows: _Rows, amendments: Amendments) -> NDArray[np.intp]:
    """Returns the rows whose status date is corrected."""
    places, here = amendments.among(rows.lines)
    cells = dict(zip(CORRECTABLE, amendments.values[here].T, strict=True))
    rows.corrections[places] = amendments.rounds[here] + 1
    # A malformed row starts again from what the file as a whole says of it.
    rebuilt = places[rows.unreadable[places] & Unreadable.row != 0]
    rows.unreadable[rebuilt] = 0
    _give_status(piece.layout, rows.values["status"], rebuilt)
    lives = cells.pop("policy_id")
    if "policy_id" in piece.layout.positions:
        rows.lives[places[lives != EMPTY]] = lives[lives != EMPTY]
        rows.unreadable[places[lives != EMPTY]] = 0
    else:
        rows.lives[rebuilt] = row_keys(piece.year, piece.file, rows.lines[rebuilt])
    for field, right in cells.items():
        if (given := right != EMPTY).any():
            column = rows.values.setdefault(field, np.zeros_like(rows.repairs))
            column[places[given]] = np.where(right == DELETED, EMPTY, right)[given]
    return places.compress(cells["status_date"] > 0)


def _nullable(values: NDArray[Any], valid: NDArray[np.bool_]) -> pa.Array:
    buffers = [pa.py_buffer(np.packbits(valid, bitorder="little")), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)
