"""Finding the few rows that matter among the millions of an extract.

Tasks do it by sorting keys, for a fifth of what it costs an engine to group or join them.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray
from pyspark.sql import DataFrame

from lifetally.engine.session import Engine
from lifetally.engine.tasks import spread
from lifetally.places import Place, for_arrow

Keys = NDArray[np.int64]

# A key takes 8 bytes in each of several copies, and tasks run side by side.
_BYTES_PER_KEY = 128
_BATCH = 1 << 17
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Stored:
    """The Parquet files of one extract's records. A file need not have every column."""

    extract: int
    files: Sequence[Place]
    rows: int


@dataclass(frozen=True)
class Sieve:
    """Gives records with the columns of `schema`, and their `extract`."""

    engine: Engine
    schema: pa.Schema
    megabytes: int

    def repeated(self, stored: Stored) -> DataFrame:
        """The rows of the lives that have several, with their number as `rows`."""
        return self._spread([partial(_repeated, stored, self.schema)], stored.rows, rows=pa.int32())

    def unmatched(
        self, both: tuple[Stored, Stored], compared: Sequence[str], left_out: Sequence[Place]
    ) -> DataFrame:
        """The rows of two extracts that do not stand alike in the other.

        A life in one of the files `left_out` stands alike nowhere. Rows are compared by a 64-bit
        digest, so two years of 12 million rows miss a change about once in a million runs.
        """
        task = partial(_unmatched, both, self.schema, compared, left_out)
        return self._spread([task], max(stored.rows for stored in both))

    def of_lives(
        self, extracts: Sequence[Stored], marks: Sequence[Place], flags: Sequence[str]
    ) -> DataFrame:
        """The rows whose `life` and `extract` are in the files of `marks`, with those `flags`."""
        tasks = [partial(_of_lives, stored, self.schema, marks, flags) for stored in extracts]
        largest = max(stored.rows for stored in extracts)
        return self._spread(tasks, largest, **dict.fromkeys(flags, pa.bool_()))

    def _spread(
        self,
        tasks: Sequence[Callable[["_Share"], Iterator[pa.RecordBatch]]],
        size: int,
        /,
        **more: pa.DataType,
    ) -> DataFrame:
        count = max(1, math.ceil(size * _BYTES_PER_KEY / (self.megabytes * 2**20)))
        shares = [partial(task, _Share(n, count)) for task in tasks for n in range(count)]
        schema = pa.schema([*self.schema, ("extract", pa.int32()), *more.items()])
        return spread(self.engine, shares, schema)


@dataclass(frozen=True)
class _Share:
    """One of `count` parts of the lives, so that a task's keys fit in its memory."""

    number: int
    count: int

    def batches(self, stored: Stored, columns: Sequence[str]) -> Iterator[pa.RecordBatch]:
        """All the extract's rows, in the same order each time."""
        for path in stored.files:
            with for_arrow(path, "rb") as source, pq.ParquetFile(source) as file:
                held = [name for name in columns if name in file.schema_arrow.names]
                yield from file.iter_batches(_BATCH, columns=held, use_threads=False)

    def has(self, lives: pa.Array) -> NDArray[np.bool_]:
        known = np.asarray(lives.is_valid())
        if self.count == 1:
            return known
        # IDs may all end alike, so they are shared out by a hash.
        hashes = _numbers(lives).view(np.uint64) * _GOLDEN_RATIO >> np.uint64(32)
        own: NDArray[np.bool_] = hashes * np.uint64(self.count) >> np.uint64(32) == self.number
        both: NDArray[np.bool_] = known & own
        return both

    def keys(self, stored: Stored, columns: Sequence[str] = ()) -> Keys:
        """For each of the share's rows: its life or, with `columns`, a digest of those too."""
        parts = [np.empty(0, np.int64)]
        for batch in self.batches(stored, ["life", *columns]):
            keys = _numbers(batch["life"])
            for name, factor in zip(columns, _factors(len(columns)), strict=True):
                if name in batch.schema.names and batch[name].null_count < len(batch):
                    keys = keys + _numbers(batch[name]) * factor
            parts.append(keys[self.has(batch["life"])])
        return np.concatenate(parts)

    def rows(
        self,
        stored: Stored,
        schema: pa.Schema,
        chosen: NDArray[np.bool_],
        more: Mapping[str, pa.Array],
    ) -> Iterator[pa.RecordBatch]:
        """Those of the share's rows that are `chosen`. `more` has further columns for them."""
        seen = given = 0
        for batch in self.batches(stored, schema.names):
            places = np.flatnonzero(self.has(batch["life"]))
            taken = batch.take(places[chosen[seen : seen + len(places)]])
            count, held = len(taken), taken.schema.names
            columns = {
                f.name: taken[f.name] if f.name in held else pa.nulls(count, f.type) for f in schema
            }
            columns["extract"] = pa.array(np.full(count, stored.extract, np.int32))
            columns |= {name: values[given : given + count] for name, values in more.items()}
            seen, given = seen + len(places), given + count
            if count:
                yield pa.record_batch(columns)


