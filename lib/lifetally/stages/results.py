"""What each step finds. It is stored in `state.json` and the run log, so it names no person."""

from pydantic import BaseModel, RootModel

from lifetally.quality.register.finding import Allowances, Finding


class FileIngested(BaseModel, frozen=True):
    file: str
    path: str
    read_as: str
    rows: int


class NotRead(BaseModel, frozen=True):
    name: str
    column: str = ""
    reason: str


class Ingested(BaseModel, frozen=True):
    rows: int
    files: list[FileIngested]
    rounds: list[str]
    """The rounds of corrections that were applied."""
    warnings: list[str]
    cuts: dict[str, list[int]] = {}
    """For each factor column that holds numbers, where its bands begin, in hundredths."""
    levels: dict[str, dict[int, str]] = {}
    """For each other factor column, the name of each level that is not rare, by its key."""
    not_read: list[NotRead] = []


class Deduped(BaseModel, frozen=True):
    rows: int


class Linked(RootModel[dict[str, int]], frozen=True):
    """The number of lives with each kind of change."""


class Judged(BaseModel, frozen=True):
    """The part of a result that can stop the run."""

    stops: list[str] = []


class Gated(Judged, frozen=True):
    rows_read: int
    rows_merged: int
    rows_quarantined: int
    rows_used: int


class ReportedExits(BaseModel, frozen=True):
    """A small table, by rows."""

    columns: list[str]
    data: list[list[str | int | float | None]]


class ExitsGathered(BaseModel, frozen=True):
    reported: ReportedExits
    extracts: list[int] = []
    closures: int = 0
    unmatched: int = 0
    """The closures that close no known case."""


class Exposed(BaseModel, frozen=True):
    days: int


class ExposureSummed(Judged, frozen=True):
    deaths: int = 0
    years: float = 0
    findings: list[Finding] = []
    allowances: Allowances = Allowances()


class Written(RootModel[dict[str, int]], frozen=True):
    """The number of rows of each table that a step wrote."""
