"""The warehouse's Delta tables. A change here needs a new `state.FORMAT` and a migration."""

from dataclasses import dataclass

import pyarrow as pa

from lifetally.extracts.records import RECORD_SCHEMA
from lifetally.study.factors import AMOUNT_SLOTS, FACTOR_SLOTS

_REAL = pa.float64()
_INT, _LONG, _FLAG, _TEXT = pa.int32(), pa.int64(), pa.bool_(), pa.string()


@dataclass(frozen=True)
class Table:
    """A Delta table. One with an `extract` column is partitioned, and replaced, by extract."""

    name: str
    schema: pa.Schema
    personal: bool = True

    @property
    def by_extract(self) -> bool:
        return "extract" in self.schema.names


def _schema(*inherited: pa.Field, **columns: pa.DataType) -> pa.Schema:
    return pa.schema([*inherited, *columns.items()])


RECORDS = Table("records", _schema(*RECORD_SCHEMA, extract=_INT))
CONDENSED = Table("condensed", _schema(*RECORDS.schema, rows=_INT, weight=_LONG))
"""The records again, with the steady ones as counts. See `engine.sifting.Sieve.condensed`."""
MERGED = Table(
    "merged",
    _schema(
        *RECORDS.schema,
        rows=_INT,
        leads=_FLAG,
        conflicting=_FLAG,
        first_entry=_INT,
        pension=_INT,
        death_date=_INT,
        never_dead=_FLAG,
        never_active=_FLAG,
        outdated=_FLAG,
    ),
)
QUARANTINE = Table("quarantine", _schema(*MERGED.schema, reasons=_TEXT))
EVENTFUL = Table(
    "eventful",
    _schema(
        life=_LONG,
        **dict.fromkeys(("whole", "repeated", "rejected", "paid", "dead"), _FLAG),
        extract=_INT,
    ),
)
CHANGES = Table(
    "changes",
    _schema(
        life=_LONG,
        **dict.fromkeys(("was_open", "whole", "is_new", "gone", "appeared"), _FLAG),
        **dict.fromkeys(("sex_changed", "birth_date_changed", "dead_but_active"), _FLAG),
        extract=_INT,
    ),
)
EXITS = Table(
    "exits",
    _schema(
        life=_LONG,
        **dict.fromkeys(("pension", "death_date", "closed"), _INT),
        **dict.fromkeys(("first_extract", "last_extract", "dates"), _INT),
    ),
)
"""`last_extract` is the last in which the rules saw the exit. An unchanged row may outlast it."""
_OF_SPELL = {
    "sex": _INT,
    **dict.fromkeys(("state", "exit", "doubt", "opening", "sequel"), _TEXT),
    **dict.fromkeys(("reported", "service", "month"), _INT),
    "ordinary": _FLAG,
}
SPELLS = Table(
    "spells",
    _schema(
        life=_LONG,
        **_OF_SPELL,
        **dict.fromkeys(("birth_date", "first_entry", "began", "start", "end", "previous"), _INT),
        weight=_LONG,
        **dict.fromkeys(FACTOR_SLOTS, _LONG),
        **dict.fromkeys(AMOUNT_SLOTS, _REAL),
        extract=_INT,
    ),
)
TALLY = Table(
    "tally",
    _schema(
        **dict.fromkeys(("year", "age", "year_length"), _INT),
        **dict.fromkeys(("age_last_birthday", "birthday_year_length"), _INT),
        **_OF_SPELL,
        **dict.fromkeys(("spells", "lives", "days", "days_left", "birthday_days_left"), _LONG),
        extract=_INT,
    ),
    personal=False,
)
"""Every row counted as an ordinary life. A spell is cut into pieces, each in one cell.

`spells` counts the pieces, and `lives` those that are a life's first in the year. `exit`,
`reported`, `service` and the `month` of a death are of the piece that ends a spell.
`opening` is set if the piece runs on from before the year: the year before `listed` the life, or
had it in `quarantine`. `sequel` is set if it reaches the year's end with no exit: the life `stays`,
`restarts` by a new row, goes into `quarantine` or `vanishes`. `doubt` is explained in
`membership/carrying.py`.
"""
EVENTFUL_TALLY = Table("eventful_tally", TALLY.schema, personal=False)
"""What the rules give for the eventful lives, less what `TALLY` has of them."""
FACTOR_TALLY = Table(
    "factor_tally",
    _schema(
        **dict.fromkeys(("year", "sex", "age", "year_length", "duration"), _INT),
        **dict.fromkeys(("state", "exit", "doubt"), _TEXT),
        **dict.fromkeys((*FACTOR_SLOTS, "spells", "days", "days_left"), _LONG),
        **{
            f"{name}_{kind}": _REAL
            for name in AMOUNT_SLOTS
            for kind in ("spells", "days", "days_left", "square_days")
        },
        extract=_INT,
    ),
)
EVENTFUL_FACTOR_TALLY = Table("eventful_factor_tally", FACTOR_TALLY.schema)
LEDGER = Table(
    "ledger",
    _schema(
        extract=_INT,
        file=_TEXT,
        rows_read=_LONG,
        rows_merged=_LONG,
        rows_quarantined=_LONG,
        rows_used=_LONG,
    ),
    personal=False,
)
EXPOSURE = Table(
    "exposure",
    _schema(
        year=_INT,
        sex=_TEXT,
        age=_INT,
        state=_TEXT,
        decrement=_TEXT,
        events=_LONG,
        days=_LONG,
        central_exposure=pa.float64(),
        initial_exposure=pa.float64(),
    ),
    personal=False,
)

TABLES = (
    RECORDS,
    CONDENSED,
    MERGED,
    QUARANTINE,
    EVENTFUL,
    CHANGES,
    EXITS,
    SPELLS,
    TALLY,
    EVENTFUL_TALLY,
    FACTOR_TALLY,
    EVENTFUL_FACTOR_TALLY,
    LEDGER,
    EXPOSURE,
)
