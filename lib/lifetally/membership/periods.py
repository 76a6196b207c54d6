"""The periods of a study's extracts, as columns for rows of several extracts at once."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from pyspark.sql import Column
from pyspark.sql import functions as F

from lifetally.calendars import Calendar, Period
from lifetally.membership.dates import year_of


def by_extract(values: Mapping[int, Column | float], extract: Column | None = None) -> Column:
    """The value of each row's extract."""
    extract = F.col("extract") if extract is None else extract
    (_, first), *others = values.items()
    if not others:
        return F.lit(first)
    chosen = F.when(extract == others[0][0], others[0][1])
    for year, value in others[1:]:
        chosen = chosen.when(extract == year, value)
    return chosen.otherwise(first)


@dataclass(frozen=True)
class Periods:
    calendar: Calendar
    of_extracts: Mapping[int, Period]
    followed: Collection[int] = ()
    """The extracts whose lives can be followed into the next year's extract."""
    yearly: bool = True
    """If not, a period is a history, and its cells are of calendar years."""

    @property
    def span(self) -> Period:
        periods = self.of_extracts.values()
        return Period(min(one.first for one in periods), max(one.last for one in periods))

    def column(self, value: Callable[[Period], int], extract: Column | None = None) -> Column:
        """A value of the period of each row's extract."""
        return by_extract({year: value(one) for year, one in self.of_extracts.items()}, extract)

    @property
    def first_date(self) -> Column:
        return self.column(lambda period: period.first)

    @property
    def last_date(self) -> Column:
        return self.column(lambda period: period.last)

    @property
    def first_day(self) -> Column:
        return self.column(lambda period: self.calendar.day(period.first))

    @property
    def last_day(self) -> Column:
        return self.column(lambda period: self.calendar.day(period.last))

    def is_followed(self, extract: Column) -> Column:
        return extract.isin(*self.followed) if self.followed else F.lit(False)

    def year_of(self, date: Column) -> Column:
        """The year under which the cells of a date stand. A fiscal year has its extract's name."""
        if not self.yearly:
            return year_of(date)
        extract, period = next(iter(self.of_extracts.items()))
        # Less the month and day on which a year begins, a date falls in the year that it began.
        return year_of(date - period.first % 10_000) + (extract - period.first // 10_000)
