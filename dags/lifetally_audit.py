"""Rebuild the quality report, and check every release against its manifest.

Neither task waits for the other to succeed, and neither changes a result or a release.
"""

from airflow.sdk import DAG, Param

from lifetally_dags import settings
from lifetally_dags.operators import Audit, Verify

with DAG(
    "lifetally_audit",
    description="Rebuild the quality report, and verify the releases",
    doc_md=__doc__,
    schedule=None,
    params={
        "study": settings.study_parameter(),
        "recompute": Param(
            False,
            type="boolean",
            title="Recompute",
            description="Also compute each release again from its extracts.",
        ),
    },
    default_args=settings.TASK_DEFAULTS,
    tags={"lifetally"},
    **settings.RUNS_SIDE_BY_SIDE,
):
    Audit(task_id="audit")
    Verify(task_id="verify")
