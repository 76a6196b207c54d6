"""The dates that an extract speaks for: a calendar or a fiscal year, perhaps cut short."""

import re

from lifetally.calendars import Calendar, Period, pack, unpack
from lifetally.errors import InputError
from lifetally.files.spelling import clean
from lifetally.study import Study


def year_of(study: Study, year: int) -> Period:
    """The whole period of a yearly extract."""
    calendar, written = study.calendar_rules, study.extracts.year_starts
    found = re.fullmatch(r"(\d\d?)[-/](\d\d?)", clean(written or "01/01"))
    month, day = map(int, found.groups()) if found else (0, 0)
    if not (1 <= month <= 12 and 1 <= day <= calendar.common_months[month - 1]):
        raise InputError(
            f'{study.path}: `extracts.year_starts` is "{written}". Give the month and then the '
            'day on which each year begins, such as year_starts = "07/01"'
        )
    year -= study.extracts.year_named_by == "end" and (month, day) != (1, 1)
    return Period(
        pack(year, month, day), calendar.date(calendar.day(pack(year + 1, month, day)) - 1)
    )


def cut_short(study: Study, period: Period) -> Period:
    """The newest extract's period, as far as the day on which it was taken."""
    calendar, written = study.calendar_rules, study.extracts.as_of
    if written is None:
        return period
    taken = calendar.parse(clean(written))
    if taken is None or taken < period.first:
        first, last = map(calendar.format, (period.first, period.last))
        raise InputError(
            f'{study.path}: `extracts.as_of` is "{written}", but the newest extract runs from '
            f"{first} to {last}. Give the day on which it was taken, with the year first. If it "
            "is complete, remove `as_of`, and see that the extract before it is now complete too."
        )
    return Period(period.first, min(period.last, taken))


def month_end(calendar: Calendar, date: int, months_later: int = 0) -> int:
    """The last day of a date's month, or of a later one."""
    year, month, _ = unpack(date)
    year, month = divmod(12 * year + month - 1 + months_later, 12)
    return pack(year, month + 1, calendar.month_length(year, month + 1))


def middle(calendar: Calendar, period: Period) -> int:
    """The first day of a calendar year's seventh month; of any other period, its middle day."""
    year = period.years[0]
    if period == calendar.year(year):
        return pack(year, 7, 1)
    return calendar.date((calendar.day(period.first) + calendar.day(period.last) + 1) // 2)
