"""Moves: the few lives that are not plainly active are followed through all the extracts."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce

import pandas as pd
from pyspark.sql import DataFrame

from lifetally.calendars import Period
from lifetally.extracts.discovery import Extract
from lifetally.membership import cells
from lifetally.membership.moves import absences, not_plainly_active, open_cases
from lifetally.membership.tally import tally
from lifetally.stages.context import Run
from lifetally.stages.exits import Known, closures_of
from lifetally.stages.expose import spells_of
from lifetally.stages.results import Written
from lifetally.study import Study
from lifetally.warehouse.folders import write_stage
from lifetally.warehouse.schemas import CHANGES, EXITS, RECORDS
from lifetally.warehouse.store import LifeFilter, Warehouse, collect


def step(run: Run) -> Written:
    closing = run.rows_with("closed") > 0
    frames: Mapping[str, pd.DataFrame] = {}
    if (closing or run.study.tables.between_states) and run.study.columns.policy_id is not False:
        pairs = [(extract, run.following(extract)) for extract in run.extracts]
        # The spells of all the extracts meet, but only those of lives that are not plainly active.
        rows = run.rows_with("withdrawn", "retired", "disabled", "closed")
        with run.warehouse() as warehouse:
            frames = count_moves(run.study, warehouse, pairs, rows, closing)
    return Written(write_stage(run.study, "moves", frames, []))


def count_moves(
    study: Study,
    warehouse: Warehouse,
    extracts: Sequence[tuple[Extract, Extract | None]],
    rows: int,
    closing: bool,
) -> Mapping[str, pd.DataFrame]:
    """Years and exits: `absences` by age and, if cases are seen `closing`, `cases` by duration.

    Each extract comes with the one that follows it.
    """
    span, calendar = (
        Period(extracts[0][0].period.first, extracts[-1][0].period.last),
        study.calendar_rules,
    )
    closed = closures_of(warehouse) if closing else None

    def counted(keep: LifeFilter) -> Iterator[tuple[str, pd.DataFrame]]:
        known = Known.of(warehouse, warehouse.read(EXITS), closed, keep)
        tables = (keep(warehouse.read(table)) for table in (RECORDS, CHANGES, EXITS))
        few = warehouse.materialise(not_plainly_active(*tables))

        def of_few(frame: DataFrame) -> DataFrame:
            return few.join(frame, "life", "inner")

        each = [
            warehouse.materialise(spells_of(study, warehouse, *pair, known, of_few, apart=True))
            for pair in extracts
        ]
        spells = reduce(lambda some, more: some.unionByName(more), each)
        found = {"absences": absences(spells, known.exits, span, calendar)}
        if known.cases is not None:
            found["cases"] = open_cases(spells, known.cases, span, calendar)
        for name, frame in found.items():
            yield name, collect(tally(warehouse.materialise(frame), span, calendar))

    parts = [part for keep in warehouse.shares(rows) for part in counted(keep)]
    return {
        name: cells.years_and_exits(pd.concat(frame for kind, frame in parts if kind == name))
        for name in dict(parts)
    }
