"""The one module that knows which engine runs: Sail in a child process, or Apache Spark."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from operator import methodcaller
from pathlib import Path

from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from lifetally.places import Place
from lifetally.study import Study

# Sail's hash joins cannot spill. This is what a row of the larger side may cost one, with room.
_BYTES_PER_JOINED_ROW = 128

ENGINE_FAULTS = (PySparkException, Py4JError)


@dataclass(frozen=True)
class Engine:
    """A session, and the limits within which work is given to it."""

    spark: SparkSession
    max_tasks: int | None = None
    """Sail starts every task of a stage at once, so more than a core's worth only costs memory."""
    max_joined_rows: int | None = None
    """A larger join is done in several passes."""
    writes_delta: bool = False
    """Sail misreads a Delta table's path if it has a space or a Persian letter, so its Parquet
    files are committed for it."""
    address: Callable[[Place], str] = methodcaller("as_uri")
    """A path as the engine reads it. With no scheme, Spark would look on the cluster's disk."""

    def scan(self, files: Sequence[Place], schema: StructType) -> DataFrame:
        """The rows of some Parquet files, or of none. A column that a file lacks is null."""
        if not files:
            nulls = (F.lit(None).cast(field.dataType).alias(field.name) for field in schema)
            return self.spark.range(0).select(*nulls)
        return self.spark.read.schema(schema).parquet(*map(self.address, files))


@contextmanager
def start(study: Study, scratch: Path, log: Path, size: int = 0) -> Iterator[Engine]:
    """Start the study's engine, for extracts of up to `size` bytes each.

    It spills into `scratch`, and what it says goes to `log`.
    """
    # The log is only added to, so a second try keeps the words of the first.
    with log.open("a", encoding="utf-8") as file:
        print(f"--- {datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}: {study.engine.name}", file=file)
    with _environment_restored():
        if study.engine.name == "spark":
            from lifetally.engine import spark

            with spark.session(study, scratch, log, _cores() + size // 2**25) as session:
                yield Engine(session, writes_delta=True, address=spark.address)
        else:
            from lifetally.engine import sail

            joined_rows = study.engine.megabytes * 2**20 // _BYTES_PER_JOINED_ROW
            with sail.session(study, scratch, log, size, _cores()) as session:
                yield Engine(session, _cores(), joined_rows)


@contextmanager
def _environment_restored() -> Iterator[None]:
    """Both engines take settings from the environment, which may be that of a user's notebook."""
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
