"""The tables that the distributed stages give. They name nobody, but a cell may be of one life."""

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
        "read_as": "Its format, encoding and separator.",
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
        "rows_used": "One row for each life of the extract that is not in quarantine.",
    },
)
DEFECTS = TableSpec(
    "defects",
    "The number of rows in each file that broke each rule or had each repair. One row may count "
    "under several kinds.",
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
    "The result of each workbook of corrections that the supplier returned.",
    {
        **_EXTRACT,
        "round": "The workbook's name in `corrections/`.",
        "rows_corrected": "Rows whose last correction came from it.",
        "rows_mended": "Those of them that are now out of quarantine.",
    },
)
LOSSES = TableSpec(
    "losses",
    "The deaths and exposure that each extract lost to the quarantine. If the two shares differ, "
    "the rates are biased.",
    {
        **_EXTRACT,
        "deaths_reported": "Lives that the extract reports dead.",
        "deaths_lost": "Those of them in quarantine.",
        "share_of_deaths_lost": "deaths_lost / deaths_reported.",
        "years_reported": "Years of exposure in the period, from the rows' own dates. Where a "
        "date is missing, the start or end of the period is used.",
        "years_lost": "Those of them in quarantine.",
        "share_of_exposure_lost": "years_lost / years_reported.",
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
        "passed": "Whether the check passed.",
        "observed": "The number of rows or cells that broke it, or the figure measured.",
        "limit": "The rule's bound that is nearest to that figure; empty for a rule on rows.",
    },
)
EXPOSURE = TableSpec(
    "exposure",
    "Exposure and exits. A cell is one year, sex, age and state. Each cell with exposure has a "
    "row for each decrement.",
    {
        **_YEAR,
        **_SEX,
        "age": "Age on the study's basis.",
        **_STATE,
        **_DECREMENT,
        "events": "Exits by this decrement.",
        "days": "Days exposed.",
        "central_exposure": "Years exposed: each day counts as 1 / (days in its rate year).",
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
        "lag": "The delay in reporting: 0 is the extract of the exit's year, 1 is the next "
        "extract. Always 0 for a history file.",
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
    "Deaths, disabilities and retirements that are not counted in `exposure`, by the extract that "
    "first reported them.",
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
