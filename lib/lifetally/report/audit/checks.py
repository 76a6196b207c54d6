"""The result of each expectation, and of the gate."""

import json
from collections.abc import Collection
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd

from lifetally.packaged import packaged
from lifetally.report.document import (
    CODE,
    PROSE,
    TEXT,
    Block,
    Columns,
    Fold,
    Notice,
    Pointer,
    Table,
    Words,
    attention,
)
from lifetally.report.folder import Results, rows_of
from lifetally.report.language import Phrase, Text, Translated, say, term

ON_FAILURE = Words("on_failure", {"quarantine": "plain", "warn": "doubt", "stop": "bad"})


def failures(
    results: Results, on_failure: str, file: str = "", but: Collection[str] = ()
) -> list[Pointer]:
    """Each check that failed with this consequence, and in which extracts."""
    failed = results.table("checks", passed=False, on_failure=on_failure)
    return [
        Pointer(
            say("checks.failure", rule=term("rule", name), extracts=list(rows["extract"])),
            "checks",
            file,
        )
        for name, rows in failed.groupby("check", sort=False)
        if name not in but
    ]


def gate(results: Results) -> Notice:
    if results.provenance.gate == "stopped":
        stops = results.table("checks", passed=False, on_failure="stop").drop_duplicates("check")
        reasons = [
            replace(failure, text=_against_its_limit(failure.text, row))
            for failure, row in zip(
                failures(results, "stop"), stops.to_dict("records"), strict=True
            )
        ]
        return Notice(say("checks.stopped"), reasons, "bad")
    return Notice(say("checks.passed"), [], "good")


def _against_its_limit(failure: Text, row: dict[Any, Any]) -> Phrase:
    figures = {name: row[name] for name in ("observed", "limit")}
    if all(map(pd.notna, figures.values())):
        failure = say("checks.found", failure=failure, **figures)
    return say("checks.expected", failure=failure, expects=_both(row["description"]))


def doubts(results: Results) -> Notice:
    items = failures(results, "warn")
    if rows := results.table("ledger")["rows_quarantined"].sum():
        items.append(Pointer(say("checks.send_queries", rows=rows), "defects"))
    return attention(items)


def checks(results: Results) -> list[Block]:
    """A row for each rule. One that failed anywhere is shown with the extracts where it did."""
    every = results.table("checks")
    broken = _by_rule(rows_of(every, passed=False))
    held = _by_rule(every[every.groupby(["suite", "check"])["passed"].transform("all").eq(True)])
    columns: Columns = {"rule": CODE, "expects": PROSE, "on_failure": ON_FAILURE, "observed": TEXT}
    passed = Table("checks_passed", say("checks.held"), held, columns)
    return [
        say("checks.count", rules=len(broken) + len(held), held=len(held)),
        Table("checks_failed", say("checks.broken"), broken, columns, say("checks.note")),
        Fold(passed.title, [passed], printed=True),
    ]


def _by_rule(results: pd.DataFrame) -> pd.DataFrame:
    rules = []
    for _, rows in results.groupby(["suite", "check"], sort=False):
        name, english, on_failure = rows.iloc[0][["check", "description", "on_failure"]]
        rules.append((name, _both(english), on_failure, _observed(rows)))
    table = pd.DataFrame(rules, columns=["rule", "expects", "on_failure", "observed"])
    gravity = {"stop": 0, "warn": 1, "quarantine": 2}
    return table.sort_values("on_failure", key=lambda each: each.map(gravity), kind="stable")


def _observed(rows: pd.DataFrame) -> Phrase | list[Phrase]:
    figures = rows["observed"]
    if rows["passed"].all() and figures.eq(0).all():
        return say("checks.nothing")
    key = "checks.count_in" if (figures.dropna() % 1 == 0).all() else "checks.figure_in"
    return [
        say(key, extract=extract, observed=observed)
        for extract, observed in zip(rows["extract"], figures, strict=True)
    ]


def _both(description: str) -> Translated:
    return Translated(description, _persian_descriptions().get(description, description))


@cache
def _persian_descriptions() -> dict[str, str]:
    """The Persian of each description in the package's own suites."""
    return {
        rule["description"]: rule["meta"].get("description_fa", rule["description"])
        for path in packaged("expectations").glob("*.json")
        for rule in json.loads(path.read_bytes())["expectations"]
    }
