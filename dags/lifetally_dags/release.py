"""The end of a DAG: the results are summarised, approved and published."""

import json
import shutil
from pathlib import Path
from typing import Any

from airflow.configuration import AIRFLOW_HOME
from airflow.providers.standard.operators.hitl import ApprovalOperator
from airflow.sdk import Context, Param, TriggerRule, conf, get_current_context, task
from airflow.sdk.exceptions import AirflowSkipException

from lifetally_dags import notices
from lifetally_dags.operators import Publish
from lifetally_dags.request import describe, open_findings
from lifetally_dags.settings import study_of


def release_after(results: Any) -> None:
    """Add the three tasks after the one that makes the results."""
    summary: Any = summarise()
    approval = ApprovalOperator(
        task_id="approve",
        subject="Publish these results?",
        body=summary["text"],
        params={
            "reason": Param(
                None,
                type=["null", "string"],
                title="Reason",
                description="Why you accept the findings. The release records it.",
            )
        },
        notifiers=notices.of_approval(),
        # Otherwise a rejected run would end as a success.
        fail_on_reject=True,
        retries=0,
        pre_execute=_skip_unless_wanted,
    )
    publish = Publish(
        task_id="publish",
        results_of=summary["run"],
        findings=summary["findings"],
        trigger_rule=TriggerRule.NONE_FAILED_MIN_ONE_SUCCESS,
    )
    results >> summary >> approval >> publish


@task(multiple_outputs=True)
def summarise() -> dict[str, Any]:
    """Name the run whose results are to be published, and describe them to the actuary."""
    from lifetally.warehouse.releases import last_release

    context = get_current_context()
    if not context["params"].get("publish", True):
        raise AirflowSkipException("Publishing was not asked for.")
    study = study_of(context)
    provenance = json.loads((study.results / "provenance.json").read_bytes())
    link = _shown(study.results / "report.html", context["dag"].dag_id, provenance["run"])
    text = describe(study.results, provenance, link, last_release(study.releases))
    return {"run": provenance["run"], "text": text, "findings": list(open_findings(study.results))}


def _shown(report: Path, dag: str, run: str) -> str:
    """Copy the report to where the plugin in `plugins/` serves it, and give its address."""
    folder = Path(AIRFLOW_HOME, "lifetally-reports")
    folder.mkdir(mode=0o700, exist_ok=True)
    (folder / dag).mkdir(exist_ok=True)
    shutil.copyfile(report, folder / dag / f"{run}.html")
    base = conf.get("api", "base_url", fallback="") or ""
    return f"{base.rstrip('/')}/lifetally-reports/{dag}/{run}"


def _skip_unless_wanted(context: Context) -> None:
    if not context["params"]["approval"]:
        raise AirflowSkipException("Approval is switched off.")
