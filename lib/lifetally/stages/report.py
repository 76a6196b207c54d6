"""Report: the tables of all the stages, the pages and the workbook become `results/`."""

import shutil

from lifetally.dictionary.spec import to_csv
from lifetally.report.results import write_report
from lifetally.stages.context import Run
from lifetally.stages.results import Written
from lifetally.warehouse.folders import (
    TABULAR_STAGES,
    audit_folder,
    combine,
    keep_for_comparison,
    rewriting,
    stage_folder,
)
from lifetally.warehouse.releases import last_release


def step(run: Run) -> Written:
    with rewriting(run.study.results) as draft:
        combine([stage_folder(run.study, stage) for stage in TABULAR_STAGES], draft)
        shutil.copy(audit_folder(run.study) / "audit.html", draft)
        run.provenance(stopped=False).write(draft)
        release = last_release(run.study.releases)
        if run.study.valuation:
            from lifetally.stages.value import change_since

            change = to_csv(change_since(run, release))
            (draft / "liability_change.csv").write_text(change, encoding="utf-8", newline="")
        write_report(draft, release)
    keep_for_comparison(run.study, run.entry.name)
    return Written({})
