"""Expose: the sound lives of each extract become days and exits by cell."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import pandas as pd
from pyspark.sql import DataFrame

from lifetally.calendars import Period
from lifetally.extracts.discovery import Extract
from lifetally.membership import closed_cases
from lifetally.membership.exits import exits, exits_affecting, fingerprint, reported_exits, reports
from lifetally.membership.tally import tally
from lifetally.membership.timeline import facts_from_other_extracts, histories, spells
from lifetally.quality.quarantine import sound
from lifetally.stages.dedupe import read_lives
from lifetally.study import Study
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import CHANGES, EXITS, MERGED, QUARANTINE, RECORDS, TALLY
from lifetally.warehouse.state import Counts
from lifetally.warehouse.store import LifeFilter, Warehouse, collect, everyone


@dataclass(frozen=True)
class Known:
    """The exits of all the extracts and, if any has a `closed` row, the same with closures."""

    exits: DataFrame
    cases: DataFrame | None = None

    @classmethod
    def of(
        cls, warehouse: Warehouse, exits: DataFrame, closed: DataFrame | None, share: LifeFilter
    ) -> "Known":
        if closed is None:
            return cls(share(exits))
        return cls(
            share(exits),
            warehouse.materialise(closed_cases.with_closures(share(exits), share(closed))),
        )


def gather_exits(
    warehouse: Warehouse, extracts: Sequence[Extract], rows: int, closing: bool
) -> Counts:
    """Replace the exits table, and say what it holds for each extract."""
    closed = closures_of(warehouse) if closing else None
    reported = warehouse.materialise(reports_of(warehouse, extracts, everyone, closed))
    warehouse.replace(EXITS, None, (exits(keep(reported)) for keep in warehouse.shares(rows)))
    known = Known.of(warehouse, warehouse.read(EXITS), closed, everyone)
    span = Period(extracts[0].period.first, extracts[-1].period.last)
    following = {extract.year - 1: extract for extract in extracts}
    counts: Counts = {
        "fingerprints": {
            str(e.year): _fingerprint(known, e, following.get(e.year)) for e in extracts
        }
    }
    if closed is not None and known.cases is not None:
        matched = collect(closed_cases.unmatched(closed, known.cases)).iloc[0]
        counts |= {str(name): int(count) for name, count in matched.items()}
    by_reason = reported_exits(known.exits if known.cases is None else known.cases, span)
    return {**counts, "reported": json.loads(collect(by_reason).to_json(orient="split"))}


def expose(
    study: Study,
    warehouse: Warehouse,
    extract: Extract,
    following: Extract | None,
    rows: int,
    closing: bool,
) -> Counts:
    """Replace one extract of the tally table."""
    closed = closures_of(warehouse) if closing else None

    def counted(keep: LifeFilter) -> pd.DataFrame:
        known = Known.of(warehouse, warehouse.read(EXITS), closed, keep)
        found = spells_of(study, warehouse, extract, following, known, keep)
        return collect(tally(found, extract.period, study.calendar_rules))

    cells = pd.concat(map(counted, warehouse.shares(rows)))
    delta.write(warehouse.folder, TALLY, cells, extract.year)
    return {"days": int(cells["days"].sum())}


def closures_of(warehouse: Warehouse, keep: LifeFilter = everyone) -> DataFrame:
    """The closures that all the extracts report of their sound lives."""
    records, quarantined = (keep(warehouse.read(table)) for table in (RECORDS, QUARANTINE))
    return warehouse.materialise(closed_cases.closures(records, quarantined))


def reports_of(
    warehouse: Warehouse, extracts: Sequence[Extract], keep: LifeFilter, closed: DataFrame | None
) -> DataFrame:
    """The deaths and pensions that these extracts report of their sound lives."""

    def of_one(extract: Extract) -> DataFrame:
        found = reports(read_lives(warehouse, extract, keep))
        if closed is not None:
            further = closed_cases.further_pensions(closed, warehouse.read(MERGED, extract.year))
            found = found.unionByName(further, allowMissingColumns=True)
        return sound(found, keep(warehouse.read(QUARANTINE, extract.year)))

    return reduce(lambda some, more: some.unionByName(more), map(of_one, extracts))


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


def _fingerprint(known: Known, extract: Extract, following: Extract | None) -> str:
    """What changes when the other extracts restate this one."""
    frames = [exits_affecting(known.exits, extract.year, extract.period)]
    if known.cases is not None:
        until = (following or extract).period.last
        cases = closed_cases.outliving(known.cases, until)
        frames.append(closed_cases.closures_affecting(cases, extract.year, until))
    prints = [collect(fingerprint(frame)) for frame in frames]
    # A first closure in a later year leaves the fingerprint of this one as it was.
    return "".join(p.to_json() for at, p in enumerate(prints) if not at or p["rows"].any())
