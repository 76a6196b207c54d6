"""Expose: the sound lives of each extract become days and exits by cell."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import pandas as pd
from pyspark.sql import DataFrame

from lifetally.calendars import Period
from lifetally.extracts.discovery import Extract
from lifetally.membership import closures
from lifetally.membership.exits import bearing_on, exits, fingerprint, reported_exits, reports
from lifetally.membership.quarantine import sound
from lifetally.membership.tally import tally
from lifetally.membership.timeline import histories, notes, spells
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
            share(exits), warehouse.materialise(closures.with_closures(share(exits), share(closed)))
        )


def gather_exits(
    warehouse: Warehouse, extracts: Sequence[Extract], rows: int, closing: bool
) -> Counts:
    """Replace the exits table, and say what it holds for each extract."""
    closed = closures_of(warehouse) if closing else None
    reported = warehouse.materialise(reports_of(warehouse, extracts, everyone, closed))
    warehouse.replace(EXITS, None, (exits(of(reported)) for of in warehouse.shares(rows)))
    known = Known.of(warehouse, warehouse.read(EXITS), closed, everyone)
    span = Period(extracts[0].period.first, extracts[-1].period.last)
    following = {extract.year - 1: extract for extract in extracts}
    counts: Counts = {
        "fingerprints": {str(e.year): _print(known, e, following.get(e.year)) for e in extracts}
    }
    if closed is not None and known.cases is not None:
        matched = collect(closures.unmatched(closed, known.cases)).iloc[0]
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

    def counted(of: LifeFilter) -> pd.DataFrame:
        known = Known.of(warehouse, warehouse.read(EXITS), closed, of)
        found = spells_of(study, warehouse, extract, following, known, of)
        return collect(tally(found, extract.period, study.dates))

    cells = pd.concat(map(counted, warehouse.shares(rows)))
    delta.write(warehouse.folder, TALLY, cells, extract.year)
    return {"days": int(cells["days"].sum())}


def closures_of(warehouse: Warehouse, of: LifeFilter = everyone) -> DataFrame:
    """The closures that all the extracts report of their sound lives."""
    records, quarantined = (of(warehouse.read(table)) for table in (RECORDS, QUARANTINE))
    return warehouse.materialise(closures.closures(records, quarantined))


def reports_of(
    warehouse: Warehouse, extracts: Sequence[Extract], of: LifeFilter, closed: DataFrame | None
) -> DataFrame:
    """The deaths and pensions that these extracts report of their sound lives."""

    def of_one(extract: Extract) -> DataFrame:
        found = reports(read_lives(warehouse, extract, of))
        if closed is not None:
            further = closures.further_pensions(closed, warehouse.read(MERGED, extract.year))
            found = found.unionByName(further, allowMissingColumns=True)
        return sound(found, of(warehouse.read(QUARANTINE, extract.year)))

    return reduce(lambda some, more: some.unionByName(more), map(of_one, extracts))


def spells_of(
    study: Study,
    warehouse: Warehouse,
    extract: Extract,
    following: Extract | None,
    known: Known,
    of: LifeFilter,
    apart: bool = False,
) -> DataFrame:
    """The spells of an extract's sound lives. With `apart`, each names its life."""
    year, period, calendar, linked = extract.year, extract.period, study.dates, bool(following)
    changes = of(warehouse.read(CHANGES, year)) if linked else None
    left_out, others = of(warehouse.read(QUARANTINE, year)).select("life"), None
    if known.cases is not None:
        until = (following or extract).period.last
        cases = warehouse.materialise(of(closures.outliving(known.cases, until)))
        left_out = left_out.union(cases.select("life"))
        others = _spells_around_closures(study, warehouse, extract, following, cases)
    noted = warehouse.materialise(notes(bearing_on(known.exits, year, period), left_out, changes))
    lives = read_lives(warehouse, extract, of)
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
    calendar, lives = study.dates, cases.select("life").distinct()

    def of(frame: DataFrame) -> DataFrame:
        return lives.join(frame, "life", "inner")

    def seen_by(e: Extract) -> tuple[DataFrame, DataFrame, DataFrame]:
        listed = sound(read_lives(warehouse, e, of), warehouse.read(QUARANTINE, e.year))
        rows = warehouse.materialise(listed)
        pensions = warehouse.materialise(closures.pensions_in(rows, cases, e.year, e.period))
        return rows, pensions, closures.stretches(rows, pensions, e.period, calendar)

    rows, pensions, covered = seen_by(extract)
    sequels = None
    if following:
        quarantined = of(warehouse.read(QUARANTINE, following.year))
        first_day = calendar.day(following.period.first)
        sequels = closures.sequels(seen_by(following)[2], quarantined, first_day)
    facts = closures.facts(rows, cases, sequels, calendar, study.age_basis)
    return warehouse.materialise(
        closures.spells_around_closures(
            warehouse.materialise(covered), pensions, facts, extract.period, calendar
        )
    )


def _print(known: Known, extract: Extract, following: Extract | None) -> str:
    """What changes when the other extracts restate this one."""
    frames = [bearing_on(known.exits, extract.year, extract.period)]
    if known.cases is not None:
        until = (following or extract).period.last
        cases = closures.outliving(known.cases, until)
        frames.append(closures.bearing_of(cases, extract.year, until))
    prints = [collect(fingerprint(frame)) for frame in frames]
    # A first closure in a later year leaves the print of this one as it was.
    return "".join(p.to_json() for at, p in enumerate(prints) if not at or p["rows"].any())
