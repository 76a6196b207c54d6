"""Exits: the deaths and pensions that all the extracts report are gathered in one table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from pyspark.sql import DataFrame

from lifetally.calendars import Period
from lifetally.extracts.discovery import Extract
from lifetally.membership import closed_cases
from lifetally.membership.exits import exits, exits_affecting, fingerprint, reported_exits, reports
from lifetally.quality.quarantine import sound
from lifetally.stages.context import Run
from lifetally.stages.dedupe import read_lives
from lifetally.stages.results import ExitsGathered, ReportedExits
from lifetally.warehouse.schemas import EXITS, MERGED, QUARANTINE, RECORDS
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


def step(run: Run) -> ExitsGathered:
    rows = run.rows_with("retired", "disabled", "dead")
    with run.warehouse() as warehouse:
        return gather_exits(warehouse, run.extracts, rows, closing=run.rows_with("closed") > 0)


def gather_exits(
    warehouse: Warehouse, extracts: Sequence[Extract], rows: int, closing: bool
) -> ExitsGathered:
    """Replace the exits table, and say what it holds for each extract."""
    closed = closures_of(warehouse) if closing else None
    reported = warehouse.materialise(reports_of(warehouse, extracts, everyone, closed))
    warehouse.replace(EXITS, None, (exits(keep(reported)) for keep in warehouse.shares(rows)))
    known = Known.of(warehouse, warehouse.read(EXITS), closed, everyone)
    span = Period(extracts[0].period.first, extracts[-1].period.last)
    following = {extract.year - 1: extract for extract in extracts}
    matched = {}
    if closed is not None and known.cases is not None:
        counted = collect(closed_cases.unmatched(closed, known.cases)).iloc[0]
        matched = {str(name): int(count) for name, count in counted.items()}
    by_reason = reported_exits(known.exits if known.cases is None else known.cases, span)
    return ExitsGathered(
        fingerprints={e.year: _fingerprint(known, e, following.get(e.year)) for e in extracts},
        reported=ReportedExits.model_validate_json(collect(by_reason).to_json(orient="split")),
        **matched,
    )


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
