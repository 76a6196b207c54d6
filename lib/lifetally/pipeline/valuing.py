"""A study's valuation on other assumptions, which changes none of its results."""

from collections.abc import Mapping

import pandas as pd

from lifetally.errors import InputError
from lifetally.pipeline.plan import Plan
from lifetally.pipeline.preflight import ready_to_run
from lifetally.pipeline.runner import Progress, Request, bring_up_to_date
from lifetally.stages.context import Run
from lifetally.stages.names import Stage
from lifetally.stages.value import Valued, stored_members, value
from lifetally.stages.value.terms import terms_of
from lifetally.study import Study
from lifetally.study.loading import with_settings
from lifetally.warehouse.lock import locked
from lifetally.warehouse.releases import last_release


def value_study(study: Study, settings: Mapping[str, object], progress: Progress) -> Valued:
    """`settings` take the place of those of [valuation]. Stale tables are made again first."""
    try:
        changed = with_settings(study, "valuation", settings)
        terms_of(changed)
    except InputError as error:
        place = f"{study.path}: [valuation]{' with your options:' * bool(settings)}"
        raise InputError(*(f"{place} {problem}" for problem in error.problems)) from None
    plan = Plan(Run(ready_to_run(study)))
    needed = plan.needed_for([s for s in plan.steps.values() if s.stage is Stage.tabulate])
    if any(plan.why_stale(step) or plan.run.stops(step.name) for step in needed):
        bring_up_to_date(study, Request(until=Stage.tabulate), progress)
    run, stored = Run(changed), plan.steps.get("members")
    suits = stored and stored.inputs == Plan(run).steps["members"].inputs
    cells = stored_members(study) if suits else _counted(run, progress)
    return value(run, cells, last_release(study.releases))


def _counted(run: Run, progress: Progress) -> pd.DataFrame:
    """The members by another service than the study's. They are not stored."""
    from lifetally.stages.members import count_members

    with locked(run.study.warehouse), progress("members"):
        try:
            return count_members(run)
        finally:
            run.stop_engine()
