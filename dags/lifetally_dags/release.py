"""The end of a DAG: the results are summarised, approved and published."""

import csv
import json
from collections import Counter
from pathlib import Path
from string import punctuation
from typing import Any

from airflow.providers.standard.operators.hitl import ApprovalOperator
from airflow.sdk import Context, TriggerRule, get_current_context, task
from airflow.sdk.exceptions import AirflowSkipException

from lifetally_dags.operators import Publish
from lifetally_dags.settings import study_of

_WARNINGS_SHOWN = 10


def release_after(results: Any) -> None:
    """Add the three tasks after the one that makes the results."""
    summary: Any = summarise()
    approval = ApprovalOperator(
        task_id="approve",
        subject="Publish these results?",
        body=summary["text"],
        # Otherwise a rejected run would end as a success.
        fail_on_reject=True,
        retries=0,
        pre_execute=_skip_unless_wanted,
    )
    publish = Publish(
        task_id="publish",
        results_of=summary["run"],
        trigger_rule=TriggerRule.NONE_FAILED_MIN_ONE_SUCCESS,
    )
    results >> summary >> approval >> publish


@task(multiple_outputs=True)
def summarise() -> dict[str, str]:
    """Name the run whose results are to be published, and describe them to the actuary."""
    context = get_current_context()
    if not context["params"].get("publish", True):
        raise AirflowSkipException("Publishing was not asked for.")
    results = study_of(context).results
    provenance = json.loads((results / "provenance.json").read_bytes())
    return {"run": provenance["run"], "text": describe(results, provenance)}


def describe(results: Path, provenance: dict[str, Any]) -> str:
    """What the actuary is shown, as Markdown. It holds totals only."""
    deaths: Counter[str] = Counter()
    exposed: dict[str, float] = {}
    for cell in _rows(results / "exposure.csv"):
        if cell["decrement"] == "death":
            deaths[cell["year"]] += int(cell["events"])
            exposed[cell["year"]] = exposed.get(cell["year"], 0) + float(cell["central_exposure"])
    warnings = [row["message"] for row in _rows(results / "warnings.csv")]
    lines = [
        f"**{_as_text(provenance['name'])}**" + " (simulated data)" * provenance["simulated"],
        "",
        f"These are the results of run `{provenance['run']}`. Read the report first:",
        _as_text(str(results / "report.html")),
        "",
        "| Year | Deaths | Years exposed |",
        "| --- | ---: | ---: |",
        *(f"| {year} | {deaths[year]:,} | {exposed[year]:,.0f} |" for year in sorted(deaths)),
        "",
        f"Warnings: {len(warnings)}",
        "",
        *(f"- {_as_text(warning)}" for warning in warnings[:_WARNINGS_SHOWN]),
        *["- The rest are in the report."] * (len(warnings) > _WARNINGS_SHOWN),
    ]
    return "\n".join(lines)


def _as_text(text: str) -> str:
    """Users' text on one line, with every mark that Markdown could act on escaped."""
    return "".join(f"\\{c}" if c in punctuation else c for c in " ".join(text.split()))


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _skip_unless_wanted(context: Context) -> None:
    if not context["params"]["approval"]:
        raise AirflowSkipException("Approval is switched off.")
