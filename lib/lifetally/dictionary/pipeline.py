"""The tables that the distributed stages give. None holds personal data."""

from lifetally.dictionary.spec import TableSpec

_EXTRACT = {"extract": "The extract's year; for a history file, the last year that it covers."}
_FILE = {"file": "The file's path from the study's folder."}
_YEAR = {"year": "The year, in the study's calendar."}
_SEX = {"sex": "`male` or `female`."}
_STATE = {"state": "`active`, `retired` or `disabled`."}
_DECREMENT = {
    "decrement": "`death`; for active lives also `disability`, `retirement`, `withdrawal`."
}

FILES = TableSpec(
    "files",
    "Each input file, and how it was read.",
    {
        **_EXTRACT,
        **_FILE,
        "bytes": "Its size.",
        "sha256": "The hash of its content.",
        "read_as": "Its form, encoding and separator, in words.",
    },
)
LEDGER = TableSpec(
    "ledger",
    "Every row of each file: read = merged + quarantined + used.",
    {
        **_EXTRACT,
        **_FILE,
        "rows_read": "The file's data rows.",
        "rows_merged": "Rows merged into an earlier row of the same life.",
        "rows_quarantined": "Rows of lives that broke a rule.",
        "rows_used": "Rows that stand for a life: one for each life of the extract.",
    },
)
DEFECTS = TableSpec(
    "defects",
    "Rows of each file by rule broken or repair made. A row may count under several.",
    {
        **_EXTRACT,
        **_FILE,
        "kind": "The name of the rule or repair.",
        "action": "`quarantined`, `warned` or `repaired`.",
        "rows": "How many rows.",
    },
)
CORRECTIONS = TableSpec(
    "corrections",
    "What each returned workbook mended.",
    {
        **_EXTRACT,
        "round": "The workbook's name in `corrections/`.",
        "rows_corrected": "Rows whose last correction came from it.",
        "rows_mended": "Those of them that are now out of quarantine.",
    },
)
LOSSES = TableSpec(
    "losses",
    "What the quarantine took from each extract. Unequal shares bias the rates.",
    {
        **_EXTRACT,
        "deaths_reported": "Lives that the extract reports dead.",
        "deaths_lost": "Those of them in quarantine.",
        "share_of_deaths_lost": "Their ratio.",
        "years_reported": "Years in the period by the rows' own dates; a missing date spans it.",
        "years_lost": "Those of them in quarantine.",
        "share_of_exposure_lost": "Their ratio.",
    },
)
CHECKS = TableSpec(
    "checks",
    "Each expectation with its result, for each extract.",
    {
        **_EXTRACT,
        "suite": "`rows`, `extracts` or `exposure`.",
        "check": "The rule's name.",
        "description": "What it expects, and what to do if it fails.",
        "on_failure": "`quarantine`, `warn` or `stop`.",
        "passed": "Whether it held.",
        "observed": "The number of rows or cells that broke it, or the figure measured.",
    },
)
EXPOSURE = TableSpec(
    "exposure",
    "A row for each decrement of each cell that has days.",
    {
        **_YEAR,
        **_SEX,
        "age": "Age on the study's basis.",
        **_STATE,
        **_DECREMENT,
        "events": "Exits by this decrement.",
        "days": "Days exposed.",
        "central_exposure": "Years exposed: each day weighs 1 / (days in its rate year).",
        "initial_exposure": "Central exposure, plus the rest of the rate year of each exit.",
    },
)
CENSUS = TableSpec(
    "census",
    "Lives exposed on at least one day of a year, by their age and state on the first such day.",
    {**_YEAR, **_SEX, "age": "Age on the study's basis.", **_STATE, "lives": "How many."},
)
DELAYS = TableSpec(
    "delays",
    "Counted deaths, disabilities and retirements, by the extract that first reported them.",
    {
        **_YEAR,
        **_SEX,
        **_STATE,
        **_DECREMENT,
        "lag": "Extracts after the exit's own: 0 is on time. Always 0 for a history file.",
        "events": "How many.",
    },
)
RETIREMENTS = TableSpec(
    "retirements",
    "Counted retirements, by age and service.",
    {
        **_YEAR,
        **_SEX,
        "age": "Age on the study's basis.",
        "service": "Whole years since first entry.",
        "events": "How many.",
    },
)
UNCOUNTED = TableSpec(
    "uncounted",
    "Deaths, disabilities and retirements that count in no cell, by the extract that first "
    "reported them.",
    {
        **_EXTRACT,
        **_DECREMENT,
        "reason": "`before_study`, `after_study`, `not_exposed`, `superseded` (by another date, "
        "pension or a death) or `quarantined`.",
        "exits": "How many.",
    },
)

TABLES = (
    FILES,
    LEDGER,
    DEFECTS,
    CORRECTIONS,
    LOSSES,
    CHECKS,
    EXPOSURE,
    CENSUS,
    DELAYS,
    RETIREMENTS,
    UNCOUNTED,
)
