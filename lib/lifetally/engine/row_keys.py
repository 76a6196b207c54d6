"""A record as one 64-bit key: of its life, of all that it says, or of its kind."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lifetally.engine.keys import Keys
from lifetally.extracts.records import EVENT_COLUMNS, RECORD_SCHEMA
from lifetally.terms import Status

_BITS_OF_KIND = {"file": 14, "repairs": 18, "sex": 2, "status": 3, "birth_date": 25}
_NEVER_NULL = ("file", "repairs")
_RARE = ("correction", *EVENT_COLUMNS.values(), "listed_until")


def life(rows: pa.RecordBatch | pa.Table) -> Keys:
    """0 for a row with no ID."""
    lives = rows["life"]
    return np.asarray(_numbers(lives) if isinstance(lives, pa.Array) else lives, np.int64)


def digest(columns: Sequence[str], until: int, rows: pa.RecordBatch) -> Keys:
    """Each row as it stood on a date: a later withdrawal is not yet known."""
    values = {name: _numbers(rows[name]) for name in columns if _has_any(rows, name)}
    if {"status", "status_date"} <= values.keys():
        later = (values["status"] == Status.withdrawn.value) & (values["status_date"] > until)
        values["status"] = np.where(later, np.int8(Status.active.value), values["status"])
        values["status_date"] = values["status_date"] * ~later
    keys = np.zeros(len(rows), np.int64)
    for name, factor in zip(columns, _factors(len(columns)), strict=True):
        if name in values:
            keys += np.multiply(values[name], factor, dtype=np.int64)
    return keys


def kinds(rows: pa.RecordBatch, long_ago: int) -> tuple[Keys, NDArray[np.bool_]]:
    """Each row's kind, and whether the row says nothing more of the time after `long_ago`.

    A kind is a file, repairs, sex, status and birth date, and whether the status has a date.
    """
    entry, date = _numbers(rows["entry_date"]), _numbers(rows["status_date"])
    fits = (life(rows) != 0) & (entry > 0) & (entry <= long_ago) & (date <= long_ago)
    fits &= _numbers(rows["unreadable"]) == 0
    for name in (name for name in _RARE if _has_any(rows, name)):
        fits &= np.asarray(rows[name].is_null())
    keys = (date > 0).astype(np.int64)
    for name, bits in _BITS_OF_KIND.items():
        values = _numbers(rows[name])
        if values.max(initial=0) >> bits:
            fits &= values < 1 << bits
        keys <<= bits
        keys |= values
    return keys, fits


def rows_of_kinds(keys: Keys, long_ago: int) -> pa.Table:
    """A record of each kind. Its dates are `long_ago`, and its life is 0, which no ID gives."""
    values = {"life": keys * 0, "unreadable": keys * 0, "entry_date": keys * 0 + long_ago}
    nulls = {}
    for name, bits in reversed(_BITS_OF_KIND.items()):
        values[name], keys = keys & (1 << bits) - 1, keys >> bits
        nulls[name] = None if name in _NEVER_NULL else values[name] == 0
    values["status_date"], nulls["status_date"] = keys * long_ago, keys == 0
    return pa.table(
        {
            name: pa.array(own, RECORD_SCHEMA.field(name).type, mask=nulls.get(name))
            for name, own in values.items()
        }
    )


def _has_any(rows: pa.RecordBatch, name: str) -> bool:
    return name in rows.schema.names and bool(rows[name].null_count < len(rows))


def _numbers(column: pa.Array) -> NDArray[np.integer]:
    """Null is 0, as is a column that a file does not have. `fill_null` takes six times as long."""
    validity, data = column.buffers()
    place = slice(column.offset, column.offset + len(column))
    values: NDArray[np.integer] = np.frombuffer(data, column.type.to_pandas_dtype(), place.stop)
    if column.null_count:
        known = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")
        values = values * known[: place.stop].view(np.int8)
    return values[place]


@cache
def _factors(count: int) -> Keys:
    """Odd 64-bit numbers. With random ones, a sum of multiples is a universal hash."""
    return np.random.default_rng(1).integers(-(2**63), 2**63 - 1, count) | 1
