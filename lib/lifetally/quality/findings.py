"""What is known of an extract once it is validated. These are counts, and name no one."""

from collections.abc import Mapping
from dataclasses import dataclass

from pydantic import BaseModel

from lifetally.calendars import Period
from lifetally.hashes import FileHash


class Totals(BaseModel, frozen=True):
    """Of all an extract's rows, or of those in quarantine."""

    rows_by_file: dict[int, int]
    lives_by_file: dict[int, int]
    rows_by_round: dict[int, int]
    rows_by_status: dict[str, int]
    women: int
    deaths: int
    days: int
    dated_in_period: int
    dated_later: int

    @property
    def rows(self) -> int:
        return sum(self.rows_by_file.values())

    @property
    def lives(self) -> int:
        return sum(self.lives_by_file.values())


class Findings(BaseModel, frozen=True):
    read: Totals
    quarantined: Totals
    defects: list[tuple[int, str, str, int]]
    """File, kind, action and rows."""
    pensions_lost: dict[str, int]
    last_lines: dict[int, int]
    born_on_one_date: int
    born_on_one_day: int
    closures: int = 0
    """Rows that say that a pension case has closed."""


@dataclass(frozen=True)
class FileRead:
    """A file, or a member or sheet of one."""

    name: str
    path: str
    read_as: str
    hashed: FileHash


@dataclass(frozen=True)
class Delivery:
    """An extract, with all that the stages up to validation found."""

    year: int
    period: Period
    files: list[FileRead]
    rounds: list[str]
    findings: Findings
    changes: Mapping[str, int]
    """Lives that differ from the extract before, by kind of change."""

    @property
    def share_of_deaths_lost(self) -> float:
        return self.findings.quarantined.deaths / max(self.findings.read.deaths, 1)

    @property
    def share_of_exposure_lost(self) -> float:
        return self.findings.quarantined.days / max(self.findings.read.days, 1)
