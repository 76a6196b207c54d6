"""Dates in every spelling. The order of day, month and year is a fact about a whole column."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from lifetally.calendars import CALENDARS, CalendarName, pack, unpack
from lifetally.files.spelling import clean, fold, is_empty
from lifetally.files.values import EMPTY, TIME_OF_DAY, UNREADABLE, code_key
from lifetally.files.vocabulary import NO_DATE
from lifetally.study.reading import DateOrder

# A value is yyyymmdd, with one of these bits set if part of it is assumed.
UNKNOWN_DAY = 1 << 26
UNKNOWN_MONTH = 1 << 27
DECIMAL_YEAR = 1 << 28
DATE_BITS = UNKNOWN_DAY - 1
PLACEHOLDER = 1 << 29
"""The value of a date that stands for no date, such as 9999-12-31."""
PART_MARK = "\x1e"
"""Between the year, the month and the day of a date that came in three columns."""

_NO_DATES = {10101, 17530101, 20790606, 47121231}
"""The least and greatest dates of common databases."""
_ZERO_DAYS = {18991230, 18991231, 19000101, 12781011, 13000101}
"""Days from which systems count. A life may be born on one, but in our time none leaves on one."""
_FAR_YEARS = 40
_YEAR_LAST: tuple[DateOrder, ...] = ("dmy", "mdy")

_EXCEL_EPOCH = -25_569
_MONTH_NAMES = {
    "persian": "فروردین اردیبهشت خرداد تیر مرداد شهریور مهر آبان آذر دی بهمن اسفند",
    "gregorian": "january february march april may june july august september october november "
    "december",
}
MONTHS = {
    name[:length]: number
    for names in _MONTH_NAMES.values()
    for number, name in enumerate(names.split(), 1)
    for length in ((3, 4, None) if name.isascii() else (None,))
}
_USUAL = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)", re.ASCII)
_TIME = re.compile(TIME_OF_DAY)
_BLANK = re.compile(r"[0 _/.\-]*|(?:1[3489]|20)[ _]*[-/.][ _]*[-/.][ _]*")
_YEAR_AND_MONTH = re.compile(r"(\d{4})(?: *[-/.٫] *(\d\d?))?|(\d\d?) *[-/] *(\d{4})", re.ASCII)
_DECIMAL = re.compile(r"(\d{4})(?:[.,٫](\d+))?", re.ASCII)
_NINES = re.compile(r"9{8}|9999\D?99\D?99|99\D99\D(99)?99|2958465")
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
    is_birth: bool = False
    """A birth may be a bare year, or a year and month, in a column of whole dates."""
    is_event: bool = False
    """An event that has not happened may be a word, such as `alive`."""
    snapshots_from: int = 0
    """For the dates of snapshots, the first date of the extract. A month or a year then stands for
    its last day, and a month needs no year."""

    def read(self, text: str) -> int:
        return self._read_snapshot(text) if self.snapshots_from else self._read(text)

    def _read_snapshot(self, text: str) -> int:
        calendar = CALENDARS[self.study_calendar or self.calendar]
        year, first_month, _ = unpack(self.snapshots_from)
        code = code_key(text)
        month = int(code) if re.fullmatch("[0-9]{1,2}", code) else MONTHS.get(code, 0)
        if 1 <= month <= 12:
            year += month < first_month
        elif (date := self._read(text)) > 0 and date & (UNKNOWN_DAY | UNKNOWN_MONTH):
            year, month, _ = unpack(date & DATE_BITS)
            month = 12 if date & UNKNOWN_MONTH else month
        else:
            return date
        return pack(year, month, calendar.month_length(year, month))

    def _read(self, text: str) -> int:
        if usual := _USUAL.fullmatch(text):
            return self._date(usual[1], usual[2], usual[3])
        spellings = _spellings(text)
        if spellings is None:
            return EMPTY
        if self.order == "decimal" and "decimal" in spellings:
            return self._decimal(*spellings["decimal"][:2])
        parts = spellings.get(None) or spellings.get(self.order)
        if parts is None and self.is_birth:
            parts = spellings.get("ym")
        date = UNREADABLE if parts is None else self._date(*parts)
        # A placeholder need not be in the column's order.
        others = (self._date(*spellings[order]) for order in _YEAR_LAST if order in spellings)
        is_word = self.is_event and not spellings and fold(text) in NO_DATE
        return PLACEHOLDER if date == UNREADABLE and (is_word or PLACEHOLDER in others) else date

    def _decimal(self, year_text: str, fraction: str) -> int:
        """The day within which that part of the year has passed."""
        calendar, year = CALENDARS[self.calendar], int(year_text)
        if year not in calendar.years:
            return UNREADABLE
        days = int(float(f"0.{fraction[:12]}") * (365 + calendar.is_leap(year)))
        date = self._in_study_calendar(calendar.date(calendar.new_year(year) + days))
        return date | DECIMAL_YEAR if date > 0 else date

    def _is_placeholder(self, year: int, month: int, day: int) -> bool:
        date, years = pack(year, month, day), self.short_years
        if year == 9999 or date in _NO_DATES:
            return True
        if self.is_birth or not years:
            return False
        if date in _ZERO_DAYS:
            return year not in years[_FAR_YEARS:]
        is_round = (month, day) in ((1, 1), (12, 29), (12, 30), (12, 31))
        is_far = year > years.stop + _FAR_YEARS
        # In a Solar Hijri column, a Gregorian date is a mistake and not a placeholder.
        return is_round and is_far and (year % 100 in (0, 99) or year < years.stop + 200)

    def _in_study_calendar(self, date: int) -> int:
        if self.study_calendar in (None, self.calendar):
            return date
        target = CALENDARS[self.study_calendar]
        date = target.date(CALENDARS[self.calendar].day(date))
        return date if date // 10_000 in target.years else UNREADABLE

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
        if self._is_placeholder(year, month, day):
            return PLACEHOLDER
        if not month and day <= 31 and self.unknown_month:
            month, day, assumed = 7, 1, UNKNOWN_MONTH
        elif not day and self.unknown_day:
            day, assumed = 15, UNKNOWN_DAY
        if not (year in CALENDARS[self.calendar].years and 1 <= month <= 12):
            return UNREADABLE if year or int(month_text or 0) or int(day_text or 0) else EMPTY
        if not 1 <= day <= _month_length(self.calendar, year, month):
            return UNREADABLE
        date = self._in_study_calendar(pack(year, month, day))
        return date | assumed if date > 0 else date


@cache
def _month_length(calendar: CalendarName, year: int, month: int) -> int:
    return CALENDARS[calendar].month_length(year, month)


@lru_cache(maxsize=4096)
def _spellings(text: str) -> dict[DateOrder | None, Parts] | None:
    """The year, month and day under each order that could apply; None if the cell is empty.

    The key None marks a date that shows its own order.
    """
    if PART_MARK in text:
        return _joined(text)
    text = _TIME.sub("", clean(text)).strip()
    if is_empty(text) or _BLANK.fullmatch(text):
        return None
    if _NINES.fullmatch(text):
        return {None: ("9999", "12", "31")}
    return _whole(text) | _partial(text)


def _joined(text: str) -> dict[DateOrder | None, Parts] | None:
    parts = ["" if is_empty(part) else code_key(part) for part in text.split(PART_MARK)]
    if not "".join(parts).strip("0"):
        return None
    year, month, day = (*parts, "", "")[:3]
    month = str(MONTHS.get(month, month))
    return {None: (year, month, day)} if re.fullmatch(r"[0-9]{1,8}", year + month + day) else {}


def _partial(text: str) -> dict[DateOrder | None, Parts]:
    """A year with a month, with a fraction, or alone."""
    found: dict[DateOrder | None, Parts] = {}
    if decimal := _DECIMAL.fullmatch(text):
        found["decimal"] = (decimal[1], decimal[2] or "0", "")
    if compact := re.fullmatch(r"([0-9]{4})(0[1-9]|1[0-2])(?:\.0+)?", text):
        found["ym"] = (compact[1], compact[2], "")
    elif both := _YEAR_AND_MONTH.fullmatch(text):
        found["ym"] = (both[1] or both[4], both[2] or both[3] or "", "")
    elif (named := re.fullmatch(r"(\w+?)\W+([0-9]{4})", text.lower())) and named[1] in MONTHS:
        found["ym"] = (named[2], str(MONTHS[named[1]]), "")
    return found


def _whole(text: str) -> dict[DateOrder | None, Parts]:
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
    if (named := _NAMED.fullmatch(text.lower())) and named[2] in MONTHS:
        before, month, after, last = named[1], str(MONTHS[named[2]]), named[3], named[4]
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
    years = CALENDARS[style.calendar].years
    filled = [found for text in texts if (found := _spellings(text))]
    open_cells = [found for found in filled if None not in found]
    decimals = [
        f["decimal"] for f in open_cells if "decimal" in f and int(f["decimal"][0]) in years
    ]
    fractions = [fraction for _, fraction, _ in decimals if int(fraction)]
    if fractions and len(decimals) > 0.9 * len(filled):
        if any(len(fraction) > 2 or int(fraction) > 12 for fraction in fractions):
            return ["decimal"]
        return ["ym"] if all(len(fraction) == 2 for fraction in fractions) else ["ym", "decimal"]
    partial = [found for found in open_cells if "ym" in found and int(found["ym"][0]) in years]
    # Six digits may as well be a date with a short year, but such dates do not all begin alike.
    compact = [found for found in partial if "ymd" in found]
    if len(partial) > max(len(filled) / 10, 0.95 * len(open_cells)):
        others = _orders(compact, len(compact), style) if len(compact) < 3 else None
        return ["ym", *(others or [])]
    whole = [found for found in open_cells if "ym" not in found or "ymd" in found]
    allowed = _orders(whole, len(filled), style)
    lengths = Counter(len(clean(text).partition(".")[0]) for text in texts if _spellings(text))
    # Ages and other small numbers would pass for day numbers.
    return None if allowed == ["excel"] and lengths[5] < len(filled) / 2 else allowed


def _orders(
    open_cells: Sequence[dict[DateOrder | None, Parts]], filled: int, style: DateStyle
) -> list[DateOrder] | None:
    start = style.short_years.start
    lenient = replace(style, short_years=range(start, start + 100), study_calendar=None)
    orders: list[DateOrder] = ["ymd", "dmy", "mdy", "excel"]
    reads = {
        order: {
            at
            for at, found in enumerate(open_cells)
            if order in found and 0 < lenient._date(*found[order]) < PLACEHOLDER
        }
        for order in orders
    }
    readable = set().union(*reads.values())
    if len(readable) <= filled / 10:
        return None
    return [order for order in orders if len(reads[order]) > 0.95 * len(readable)]
