"""The sign-off of a release: its findings, who accepted them and why, and its judgements."""

import json
from collections.abc import Iterator, Mapping

import pandas as pd

from lifetally.dictionary.verdicts import each_once, explained, worst
from lifetally.errors import InputError, refuse
from lifetally.report.folder import Results
from lifetally.study import Study
from lifetally.warehouse.releases import Acceptance, Manifest

NOTE = "sign-off.txt"
_JUDGEMENTS = {"age_basis", "register_", "limits", "gate", "graduation", "tables", "pricing"}


def accepted(findings: pd.DataFrame, reasons: Mapping[str, str], by: str) -> list[Acceptance]:
    """Refuse unsound results, unless each finding that is not sound is accepted with a reason."""
    rows = {row["finding"]: row for row in each_once(findings)}
    refuse(
        f"--accept {name}: there is no such finding. There are: {', '.join(rows) or 'none'}."
        if name not in rows
        else f'--accept {name} has no reason. Write --accept "{name}=REASON".'
        for name, reason in reasons.items()
        if name not in rows or not reason.strip()
    )
    waiting = [n for n, row in rows.items() if row["verdict"] != "sound" and n not in reasons]
    if waiting and worst(findings["verdict"]) == "unsound":
        options = " ".join(f'--accept "{name}=REASON"' for name in waiting)
        raise InputError(
            "The results are unsound, so nothing was published.\n"
            + "".join(f"- {explained(findings, rows[name])}\n" for name in waiting)
            + f"Cure these findings and run again, or accept each with a reason: {options}"
        )
    return [Acceptance(finding=name, reason=why.strip(), by=by) for name, why in reasons.items()]


def note(study: Study, results: Results, manifest: Manifest) -> str:
    """The text of `sign-off.txt`."""
    provenance, approval = manifest.provenance, manifest.approval
    chosen = study.model_dump(
        mode="json", include=_JUDGEMENTS, exclude_defaults=True, by_alias=True
    )
    expectancies = [
        f"{row['sex']} at {row['age']}: {row['ex']:.2f} years, {row['verdict']}"
        for row in results.table("life_expectancy").to_dict("records")
    ]
    head = [
        f"Run {provenance.run}, made by lifetally {provenance.versions['lifetally']}",
        f"Published by {manifest.published_by} at {manifest.published_at}",
        *([f"Approved by {approval.by} at {approval.at}"] if approval else []),
        *(["The data are simulated."] if provenance.simulated else []),
    ]
    parts = {
        f"Sign-off: {provenance.name}": head,
        "Life expectancy": expectancies,
        "Findings": list(_findings(results.table("findings"), manifest)),
        "Judgements: settings that differ from the defaults": list(_settings(chosen)),
        "All the settings": list(_settings(provenance.settings)),
    }
    return "\n".join(
        f"{title}\n" + "".join(f"  {line}\n" for line in lines or ["None."])
        for title, lines in parts.items()
    )


def _findings(findings: pd.DataFrame, manifest: Manifest) -> Iterator[str]:
    by_name = {each.finding: each for each in manifest.accepted}
    for row in each_once(findings):
        yield explained(findings, row)
        yield f"  {row['cause_fa']} {row['cure_fa']}"
        if each := by_name.get(row["finding"]):
            yield f"  Accepted by {each.by}: {' '.join(each.reason.split())}"


def _settings(settings: Mapping[str, object], within: str = "") -> Iterator[str]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _settings(value, f"{within}{key}.")
        elif value not in (None, []):
            yield f"{within}{key} = {json.dumps(value, ensure_ascii=False)}"
