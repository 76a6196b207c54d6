"""Gate: every row is accounted for, and each extract is judged as a whole."""

import pandas as pd

from lifetally.quality import measures
from lifetally.quality.accounts import accounts
from lifetally.quality.gate import failures, judge
from lifetally.stages.context import Run
from lifetally.stages.not_read import not_read
from lifetally.stages.results import Gated
from lifetally.warehouse import delta, schemas
from lifetally.warehouse.folders import (
    write_stage,
)


def step(run: Run) -> Gated:
    deliveries = run.deliveries()
    frames = accounts(deliveries, run.rules["rows"])
    checks = judge(measures.of_extracts(deliveries), run.rules["extracts"])
    frames["checks"] = pd.concat([frames["checks"].astype(checks.dtypes), checks])
    delta.write(run.study.warehouse, schemas.LEDGER, frames["ledger"])
    reading = [text for e in run.extracts for text in run.ingested(e.year).warnings]
    frames["not_read"] = not_read(run)
    warnings = [
        *reading,
        *run.omissions.warnings,
        *run.corrections.warnings,
        *failures(frames["checks"], "warn"),
    ]
    write_stage(run.study, "validate", frames, warnings)
    totals = frames["ledger"].filter(like="rows_").sum()
    return Gated(stops=failures(checks, "stop"), **{str(k): int(n) for k, n in totals.items()})
