"""Expose: each row of an extract is counted as an ordinary life, in one scan.

The step `timelines` corrects this count for the eventful lives.
"""

from pyspark.sql import functions as F

from lifetally.extracts.discovery import Extract
from lifetally.membership.ordinary import alike, ordinary_spells, plain_rows
from lifetally.membership.tally import tally
from lifetally.stages.context import Run
from lifetally.stages.records import count_by_factor, periods_of, spells_of_plain_rows
from lifetally.stages.results import Exposed
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import FACTOR_TALLY, RECORDS, TALLY
from lifetally.warehouse.store import collect


def step(run: Run, extract: Extract) -> Exposed:
    """Replace one extract of the tally table."""
    periods, basis = periods_of(run, extract), run.study.age_basis
    with run.warehouse() as warehouse:
        records = warehouse.read(RECORDS, extract.year)
        rows = plain_rows(records, periods)
        # Else the engine would do the arithmetic of a later filter on every row.
        few = warehouse.materialise(alike(rows, periods, keeping_entry=basis == "policy"))
        spells = ordinary_spells(few.withColumn("extract", F.lit(extract.year)), periods)
        cells = collect(tally(spells, periods, basis))
        delta.write(warehouse.folder, TALLY, cells, extract.year)
        if run.study.by_factor:
            by_factor = count_by_factor(run, spells_of_plain_rows(run, records, extract), extract)
            warehouse.replace(FACTOR_TALLY, extract.year, [by_factor])
    return Exposed(days=int(cells["days"].sum()))
