"""A life table as it was read, with what a user should know of the reading."""

from dataclasses import dataclass, field

from lifetally.rates import Floats
from lifetally.tables import AbridgedTable, LifeTable, plausible
from lifetally.tables.separation import Separation


@dataclass(frozen=True)
class Reading:
    """What a command's options say of a file."""

    events: str | None = None
    exposure: str | None = None
    initial: bool = False
    separation: Separation | None = None
    infant: float | None = None


@dataclass(frozen=True)
class Found:
    """A file's table, the exposure at each of its ages if the file has that, and warnings."""

    table: LifeTable | AbridgedTable
    exposure: Floats | None = None
    warnings: list[str] = field(default_factory=list)


def doubts(table: LifeTable | AbridgedTable, place: str, per_1000: str = "") -> list[str]:
    """A warning if the rates do not look like mortality. `per_1000` names the table so scaled."""
    if isinstance(table, AbridgedTable):
        return []
    cure = "Check that these are death rates."
    if doubt := plausible.too_high(table.ages, table.qx):
        scale = f"If the rates are per 1,000, use `{per_1000}`."
        return [f"{place}: {doubt}. {scale if per_1000 else cure}"]
    doubt = plausible.not_rising(table.ages, table.qx)
    return [f"{place}: {doubt}. {cure}"] if doubt else []
