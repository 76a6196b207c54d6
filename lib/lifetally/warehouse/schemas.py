"""The warehouse's Delta tables. A change here needs a new `state.FORMAT` and a migration."""

from dataclasses import dataclass

import pyarrow as pa

from lifetally.extracts.records import RECORD_SCHEMA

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
        only_dead=_FLAG,
        never_dead=_FLAG,
        never_active=_FLAG,
        absent_at_start=_FLAG,
    ),
)
QUARANTINE = Table("quarantine", _schema(*MERGED.schema, reasons=_TEXT))
CHANGES = Table(
    "changes",
    _schema(
        life=_LONG,
        leaves=_FLAG,
        without_pension=_FLAG,
        sex_changed=_FLAG,
        birth_date_changed=_FLAG,
        dead_but_active=_FLAG,
        extract=_INT,
    ),
)
EXITS = Table(
    "exits",
    _schema(
        life=_LONG,
        pension=_INT,
        death_date=_INT,
        first_extract=_INT,
        last_extract=_INT,
        listed_by=_LONG,
        kept_until=_INT,
        dates=_INT,
    ),
)
TALLY = Table(
    "tally",
    _schema(
        year=_INT,
        sex=_INT,
        age=_INT,
        state=_TEXT,
        year_length=_INT,
        exit=_TEXT,
        reported=_INT,
        service=_INT,
        spells=_LONG,
        lives=_LONG,
        days=_LONG,
        days_left=_LONG,
        extract=_INT,
    ),
    personal=False,
)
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

TABLES = (RECORDS, MERGED, QUARANTINE, CHANGES, EXITS, TALLY, LEDGER, EXPOSURE)
