"""The warehouse as the distributed stages see it: DataFrames in and out of Delta tables."""

import math
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial, reduce

import pandas as pd
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from lifetally.engine.alias import plain_path
from lifetally.engine.session import Engine, start
from lifetally.places import Place, files_below, remove_folder, tidy_away
from lifetally.study import Study
from lifetally.study.factors import AMOUNT_SLOTS, FACTOR_SLOTS
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import Table

LifeFilter = Callable[[DataFrame], DataFrame]
"""Keeps the rows of some lives, and drops the rest."""


@dataclass(frozen=True)
class Warehouse:
    folder: Place
    scratch: Place
    engine: Engine
    unused: Collection[str] = ()
    """The columns for factors and amounts that the study lacks. Even nulls are slow to carry."""

    def read(self, table: Table, extract: int | None = None) -> DataFrame:
        """A table, or one extract of it, from the list of its files."""
        stored = delta.partitions(self.folder, table)
        chosen = {year: files for year, files in stored.items() if extract in (None, year)}
        return self._scan(chosen, from_arrow_schema(self.used(table.schema)))

    def used(self, schema: pa.Schema) -> pa.Schema:
        return pa.schema(field for field in schema if field.name not in self.unused)

    def replace(self, table: Table, extract: int | None, parts: Iterable[DataFrame]) -> None:
        """Replace one extract of a table, or all of it, with these parts, one after another."""
        by, schema = ["extract"] * table.by_extract, from_arrow_schema(table.schema)
        if not self.engine.writes_delta:
            files = [
                file for part in parts for file in self._written(_held(schema, extract, part), by)
            ]
            delta.adopt(self.folder, table, extract, files)
            return
        for number, part in enumerate(parts):
            writer = _held(schema, extract, part).write.format("delta").partitionBy(*by)
            if number == 0 and extract is not None:
                writer = writer.option("replaceWhere", f"`extract` = {extract}")
            address = self.engine.address(self.folder / table.name)
            writer.mode("append" if number else "overwrite").save(address)

    def materialise(self, frame: DataFrame) -> DataFrame:
        """Compute a frame once. On Sail, `cache()` would compute it again at each use."""
        return self.engine.scan(self._written(frame), frame.schema)

    def materialise_by_extract(self, frame: DataFrame) -> tuple[DataFrame, dict[int, list[Place]]]:
        """As `materialise`, and the Parquet files that hold each extract, for tasks to read."""
        files = delta.by_extract(self._written(frame, ["extract"]))
        return self._scan(files, frame.schema), {y: some for y, some in files.items() if y}

    def shares(self, rows: int) -> Iterator[LifeFilter]:
        """Split the lives of so many rows into shares, each small enough to be joined."""
        count = math.ceil(rows / (self.engine.max_joined_rows or math.inf))
        if count <= 1:
            yield everyone
            return
        # Rows with no ID hash alike, so they fall in one share.
        share = F.pmod(F.xxhash64("life"), F.lit(count))
        for number in range(count):
            yield partial(_where, share == number)

    def _scan(self, files: delta.Partitions, schema: StructType) -> DataFrame:
        in_files = StructType([field for field in schema if field.name != "extract"])
        frames = [
            self.engine.scan(some, in_files).select(*_conformed(schema, year, in_files.names))
            for year, some in files.items()
        ]
        if not frames:
            return self.engine.scan([], schema)
        return reduce(lambda above, below: above.union(below), frames)

    def _written(self, frame: DataFrame, by: Sequence[str] = ()) -> list[Place]:
        folder = self.scratch / uuid.uuid4().hex
        frame.write.parquet(self.engine.address(folder), partitionBy=list(by) or None)
        return [file for file in files_below(folder) if file.suffix == ".parquet"]


@contextmanager
def opened(study: Study, size: int) -> Iterator[Warehouse]:
    """A study's warehouse, with an engine for extracts of up to `size` bytes each."""
    shared = not (study.store or (study.engine.master or "local").startswith("local"))
    unused = {*FACTOR_SLOTS[len(study.factors) :], *AMOUNT_SLOTS[len(study.amounts) :]}
    on_spark = study.engine.name == "spark"
    with plain_path(study.warehouse, shared) if on_spark else nullcontext(study.warehouse) as local:
        folder, spills = study.store or local, local / "scratch" / "engine"
        scratches = {folder / "scratch", spills.parent}
        for scratch in scratches:
            remove_folder(scratch)
        spills.mkdir(parents=True)
        try:
            with start(study, spills, study.warehouse / "engine.log", size) as engine:
                yield Warehouse(folder, folder / "scratch" / "step", engine, unused)
        finally:
            for scratch in scratches:
                tidy_away(scratch)


def collect(frame: DataFrame) -> pd.DataFrame:
    """Bring counts to the driver. Nothing that names a person may come this way."""
    counts: pd.DataFrame = frame.toArrow().to_pandas()
    return counts


def everyone(frame: DataFrame) -> DataFrame:
    return frame


def _where(condition: Column, frame: DataFrame) -> DataFrame:
    return frame.where(condition)


def _held(schema: StructType, extract: int | None, part: DataFrame) -> DataFrame:
    """The table's columns that a part has. A column of nulls is as slow to write as any other."""
    lacking = set(schema.names) - {*part.columns, "extract"}
    return part.select(*_conformed(schema, extract, part.columns)).drop(*lacking)


def _conformed(schema: StructType, extract: int | None, held: list[str]) -> Iterator[Column]:
    """The table's columns in its types. The engines differ in the width of their results."""
    for field in schema:
        if field.name == "extract" and extract is not None:
            column = F.lit(extract)
        else:
            column = F.col(field.name) if field.name in held else F.lit(None)
        yield column.cast(field.dataType).alias(field.name)
