"""The sections of a study that say what to reject, when to stop, and where to compute."""

import re
from typing import Annotated, Literal

from pydantic import Field, field_validator

from lifetally.places import BUCKET
from lifetally.study.section import Section

EngineName = Literal["embedded", "spark"]
Share = Annotated[float, Field(ge=0, le=1)]


class Limits(Section):
    """What makes a row implausible."""

    earliest_birth_year: int | None = None
    """A birth before this year is quarantined. By default only `max_age` limits it."""
    max_age: Annotated[int, Field(ge=1, le=150)] = 120
    """The greatest age on a row's last day in the extract's period. Age here is that day's year
    minus the year of birth."""
    min_entry_age: Annotated[int, Field(ge=0, le=100)] = 0
    """The lowest age last birthday at entry."""
    years_ahead: Annotated[int, Field(ge=0)] = 5
    """How many years after the extract's period a date may lie."""
    max_rows_per_life: Annotated[int, Field(ge=1, le=10_000)] = 1_000
    """The most rows that one ID may have in an extract. An ID with more is treated as a
    placeholder, such as 9999999999, and its rows are quarantined."""


class Gate(Section):
    """When to stop the run. Each share is of one extract, from 0 to 1."""

    max_quarantined: Share = 0.05
    """The greatest share of rows that may be quarantined."""
    max_deaths_lost: Share = 0.25
    """The greatest share of reported deaths that may be quarantined. The limit applies only when
    20 or more deaths are quarantined."""
    stop_on: tuple[str, ...] = ()
    """Names of checks that should stop the run, although by default they only warn."""
    warn_on: tuple[str, ...] = ()
    """Names of checks that should only warn, although by default they stop the run."""


class Storage(Section):
    """Where the Delta tables are kept. No setting here changes a result."""

    warehouse: str | None = None
    """A folder on S3-compatible storage, such as `s3://lake/warehouse`. By default, `warehouse/`
    in the study's folder. The store's address and keys come from the `AWS_*` variables."""

    @field_validator("warehouse")
    @classmethod
    def _is_on_a_store(cls, address: str | None) -> str | None:
        if address is not None and not re.fullmatch(
            rf"s3a?://{BUCKET}(/\w[\w.-]*)+/?", address, re.A
        ):
            raise ValueError(
                'name a bucket and a folder in it, such as "s3://lake/warehouse", in Latin '
                "letters, digits, dots and dashes"
            )
        return address


class Engine(Section):
    """Where the distributed stages run. No setting here changes a result."""

    name: EngineName = "embedded"
    """`embedded` needs Python alone; `spark` needs Java 17 or later."""
    memory: str = "2GB"
    """The engine's working memory, at least 512MB. Beyond it, the engine spills to disk."""
    allow_open_port: bool = True
    """What the embedded engine does where it cannot hide its port from other accounts, as on
    Windows and macOS: run with a warning, or with `false`, refuse to run."""
    master: str | None = None
    """The Spark master, such as `spark://host:7077`. By default, this machine."""
    jars: str | None = None
    """The folder that keeps the Delta jars. By default, `lifetally/jars` in the user's cache."""
    repository: str | None = None
    """The address of a Maven mirror to fetch the jars from. By default, Maven Central."""
    spark: dict[str, str | int | float | bool] = {}  # noqa: RUF012 (pydantic copies defaults)
    """Further Spark settings, such as `"spark.executor.memory" = "8g"`."""

    @field_validator("memory")
    @classmethod
    def _is_a_size(cls, memory: str) -> str:
        if _megabytes(memory) < 512:
            raise ValueError('write a size of at least 512MB, such as "2GB"')
        return memory

    @property
    def megabytes(self) -> int:
        return _megabytes(self.memory)


def _megabytes(size: str) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([mg])i?b?", size.strip().lower())
    return int(float(match[1]) * {"m": 1, "g": 1024}[match[2]]) if match else 0
