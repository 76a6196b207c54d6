"""The embedded engine: a session on Sail, which runs in a child process."""

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

import grpc
from pyspark.sql import SparkSession
from pyspark.sql.connect.client import DefaultChannelBuilder
from pyspark.sql.connect.session import SparkSession as ConnectSession

from lifetally.engine.child import serving
from lifetally.engine.interrupts import killed_at_ctrl_c
from lifetally.places import ObjectPath
from lifetally.study import Study

_FRUGAL_BELOW_MEGABYTES = 2048
# After larger extracts the process is ended, which gives its memory back.
_KEPT_BELOW_BYTES = 2**24


@contextmanager
def session(
    study: Study, scratch: Path, log: Path, size: int, cores: int
) -> Iterator[SparkSession]:
    # `pyspark.sql.functions` reads this to choose the kind of column that it builds.
    os.environ["SPARK_CONNECT_MODE_ENABLED"] = "1"
    settings, allowed = _settings(study, scratch, size, cores), study.engine.allow_open_port
    with (
        serving(settings, log, allow_open_port=allowed, keep=size < _KEPT_BELOW_BYTES) as served,
        killed_at_ctrl_c(served[0].kill),
        warnings.catch_warnings(),
    ):
        child, address = served
        warnings.filterwarnings("ignore", module="pyspark")
        spark = ConnectSession(_Channel(address))
        # A process on this machine that does not answer has ended, and will not come back.
        spark.client.set_retry_policies([])
        try:
            spark.conf.set("spark.sql.session.timeZone", "UTC")
            yield cast(SparkSession, spark)
        finally:
            spark.release_session_on_close = child.is_alive
            spark.stop()


class _Channel(DefaultChannelBuilder):
    """PySpark's own addresses cannot name a Unix socket."""

    def __init__(self, address: str) -> None:
        options = [("grpc.enable_http_proxy", 0), ("grpc.default_authority", "localhost")]
        super().__init__("sc://localhost", options)
        self._address = address

    def toChannel(self) -> grpc.Channel:
        return self._insecure_channel(self._address)


def _reaching(store: ObjectPath) -> dict[str, str]:
    """Sail's two libraries for S3 read different names, and neither may look for a cloud."""
    names = ("AWS_ENDPOINT", "AWS_ENDPOINT_URL_S3")
    return {
        **store.access.variables(),
        **dict.fromkeys(names, store.access.endpoint),
        "AWS_EC2_METADATA_DISABLED": "true",
    }


def _settings(study: Study, scratch: Path, size: int, cores: int) -> dict[str, str]:
    frugal = study.engine.megabytes < _FRUGAL_BELOW_MEGABYTES
    # With many partitions, each one's hash table stays in the processor's cache.
    partitions = min(1 + size // 2**22, (4 if frugal else 8) * cores)
    # Sail's allocator reads this as it loads, and then gives back freed memory at once.
    defaults = {"RUST_LOG": "off", **({"MIMALLOC_PURGE_DELAY": "0"} if frugal else {})}
    return {
        **{name: os.environ.get(name, value) for name, value in defaults.items()},
        **(_reaching(study.store) if study.store else {}),
        "SAIL_RUNTIME__MEMORY_POOL__TYPE": "fair",
        "SAIL_RUNTIME__MEMORY_POOL__FAIR__MAX_SIZE": str(study.engine.megabytes * 2**20),
        "SAIL_RUNTIME__TEMPORARY_FILES__PATHS": json.dumps([str(scratch)], ensure_ascii=False),
        # Its estimates can put millions of rows on the side of a join that is held in memory.
        "SAIL_OPTIMIZER__ENABLE_JOIN_SWAP": "false",
        "SAIL_PARQUET__COMPRESSION": "snappy",
        "SAIL_PARQUET__STATISTICS_ENABLED": "none",
        "SAIL_PARQUET__DICTIONARY_ENABLED": "false",
        "SAIL_EXECUTION__DEFAULT_PARALLELISM": str(partitions),
        "SAIL_EXECUTION__BATCH_SIZE": "32768",
    }
