"""Calendar arithmetic on columns. Dates are yyyymmdd and days are counts, as in `calendars`."""

from pyspark.sql import Column
from pyspark.sql import functions as F

from lifetally.calendars import Calendar


def year_of(date: Column) -> Column:
    return _quotient(date, 10_000)


def whole_years(since: Column, until: Column, calendar: Calendar) -> Column:
    """The anniversaries of one date that have come by another."""
    return F.floor((until - _leap_safe(since, year_of(until), calendar)) / 10_000).cast("int")


def not_before(date: Column, earliest: int) -> Column:
    """The later of the two, or null. Arithmetic costs a quarter of what `when` does on Sail."""
    return date + (earliest - date) * (date < earliest).cast("int")


def day_of(date: Column, calendar: Calendar) -> Column:
    """The day on which a date falls. It is null where the date is."""
    return _day(year_of(date), date % 10_000, calendar)


def new_year(year: Column, calendar: Calendar) -> Column:
    """The day on which a year begins."""
    return _day(year, F.lit(101), calendar)


def anniversary(date: Column, year: Column, calendar: Calendar) -> Column:
    """The day of a date's anniversary in a year. A leap day falls back a day in a common year."""
    return _day(year, _leap_safe(date, year, calendar) % 10_000, calendar)


def _leap_safe(date: Column, year: Column, calendar: Calendar) -> Column:
    """The date, or the day before if it is a leap day that the year lacks."""
    month = calendar.leap_month
    leap_day = month * 100 + calendar.common_months[month - 1] + 1
    return date - ((date % 10_000 == leap_day) & ~_is_leap(year, calendar)).cast("int")


def _is_leap(year: Column, calendar: Calendar) -> Column:
    if calendar.name == "persian":
        return (year % 33).isin(1, 5, 9, 13, 17, 22, 26, 30)
    return (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))


def _day(year: Column, month_and_day: Column, calendar: Calendar) -> Column:
    month, day = _quotient(month_and_day, 100), month_and_day % 100
    if calendar.name == "gregorian":
        return F.unix_date(F.make_date(year.cast("int"), month, day.cast("int")))
    # Eight leap years in each 33, and six months of 31 days before those of 30.
    leap_years = _quotient(8 * year + 21, 33)
    epoch = calendar.new_year(1400) - 365 * 1400 - (8 * 1400 + 21) // 33
    return (
        epoch + 365 * year + leap_years + 30 * (month - 1) + F.least(month - 1, F.lit(6)) + day - 1
    )


def _quotient(number: Column, divisor: int) -> Column:
    return (number / divisor).cast("int")
