"""The one module that knows which engine runs: Sail in this process, or Apache Spark."""

import json
import os
import sys
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from py4j.protocol import Py4JError
from pyspark import SparkConf, SparkContext
from pyspark.errors import PySparkException
from pyspark.java_gateway import launch_gateway
from pyspark.sql import SparkSession

from lifetally.engine.alias import require_plain
from lifetally.engine.submit import as_text, launch_settings
from lifetally.errors import LifetallyError
from lifetally.study import Study

# Sail's hash joins cannot spill. This is what a row of the larger side may cost one, with room.
_BYTES_PER_JOINED_ROW = 128
_FRUGAL_BELOW_MEGABYTES = 2048

ENGINE_FAULTS = (PySparkException, Py4JError)

_Settings = dict[str, str | int | float | bool | None]


@dataclass(frozen=True)
class Engine:
    """A session, and the limits within which work is given to it."""

    spark: SparkSession
    max_tasks: int | None = None
    """Sail starts every task of a stage at once, so more than a core's worth only costs memory."""
    max_joined_rows: int | None = None
    """A larger join is done in several passes."""
    reads_files: bool = False
    """Spark's Delta reader runs jobs of its own for each scan, so it is told a table's files."""


@contextmanager
def start(study: Study, scratch: Path, log: Path, size: int = 0) -> Iterator[Engine]:
    """Start the study's engine, for extracts of up to `size` bytes each.

    It spills into `scratch`, and what it says goes to `log`.
    """
    if study.engine.name == "spark":
        starting = _apache_spark(study, scratch, log, partitions=_cores() + size // 2**25)
    else:
        starting = _embedded(study, scratch, size)
    with _environment_restored(), starting as engine:
        yield engine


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


@contextmanager
def _embedded(study: Study, scratch: Path, size: int) -> Iterator[Engine]:
    frugal = study.engine.megabytes < _FRUGAL_BELOW_MEGABYTES
    # With many partitions, each one's hash table stays in the processor's cache.
    partitions = min(1 + size // 2**22, (4 if frugal else 8) * _cores())
    if frugal:
        # Sail's allocator reads this as it loads, and then gives back freed memory at once.
        os.environ.setdefault("MIMALLOC_PURGE_DELAY", "0")
    from pysail.spark import SparkConnectServer
    from pyspark.sql.connect.client import DefaultChannelBuilder
    from pyspark.sql.connect.session import SparkSession as ConnectSession

    memory = study.engine.megabytes * 2**20
    os.environ.setdefault("RUST_LOG", "off")
    os.environ.update(
        # `pyspark.sql.functions` reads this to choose the kind of column that it builds.
        SPARK_CONNECT_MODE_ENABLED="1",
        SAIL_RUNTIME__MEMORY_POOL__TYPE="fair",
        SAIL_RUNTIME__MEMORY_POOL__FAIR__MAX_SIZE=str(memory),
        SAIL_RUNTIME__TEMPORARY_FILES__PATHS=f"[{json.dumps(str(scratch), ensure_ascii=False)}]",
        # Its estimates can put millions of rows on the side of a join that is held in memory.
        SAIL_OPTIMIZER__ENABLE_JOIN_SWAP="false",
        SAIL_PARQUET__COMPRESSION="snappy",
        SAIL_PARQUET__DICTIONARY_ENABLED="false",
        SAIL_EXECUTION__DEFAULT_PARALLELISM=str(partitions),
        SAIL_EXECUTION__BATCH_SIZE="32768",
    )
    # The port has no authentication, so it is on loopback, and open only inside this block.
    server = SparkConnectServer("127.0.0.1")
    server.start()
    try:
        assert server.listening_address is not None
        address = f"sc://127.0.0.1:{server.listening_address[1]}"
        channel = DefaultChannelBuilder(address, [("grpc.enable_http_proxy", 0)])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyspark")
            spark = ConnectSession(channel)
            try:
                spark.conf.set("spark.sql.session.timeZone", "UTC")
                yield Engine(cast(SparkSession, spark), _cores(), memory // _BYTES_PER_JOINED_ROW)
            finally:
                spark.stop()
    finally:
        server.stop()


@contextmanager
def _apache_spark(study: Study, scratch: Path, log: Path, partitions: int) -> Iterator[Engine]:
    settings = _spark_settings(study, scratch)
    borrowed = SparkSession.getActiveSession() is not None
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    log.write_bytes(b"")
    try:
        _launch_java(settings, log)
        # Only now can a master from spark-submit or spark-defaults.conf be seen.
        master = str(study.engine.master or SparkConf().get("spark.master", "local[*]"))
        if master.startswith("local"):
            settings = _one_machine_settings(scratch, partitions) | settings
        else:
            require_plain(study.warehouse)
        spark = SparkSession.builder.master(master).config(map=settings).getOrCreate()
    except ENGINE_FAULTS as fault:
        with log.open("a", encoding="utf-8") as file:
            print(fault, file=file)
        raise LifetallyError(
            f"Apache Spark did not start. Check that Java is 17 or later, that the master can be "
            f"reached, and the settings under [engine]. Its own words are in {log}."
        ) from fault
    try:
        if not master.startswith("local"):
            spark.sparkContext.addPyFile(str(_package_archive(scratch)))
        yield Engine(spark, reads_files=True)
    finally:
        if not borrowed:
            spark.stop()


def _launch_java(settings: _Settings, log: Path) -> None:
    """Start a JVM that speaks to the log and not the screen, unless this process has one."""
    if SparkContext._gateway is None:
        conf = SparkConf(loadDefaults=False).setAll(as_text(settings))
        with log.open("ab") as file:
            gateway = launch_gateway(conf, {"stdout": file, "stderr": file})  # type: ignore[no-untyped-call]
        SparkContext._ensure_initialized(gateway=gateway)


def _spark_settings(study: Study, scratch: Path) -> _Settings:
    """Ours, then the study's."""
    settings: _Settings = {
        "spark.app.name": "lifetally",
        "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
        "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "spark.sql.warehouse.dir": str(scratch),
        "spark.sql.session.timeZone": "UTC",
        # Its checks for overflow triple the cost of arithmetic on dates, which cannot overflow.
        "spark.sql.ansi.enabled": False,
        "spark.sql.join.preferSortMergeJoin": False,
        "spark.sql.execution.arrow.maxRecordsPerBatch": 65_536,
        "spark.sql.autoBroadcastJoinThreshold": "48m",
        "spark.sql.sources.parallelPartitionDiscovery.threshold": 10_000,
        "spark.databricks.delta.snapshotPartitions": 1,
        "spark.databricks.delta.writeChecksumFile.enabled": False,
        "spark.log.level": "WARN",
        "spark.ui.enabled": False,
        "spark.ui.showConsoleProgress": False,
        # It would print a failure's values on the screen, and it slows the making of each column.
        "spark.python.sql.dataFrameDebugging.enabled": False,
    }
    return {**settings, **launch_settings(study)}


def _one_machine_settings(scratch: Path, partitions: int) -> _Settings:
    return {
        # Spark makes up a secret, which keeps the machine's other accounts out of its ports.
        "spark.authenticate": True,
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.local.dir": str(scratch),
        "spark.sql.shuffle.partitions": partitions,
        "spark.shuffle.compress": False,
        "spark.shuffle.file.buffer": "256k",
        # These guard against a lost executor, and there is none to lose.
        "spark.sql.shuffle.orderIndependentChecksum.enabled": False,
        "spark.sql.shuffle.orderIndependentChecksum.enableFullRetryOnMismatch": False,
    }


def _package_archive(scratch: Path) -> Path:
    """This package's code, so that executors run the driver's version of it."""
    package, archive = Path(__file__).parents[1], scratch / "lifetally.zip"
    with zipfile.ZipFile(archive, "w") as zipped:
        for path in package.rglob("*.py"):
            zipped.write(path, path.relative_to(package.parent))
    return archive
