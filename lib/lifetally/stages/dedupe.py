"""Dedupe: records become lives, and each life is followed into the next extract."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lifetally.extracts.discovery import Extract
from lifetally.membership.linking import CHANGES as KINDS_OF_CHANGE
from lifetally.membership.linking import changes
from lifetally.membership.merging import merge, repeated_ids
from lifetally.study import Study
from lifetally.warehouse.schemas import CHANGES, LIVES, RECORDS
from lifetally.warehouse.state import Counts
from lifetally.warehouse.store import Warehouse, collect


def dedupe(study: Study, warehouse: Warehouse, extract: Extract, rows: int) -> Counts:
    """Replace one extract of the lives table."""

    def lives(records: DataFrame) -> DataFrame:
        repeated = warehouse.hold(repeated_ids(records))
        return merge(records, repeated, extract.period, study.limits.max_rows_per_life)

    records = warehouse.read(RECORDS, extract.year)
    warehouse.replace(LIVES, extract.year, (lives(of(records)) for of in warehouse.shares(rows)))
    return {"rows": rows}


def link(warehouse: Warehouse, extract: Extract, following: Extract, rows: int) -> Counts:
    """Replace one extract of the changes table."""
    now, then = warehouse.read(LIVES, extract.year), warehouse.read(LIVES, following.year)
    parts = (changes(of(now), of(then), following.period) for of in warehouse.shares(rows))
    warehouse.replace(CHANGES, extract.year, parts)
    counts = (F.count(F.when(F.col(kind), 1)).alias(kind) for kind in KINDS_OF_CHANGE)
    found = collect(warehouse.read(CHANGES, extract.year).agg(*counts))
    return {kind: int(found[kind].iloc[0]) for kind in KINDS_OF_CHANGE}
