"""The verdict on the life tables, and the findings behind it."""

from typing import Any

import pandas as pd

from lifetally.dictionary.verdicts import each_once, worst
from lifetally.report.document import (
    PROSE,
    Block,
    Card,
    Columns,
    Notice,
    Pointer,
    Table,
    Tone,
    Words,
)
from lifetally.report.folder import Results, rows_of
from lifetally.report.language import Phrase, Text, Translated, say, term
from lifetally.report.results.series import in_order_of_sex
from lifetally.terms import SEXES, STATES

TONES: dict[object, Tone] = {"sound": "good", "qualified": "doubt", "unsound": "bad"}
SOUNDNESS = Words("soundness", TONES)


def card(results: Results) -> Card:
    """The worst verdict on the tables of all members."""
    found = results.table("findings", tables=("every", *STATES))
    verdict, count = worst(found["verdict"]), len(each_once(found[found["verdict"] != "sound"]))
    label = say("findings.card")
    if verdict == "sound" and results.table("life_expectancy").empty:
        return Card("verdict", label, say("findings.no_table"), [], "doubt")
    remark = say("findings.count", n=count) if count else say("findings.nothing")
    return Card("verdict", label, term("soundness", verdict), [remark], TONES[verdict])


def notice(results: Results) -> list[Block]:
    """For the first screen: each finding that is left in the tables, with its effect."""
    found = results.table("findings", verdict=("qualified", "unsound"))
    items = [
        Pointer(
            say("findings.item", cause=_said(row, "cause"), effect=_without(found, row)), "findings"
        )
        for row in each_once(found)
    ]
    verdict = worst(found["verdict"])
    return [Notice(term("soundness_means", verdict), items, TONES[verdict])] if items else []


def findings(results: Results) -> list[Block]:
    found = results.table("findings")
    if found.empty:
        return [say("findings.none")]
    return [say("findings.about"), *(_finding(found, row) for row in each_once(found))]


def of_prices(results: Results) -> list[Block]:
    """The verdict on the table that the premiums are made from, unless it is sound."""
    verdict = worst(results.table("premiums")["verdict"])
    if verdict == "sound":
        return []
    why = Pointer(say("findings.prices"), "findings")
    return [Notice(term("soundness_means", verdict), [why], TONES[verdict])]


def _finding(found: pd.DataFrame, row: dict[Any, Any]) -> Table:
    own = in_order_of_sex(rows_of(found, finding=row["finding"], sex=SEXES))
    effects = [
        say("findings.effect_of", sex=term("people", sex), years=years)
        for sex, years in own[["sex", "effect_on_e60"]].dropna().to_numpy()
    ]
    effect = say("findings.averted" if row["allowed_for"] else "findings.effect", effects=effects)
    cells = {
        "verdict": row["verdict"],
        "finding_cause": _said(row, "cause"),
        "lives_affected": row["lives"],
        "effect_on_e60": effect if effects else None,
        "cure": _said(row, "cure"),
    }
    columns: Columns = dict.fromkeys(cells, PROSE)
    columns |= {"verdict": SOUNDNESS, "lives_affected": ",.0f"}
    name = row["finding"]
    return Table(f"finding_{name}", term("rule", name), pd.DataFrame([cells]), columns)


def _without(found: pd.DataFrame, row: dict[Any, Any]) -> Text:
    own = in_order_of_sex(rows_of(found, finding=row["finding"], sex=SEXES))
    figures: list[Phrase] = [
        say("findings.figure_of", sex=term("people", sex), years=years)
        for sex, years in own[["sex", "e60_without"]].dropna().to_numpy()
    ]
    return say("findings.without", figures=figures) if figures else Translated("", "")


def _said(row: dict[Any, Any], column: str) -> Translated:
    return Translated(row[column].replace("`", ""), row[f"{column}_fa"])
