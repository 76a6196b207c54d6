"""Finding the few rows that matter among the millions of an extract.

Tasks do it by sorting keys, for a fifth of what it costs an engine to group or join them.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import chain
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
from lifetally.engine.row_keys import digest, kinds, life, rows_of_kinds
from lifetally.engine.session import Engine
from lifetally.engine.tasks import spread
from lifetally.places import ObjectPath, Place, for_arrow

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

    def condensed(self, stored: Stored, long_ago: int) -> list[Place]:
        """Files with all the records, each with the `rows` of its life and a `weight`.

        A record is steady if it is its life's only one, and has no date after `long_ago`. The
        steady records of one kind are given as one.
        """
        return self._files([partial(_condensed, stored, self.schema, long_ago)], stored.rows)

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
        return self._scan(self._files([task], max(stored.rows for stored in both)), "paired")

    def of_lives(
        self,
        extracts: Sequence[Stored],
        marks: Mapping[int, Sequence[Place]],
        flags: Sequence[str],
    ) -> DataFrame:
        """The rows whose `life` is in their extract's files of `marks`, with those `flags`."""
        tasks = [
            partial(_of_lives, stored, self.schema, marks[stored.extract], flags)
            for stored in extracts
            if marks.get(stored.extract)
        ]
        return self._scan(self._files(tasks, max(stored.rows for stored in extracts)), *flags)

    def _files(self, tasks: Sequence["_Sift"], size: int) -> list[Place]:
        count = max(1, math.ceil(size * _BYTES_PER_KEY / (self.megabytes * 2**20)))
        shares = [
            partial(_store, task, _Share(n, count), self.folder)
            for task in tasks
            for n in range(count)
        ]
        names = spread(self.engine, shares, _WRITTEN).toArrow()["name"].to_pylist()
        return [self.folder / name for name in names]

    def _scan(self, files: Sequence[Place], *flags: str) -> DataFrame:
        more = [("extract", pa.int32()), *((flag, pa.bool_()) for flag in flags)]
        return self.engine.scan(files, from_arrow_schema(pa.schema([*self.schema, *more])))


