"""The Solar Hijri and Gregorian calendars.

A *date* is the integer yyyymmdd in the study's calendar, so dates sort and read as people write
them. A *day* is a count from 1970-01-01 (Gregorian), so days subtract.
"""

import datetime
import re
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import Literal

import jdatetime

CalendarName = Literal["persian", "gregorian"]

_EPOCH = datetime.date(1970, 1, 1)


def pack(year: int, month: int, day: int) -> int:
    """The date yyyymmdd, whether or not it exists."""
    return year * 10_000 + month * 100 + day


def unpack(date: int) -> tuple[int, int, int]:
    """The year, month and day of a date."""
    return date // 10_000, date // 100 % 100, date % 100


@dataclass(frozen=True)
class Period:
    """The dates that an extract speaks for, both included."""

    first: int
    last: int

    @property
    def years(self) -> range:
        return range(self.first // 10_000, self.last // 10_000 + 1)


@dataclass(frozen=True)
class Calendar:
    """A solar calendar whose leap day ends one month."""

    name: CalendarName
    years: range
    common_months: tuple[int, ...]
    leap_month: int
    separator: str

    def new_year(self, year: int) -> int:
        """The day on which a year begins."""
        return _new_year(self.name, year)

    def is_leap(self, year: int) -> bool:
        return self.new_year(year + 1) - self.new_year(year) == 366

    def month_length(self, year: int, month: int) -> int:
        return self.common_months[month - 1] + (month == self.leap_month and self.is_leap(year))

    @property
    def month_starts(self) -> tuple[int, ...]:
        """The days of a common year that come before each month."""
        return tuple(accumulate(self.common_months[:-1], initial=0))

    def exists(self, year: int, month: int, day: int) -> bool:
        return (
            year in self.years and 1 <= month <= 12 and 1 <= day <= self.month_length(year, month)
        )

    def day(self, date: int) -> int:
        """The day on which a date falls."""
        year, month, day = unpack(date)
        leap_day = month > self.leap_month and self.is_leap(year)
        return self.new_year(year) + self.month_starts[month - 1] + leap_day + day - 1

    def date(self, day: int) -> int:
        """The date of a day."""
        found = _EPOCH + datetime.timedelta(days=day)
        if self.name == "persian":
            found = jdatetime.date.fromgregorian(date=found)
        return pack(found.year, found.month, found.day)

    def year(self, year: int) -> Period:
        return Period(pack(year, 1, 1), pack(year, 12, self.month_length(year, 12)))

    def format(self, date: int) -> str:
        year, month, day = unpack(date)
        return f"{year:04}{self.separator}{month:02}{self.separator}{day:02}"

    def parse(self, text: str) -> int | None:
        """A date as a study file writes it, year first; None if there is no such date."""
        match = re.fullmatch(r"(\d{4})[-/](\d{1,2})[-/](\d{1,2})", text.strip())
        if match is None:
            return None
        year, month, day = map(int, match.groups())
        return pack(year, month, day) if self.exists(year, month, day) else None


@cache
def _new_year(calendar: CalendarName, year: int) -> int:
    if calendar == "persian":
        first: datetime.date = jdatetime.date(year, 1, 1).togregorian()
    else:
        first = datetime.date(year, 1, 1)
    return (first - _EPOCH).days


# The two ranges of years do not overlap, so a date in the wrong calendar cannot pass for a date.
PERSIAN = Calendar("persian", range(1100, 1600), (31,) * 6 + (30,) * 5 + (29,), 12, "/")
GREGORIAN = Calendar(
    "gregorian", range(1700, 2200), (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31), 2, "-"
)
CALENDARS: dict[CalendarName, Calendar] = {"persian": PERSIAN, "gregorian": GREGORIAN}
