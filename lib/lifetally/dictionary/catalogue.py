"""Every table of `results/`, by name."""

from lifetally.dictionary import factors, graduation, pipeline, pricing, soundness, tables
from lifetally.dictionary.spec import TableSpec

WARNINGS = TableSpec(
    "warnings",
    "The run's warnings, for a person to check.",
    {"stage": "The stage that warns.", "message": "What it found."},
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
        WARNINGS,
    )
}
