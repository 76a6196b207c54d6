"""Ages in place of dates, and the arithmetic on columns of dates that they need."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from lifetally.calendars import CALENDARS, CalendarName, pack
from lifetally.files.spelling import clean, is_empty
from lifetally.files.values import EMPTY, UNREADABLE

Dates = NDArray[np.int32]

_PARTS = 100_000
"""An age is held as one more than this many parts of a year, since 0 is empty."""
_AGE = re.compile(r"(\d{1,3})(?:[.,٫/](\d+))?", re.ASCII)
_OLDEST = 130


@dataclass(frozen=True)
class AgeStyle:
    """How a file writes its ages."""

    exact: bool = True
    """If not, each is an age last birthday, and half a year is added."""

    def read(self, text: str) -> int:
        if is_empty(text):
            return EMPTY
        found = _AGE.fullmatch(clean(text))
        if not found or int(found[1]) > _OLDEST:
            return UNREADABLE
        age = float(f"{found[1]}.{found[2] or 0}") + 0.5 * (not self.exact)
        return round(age * _PARTS) + 1

    def is_whole(self, text: str) -> bool:
        return (max(self.read(text), 1) - 1) % _PARTS == 0


@cache
def _every_date(name: CalendarName) -> Dates:
    calendar = CALENDARS[name]
    months = ((year, month) for year in calendar.years for month in range(1, 13))
    runs = [pack(*month, 1) + np.arange(calendar.month_length(*month)) for month in months]
    return np.concatenate(runs).astype(np.int32)


def day_numbers(dates: Dates, calendar: CalendarName) -> NDArray[np.intp]:
    """Numbers whose differences are days. A leap day in a common year is the day before."""
    return np.searchsorted(_every_date(calendar), dates, "right") - 1


def moved_by_age(dates: Dates, ages: Dates, sign: int, calendar: CalendarName) -> Dates:
    """Each date with an age added or taken away: whole years by anniversary, the rest in days."""
    every = _every_date(calendar)
    years, rest = np.divmod(ages - 1, _PARTS)
    anniversaries = day_numbers(dates + sign * 10_000 * years, calendar)
    days = anniversaries + sign * np.rint(rest * 365.25 / _PARTS).astype(np.intp)
    inside = (anniversaries >= 0) & (days >= 0) & (days < len(every) - 1)
    moved = np.where(inside & (ages > 0), every.take(days, mode="clip"), UNREADABLE)
    return moved.astype(np.int32)
