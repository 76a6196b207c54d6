"""Link: the rows of one extract are compared with those of the next."""

from pyspark.sql import functions as F

from lifetally.extracts.discovery import Extract
from lifetally.extracts.records import SAID
from lifetally.membership.expressions import stacked
from lifetally.membership.linking import KINDS_OF_CHANGE, changes, is_usual
from lifetally.membership.lives import alone
from lifetally.stages.context import Run
from lifetally.stages.records import sieve_of, stored
from lifetally.stages.results import Linked
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import CHANGES, MERGED, QUARANTINE
from lifetally.warehouse.store import collect


def step(run: Run, extract: Extract) -> Linked:
    """Replace one extract of the changes table."""
    following = run.following(extract)
    assert following is not None
    years, period = (extract.year, following.year), extract.period
    with run.warehouse() as warehouse:
        both = stored(run, warehouse, extract), stored(run, warehouse, following)
        repeated = [delta.files(warehouse.folder, MERGED, year) for year in years]
        sieve = sieve_of(run, warehouse, (*SAID, "repairs"))
        found = sieve.unmatched(both, SAID, period.last, repeated)
        usual = is_usual(extract.year, period)
        entrants = found.where(usual & (F.col("extract") == following.year))
        entrants = entrants.select("life", F.lit(True).alias("is_new"))
        merged, rejected = (
            warehouse.read(table).where(F.col("extract").isin(*years))
            for table in (MERGED, QUARANTINE)
        )
        rows = stacked([alone(found.where(~usual).withColumn("rows", F.lit(1))), merged])
        parts = (
            stacked([changes(keep(rows), keep(rejected), extract.year, period), keep(entrants)])
            for keep in warehouse.shares(run.rows(extract, following))
        )
        warehouse.replace(CHANGES, extract.year, parts)
        counts = (F.count(F.when(F.col(kind), 1)).alias(kind) for kind in KINDS_OF_CHANGE)
        counted = collect(warehouse.read(CHANGES, extract.year).agg(*counts))
    return Linked({kind: int(counted[kind].iloc[0]) for kind in KINDS_OF_CHANGE})
