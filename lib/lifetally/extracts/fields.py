"""The fields that a file of members may give. Each is declared here, and only here.

The search for columns, their parsers, `check`, queries and corrections all go by `FIELDS`. A study
names a field's column under the same name in `[columns]`.
"""

from dataclasses import dataclass
from typing import Literal

from lifetally.terms import Status


@dataclass(frozen=True)
class Field:
    name: str
    kind: Literal["id", "code", "date", "age"]
    """How its cells are read."""
    role: Literal["plain", "event", "source"]
    """A `plain` field is a column of the record. The `event` fields together give the record's
    status and dates. A `source` serves only to work out something else, and is never corrected."""
    event: Status | None = None
    """The event that it dates, if that is the same on every row."""
    gives: str | None = None
    """For an age, the date at which it is the age."""


FIELDS = {
    field.name: field
    for field in (
        Field("policy_id", "id", "plain"),
        Field("sex", "code", "plain"),
        Field("birth_date", "date", "plain"),
        Field("entry_date", "date", "plain"),
        Field("status", "code", "plain"),
        Field("status_date", "date", "plain"),
        Field("death_date", "date", "event", Status.dead),
        Field("retirement_date", "date", "event", Status.retired),
        Field("disability_date", "date", "event", Status.disabled),
        Field("withdrawal_date", "date", "event", Status.withdrawn),
        Field("closure_date", "date", "event", Status.closed),
        Field("pension_date", "date", "event"),
        Field("exit_date", "date", "event"),
        Field("exit_reason", "code", "source"),
        Field("entry_age", "age", "source", gives="entry_date"),
        Field("exit_age", "age", "source", gives="exit_date"),
        Field("snapshot_date", "date", "source"),
    )
}

PLAIN = tuple(name for name, field in FIELDS.items() if field.role == "plain")
EVENTS = tuple(name for name, field in FIELDS.items() if field.role == "event")
SOURCES = tuple(name for name, field in FIELDS.items() if field.role == "source")
DATES = tuple(name for name, field in FIELDS.items() if field.kind == "date")
AGES = tuple(name for name, field in FIELDS.items() if field.kind == "age")
CORRECTABLE = (*PLAIN, *EVENTS)
DATE_OF = {field.event: name for name, field in FIELDS.items() if field.event}
"""The field that dates each kind of event."""
