"""The date at which rates apply, when several years are pooled."""

from collections.abc import Mapping

import numpy as np

from lifetally.calendars import Period
from lifetally.study import Study


def mean_date(
    study: Study, parts: Mapping[int, float], periods: Mapping[int, Period]
) -> tuple[str, float]:
    """The mean of the middles of these years, each weighted by its part.

    It is given as a date, and as a number on which 1391 is the middle of the year 1391.
    `periods` are those of the extracts.
    """
    calendar, middles = study.calendar_rules, [_middle(study, year, periods) for year in parts]
    # Rounded, so that the last digits of a sum cannot move the date by a day.
    moment = round(float(np.average(middles, weights=list(parts.values()))), 6)
    date = calendar.date(int(moment))
    year = date // 10_000
    start, end = calendar.new_year(year), calendar.new_year(year + 1)
    return calendar.format(date), year - 0.5 + (moment - start) / (end - start)


def _middle(study: Study, year: int, periods: Mapping[int, Period]) -> float:
    """The middle of the days that are counted under this year."""
    calendar = study.calendar_rules
    start, end = calendar.new_year(year), calendar.new_year(year + 1)
    spans = {y: (calendar.day(p.first), calendar.day(p.last) + 1) for y, p in periods.items()}
    if study.extracts.covers:
        # A history file is one extract of many calendar years.
        for first, after in spans.values():
            start, end = max(start, first), min(end, after)
    else:
        start, end = spans.get(year, (start, end))
    return (start + end) / 2
