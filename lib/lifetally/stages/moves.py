"""Moves: the lives that leave are followed through all the extracts, and pensions are timed."""

from collections.abc import Iterator

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lifetally.extracts.records import SAID
from lifetally.membership import cells
from lifetally.membership.events import reports_exit
from lifetally.membership.expressions import LISTING, stacked, surely, without
from lifetally.membership.moves import absences, leavers, open_cases
from lifetally.membership.ordinary import ordinary_spells, plain_rows
from lifetally.membership.periods import Periods
from lifetally.membership.tally import tally
from lifetally.stages.context import Run
from lifetally.stages.records import periods_of, sieve_of, stored
from lifetally.stages.results import Written
from lifetally.warehouse.folders import write_stage
from lifetally.warehouse.schemas import EXITS, RECORDS, SPELLS
from lifetally.warehouse.store import Warehouse, collect


def step(run: Run) -> Written:
    """Years and exits: `absences` by age and, if cases are seen to close, `cases` by duration."""
    study, frames = run.study, {}
    if (
        run.reports_closures or study.tables.between_states
    ) and study.columns.policy_id is not False:
        with run.warehouse() as warehouse:
            frames["absences"] = cells.years_and_exits(pd.concat(_absences(run, warehouse)))
            if run.reports_closures:
                frames["cases"] = cells.years_and_exits(_cases(run, warehouse))
    return Written(write_stage(study, "moves", frames, []))


def _absences(run: Run, warehouse: Warehouse) -> Iterator[pd.DataFrame]:
    span, periods = _as_one(run), periods_of(run)
    eventful_spells = _eventful_spells(warehouse).drop("began", "weight")
    few, files = warehouse.materialise_by_extract(leavers(warehouse.read(RECORDS), eventful_spells))
    extracts = [stored(run, warehouse, extract) for extract in run.extracts]
    # What a life did before it first left is of no use.
    left_by = {
        e.year: [file for year, some in files.items() if year <= e.year for file in some]
        for e in run.extracts
    }
    rows = sieve_of(run, warehouse, SAID).of_lives(extracts, left_by, ())
    for keep in warehouse.shares(rows.count()):
        since = (
            keep(few).withColumnRenamed("extract", "since").join(eventful_spells, "life", "inner")
        )
        eventful = warehouse.materialise(
            since.where(F.col("extract") >= F.col("since")).drop("since")
        )
        plain = without(plain_rows(keep(rows), periods), eventful.where(F.col("ordinary")), LISTING)
        plain = ordinary_spells(plain, periods).select(*eventful.columns)
        spells = warehouse.materialise(stacked([plain, eventful.where(~F.col("ordinary"))]))
        found = absences(spells, keep(warehouse.read(EXITS)), span.span, span.calendar)
        yield collect(tally(warehouse.materialise(found), span, run.study.age_basis))


def _cases(run: Run, warehouse: Warehouse) -> pd.DataFrame:
    span, periods = _as_one(run), periods_of(run)
    paid = plain_rows(warehouse.read(RECORDS), periods).where(reports_exit())
    # A pensioner's ordinary spell is settled by the kind and the date of the pension.
    alike = paid.groupBy("extract", "status", "status_date").agg(
        F.count("*").alias("weight"), F.min("entry_date").alias("entry_date")
    )
    parts = ordinary_spells(warehouse.materialise(alike), periods), _eventful_spells(warehouse)
    spells = stacked(
        part.select("began", "state", "start", "end", "exit", "weight") for part in parts
    )
    found = open_cases(spells, warehouse.read(EXITS), span.span, span.calendar)
    return collect(tally(warehouse.materialise(found), span, "birthday"))


def _eventful_spells(warehouse: Warehouse) -> DataFrame:
    """The deaths of pensioners who vanished are only assumed, so they are no moves."""
    spells = warehouse.read(SPELLS).where(~surely(F.col("doubt") == "vanished"))
    return spells.select(
        *LISTING,
        "sex",
        "birth_date",
        "first_entry",
        "state",
        "began",
        "start",
        "end",
        "exit",
        "ordinary",
        "weight",
    )


def _as_one(run: Run) -> Periods:
    """The whole study as one period."""
    return Periods(run.study.calendar_rules, {0: periods_of(run).span}, yearly=False)
