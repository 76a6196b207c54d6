"""The settings and parameters that the DAGs have in common."""

import os
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from airflow.sdk import Context, Param
from airflow.sdk.exceptions import AirflowFailException

from lifetally.errors import InputError
from lifetally_dags import notices

if TYPE_CHECKING:
    from lifetally.study import Study

# A run may wait for months, for an extract or an approval, so it must not keep others from
# starting. The tasks of all runs take turns at a study.
RUNS_SIDE_BY_SIDE: dict[str, Any] = {"max_active_runs": 16, "max_active_tasks": 1}

# The first delay is Airflow's `core.default_task_retry_delay`: five minutes, unless it is changed.
TASK_DEFAULTS = {
    "retries": 5,
    "retry_exponential_backoff": 2.0,
    "on_failure_callback": notices.of_failure(),
}

# A cluster with no free worker would be waited on for ever.
LONGEST_STEP = timedelta(hours=12)


def study_parameter() -> Param:
    return Param(
        os.environ.get("LIFETALLY_STUDY", "study.toml"),
        type="string",
        minLength=1,
        title="Study",
        description="The full path of a study.toml, or of the folder that holds it.",
    )


def approval_parameter() -> Param:
    return Param(
        os.environ.get("LIFETALLY_APPROVAL", "on").lower() not in ("off", "false", "no", "0"),
        type="boolean",
        title="Approval",
        description="Wait for an actuary's approval before publishing.",
    )


def study_path(context: Context) -> Path:
    """Absolute, so that no command can take it for an option."""
    return Path(context["params"]["study"]).expanduser().absolute()


def study_of(context: Context) -> "Study":
    from lifetally.study import load_study

    try:
        return load_study(study_path(context))
    except InputError as error:
        raise AirflowFailException(str(error)) from None
