"""Reading the `findings` table: the verdict on one life table, and the reasons for it."""

from collections.abc import Iterable
from typing import Any, Literal

import pandas as pd

from lifetally.terms import ALL, STATES

Verdict = Literal["sound", "qualified", "unsound"]
VERDICTS: tuple[Verdict, ...] = ("sound", "qualified", "unsound")


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=VERDICTS.index, default="sound")


def bearing_on(findings: pd.DataFrame, sex: str = ALL, state: str = ALL) -> pd.DataFrame:
    """The findings that bear on one life table."""
    scopes = ["every", *STATES] if state == ALL else ["every", "by_state", state]
    return findings[(findings["sex"] == sex) & findings["tables"].isin(scopes)]


def verdict_of(findings: pd.DataFrame, sex: str = ALL, state: str = ALL) -> Verdict:
    """The verdict on a study's life table, given the study's `findings`."""
    return worst(bearing_on(findings, sex, state)["verdict"])


def with_verdicts(rows: pd.DataFrame, findings: pd.DataFrame) -> pd.DataFrame:
    """Rows that have a `sex` and a `state`, each with the `verdict` on that life table."""
    tables = list(zip(rows["sex"], rows["state"], strict=True))
    verdicts = {table: verdict_of(findings, *table) for table in set(tables)}
    return rows.assign(verdict=[verdicts[table] for table in tables])


def each_once(findings: pd.DataFrame) -> list[dict[Any, Any]]:
    """A row for each finding, the gravest first: that of the sex for which it is gravest."""
    gravity = -findings["verdict"].map(VERDICTS.index)
    ranked = findings.assign(gravity=gravity, apart=findings["sex"] != ALL)
    ranked = ranked.sort_values(["gravity", "apart"], kind="stable")
    return ranked.drop_duplicates("finding").to_dict("records")


def explained(findings: pd.DataFrame, row: dict[Any, Any]) -> str:
    """One finding in English: its cause, what life expectancy would be without it, its cure."""
    own = findings[(findings["finding"] == row["finding"]) & findings["e60_without"].notna()]
    names = {"male": "men", "female": "women"}
    figures = [
        f"{without:.2f} for {names[sex]} ({-effect:+.2f})"
        for sex, without, effect in own[["sex", "e60_without", "effect_on_e60"]].to_numpy()
        if sex in names
    ]
    effect = (
        f" Without this fault, e(60) would be about {' and '.join(figures)}." if figures else ""
    )
    return f"`{row['finding']}` ({row['verdict']}): {row['cause']}{effect} {row['cure']}"


def against_counts(findings: pd.DataFrame) -> list[str]:
    """For one who uses the `exposure` table itself: its gross faults, and its faulty years."""
    is_left_out = findings["allowed_for"] & findings["years"].notna()
    return [
        f"`{row['finding']}`: {row['cause']} "
        + (
            f"The study's own rates leave out {row['years']}, but these counts do not."
            if row["allowed_for"]
            else row["cure"]
        )
        for row in each_once(findings[is_left_out | (findings["verdict"] == "unsound")])
    ]
