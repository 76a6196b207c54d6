"""Dedupe: records become lives."""

from pyspark.sql import DataFrame

from lifetally.engine.repeats import repeated_ids
from lifetally.extracts.discovery import Extract
from lifetally.membership.lives import lives, merge
from lifetally.stages.context import Run
from lifetally.stages.results import Deduped
from lifetally.study import Study
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import MERGED, RECORDS
from lifetally.warehouse.store import LifeFilter, Warehouse, everyone


def step(run: Run, extract: Extract) -> Deduped:
    with run.warehouse() as warehouse:
        return dedupe(run.study, warehouse, extract, run.rows(extract))


def dedupe(study: Study, warehouse: Warehouse, extract: Extract, rows: int) -> Deduped:
    """Replace one extract of the merged table."""
    year, records = extract.year, warehouse.read(RECORDS, extract.year)
    # Once it is materialised, Spark knows how small it is, and need not shuffle the records.
    files = delta.files(warehouse.folder, RECORDS, year)
    repeated = warehouse.materialise(
        repeated_ids(warehouse.engine, files, rows, study.engine.megabytes)
    )

    def merged(keep: LifeFilter) -> DataFrame:
        repeats = warehouse.materialise(keep(repeated).join(records, "life", "inner"))
        return merge(repeats, extract.period, study.limits.max_rows_per_life)

    warehouse.replace(MERGED, year, map(merged, warehouse.shares(rows)))
    return Deduped(rows=rows)


def read_lives(warehouse: Warehouse, extract: Extract, keep: LifeFilter = everyone) -> DataFrame:
    """An extract's rows, each with the facts of its life."""
    records, merged = (keep(warehouse.read(table, extract.year)) for table in (RECORDS, MERGED))
    return lives(records, merged, extract.period)
