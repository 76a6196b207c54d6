"""The end of a DAG: the results are summarised, approved and published."""

import csv
import json
from collections import Counter
from pathlib import Path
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
    """Markdown, of totals only. It is one block of code, so that users' text stays text."""
    deaths: Counter[str] = Counter()
    exposed: dict[str, float] = {}
    for cell in _rows(results / "exposure.csv"):
        if cell["decrement"] == "death":
            deaths[cell["year"]] += int(cell["events"])
            exposed[cell["year"]] = exposed.get(cell["year"], 0) + float(cell["central_exposure"])
    warnings = [row["message"] for row in _rows(results / "warnings.csv")]
    lines = [
        provenance["name"] + " (simulated data)" * provenance["simulated"],
        f"Run {provenance['run']}",
        f"Read {results / 'report.html'}",
        "",
        f"Year {'Deaths':>10} {'Years exposed':>15}",
        *(f"{year} {deaths[year]:>10,} {exposed[year]:>15,.0f}" for year in sorted(deaths)),
        "",
        f"Warnings: {len(warnings)}",
        *(f"- {warning}" for warning in warnings[:_WARNINGS_SHOWN]),
        *["The rest are in the report."] * (len(warnings) > _WARNINGS_SHOWN),
    ]
    return "\n".join(f"    {line}" for line in "\n".join(lines).splitlines())


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _skip_unless_wanted(context: Context) -> None:
    if not context["params"]["approval"]:
        raise AirflowSkipException("Approval is switched off.")
