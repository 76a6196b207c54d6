"""Finding the few rows that matter among the millions of an extract.

Tasks do it by sorting keys, for a fifth of what it costs an engine to group or join them.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_schema

from lifetally.engine.keys import Index, Keys, Tally, hashes
from lifetally.engine.record_files import write_records
from lifetally.engine.session import Engine
from lifetally.engine.tasks import spread
from lifetally.places import ObjectPath, Place, for_arrow
from lifetally.terms import Status

_Key = Callable[[pa.RecordBatch], Keys]
_Test = Callable[[pa.RecordBatch], NDArray[np.bool_]]
_Made = TypeVar("_Made")

# A key takes 8 bytes, a tenth of the rows may be taken whole, and tasks run side by side.
_BYTES_PER_KEY = 64
_BATCH = 1 << 18
_WRITTEN = pa.schema({"name": pa.string()})
_NO_ROWS = pa.schema({"life": pa.int64()}).empty_table()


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
        self,
        both: tuple[Stored, Stored],
        compared: Sequence[str],
        until: int,
        merged: Sequence[Sequence[Place]],
    ) -> DataFrame:
        """The rows of two extracts that differ in the other, as they stood on the date `until`.

        A row is `paired` if the other extract lists its life. `merged` has the files of each
        extract's repeated lives: their rows are left out, and the other's rows of them differ.
        Rows are compared by a 64-bit digest, so two years of 12 million rows miss a change about
        once in a million runs.
        """
        task = partial(_unmatched, both, self.schema, compared, until, merged)
        return self._spread([task], max(stored.rows for stored in both), paired=pa.bool_())

    def of_lives(
        self,
        extracts: Sequence[Stored],
        marks: Mapping[int | None, Sequence[Place]],
        flags: Sequence[str],
    ) -> DataFrame:
        """The rows whose `life` is in their extract's files of `marks`, with those `flags`."""
        tasks = [
            partial(_of_lives, stored, self.schema, marks[stored.extract], flags)
            for stored in extracts
            if stored.extract in marks
        ]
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
            # On a disk, reading ahead only costs fresh memory.
            ahead = isinstance(path, ObjectPath)
            with for_arrow(path, "rb") as source, pq.ParquetFile(source, pre_buffer=ahead) as file:
                held = [name for name in columns if name in file.schema_arrow.names]
                batches = file.iter_batches(_BATCH, columns=held, use_threads=False)
                return [work(self._own(batch)) for batch in batches]

        with ThreadPoolExecutor(2) as pool:
            return [made for some in pool.map(of_file, stored.files) for made in some]

    def tally(self, extracts: Sequence[Stored], columns: Sequence[str], key: _Key) -> Tally:
        """The keys of this share's rows."""
        keys = Tally()
        for stored in extracts:
            self.each(stored, columns, lambda batch: keys.add(key(batch)))
        return keys

    def rows(self, stored: Stored, columns: Sequence[str], wanted: _Test) -> pa.Table:
        """The `wanted` rows of this share. One with no ID is never wanted."""

        def chosen(batch: pa.RecordBatch) -> pa.Table:
            return pa.table(batch.take(np.flatnonzero(wanted(batch) & (_life(batch) != 0))))

        taken = [_NO_ROWS, *self.each(stored, columns, chosen)]
        return pa.concat_tables(taken, promote_options="default")

    def _own(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        if self.count == 1:
            return batch
        # IDs may all end alike, so they are shared out by a hash.
        shares = hashes(_life(batch), 32, kind=-2) * self.count >> 32
        return batch.filter(pa.array(shares == self.number))


_Sift = Callable[[_Share], Iterator[pa.Table]]


def _store(sift: _Sift, share: _Share, folder: Place) -> Iterator[pa.RecordBatch]:
    """Runs on an executor. To write the rows there is quicker than to hand them to the engine."""
    for rows in filter(len, sift(share)):
        yield pa.record_batch([[write_records(rows, folder).name]], _WRITTEN)


def _repeated(stored: Stored, schema: pa.Schema, share: _Share) -> Iterator[pa.Table]:
    lives, rows = share.tally([stored], ["life"], _life).repeated()
    yield _rows_of(stored, schema, share, pa.table({"life": lives, "rows": rows}))


def _unmatched(
    both: tuple[Stored, Stored],
    schema: pa.Schema,
    compared: Sequence[str],
    until: int,
    merged: Sequence[Sequence[Place]],
    share: _Share,
) -> Iterator[pa.Table]:
    digest = partial(_digest, compared, until)
    # Two equal rows of one extract are of a repeated life, so they are wanted anyway.
    lonely = Index(share.tally(both, compared, digest).single())
    repeated = [np.asarray(pc.unique(_read(files, ["life"])["life"])) for files in merged]

    def rows(side: int) -> pa.Table:
        own, others = Index(repeated[side]), Index(repeated[1 - side])

        def differs(batch: pa.RecordBatch) -> NDArray[np.bool_]:
            found = lonely.has(digest(batch)) | others.has(lives := _life(batch))
            found[found] = ~own.has(lives[found])
            return found

        return share.rows(both[side], schema.names, differs)

    sides, lives = [rows(0), rows(1)], Tally()
    for keys in (*map(_life, sides), *repeated):
        lives.add(keys)
    paired = Index(lives.repeated()[0])
    for stored, found in zip(both, sides, strict=True):
        yield _with(stored, found, {"paired": paired.has(_life(found))})


def _of_lives(
    stored: Stored, schema: pa.Schema, marks: Sequence[Place], flags: Sequence[str], share: _Share
) -> Iterator[pa.Table]:
    yield _rows_of(stored, schema, share, _read(marks, ["life", *flags]))


def _rows_of(stored: Stored, schema: pa.Schema, share: _Share, lives: pa.Table) -> pa.Table:
    """The rows of these lives, with the lives' other columns."""
    index = Index(_life(lives))
    rows = share.rows(stored, schema.names, lambda batch: index.has(_life(batch)))
    more = lives.drop_columns("life").take(index.places(_life(rows)))
    return _with(stored, rows, dict(zip(more.schema.names, more, strict=True)))


def _with(stored: Stored, rows: pa.Table, more: Mapping[str, object]) -> pa.Table:
    own = dict(zip(rows.schema.names, rows, strict=True))
    return pa.table({**own, "extract": np.full(len(rows), stored.extract, np.int32), **more})


def _life(rows: pa.RecordBatch | pa.Table) -> Keys:
    """0 for a row with no ID."""
    lives = rows["life"]
    return np.asarray(_numbers(lives) if isinstance(lives, pa.Array) else lives, np.int64)


def _digest(columns: Sequence[str], until: int, rows: pa.RecordBatch) -> Keys:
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


def _read(files: Sequence[Place], columns: Sequence[str]) -> pa.Table:
    parts = []
    for path in files:
        with for_arrow(path, "rb") as source, pq.ParquetFile(source) as file:
            parts.append(file.read(columns, use_threads=False))
    return pa.concat_tables(parts) if parts else _NO_ROWS


def _numbers(column: pa.Array) -> NDArray[np.integer]:
    """Null is 0, as is a column that a file does not have. `fill_null` takes six times as long."""
    validity, data = column.buffers()
    place = slice(column.offset, column.offset + len(column))
    values: NDArray[np.integer] = np.frombuffer(data, column.type.to_pandas_dtype(), place.stop)
    if not column.null_count:
        return values[place]
    known = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")
    return values[place] * known[place].view(np.int8)


@cache
def _factors(count: int) -> Keys:
    """Odd 64-bit numbers. With random ones, a sum of multiples is a universal hash."""
    return np.random.default_rng(1).integers(-(2**63), 2**63 - 1, count) | 1
