"""Expose: the sound lives of each extract become days and exits by cell."""

import pandas as pd
from pyspark.sql import DataFrame

from lifetally.extracts.discovery import Extract
from lifetally.membership import closed_cases
from lifetally.membership.exits import exits_affecting
from lifetally.membership.tally import tally
from lifetally.membership.timeline import facts_from_other_extracts, histories, spells
from lifetally.quality.quarantine import sound
from lifetally.stages.context import Run
from lifetally.stages.dedupe import read_lives
from lifetally.stages.exits import Known, closures_of
from lifetally.stages.results import Exposed
from lifetally.study import Study
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import CHANGES, EXITS, QUARANTINE, TALLY
from lifetally.warehouse.store import LifeFilter, Warehouse, collect


def step(run: Run, extract: Extract) -> Exposed:
    following, closing = run.following(extract), run.rows_with("closed") > 0
    with run.warehouse() as warehouse:
        return expose(run.study, warehouse, extract, following, run.rows(extract), closing)


def expose(
    study: Study,
    warehouse: Warehouse,
    extract: Extract,
    following: Extract | None,
    rows: int,
    closing: bool,
) -> Exposed:
    """Replace one extract of the tally table."""
    closed = closures_of(warehouse) if closing else None

    def counted(keep: LifeFilter) -> pd.DataFrame:
        known = Known.of(warehouse, warehouse.read(EXITS), closed, keep)
        found = spells_of(study, warehouse, extract, following, known, keep)
        return collect(tally(found, extract.period, study.calendar_rules))

    cells = pd.concat(map(counted, warehouse.shares(rows)))
    delta.write(warehouse.folder, TALLY, cells, extract.year)
    return Exposed(days=int(cells["days"].sum()))


def spells_of(
    study: Study,
    warehouse: Warehouse,
    extract: Extract,
    following: Extract | None,
    known: Known,
    keep: LifeFilter,
    apart: bool = False,
) -> DataFrame:
    """The spells of an extract's sound lives. With `apart`, each names its life."""
    year, period, calendar, linked = (
        extract.year,
        extract.period,
        study.calendar_rules,
        bool(following),
    )
    changes = keep(warehouse.read(CHANGES, year)) if linked else None
    left_out, others = keep(warehouse.read(QUARANTINE, year)).select("life"), None
    if known.cases is not None:
        until = (following or extract).period.last
        cases = warehouse.materialise(keep(closed_cases.outliving(known.cases, until)))
        left_out = left_out.union(cases.select("life"))
        others = _spells_around_closures(study, warehouse, extract, following, cases)
    noted = warehouse.materialise(
        facts_from_other_extracts(exits_affecting(known.exits, year, period), left_out, changes)
    )
    lives = read_lives(warehouse, extract, keep)
    history = histories(lives, noted, linked, period, calendar, study.age_basis, apart)
    found = spells(warehouse.materialise(history), period, calendar, apart)
    return found if others is None else found.unionByName(others.select(*found.columns))


def _spells_around_closures(
    study: Study,
    warehouse: Warehouse,
    extract: Extract,
    following: Extract | None,
    cases: DataFrame,
) -> DataFrame:
    calendar, lives = study.calendar_rules, cases.select("life").distinct()

    def keep(frame: DataFrame) -> DataFrame:
        return lives.join(frame, "life", "inner")

    def seen_by(e: Extract) -> tuple[DataFrame, DataFrame, DataFrame]:
        listed = sound(read_lives(warehouse, e, keep), warehouse.read(QUARANTINE, e.year))
        rows = warehouse.materialise(listed)
        pensions = warehouse.materialise(closed_cases.pensions_in(rows, cases, e.year, e.period))
        return rows, pensions, closed_cases.stretches(rows, pensions, e.period, calendar)

    rows, pensions, covered = seen_by(extract)
    sequels = None
    if following:
        quarantined = keep(warehouse.read(QUARANTINE, following.year))
        first_day = calendar.day(following.period.first)
        sequels = closed_cases.sequels(seen_by(following)[2], quarantined, first_day)
    facts = closed_cases.facts(rows, cases, sequels, calendar, study.age_basis)
    return warehouse.materialise(
        closed_cases.spells_around_closures(
            warehouse.materialise(covered), pensions, facts, extract.period, calendar
        )
    )
