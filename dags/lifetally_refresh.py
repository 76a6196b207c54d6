"""The annual refresh: from the new year's extract to a published release.

It starts each Nowruz and waits for the year that has ended. Triggered by hand, it takes the
study's newest extract as it is. A step that is already up to date is not done again.
"""

import logging
import os
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

from airflow.sdk import DAG, Param, chain, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException

# Airflow 3.3 cannot serialise the class of the same name in airflow.sdk.
from airflow.timetables.events import EventsTimetable

from lifetally.errors import InputError
from lifetally_dags import settings
from lifetally_dags.delivery import last_full_year, new_years, why_incomplete
from lifetally_dags.operators import RunUntil
from lifetally_dags.release import release_after

if TYPE_CHECKING:
    from lifetally.extracts.discovery import Extract


def _extracts() -> list["Extract"]:
    """Never empty: a task mapped over no years would pass for a success."""
    from lifetally.extracts.discovery import find_extracts

    try:
        return find_extracts(settings.study_of(get_current_context()))
    except InputError as error:
        raise AirflowFailException(str(error)) from None


@task.sensor(mode="reschedule", poke_interval=5 * 60, timeout=300 * 86_400)
def wait_for_extract() -> bool:
    context, extracts = get_current_context(), _extracts()
    params, run = context["params"], context["dag_run"]
    due, minutes, asked_at = extracts[-1].year, params["quiet_minutes"], None
    if run.run_type == "scheduled":
        due = last_full_year(settings.study_of(context).calendar_rules, run.run_after)
    elif minutes is None:
        asked_at = run.run_after
    if minutes is None:
        minutes = int(os.environ.get("LIFETALLY_QUIET_MINUTES", "60"))
    year, quiet = params["year"] or due, timedelta(minutes=minutes)
    reason = why_incomplete(extracts, year, quiet, datetime.now(UTC), asked_at)
    logging.getLogger("airflow.task").info(reason or f"The files of {year} are taken.")
    return reason is None


@task
def list_years() -> list[int]:
    return [extract.year for extract in _extracts()]


with DAG(
    "lifetally_refresh",
    description="From the new year's extract to a published release",
    doc_md=__doc__,
    schedule=EventsTimetable(new_years(), description="Each Nowruz"),
    start_date=datetime(2025, 1, 1, tzinfo=UTC),
    catchup=True,
    params={
        "study": settings.study_parameter(),
        "year": Param(
            None,
            type=["null", "integer"],
            minimum=1100,
            maximum=2199,
            title="Year",
            description="Wait for this year's extract. Leave it empty to take the newest.",
        ),
        "quiet_minutes": Param(
            None,
            type=["null", "integer"],
            minimum=0,
            maximum=100_000,
            title="Quiet minutes",
            description="How long the year's files must lie unchanged. Leave it empty to take "
            "the files that are there now at once.",
        ),
        "approval": settings.approval_parameter(),
    },
    default_args=settings.TASK_DEFAULTS,
    tags={"lifetally"},
    **settings.RUNS_SIDE_BY_SIDE,
):
    years = list_years()
    ingest, dedupe, validate, expose = (
        RunUntil.partial(task_id=stage, stage=stage, map_index_template="{{ task.year }}").expand(
            year=years
        )
        for stage in ("ingest", "dedupe", "validate", "expose")
    )
    gate = RunUntil(task_id="quality_gate", stage="validate")
    exposure = RunUntil(task_id="exposure", stage="expose", distributed=False)
    graduate, tabulate, price, report = (
        RunUntil(task_id=stage, stage=stage)
        for stage in ("graduate", "tabulate", "price", "report")
    )
    chain(wait_for_extract(), years, ingest, dedupe, validate, gate, expose, exposure)
    chain(exposure, graduate, tabulate, price, report)
    release_after(report)