@dataclass(frozen=True)
class _Share:
    """One of `count` parts of the lives, so that a task's keys fit in its memory."""

    number: int
    count: int

    def each(
        self, stored: Stored, columns: Sequence[str], work: Callable[[pa.RecordBatch], _Made]
    ) -> Iterator[list[_Made]]:
        """For each file, what `work` makes of each batch of this share. Two are read at a time."""

        def of_file(path: Place) -> list[_Made]:
            # On a disk, reading ahead only costs fresh memory.
            ahead = isinstance(path, ObjectPath)
            with for_arrow(path, "rb") as source, pq.ParquetFile(source, pre_buffer=ahead) as file:
                held = [name for name in columns if name in file.schema_arrow.names]
                batches = file.iter_batches(_BATCH, columns=held, use_threads=False)
                return [work(self._own(batch)) for batch in batches]

        with ThreadPoolExecutor(2) as pool:
            yield from pool.map(of_file, stored.files)

    def tally(self, extracts: Sequence[Stored], columns: Sequence[str], key: _Key) -> Tally:
        """The keys of this share's rows."""
        keys = Tally()
        for stored in extracts:
            list(self.each(stored, columns, lambda batch: keys.add(key(batch))))
        return keys

    def rows(self, stored: Stored, columns: Sequence[str], wanted: _Test) -> pa.Table:
        """The `wanted` rows of this share. One with no ID is never wanted."""

        def chosen(batch: pa.RecordBatch) -> pa.Table:
            return pa.table(batch.take(np.flatnonzero(wanted(batch) & (life(batch) != 0))))

        taken = [_NO_ROWS, *chain(*self.each(stored, columns, chosen))]
        return pa.concat_tables(taken, promote_options="default")

    def _own(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        if self.count == 1:
            return batch
        # IDs may all end alike, so they are shared out by a hash.
        shares = hashes(life(batch), 32, kind=-2) * self.count >> 32
        return batch.filter(pa.array(shares == self.number))


_Sift = Callable[[_Share], Iterator[pa.Table]]


def _store(sift: _Sift, share: _Share, folder: Place) -> Iterator[pa.RecordBatch]:
    """Runs on an executor. To write the rows there is quicker than to hand them to the engine."""
    for rows in filter(len, sift(share)):
        yield pa.record_batch([[write_records(rows, folder).name]], _WRITTEN)


def _condensed(
    stored: Stored, schema: pa.Schema, long_ago: int, share: _Share
) -> Iterator[pa.Table]:
    lives, counts = share.tally([stored], ["life"], life).repeated()
    repeated, steady = Index(lives[lives != 0]), Tally()
    # The last is for the place -1: a life that does not repeat.
    counts = np.append(counts[lives != 0], 1).astype(np.int32)

    def unsteady(batch: pa.RecordBatch) -> pa.Table:
        places = repeated.places(life(batch))
        keys, fits = kinds(batch, long_ago)
        fits &= places < 0
        # The audit asks on which line each file ends.
        fits[np.argmax(batch["line"]) if len(batch) else []] = False
        steady.add(keys[fits])
        at = np.flatnonzero(~fits)
        return _with(pa.table(batch.take(at)), rows=counts[places[at]], weight=np.ones_like(at))

    yield from map(pa.concat_tables, filter(None, share.each(stored, schema.names, unsteady)))
    keys, weights = steady.counted()
    yield _with(rows_of_kinds(keys, long_ago), rows=np.ones_like(keys, np.int32), weight=weights)


def _unmatched(
    both: tuple[Stored, Stored],
    schema: pa.Schema,
    compared: Sequence[str],
    until: int,
    merged: Sequence[Sequence[Place]],
    share: _Share,
) -> Iterator[pa.Table]:
    as_it_stood = partial(digest, compared, until)
    # Two equal rows of one extract are of a repeated life, so they are wanted anyway.
    lonely = Index(share.tally(both, compared, as_it_stood).single())
    repeated = [np.asarray(pc.unique(_read(files, ["life"])["life"])) for files in merged]
    indexes = [Index(lives) for lives in repeated]

    def rows(side: int) -> pa.Table:
        own, others = indexes[side], indexes[1 - side]

        def differs(batch: pa.RecordBatch) -> NDArray[np.bool_]:
            found = lonely.has(as_it_stood(batch)) | others.has(lives := life(batch))
            found[found] = ~own.has(lives[found])
            return found

        return share.rows(both[side], schema.names, differs)

    sides, lives = [rows(0), rows(1)], Tally()
    for keys in (*map(life, sides), *repeated):
        lives.add(keys)
    paired = Index(lives.repeated()[0])
    for stored, found in zip(both, sides, strict=True):
        yield _with(found, extract=_year(stored, found), paired=paired.has(life(found)))


def _of_lives(
    stored: Stored, schema: pa.Schema, marks: Sequence[Place], flags: Sequence[str], share: _Share
) -> Iterator[pa.Table]:
    marked = _read(marks, ["life", *flags])
    index = Index(life(marked))
    rows = share.rows(stored, schema.names, lambda batch: index.has(life(batch)))
    own = marked.select(flags).take(index.places(life(rows)))
    yield _with(rows, extract=_year(stored, rows), **dict(zip(flags, own, strict=True)))


def _with(table: pa.Table, /, **more: object) -> pa.Table:
    return pa.table({**dict(zip(table.schema.names, table, strict=True)), **more})


def _year(stored: Stored, rows: pa.Table) -> NDArray[np.int32]:
    return np.full(len(rows), stored.extract, np.int32)


def _read(files: Sequence[Place], columns: Sequence[str]) -> pa.Table:
    parts = []
    for path in files:
        with for_arrow(path, "rb") as source, pq.ParquetFile(source) as file:
            parts.append(file.read(columns, use_threads=False))
    return pa.concat_tables(parts) if parts else _NO_ROWS
