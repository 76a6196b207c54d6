"""Moves: the lives that leave are followed through all the extracts, and pensions are timed."""

from collections.abc import Iterator

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lifetally.membership import cells
from lifetally.membership.events import reports_exit
from lifetally.membership.expressions import LISTING, stacked, surely, without
from lifetally.membership.moves import absences, leavers, open_cases
from lifetally.membership.periods import Periods
from lifetally.membership.tally import tally
from lifetally.stages.context import Run
from lifetally.stages.records import periods_of, spells_of_plain_rows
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
    span = _as_one(run)
    for keep in warehouse.shares(run.rows_with("withdrawn", "closed") * len(run.extracts)):
        records, eventful = keep(warehouse.read(RECORDS)), keep(_eventful_spells(warehouse))
        few = warehouse.materialise(leavers(records, eventful))
        eventful = warehouse.materialise(few.join(eventful, "life", "inner"))
        plain = spells_of_plain_rows(run, few.join(records, "life", "inner"))
        plain = without(plain, eventful.where(F.col("ordinary")), LISTING).select(*eventful.columns)
        spells = warehouse.materialise(stacked([plain, eventful.where(~F.col("ordinary"))]))
        found = absences(spells, keep(warehouse.read(EXITS)), span.span, span.calendar)
        yield collect(tally(warehouse.materialise(found), span, run.study.age_basis))


def _cases(run: Run, warehouse: Warehouse) -> pd.DataFrame:
    span = _as_one(run)
    plain = spells_of_plain_rows(run, warehouse.read(RECORDS).where(reports_exit()))
    eventful = _eventful_spells(warehouse)
    spells = stacked([plain.select(*eventful.columns), eventful])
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
