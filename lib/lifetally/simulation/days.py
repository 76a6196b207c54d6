"""The simulation's clock: days from the first day of 1294, so that a day indexes its own text."""

from functools import cache

import numpy as np

from lifetally.calendars import PERSIAN
from lifetally.rates import Ints

EARLIEST_BIRTH_YEAR = 1295
# The year before the earliest birth holds the planted births that are too early.
FIRST_YEAR = EARLIEST_BIRTH_YEAR - 1
DAYS_A_YEAR = 365.2422
NEVER = 10**6


@cache
def _new_years() -> Ints:
    days = np.array([PERSIAN.new_year(year) for year in range(FIRST_YEAR, PERSIAN.years.stop)])
    return np.append(days - days[0], NEVER + 1)


def first_day(year: int) -> int:
    return int(_new_years()[year - FIRST_YEAR])


def last_day(year: int) -> int:
    return first_day(year + 1) - 1


def year_of(days: Ints) -> Ints:
    return FIRST_YEAR - 1 + np.searchsorted(_new_years(), days, side="right")


def end_of_year(days: Ints) -> Ints:
    return _new_years()[year_of(days) + 1 - FIRST_YEAR] - 1


def dates_until(last_year: int) -> list[str]:
    """Each day's date, as yyyy/mm/dd."""
    return [
        f"{year}/{month:02}/{day:02}"
        for year in range(FIRST_YEAR, last_year + 1)
        for month in range(1, 13)
        for day in range(1, PERSIAN.month_length(year, month) + 1)
    ]
