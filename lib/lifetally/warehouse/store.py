"""The warehouse as the distributed stages see it: DataFrames in and out of Delta tables."""

import math
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from lifetally.engine.alias import plain_path
from lifetally.engine.session import Engine, start
from lifetally.study import Study
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import Table

LifeFilter = Callable[[DataFrame], DataFrame]
"""Keeps the rows of some lives, and drops the rest."""


@dataclass(frozen=True)
class Warehouse:
    folder: Path
    scratch: Path
    engine: Engine

    def read(self, table: Table, extract: int | None = None) -> DataFrame:
        spark, path = self.engine.spark, str(self.folder / table.name)
        if not self.engine.reads_files:
            rows = spark.read.format("delta").load(path)
            return rows if extract is None else rows.where(F.col("extract") == extract)
        reader = spark.read.schema(from_arrow_schema(table.schema)).option("basePath", path)
        return reader.parquet(*map(str, delta.files(self.folder, table, extract)))

    def replace(self, table: Table, extract: int | None, parts: Iterable[DataFrame]) -> None:
        """Replace one extract of a table, or all of it, with these parts, one after another."""
        for number, part in enumerate(parts):
            writer = part.select(*_conformed(table, extract, part.columns)).write.format("delta")
            if table.by_extract:
                writer = writer.partitionBy("extract")
            # Sail's dynamic partition overwrite would erase the other extracts.
            if number == 0 and extract is not None:
                writer = writer.option("replaceWhere", f"`extract` = {extract}")
            writer.mode("append" if number else "overwrite").save(str(self.folder / table.name))

    def materialise(self, frame: DataFrame) -> DataFrame:
        """Compute a frame once. On Sail, `cache()` would compute it again at each use."""
        return self.materialise_as_files(frame)[0]

    def materialise_as_files(self, frame: DataFrame) -> tuple[DataFrame, list[Path]]:
        """As `materialise`, and the Parquet files that hold it, for tasks to read."""
        folder = self.scratch / uuid.uuid4().hex
        frame.write.parquet(str(folder))
        again = self.engine.spark.read.schema(frame.schema).parquet(str(folder))
        return again, sorted(folder.glob("*.parquet"))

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


@contextmanager
def opened(study: Study, size: int) -> Iterator[Warehouse]:
    """A study's warehouse, with an engine for extracts of up to `size` bytes each."""
    shared = study.engine.name == "spark" and not (study.engine.master or "local").startswith(
        "local"
    )
    with plain_path(study.warehouse, shared) as folder:
        scratch = folder / "scratch"
        shutil.rmtree(scratch, ignore_errors=True)
        (scratch / "engine").mkdir(parents=True)
        try:
            with start(study, scratch / "engine", study.warehouse / "engine.log", size) as engine:
                yield Warehouse(folder, scratch / "step", engine)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def collect(frame: DataFrame) -> pd.DataFrame:
    """Bring counts to the driver. Nothing that names a person may come this way."""
    counts: pd.DataFrame = frame.toArrow().to_pandas()
    return counts


def everyone(frame: DataFrame) -> DataFrame:
    return frame


def _where(condition: Column, frame: DataFrame) -> DataFrame:
    return frame.where(condition)


def _conformed(table: Table, extract: int | None, held: list[str]) -> Iterator[Column]:
    """The table's columns in its types. The engines differ in the width of their results."""
    for field in from_arrow_schema(table.schema):
        if field.name == "extract" and extract is not None:
            column = F.lit(extract)
        else:
            column = F.col(field.name) if field.name in held else F.lit(None)
        yield column.cast(field.dataType).alias(field.name)
