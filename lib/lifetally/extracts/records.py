"""The record: one row of an extract, typed. It holds numbers alone, and no raw text."""

from enum import IntFlag, auto

import pyarrow as pa

from lifetally.study.factors import AMOUNT_SLOTS, FACTOR_SLOTS
from lifetally.terms import Status


class Unreadable(IntFlag):
    """Why a value is null although its cell was not empty."""

    policy_id = auto()
    sex = auto()
    birth_date = auto()
    entry_date = auto()
    status = auto()
    status_date = auto()
    row = auto()
    """The line does not have the header's fields, so every value is null."""
    event_date = auto()
    """The date of an event other than the row's status cannot be read."""
    status_conflict = auto()
    """The row is marked active, but dates a death or a pension within the period or before."""
    event_order = auto()
    """An event is before the entry, or after the death."""


class Repair(IntFlag):
    """What was changed or assumed in a row. Stored, so a new member goes last."""

    shifted_fields = auto()
    unknown_day = auto()
    unknown_month = auto()
    assumed_entry_date = auto()
    assumed_status_date = auto()
    sex_from_other_rows = auto()
    birth_date_from_other_rows = auto()
    sex_outvoted = auto()
    birth_date_outvoted = auto()
    death_notice = auto()
    """The row gives only an ID and a date of death. The life's other rows give the rest."""
    placeholder_date = auto()
    decimal_year = auto()
    date_from_age = auto()
    assumed_retirement = auto()
    entry_at_pension = auto()
    unreadable_number = auto()
    """A factor or an amount is unknown, since its cell is not a number. The row is used."""
    zero_at_death = auto()
    """A banded factor is unknown, since the file sets it to 0 for the dead."""
    planned_date = auto()
    """A pension that would begin after the period was left out."""


DIED_IN_SERVICE = 1 << 30
"""No repair, but stored among them: a death with no pension, in a file that would show one."""

EVENT_COLUMNS: dict[Status, str] = {
    status: f"{status.name}_on" for status in Status if status != Status.active
}

SAID = (
    *("life", "sex", "birth_date", "entry_date", "status", "status_date"),
    *EVENT_COLUMNS.values(),
    "listed_until",
)
"""The columns in which a record says who its life is, and what became of it."""

RECORD_SCHEMA = pa.schema(
    [
        ("life", pa.int64()),  # the key of the policy ID; null if there is none
        ("file", pa.int32()),  # the file's position in its extract
        ("line", pa.int64()),  # as an editor or a spreadsheet numbers it
        ("sex", pa.int8()),
        ("birth_date", pa.int32()),  # dates are yyyymmdd in the study's calendar, and exist
        ("entry_date", pa.int32()),
        ("status", pa.int8()),
        ("status_date", pa.int32()),  # always null on an active row
        ("unreadable", pa.int32()),
        ("repairs", pa.int32()),
        ("correction", pa.int32()),  # the position of the last round that corrected it, or null
        # The dates of the row's other events. The date of its own status is `status_date` alone.
        *((name, pa.int32()) for name in EVENT_COLUMNS.values()),
        ("listed_until", pa.int32()),  # the date of its snapshot, if the extract has a later one
        # A study's factors and amounts, in its order. Null is unknown.
        *((name, pa.int64()) for name in (*FACTOR_SLOTS, *AMOUNT_SLOTS)),
    ]
)
