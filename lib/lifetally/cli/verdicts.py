"""A study's verdict on the terminal: after a run, and wherever one of its tables is used."""

from collections.abc import Iterable, Iterator
from math import nan
from pathlib import Path
from typing import Any

import pandas as pd

from lifetally.cli.output import console, say, warn
from lifetally.dictionary.spec import from_csv
from lifetally.dictionary.verdicts import against_counts, each_once, explained, verdict_of
from lifetally.report.language import ENGLISH, term
from lifetally.terms import ALL, SEXES

_PEOPLE = {"male": "men", "female": "women", ALL: "both sexes"}
_BESIDE_FINDINGS = ("life_tables.csv", "provenance.json", "manifest.json")
_STYLES = {"sound": "", "qualified": "yellow", "unsound": "bold red"}


def show_expectancies(expectancies: pd.DataFrame, findings: pd.DataFrame) -> None:
    """Each life expectancy with its verdict, and then the findings behind the verdicts."""
    for row in expectancies[expectancies["sex"] != ALL].to_dict("records"):
        label = f"e({row['age']}), {_PEOPLE[row['sex']]}"
        limits = f" ({row['ex_lower']:.2f} to {row['ex_upper']:.2f})"
        figure = f"{row['ex']:>14.2f}{limits if pd.notna(row['ex_lower']) else ''}"
        console().print(f"  {label:<18}{figure}  {row['verdict']}", style=_STYLES[row["verdict"]])
    if rows := each_once(findings):
        say("\n  Findings")
    for row in rows:
        console().print(f"  - {explained(findings, row)}", style=_STYLES[row["verdict"]])


def show_verdicts_in(folders: Iterable[Path]) -> None:
    """Give the verdict on the tables in each folder of results."""
    for folder, findings in _findings_in(folders):
        _show_verdict(folder, findings)


def warn_of_counts_in(folders: Iterable[Path]) -> None:
    """Say what is wrong with the exposure and the deaths in each folder of results."""
    for _, findings in _findings_in(folders):
        for text in against_counts(findings):
            warn(text)


def _findings_in(folders: Iterable[Path]) -> Iterator[tuple[Path, pd.DataFrame]]:
    """A release of version 0.1.0 has none. One for outside readers has only their names."""
    for folder in dict.fromkeys(folders):
        is_ours = any((folder / name).is_file() for name in _BESIDE_FINDINGS)
        if is_ours and (folder / "findings.csv").is_file():
            found = from_csv(folder / "findings.csv")
            names = [f"{ENGLISH.text(term('rule', name))}." for name in found["finding"]]
            lacking: dict[str, Any] = {"cause": names, "cure": "Ask the fund.", "e60_without": nan}
            yield folder, found.assign(**{k: v for k, v in lacking.items() if k not in found})


def _show_verdict(folder: Path, findings: pd.DataFrame) -> None:
    verdicts = {sex: verdict_of(findings, sex) for sex in (*SEXES, ALL)}
    said = ", ".join(f"{verdict} for {_PEOPLE[sex]}" for sex, verdict in verdicts.items())
    said = verdicts[ALL] if len(set(verdicts.values())) == 1 else said
    say(f"The verdict on the life tables in {folder}: {said}.")
    for row in each_once(findings[findings["verdict"] != "sound"]):
        scope = "For tables by state, " if row["tables"] == "by_state" else ""
        warn(scope + explained(findings, row))
