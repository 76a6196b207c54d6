"""Dates in every spelling. The order of day, month and year is a fact about a whole column."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from lifetally.calendars import CALENDARS, CalendarName, pack
from lifetally.files.spelling import clean, is_empty
from lifetally.files.values import EMPTY, TIME_OF_DAY, UNREADABLE
from lifetally.study.reading import DateOrder

# A value is yyyymmdd, with one of these bits set if part of it is assumed.
UNKNOWN_DAY = 1 << 26
UNKNOWN_MONTH = 1 << 27
DATE_BITS = UNKNOWN_DAY - 1

_EXCEL_EPOCH = -25_569
_MONTH_NAMES = {
    "persian": "فروردین اردیبهشت خرداد تیر مرداد شهریور مهر آبان آذر دی بهمن اسفند",
    "gregorian": "january february march april may june july august september october november "
    "december",
}
_MONTHS = {
    name[:length]: number
    for names in _MONTH_NAMES.values()
    for number, name in enumerate(names.split(), 1)
    for length in ((3, 4, None) if name.isascii() else (None,))
}
_USUAL = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)", re.ASCII)
_TIME = re.compile(TIME_OF_DAY)
_BLANK = re.compile(r"[0 _/.\-]*|(?:1[3489]|20)[ _]*[-/.][ _]*[-/.][ _]*")
_YEAR_AND_MONTH = re.compile(r"\s*(1[349]|20)\d\d(0[1-9]|1[0-2])\s*")
_PARTS = re.compile(r"(\d{1,4}|) *[-/.\\٫, ] *(\d{1,2}|) *[-/.\\٫, ] *(\d{1,4}|)", re.ASCII)
_COMPACT = re.compile(r"(\d{1,8}|\d{14})(?:[.,]0+)?|(\d\d(?:[,٬]\d{3}){2})", re.ASCII)
_NAMED = re.compile(
    r"(?:[a-z]+day,? )?(\d*)(?:st|nd|rd|th)?\W*([^\W\d]+)\W*(\d+)(?:st|nd|rd|th)?\W*(\d*)"
)

Parts = tuple[str, str, str]


@dataclass(frozen=True)
class DateStyle:
    """How one column writes its dates."""

    calendar: CalendarName
    short_years: range
    """The years that two digits may stand for."""
    order: DateOrder | None = None
    """For dates that do not begin with a four-digit year. With none, those are unreadable."""
    study_calendar: CalendarName | None = None
    """The calendar to convert to, if it is another."""
    unknown_day: bool = True
    unknown_month: bool = True

    def read(self, text: str) -> int:
        if usual := _USUAL.fullmatch(text):
            return self._date(usual[1], usual[2], usual[3])
        spellings = _spellings(text)
        if spellings is None:
            return EMPTY
        if (parts := spellings.get(None) or spellings.get(self.order)) is None:
            return UNREADABLE
        return self._date(*parts)

    def _date(self, year_text: str, month_text: str, day_text: str) -> int:
        year, month, day, assumed = (
            int(year_text or -1),
            int(month_text or 0),
            int(day_text or 0),
            0,
        )
        if 0 < len(year_text) <= 2 and (year or month or day):
            year = self.short_years.start + (year - self.short_years.start) % 100
            if year not in self.short_years:
                return UNREADABLE
        if not month and day <= 31 and self.unknown_month:
            month, day, assumed = 7, 1, UNKNOWN_MONTH
        elif not day and self.unknown_day:
            day, assumed = 15, UNKNOWN_DAY
        if not (year in CALENDARS[self.calendar].years and 1 <= month <= 12):
            return UNREADABLE if year or int(month_text or 0) or int(day_text or 0) else EMPTY
        if not 1 <= day <= _month_length(self.calendar, year, month):
            return UNREADABLE
        if self.study_calendar in (None, self.calendar):
            return pack(year, month, day) | assumed
        target = CALENDARS[self.study_calendar]
        date = target.date(CALENDARS[self.calendar].day(pack(year, month, day)))
        return date | assumed if date // 10_000 in target.years else UNREADABLE


@cache
def _month_length(calendar: CalendarName, year: int, month: int) -> int:
    return CALENDARS[calendar].month_length(year, month)


@lru_cache(maxsize=4096)
def _spellings(text: str) -> dict[DateOrder | None, Parts] | None:
    """The year, month and day under each order that could apply; None if the cell is empty.

    The key None marks a date that shows its own order.
    """
    text = _TIME.sub("", clean(text)).strip()
    if is_empty(text) or _BLANK.fullmatch(text):
        return None
    if compact := _COMPACT.fullmatch(text):
        return _compact(re.sub(r"\D", "", compact[1] or compact[2])[:8])
    if parts := _PARTS.fullmatch(text):
        first, second, third = parts.groups()
        if len(first) > 2:
            return {None: (first, second, third)} if len(third) <= 2 else {}
        year_last: dict[DateOrder | None, Parts] = {
            "dmy": (third, second, first),
            "mdy": (third, first, second),
        }
        return year_last if len(third) > 2 else {"ymd": (first, second, third), **year_last}
    if (named := _NAMED.fullmatch(text.lower())) and named[2] in _MONTHS:
        before, month, after, last = named[1], str(_MONTHS[named[2]]), named[3], named[4]
        if bool(before) != bool(last) and max(map(len, (before, after, last))) <= 4:
            year, day = (before, after) if len(before) > 2 else (last or after, before or after)
            return {None: (year, month, day)}
    return {}


def _compact(digits: str) -> dict[DateOrder | None, Parts]:
    """Dates with no separators. As numbers, they may have lost their leading zeros."""
    if len(digits) == 8 and int(digits[4:6]) <= 12:
        # With the year last, these two digits would be its century: 13 or more.
        return {None: (digits[:4], digits[4:6], digits[6:])}
    full = digits.zfill(8 if len(digits) > 6 else 6)
    a, b, c = full[:2], full[2:4], full[4:]
    found: dict[DateOrder | None, Parts] = {}
    if len(digits) >= 5:
        found = {"dmy": (c, b, a), "mdy": (c, a, b)}
    if 3 <= len(digits) <= 6 and len(digits) != 4:
        found["ymd"] = (a, b, c)
    if len(digits) <= 5 and int(digits) > 60:
        date = str(CALENDARS["gregorian"].date(int(digits) + _EXCEL_EPOCH))
        found["excel"] = (date[:4], date[4:6], date[6:])
    return found


def possible_orders(texts: Sequence[str], style: DateStyle) -> list[DateOrder] | None:
    """The orders that a column's distinct cells allow, or None if they need no order.

    An order is ruled out when it fails on a twentieth of the cells that another reads, so one
    mistyped date settles nothing. If each order is ruled out, the column mixes them.
    """
    filled = [found for text in texts if (found := _spellings(text))]
    open_cells = [found for found in filled if None not in found]
    if len(open_cells) <= len(filled) / 10:
        return None
    start = style.short_years.start
    lenient = replace(style, short_years=range(start, start + 100), study_calendar=None)
    orders: list[DateOrder] = ["ymd", "dmy", "mdy", "excel"]
    reads = {
        order: {
            at
            for at, found in enumerate(open_cells)
            if order in found and lenient._date(*found[order]) > 0
        }
        for order in orders
    }
    readable = set().union(*reads.values())
    if len(readable) <= len(filled) / 10:
        return None
    allowed = [order for order in orders if len(reads[order]) > 0.95 * len(readable)]
    lengths = Counter(len(clean(text).partition(".")[0]) for text in texts if _spellings(text))
    # Bare years and ages would pass for day numbers, and yyyymm for a date with a short year.
    if allowed == ["excel"] and lengths[5] < len(filled) / 2:
        return None
    if len(filled) > 10 and all(map(_YEAR_AND_MONTH.fullmatch, filter(_spellings, texts))):
        return None
    return allowed
