"""Dedupe: the records that share a policy ID become one life, and the steady ones are condensed."""

from pyspark.sql import functions as F

from lifetally.extracts.discovery import Extract
from lifetally.membership.lives import merge
from lifetally.stages.context import Run
from lifetally.stages.records import sieve_of, stored
from lifetally.stages.results import Deduped
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import CONDENSED, MERGED


def step(run: Run, extract: Extract) -> Deduped:
    """Replace one extract of the condensed and the merged table."""
    rows, max_rows = run.rows(extract), run.study.limits.max_rows_per_life
    calendar = run.study.calendar_rules
    # A pension of the day before the period begins on its first day, so that day is told apart.
    long_ago = calendar.date(calendar.day(extract.period.first) - 2)
    with run.warehouse() as warehouse:
        files = sieve_of(run, warehouse).condensed(stored(run, warehouse, extract), long_ago)
        delta.adopt(warehouse.folder, CONDENSED, extract.year, files)
        condensed = warehouse.read(CONDENSED, extract.year)
        repeats = warehouse.materialise(condensed.where(F.col("rows") > 1).drop("weight"))
        parts = (merge(keep(repeats), max_rows) for keep in warehouse.shares(rows))
        warehouse.replace(MERGED, extract.year, parts)
    return Deduped(rows=rows)
