"""Every table of `results/`, by name."""

from lifetally.dictionary import (
    factors,
    graduation,
    pipeline,
    pricing,
    soundness,
    tables,
    valuation,
)
from lifetally.dictionary.spec import TableSpec

WARNINGS = TableSpec(
    "warnings",
    "The run's warnings, for a person to check.",
    {"stage": "The stage that warns.", "message": "What it found."},
)

NOT_READ = TableSpec(
    "not_read",
    "Each folder, file, sheet and column among the extracts that was not read.",
    {
        "path": "Its path from the study's folder, then `!` and any member or sheet.",
        "header": "The column's header; empty if the whole is not read.",
        "why": "`ignored` by the study, `hidden`, `no_table` of members, `unmatched` by "
        "`extracts.files`, or `no_field` for a column that the study does not use.",
    },
)

TABLES = {
    spec.name: spec
    for spec in (
        *pipeline.TABLES,
        *soundness.TABLES,
        *graduation.TABLES,
        *tables.TABLES,
        *factors.TABLES,
        *pricing.TABLES,
        *valuation.TABLES,
        NOT_READ,
        WARNINGS,
    )
}
