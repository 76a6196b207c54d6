"""Dedupe: records become lives."""

from pyspark.sql import DataFrame

from lifetally.extracts.discovery import Extract
from lifetally.membership.merging import merge, repeated_ids
from lifetally.study import Study
from lifetally.warehouse.schemas import LIVES, RECORDS
from lifetally.warehouse.state import Counts
from lifetally.warehouse.store import Warehouse


def dedupe(study: Study, warehouse: Warehouse, extract: Extract, rows: int) -> Counts:
    """Replace one extract of the lives table."""

    def lives(records: DataFrame) -> DataFrame:
        repeated = warehouse.hold(repeated_ids(records))
        return merge(records, repeated, extract.period, study.limits.max_rows_per_life)

    records = warehouse.read(RECORDS, extract.year)
    warehouse.replace(LIVES, extract.year, (lives(of(records)) for of in warehouse.shares(rows)))
    return {"rows": rows}
