"""Link: each life is followed into the next extract."""

from pyspark.sql import functions as F

from lifetally.extracts.discovery import Extract
from lifetally.membership.linking import CHANGES as KINDS_OF_CHANGE
from lifetally.membership.linking import changes
from lifetally.warehouse.schemas import CHANGES, LIVES, QUARANTINE
from lifetally.warehouse.state import Counts
from lifetally.warehouse.store import Warehouse, collect


def link(warehouse: Warehouse, extract: Extract, following: Extract, rows: int) -> Counts:
    """Replace one extract of the changes table."""
    now, then = warehouse.read(LIVES, extract.year), warehouse.read(LIVES, following.year)
    rejected = warehouse.read(QUARANTINE).where(F.col("extract").isin(extract.year, following.year))
    parts = (
        changes(of(now), of(then), of(rejected), following.period) for of in warehouse.shares(rows)
    )
    warehouse.replace(CHANGES, extract.year, parts)
    counts = (F.count(F.when(F.col(kind), 1)).alias(kind) for kind in KINDS_OF_CHANGE)
    found = collect(warehouse.read(CHANGES, extract.year).agg(*counts))
    return {kind: int(found[kind].iloc[0]) for kind in KINDS_OF_CHANGE}
