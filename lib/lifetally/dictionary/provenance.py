"""`provenance.json`: where a set of results came from."""

from pathlib import Path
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
    """The whole study but its engine and storage, with the defaults filled in."""

    def write(self, folder: Path) -> None:
        (folder / "provenance.json").write_text(self.model_dump_json(indent=1), encoding="utf-8")

    @classmethod
    def read(cls, folder: Path) -> "Provenance":
        return cls.model_validate_json((folder / "provenance.json").read_bytes())
