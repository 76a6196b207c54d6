"""Link: each life is followed into the next extract."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lifetally.extracts.discovery import Extract
from lifetally.membership.linking import KINDS_OF_CHANGE, changes
from lifetally.stages.context import Run
from lifetally.stages.dedupe import read_lives
from lifetally.stages.results import Linked
from lifetally.study import Study
from lifetally.warehouse.schemas import CHANGES, QUARANTINE
from lifetally.warehouse.store import LifeFilter, Warehouse, collect


def step(run: Run, extract: Extract) -> Linked:
    following = run.following(extract)
    assert following is not None
    with run.warehouse() as warehouse:
        return link(run.study, warehouse, extract, following, run.rows(extract, following))


def link(
    study: Study, warehouse: Warehouse, extract: Extract, following: Extract, rows: int
) -> Linked:
    """Replace one extract of the changes table."""
    # The rows of a placeholder ID would each meet all those of the next year.
    real = F.col("rows") <= study.limits.max_rows_per_life
    rejected = warehouse.read(QUARANTINE).where(F.col("extract").isin(extract.year, following.year))

    def changed(keep: LifeFilter) -> DataFrame:
        now, then = (read_lives(warehouse, e, keep).where(real) for e in (extract, following))
        return changes(now, then, keep(rejected), following.period)

    warehouse.replace(CHANGES, extract.year, map(changed, warehouse.shares(rows)))
    counts = (F.count(F.when(F.col(kind), 1)).alias(kind) for kind in KINDS_OF_CHANGE)
    found = collect(warehouse.read(CHANGES, extract.year).agg(*counts))
    return Linked({kind: int(found[kind].iloc[0]) for kind in KINDS_OF_CHANGE})
