"""The audit's tables, from the counts of each extract."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from lifetally.dictionary.pipeline import CHECKS, CORRECTIONS, DEFECTS, FILES, LEDGER, LOSSES
from lifetally.dictionary.spec import TableSpec
from lifetally.quality.findings import Delivery
from lifetally.quality.suites import Rule

Rows = Iterator[tuple[object, ...]]
_DAYS_IN_YEAR = 365.25


def accounts(deliveries: Sequence[Delivery], rules: Sequence[Rule]) -> dict[str, pd.DataFrame]:
    """The files, ledger, defects, corrections and losses, and the checks on rows."""
    makers = [
        (FILES, _files),
        (LEDGER, _ledger),
        (DEFECTS, _defects),
        (CORRECTIONS, _corrections),
        (LOSSES, _losses),
    ]
    tables = {spec.name: _table(spec, map(rows, deliveries)) for spec, rows in makers}
    return {**tables, CHECKS.name: _table(CHECKS, (_checks(d, rules) for d in deliveries))}


def _table(spec: TableSpec, parts: Iterable[Rows]) -> pd.DataFrame:
    return pd.DataFrame([row for part in parts for row in part], columns=list(spec.columns))


def _files(delivery: Delivery) -> Rows:
    for file in delivery.files:
        yield delivery.year, file.name, file.hashed.size, file.hashed.sha256, file.read_as


def _ledger(delivery: Delivery) -> Rows:
    read, lost = delivery.findings.read, delivery.findings.quarantined
    for n, file in enumerate(delivery.files):
        rows, rejected = read.rows_by_file.get(n, 0), lost.rows_by_file.get(n, 0)
        used = read.lives_by_file.get(n, 0) - lost.lives_by_file.get(n, 0)
        yield delivery.year, file.name, rows, rows - rejected - used, rejected, used


def _defects(delivery: Delivery) -> Rows:
    for position, kind, action, rows in delivery.findings.defects:
        yield delivery.year, delivery.files[position].name, kind, action, rows


def _corrections(delivery: Delivery) -> Rows:
    read, lost = delivery.findings.read, delivery.findings.quarantined
    for position, name in enumerate(delivery.rounds):
        corrected = read.rows_by_round.get(position, 0)
        yield delivery.year, name, corrected, corrected - lost.rows_by_round.get(position, 0)


def _losses(delivery: Delivery) -> Rows:
    read, lost = delivery.findings.read, delivery.findings.quarantined
    deaths = read.deaths, lost.deaths, delivery.share_of_deaths_lost
    years = read.days / _DAYS_IN_YEAR, lost.days / _DAYS_IN_YEAR, delivery.share_of_exposure_lost
    yield delivery.year, *deaths, *years


def _checks(delivery: Delivery, rules: Sequence[Rule]) -> Rows:
    for rule in rules:
        broke = sum(
            rows
            for _, kind, action, rows in delivery.findings.defects
            if kind == rule.name and action != "repaired"
        )
        about = rule.name, rule.description, rule.on_failure
        yield delivery.year, "rows", *about, broke == 0, broke, None