def _repeated(stored: Stored, schema: pa.Schema, share: _Share) -> Iterator[pa.RecordBatch]:
    keys = share.keys(stored)
    ordered = np.sort(keys)
    lives, further = np.unique(ordered[1:][ordered[1:] == ordered[:-1]], return_counts=True)
    chosen, places = _look_up(keys, lives)
    yield from share.rows(
        stored, schema, chosen, {"rows": pa.array(further[places] + 1, pa.int32())}
    )


def _unmatched(
    both: tuple[Stored, Stored],
    schema: pa.Schema,
    compared: Sequence[str],
    left_out: Sequence[Place],
    share: _Share,
) -> Iterator[pa.RecordBatch]:
    lives = np.unique(_numbers(_read(left_out, ["life"], None)["life"].combine_chunks()))

    def digests(stored: Stored) -> tuple[Keys, Keys]:
        keys = share.keys(stored, compared)
        return keys, np.sort(keys)

    def rows(stored: Stored, own: tuple[Keys, Keys], other: Keys) -> list[pa.RecordBatch]:
        keys, ordered = own
        lonely = (
            ordered[other.take(other.searchsorted(ordered), mode="clip") != ordered]
            if len(other)
            else ordered
        )
        chosen = _look_up(keys, lonely)[0] | _look_up(share.keys(stored), lives)[0]
        return list(share.rows(stored, schema, chosen, {}))

    with ThreadPoolExecutor(2) as pool:
        now, then = pool.map(digests, both)
        for batches in pool.map(rows, both, (now, then), (then[1], now[1])):
            yield from batches


def _of_lives(
    stored: Stored, schema: pa.Schema, marks: Sequence[Place], flags: Sequence[str], share: _Share
) -> Iterator[pa.RecordBatch]:
    wanted = _read(marks, ["life", *flags], stored.extract)
    if len(wanted):
        chosen, places = _look_up(share.keys(stored), _numbers(wanted["life"].combine_chunks()))
        more = {name: wanted[name].combine_chunks().take(places) for name in flags}
        yield from share.rows(stored, schema, chosen, more)


def _look_up(keys: Keys, among: Keys) -> tuple[NDArray[np.bool_], NDArray[np.int32]]:
    """Which keys are among the others, and the places there of those that are."""
    # A table of one byte for each short hash stays in the cache, and turns most keys away.
    bits = np.uint64(64 - min(max(len(among).bit_length() + 3, 8), 24))
    possible = np.zeros(1 << 64 - int(bits), np.bool_)
    possible[(among.view(np.uint64) * _GOLDEN_RATIO >> bits).view(np.int64)] = True
    chosen: NDArray[np.bool_] = np.empty(len(keys), np.bool_)
    for at in range(0, len(keys), _BATCH):
        hashes = keys[at : at + _BATCH].view(np.uint64) * _GOLDEN_RATIO >> bits
        chosen[at : at + _BATCH] = possible.take(hashes.view(np.int64))
    places = pc.index_in(pa.array(keys[chosen]), value_set=pa.array(among))
    chosen[chosen.copy()] = np.asarray(places.is_valid())
    return chosen, places.drop_null().to_numpy()


def _read(files: Sequence[Place], columns: Sequence[str], extract: int | None) -> pa.Table:
    filters = None if extract is None else [("extract", "=", extract)]
    parts = []
    for path in files:
        with for_arrow(path, "rb") as source:
            parts.append(pq.read_table(source, columns=columns, filters=filters, partitioning=None))
    return pa.concat_tables(parts) if parts else pa.table({"life": pa.array([], pa.int64())})


def _numbers(column: pa.Array) -> Keys:
    """Null is 0, as is a column that a file does not have."""
    filled = column.fill_null(0) if column.null_count else column
    return np.asarray(filled.to_numpy(), np.int64)


def _factors(count: int) -> Keys:
    """Odd 64-bit numbers. With random ones, a sum of multiples is a universal hash."""
    return np.random.default_rng(1).integers(-(2**63), 2**63 - 1, count) | 1
