"""Audit: the data-quality report, which is written even if the gate stops the run."""

import shutil

from lifetally.hashes import digest
from lifetally.report.audit import write_audit
from lifetally.stages.context import Run
from lifetally.stages.results import Written
from lifetally.warehouse.atomic import replacing_folder
from lifetally.warehouse.folders import (
    audit_folder,
    combine,
    rewriting,
    stage_folder,
)


def step(run: Run, exposed: bool) -> Written:
    """Write `audit/`, and compare it with the last audit of other data or rules."""
    study, target = run.study, audit_folder(run.study)
    previous = study.warehouse / "previous_audit"
    checked = digest(run.state.steps["gate"].inputs)
    if (target / "provenance.json").exists() and run.state.audited not in (None, checked):
        with replacing_folder(previous) as draft:
            shutil.copytree(target, draft, dirs_exist_ok=True)
    run.state.audited = checked
    stages = ("validate", "expose") if exposed else ("validate",)
    stopped = run.stops("gate") or (exposed and run.stops("exposure"))
    with rewriting(target) as draft:
        combine([stage_folder(study, stage) for stage in stages], draft)
        run.provenance(bool(stopped)).write(draft)
        write_audit(draft, previous if previous.exists() else None)
    return Written({})
