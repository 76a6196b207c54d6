"""Do a stage and all the later ones again, although they are up to date.

A changed file or setting needs no rerun: the refresh finds it. This is for damaged tables, and
for doubt.
"""

from airflow.sdk import DAG, Param

from lifetally.stages.names import Stage
from lifetally_dags import settings
from lifetally_dags.operators import Rerun
from lifetally_dags.release import release_after

with DAG(
    "lifetally_rerun",
    description="Do some years again, from a stage",
    doc_md=__doc__,
    schedule=None,
    params={
        "study": settings.study_parameter(),
        "years": Param(
            None,
            type=["null", "array"],
            title="Years",
            description="The extracts to do again, one on each line. Leave it empty for all.",
        ),
        "first_stage": Param(
            Stage.ingest.value, enum=[stage.value for stage in Stage], title="First stage"
        ),
        "publish": Param(
            False, type="boolean", title="Publish", description="Publish the results afterwards."
        ),
        "approval": settings.approval_parameter(),
    },
    default_args=settings.TASK_DEFAULTS,
    tags={"lifetally"},
    **settings.RUNS_SIDE_BY_SIDE,
):
    release_after(Rerun(task_id="rerun"))
