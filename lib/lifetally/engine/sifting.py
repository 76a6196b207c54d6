"""Finding the few rows that matter among the millions of an extract.

Tasks do it by sorting keys, for a fifth of what it costs an engine to group or join them.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial, reduce
from operator import or_
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_schema

from lifetally.engine.record_files import write_records
from lifetally.engine.session import Engine
from lifetally.engine.tasks import spread
from lifetally.places import Place, for_arrow
from lifetally.terms import Status

Keys = NDArray[np.int64]
_Rows: TypeAlias = pa.RecordBatch | pa.Table
_Key = Callable[[_Rows], Keys]
_Made = TypeVar("_Made")

# A key takes 8 bytes, a tenth of the rows may be taken whole, and tasks run side by side.
_BYTES_PER_KEY = 64
_BATCH = 1 << 16
_WRITTEN = pa.schema({"name": pa.string()})
_NO_ROWS = pa.schema({"life": pa.int64()}).empty_table()
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Stored:
    """The Parquet files of one extract's records. A file need not have every column."""

    extract: int
    files: Sequence[Place]
    rows: int


@dataclass(frozen=True)
class Sieve:
    """Gives records with the columns of `schema`, and their `extract`, kept in `folder`."""

    engine: Engine
    folder: Place
    schema: pa.Schema
    megabytes: int

    def repeated(self, stored: Stored) -> DataFrame:
        """The rows of the lives that have several, with their number as `rows`."""
        return self._spread([partial(_repeated, stored, self.schema)], stored.rows, rows=pa.int64())

    def unmatched(
        self, both: tuple[Stored, Stored], until: int, merged: Sequence[Sequence[Place]]
    ) -> DataFrame:
        """The rows of two extracts that differ in the other, as they stood on the date `until`.

        A row is `paired` if the other extract lists its life. `merged` has the files of each
        extract's repeated lives: their rows are left out, and the other's rows of them differ.
        Rows are compared by a 64-bit digest, so two years of 12 million rows miss a change about
        once in a million runs.
        """
        task = partial(_unmatched, both, self.schema, until, merged)
        return self._spread([task], max(stored.rows for stored in both), paired=pa.bool_())

    def of_lives(
        self, extracts: Sequence[Stored], marks: Sequence[Place], flags: Sequence[str]
    ) -> DataFrame:
        """The rows whose `life` and `extract` are in the files of `marks`, with those `flags`."""
        tasks = [partial(_of_lives, stored, self.schema, marks, flags) for stored in extracts]
        largest = max(stored.rows for stored in extracts)
        return self._spread(tasks, largest, **dict.fromkeys(flags, pa.bool_()))

    def _spread(self, tasks: Sequence["_Sift"], size: int, /, **more: pa.DataType) -> DataFrame:
        count = max(1, math.ceil(size * _BYTES_PER_KEY / (self.megabytes * 2**20)))
        shares = [
            partial(_store, task, _Share(n, count), self.folder)
            for task in tasks
            for n in range(count)
        ]
        names = spread(self.engine, shares, _WRITTEN).toArrow()["name"].to_pylist()
        schema = pa.schema([*self.schema, ("extract", pa.int32()), *more.items()])
        return self.engine.scan([self.folder / name for name in names], from_arrow_schema(schema))


