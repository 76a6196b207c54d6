"""Expose: the sound lives of each extract become days and exits by cell."""

import json
from collections.abc import Sequence
from functools import reduce

import pandas as pd
from pyspark.sql import DataFrame

from lifetally.calendars import Period
from lifetally.extracts.discovery import Extract
from lifetally.membership.exits import bearing_on, exits, fingerprint, reported_exits, reports
from lifetally.membership.quarantine import sound
from lifetally.membership.tally import tally
from lifetally.membership.timeline import histories, notes, spells
from lifetally.stages.dedupe import read_lives
from lifetally.study import Study
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import CHANGES, EXITS, QUARANTINE, TALLY
from lifetally.warehouse.state import Counts
from lifetally.warehouse.store import Share, Warehouse, collect, everyone


def gather_exits(warehouse: Warehouse, extracts: Sequence[Extract], rows: int) -> Counts:
    """Replace the exits table, and say what it holds for each extract."""
    reported = warehouse.hold(reports_of(warehouse, extracts, everyone))
    warehouse.replace(EXITS, None, (exits(of(reported)) for of in warehouse.shares(rows)))
    known = warehouse.read(EXITS)
    span = Period(extracts[0].period.first, extracts[-1].period.last)
    prints = {e.year: collect(fingerprint(bearing_on(known, e.year, e.period))) for e in extracts}
    return {
        "fingerprints": {str(year): found.to_json() for year, found in prints.items()},
        "reported": json.loads(collect(reported_exits(known, span)).to_json(orient="split")),
    }


def expose(study: Study, warehouse: Warehouse, extract: Extract, linked: bool, rows: int) -> Counts:
    """Replace one extract of the tally table."""

    def counted(of: Share) -> pd.DataFrame:
        found = spells_of(study, warehouse, extract, of(warehouse.read(EXITS)), linked, of)
        return collect(tally(found, extract.period, study.dates))

    cells = pd.concat(map(counted, warehouse.shares(rows)))
    delta.write(warehouse.folder, TALLY, cells, extract.year)
    return {"days": int(cells["days"].sum())}


def reports_of(warehouse: Warehouse, extracts: Sequence[Extract], of: Share) -> DataFrame:
    """The deaths and pensions that these extracts report of their sound lives."""
    each = (
        sound(reports(read_lives(warehouse, e, of)), of(warehouse.read(QUARANTINE, e.year)))
        for e in extracts
    )
    return reduce(lambda some, more: some.unionByName(more), each)


def spells_of(
    study: Study, warehouse: Warehouse, extract: Extract, known: DataFrame, linked: bool, of: Share
) -> DataFrame:
    """The spells of an extract's sound lives, given the exits that are `known` of them."""
    year, period, calendar = extract.year, extract.period, study.dates
    changes = of(warehouse.read(CHANGES, year)) if linked else None
    noted = notes(bearing_on(known, year, period), of(warehouse.read(QUARANTINE, year)), changes)
    lives = read_lives(warehouse, extract, of)
    history = histories(lives, warehouse.hold(noted), linked, period, calendar, study.age_basis)
    return spells(warehouse.hold(history), period, calendar)
