"""`provenance.json`: where a set of results came from."""

from typing import Any, Literal

from pydantic import BaseModel

from lifetally.calendars import CalendarName


class Provenance(BaseModel, frozen=True):
    """All that a report needs to know beside the tables."""

    name: str
    calendar: CalendarName
    age_basis: str
    simulated: bool
    first_date: int
    last_date: int
    extracts: list[int]
    """The `extract` of each extract, in order."""
    made_at: str
    """ISO 8601, in UTC."""
    run: str
    """The run's name in the run log."""
    gate: Literal["passed", "stopped"]
    versions: dict[str, str]
    settings: dict[str, Any]
    """The whole study but its engine, with the defaults filled in."""
