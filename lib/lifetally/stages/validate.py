"""Validate: the rules on rows fill the quarantine, and every row is counted."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd
from pyspark.sql import Column
from pyspark.sql import functions as F

from lifetally.extracts.discovery import Extract
from lifetally.extracts.records import Repair
from lifetally.membership.eventful import eventful
from lifetally.membership.events import date_of, is_plain, pension_date, pension_is_retirement
from lifetally.membership.expressions import weighted
from lifetally.membership.lives import condensed_lives, lives
from lifetally.membership.profile import births, profile
from lifetally.quality.findings import Findings, Totals
from lifetally.quality.quarantine import marked, quarantine
from lifetally.quality.suites import Rule
from lifetally.stages.context import Run
from lifetally.study import Study
from lifetally.terms import Status
from lifetally.warehouse.schemas import CONDENSED, EVENTFUL, MERGED, QUARANTINE, RECORDS
from lifetally.warehouse.store import Warehouse, collect


def step(run: Run, extract: Extract) -> Findings:
    with run.warehouse() as warehouse:
        return validate(run.study, warehouse, extract, run.rules["rows"])


def validate(
    study: Study, warehouse: Warehouse, extract: Extract, rules: Sequence[Rule]
) -> Findings:
    """Replace one extract of the quarantine, and of the table of eventful lives."""
    period, calendar = extract.period, study.calendar_rules
    records, merged = (warehouse.read(table, extract.year) for table in (RECORDS, MERGED))
    rows = lives(records, merged)
    is_eventful = ~is_plain(F.lit(period.first), F.lit(period.last))
    noted = warehouse.materialise(marked(rows, rules, period, calendar))
    warehouse.replace(QUARANTINE, extract.year, [quarantine(merged, noted)])
    rejected = warehouse.read(QUARANTINE, extract.year)
    warehouse.replace(
        EVENTFUL, extract.year, [eventful(noted.where(is_eventful), merged, rejected, period)]
    )

    counted = condensed_lives(warehouse.read(CONDENSED, extract.year), merged), weighted(rejected)
    read, lost = (collect(profile(some, period, calendar)) for some in counted)
    born, born_lost = (collect(births(some)).fillna(0).iloc[0] for some in counted)
    faults = collect(
        rejected.select("file", "reasons", F.lit("").alias("warnings"), _lost_pension(extract))
        .unionByName(
            noted.where(F.col("warnings") != "").select(
                "file", F.lit("").alias("reasons"), "warnings"
            ),
            allowMissingColumns=True,
        )
        .groupBy("file", "reasons", "warnings", "lost_pension")
        .count()
    )
    return Findings(
        read=_totals(read, born["women"]),
        quarantined=_totals(lost, born_lost["women"]),
        defects=sorted([*_broken(faults), *_repaired(read)]),
        pensions_lost=_sums(faults, "lost_pension", "count"),
        last_lines=dict(read.groupby("file")["last_line"].max()),
        born_on_one_date=born["on_date"],
        born_on_one_day=born["on_day"],
        closures=noted.where(date_of(Status.closed).isNotNull()).count(),
    )


def _lost_pension(extract: Extract) -> Column:
    begins = pension_date(F.col("pension")).between(extract.period.first, extract.period.last)
    kind = F.when(pension_is_retirement(F.col("pension")), "retirement").otherwise("disability")
    return F.when(F.col("leads") & begins, kind).alias("lost_pension")


def _totals(kinds: pd.DataFrame, women: int) -> Totals:
    leaders = kinds[kinds["leads"]]
    by_status = _sums(kinds, "status", "rows")
    return Totals(
        rows_by_file=_sums(kinds, "file", "rows"),
        lives_by_file=_sums(leaders, "file", "rows"),
        rows_by_round=_sums(kinds, "correction", "rows"),
        rows_by_status={Status(int(code)).name: rows for code, rows in by_status.items()},
        women=women,
        deaths=leaders.loc[leaders["never_dead"].eq(False), "rows"].sum(),
        days=leaders["days"].sum(),
        dated_in_period=kinds.loc[kinds["dated"] == 0, "rows"].sum(),
        dated_later=kinds.loc[kinds["dated"] == 1, "rows"].sum(),
    )


def _broken(faults: pd.DataFrame) -> list[tuple[int, str, str, int]]:
    rows: Counter[tuple[int, str, str]] = Counter()
    for fault in faults.to_dict("records"):
        for action, names in (("quarantined", fault["reasons"]), ("warned", fault["warnings"])):
            for name in filter(None, names.split(",")):
                rows[fault["file"], name, action] += fault["count"]
    return [(*key, count) for key, count in rows.items()]


def _repaired(kinds: pd.DataFrame) -> list[tuple[int, str, str, int]]:
    return [
        (file, str(repair.name), "repaired", rows)
        for repair in Repair
        for file, rows in _sums(kinds[kinds["repairs"] & repair.value != 0], "file", "rows").items()
    ]


def _sums(frame: pd.DataFrame, key: str, value: str) -> dict[Any, int]:
    return {name: int(total) for name, total in frame.groupby(key)[value].sum().items()}