@dataclass(frozen=True)
class _Share:
    """One of `count` parts of the lives, so that a task's keys fit in its memory."""

    number: int
    count: int

    def each(
        self, stored: Stored, columns: Sequence[str], work: Callable[[pa.RecordBatch], _Made]
    ) -> list[_Made]:
        """What `work` makes of each batch of this share's rows. Two files are read at a time."""

        def of_file(path: Place) -> list[_Made]:
            with for_arrow(path, "rb") as source, pq.ParquetFile(source) as file:
                held = [name for name in columns if name in file.schema_arrow.names]
                batches = file.iter_batches(_BATCH, columns=held, use_threads=False)
                return [work(self._own(batch)) for batch in batches]

        with ThreadPoolExecutor(2) as pool:
            return [made for some in pool.map(of_file, stored.files) for made in some]

    def ordered(self, stored: Stored, columns: Sequence[str], key: _Key) -> Keys:
        """The keys of this share's rows, sorted."""
        keys = np.concatenate([np.empty(0, np.int64), *self.each(stored, columns, key)])
        keys.sort()
        return keys

    def rows(self, stored: Stored, schema: pa.Schema, wanted: Mapping[_Key, Keys]) -> pa.Table:
        """The rows that have one of the `wanted` keys."""
        tests = [(key, _KeySet(keys)) for key, keys in wanted.items()]

        def chosen(batch: pa.RecordBatch) -> pa.Table:
            found = reduce(or_, (keys.has(key(batch)) for key, keys in tests))
            return pa.table(batch.take(np.flatnonzero(found)))

        taken = [_NO_ROWS, *self.each(stored, schema.names, chosen)]
        return pa.concat_tables(taken, promote_options="default")

    def _own(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        known = batch.filter(batch["life"].is_valid()) if batch["life"].null_count else batch
        if self.count == 1:
            return known
        # IDs may all end alike, so they are shared out by a hash.
        return known.filter(pa.array(_hashes(_life(known), 32) * self.count >> 32 == self.number))


class _KeySet:
    """A table of one byte for each short hash stays in the cache, and turns most keys away."""

    def __init__(self, keys: Keys) -> None:
        self._bits = min(max(len(keys).bit_length() + 3, 8), 24)
        self._may_have = np.zeros(1 << self._bits, np.bool_)
        self._may_have[_hashes(keys, self._bits)] = True
        self._keys = pd.Index(pd.unique(keys))
        # The first search builds its table, which two threads must not do at once.
        self._keys.get_indexer(self._keys[:1])

    def has(self, keys: Keys) -> NDArray[np.bool_]:
        found = self._may_have.take(_hashes(keys, self._bits))
        at = np.flatnonzero(found)
        found[at] = self._keys.get_indexer(pd.Index(keys[at], copy=False)) >= 0
        return found


_Sift = Callable[[_Share], Iterator[pa.Table]]


def _store(sift: _Sift, share: _Share, folder: Place) -> Iterator[pa.RecordBatch]:
    """Runs on an executor. To write the rows there is quicker than to hand them to the engine."""
    for rows in filter(len, sift(share)):
        yield pa.record_batch([[write_records(rows, folder).name]], _WRITTEN)


def _repeated(stored: Stored, schema: pa.Schema, share: _Share) -> Iterator[pa.Table]:
    ordered = share.ordered(stored, ["life"], _life)
    lives, further = np.unique(ordered[1:][ordered[1:] == ordered[:-1]], return_counts=True)
    yield _rows_of(stored, schema, share, pa.table({"life": lives, "rows": further + 1}))


def _unmatched(
    both: tuple[Stored, Stored],
    schema: pa.Schema,
    until: int,
    merged: Sequence[Sequence[Place]],
    share: _Share,
) -> Iterator[pa.Table]:
    digest = partial(_digest, schema.names, until)
    repeated = [_life(_read(files, ["life"], None)) for files in merged]

    def rows(side: int) -> pa.Table:
        lonely = _missing(ordered[side], ordered[1 - side])
        found = share.rows(both[side], schema, {digest: lonely, _life: repeated[1 - side]})
        return found.filter(~_KeySet(repeated[side]).has(_life(found)))

    def labelled(side: int) -> pa.Table:
        others = _KeySet(np.concatenate([_life(sides[1 - side]), repeated[1 - side]]))
        return _with(both[side], sides[side], {"paired": others.has(_life(sides[side]))})

    with ThreadPoolExecutor(2) as pool:
        ordered = list(pool.map(lambda stored: share.ordered(stored, schema.names, digest), both))
        sides = list(pool.map(rows, (0, 1)))
        yield from pool.map(labelled, (0, 1))


def _of_lives(
    stored: Stored, schema: pa.Schema, marks: Sequence[Place], flags: Sequence[str], share: _Share
) -> Iterator[pa.Table]:
    if len(wanted := _read(marks, ["life", *flags], stored.extract)):
        yield _rows_of(stored, schema, share, wanted)


def _rows_of(stored: Stored, schema: pa.Schema, share: _Share, lives: pa.Table) -> pa.Table:
    """The rows of these lives, with the lives' other columns."""
    rows = share.rows(stored, schema, {_life: _life(lives)})
    more = lives.drop_columns("life").take(
        pd.Index(_life(lives)).get_indexer(pd.Index(_life(rows)))
    )
    return _with(stored, rows, dict(zip(more.schema.names, more, strict=True)))


def _with(stored: Stored, rows: pa.Table, more: Mapping[str, object]) -> pa.Table:
    own = dict(zip(rows.schema.names, rows, strict=True))
    return pa.table({**own, "extract": np.full(len(rows), stored.extract, np.int32), **more})


def _life(rows: _Rows) -> Keys:
    return np.asarray(_numbers(rows["life"]), np.int64)


def _digest(columns: Sequence[str], until: int, rows: _Rows) -> Keys:
    """One number for each row, as it stood on a date: a later withdrawal is not yet known."""
    values = {
        name: _numbers(rows[name])
        for name in columns
        if name in rows.schema.names and rows[name].null_count < len(rows)
    }
    if {"status", "status_date"} <= values.keys():
        later = (values["status"] == Status.withdrawn.value) & (values["status_date"] > until)
        values["status"] = np.where(later, np.int8(Status.active.value), values["status"])
        values["status_date"] = values["status_date"] * ~later
    keys = np.zeros(len(rows), np.int64)
    for name, factor in zip(columns, _factors(len(columns)), strict=True):
        if name in values:
            keys += np.multiply(values[name], factor, dtype=np.int64)
    return keys


def _missing(ordered: Keys, others: Keys) -> Keys:
    """The keys that the others lack. Both are sorted, so each batch meets few of the others."""
    parts = [np.empty(0, np.int64)]
    for at in range(0, len(ordered), _BATCH):
        some = ordered[at : at + _BATCH]
        near = others[others.searchsorted(some[0]) : others.searchsorted(some[-1]) + 1]
        parts.append(
            some[near.take(near.searchsorted(some), mode="clip") != some] if len(near) else some
        )
    return np.concatenate(parts)


def _hashes(keys: Keys, bits: int) -> Keys:
    return (keys.view(np.uint64) * _GOLDEN_RATIO >> np.uint64(64 - bits)).view(np.int64)


def _read(files: Sequence[Place], columns: Sequence[str], extract: int | None) -> pa.Table:
    filters = None if extract is None else [("extract", "=", extract)]
    parts = []
    for path in files:
        with for_arrow(path, "rb") as source:
            parts.append(pq.read_table(source, columns=columns, filters=filters, partitioning=None))
    return pa.concat_tables(parts) if parts else _NO_ROWS


def _numbers(column: pa.Array | pa.ChunkedArray) -> NDArray[np.integer]:
    """Null is 0, as is a column that a file does not have."""
    filled = column.fill_null(0) if column.null_count else column
    return np.asarray(filled.to_numpy())


@cache
def _factors(count: int) -> Keys:
    """Odd 64-bit numbers. With random ones, a sum of multiples is a universal hash."""
    return np.random.default_rng(1).integers(-(2**63), 2**63 - 1, count) | 1
