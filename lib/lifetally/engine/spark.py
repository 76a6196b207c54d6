"""Apache Spark: a session on this machine or on a cluster."""

import os
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import unquote

import psutil
from py4j.protocol import Py4JError
from pyspark import SparkConf, SparkContext
from pyspark.errors import PySparkException
from pyspark.java_gateway import launch_gateway
from pyspark.sql import SparkSession

from lifetally.engine.alias import require_plain
from lifetally.engine.interrupts import killed_at_ctrl_c
from lifetally.engine.submit import as_text, launch_settings
from lifetally.errors import LifetallyError
from lifetally.places import ObjectPath, Place
from lifetally.study import Study

_Settings = dict[str, str | int | float | bool | None]


@contextmanager
def session(study: Study, scratch: Path, log: Path, partitions: int) -> Iterator[SparkSession]:
    if SparkSession.getActiveSession() is not None:
        # It is the user's own, so it is neither stopped nor killed.
        yield _started(study, scratch, log, partitions)
        return
    with killed_at_ctrl_c(_kill_java):
        spark = _started(study, scratch, log, partitions)
        # Spark has now put a handler of its own in place.
        with killed_at_ctrl_c(_kill_java):
            try:
                yield spark
            finally:
                if SparkContext._gateway is not None:
                    spark.stop()


def address(place: Place) -> str:
    """Hadoop takes a URI with nothing escaped, and has its own name for S3."""
    return re.sub("^s3:", "s3a:", unquote(place.as_uri()))


def _started(study: Study, scratch: Path, log: Path, partitions: int) -> SparkSession:
    settings = _spark_settings(study, scratch)
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    try:
        _launch_java(settings, log)
        # Only now can a master from spark-submit or spark-defaults.conf be seen.
        master = str(study.engine.master or SparkConf().get("spark.master", "local[*]"))
        if master.startswith("local"):
            settings = _one_machine_settings(scratch, partitions) | settings
        elif not study.store:
            require_plain(study.warehouse)
        spark = SparkSession.builder.master(master).config(map=settings).getOrCreate()
    except (PySparkException, Py4JError) as fault:
        with log.open("a", encoding="utf-8") as file:
            print(fault, file=file)
        raise LifetallyError(
            f"Apache Spark did not start. Check that Java is 17 or later, that the master can be "
            f"reached, and the settings under [engine]. Its own words are in {log}."
        ) from fault
    if not master.startswith("local"):
        spark.sparkContext.addPyFile(address(_package_archive(scratch)))
    if study.store:
        _give_access(spark, study.store)
    return spark


def _give_access(spark: SparkSession, store: ObjectPath) -> None:
    """Hadoop is told directly: Spark's own settings show on command lines and in event logs."""
    access, hadoop = store.access, spark.sparkContext._jsc.hadoopConfiguration()
    provider = "Temporary" if access.token else "Simple"
    settings = {
        "endpoint": access.endpoint,
        "endpoint.region": access.region,
        "path.style.access": "true",
        "aws.credentials.provider": f"org.apache.hadoop.fs.s3a.{provider}AWSCredentialsProvider",
        "access.key": access.key,
        "secret.key": access.secret,
        **({"session.token": access.token} if access.token else {}),
    }
    defaults = {
        # By default it tries for many minutes, and keeps what it uploads in a shared folder.
        "attempts.maximum": "2",
        "retry.limit": "2",
        "fast.upload.buffer": "array",
        "multipart.size": "16M",
        "input.stream.type": "classic",
    }
    bucket = f"fs.s3a.bucket.{store.path.parts[0]}"
    for name, value in settings.items():
        hadoop.set(f"{bucket}.{name}", value)
    for name, value in defaults.items():
        hadoop.setIfUnset(f"{bucket}.{name}", value)


def _kill_java() -> None:
    """Kill the JVM that this process started, with its workers. The next run starts another."""
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if "pyspark-shell" in child.cmdline():
                for process in (child, *child.children(recursive=True)):
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
    SparkContext._gateway = SparkContext._jvm = SparkContext._active_spark_context = None
    SparkSession._instantiatedSession = SparkSession._activeSession = None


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
        "spark.sql.warehouse.dir": address(scratch),
        "spark.sql.session.timeZone": "UTC",
        # Its checks for overflow triple the cost of arithmetic on dates, which cannot overflow.
        "spark.sql.ansi.enabled": False,
        # Its cost doubles with each derived column that a filter names: minutes, for the row rules.
        "spark.sql.constraintPropagation.enabled": False,
        # Each year's queries are alike, and Java has by then compiled their code.
        "spark.sql.codegen.cache.maxEntries": 2_000,
        "spark.sql.codegen.useIdInClassName": False,
        # IDs and dates are too varied for a dictionary.
        "spark.hadoop.parquet.enable.dictionary": False,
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
