"""Several snapshots in one extract: files named by month or date, or a column of such dates."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lifetally.calendars import Calendar, Period, pack
from lifetally.extracts.discovery import Extract
from lifetally.extracts.layout import Layout
from lifetally.extracts.periods import month_end, year_of
from lifetally.extracts.settling import Settled
from lifetally.files.dates import DATE_BITS, MONTHS
from lifetally.files.spelling import clean
from lifetally.files.values import read_column
from lifetally.study import Study
from lifetally.terms import Status

_MARK = "[-_. /]"
_FULL = re.compile(rf"(?<!\d)(\d{{4}})(?:{_MARK}(\d\d?){_MARK}(\d\d?)|(\d\d)(\d\d))(?!\d)")
_MONTH = re.compile(r"(?<!\d)(\d{4})(?:[-_.]?(\d\d)|[-_.](\d))(?!\d)")
_WORD = re.compile(r"[qh][1-4](?!\d)|[^\W\d_]+|\d+")
_LISTS_OF_EVENTS = (Status.dead, Status.withdrawn, Status.closed)
_SHARED = 0.5


@dataclass(frozen=True)
class Named:
    """What a name says of when its file was taken."""

    date: int
    series: str
    """The name without its date."""
    is_sure: bool
    """A bare `07` may as well be a branch's number."""


@dataclass(frozen=True)
class Snapshots:
    layouts: list[Layout]
    last: int | None
    """The date of the latest, if the names or a column show it."""
    warnings: list[str]


def date_snapshots(study: Study, extract: Extract, tables: Sequence[Settled]) -> Snapshots:
    """Give each table but the latest of its series the date until which it speaks."""
    layouts = [table.layout for table in tables]
    declared = study.extracts.snapshots
    if declared is False:
        return Snapshots(layouts, None, [])
    if dated := [_last_snapshot(one) for one in layouts if "snapshot_date" in one.positions]:
        lasts = iter(dated)
        layouts = [
            replace(one, last_snapshot=next(lasts)) if "snapshot_date" in one.positions else one
            for one in layouts
        ]
        return Snapshots(layouts, max(dated) or None, [])
    period = extract.period if study.extracts.covers else year_of(study, extract.year)
    series: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    sure, shown, warnings = set(), [], []
    # A month's list of deaths does not replace the one before it.
    lists = [at for at, one in enumerate(layouts) if one.status not in _LISTS_OF_EVENTS]
    for at in lists:
        if named := date_in_name(layouts[at].name, period, study.calendar_rules):
            series[named.series].append((named.date, at))
            if named.is_sure:
                sure.add(at)
                shown.append(named.date)
    for members in map(sorted, series.values()):
        (last, latest), taken = members[-1], [tables[at] for _, at in members]
        # Bare numbers that count 1, 2, 3 and stop short of twelve are more likely those of parts.
        months = {date // 100 % 100 for date, _ in members}
        are_parts = latest not in sure and max(months) == len(months) < 12
        is_seen = not are_parts and all(map(_overlap, pairwise(taken)))
        if last == members[0][0] or not (declared or is_seen):
            continue
        shown.append(last)
        for date, at in members:
            if date < last:
                layouts[at] = replace(layouts[at], listed_until=date)
        if not declared:
            warnings.append(
                f"{layouts[latest].name}: it lists the same members as {len(members) - 1} earlier "
                "file(s), so they are read as snapshots, and the latest speaks for each life. To "
                "confirm it, add under [extracts] in the study: snapshots = true. If they are not "
                "snapshots, set it to false."
            )
    if not any(layout.listed_until for layout in layouts):
        warnings += _undated([tables[at] for at in lists])
    return Snapshots(layouts, max(shown, default=None), warnings)


def date_in_name(name: str, period: Period, calendar: Calendar) -> Named | None:
    """A date within the period. A month, a quarter or a history's year stands for its last day."""
    name = re.sub(r"(\.[a-z]\w{1,6})+(?=!|$)", "", clean(name).casefold())
    ends = [month_end(calendar, period.first, later) for later in range(12 * len(period.years))]
    ends = [min(end, period.last) for end in ends if end // 100 <= period.last // 100]

    def named(found: re.Match[str], date: int, is_sure: bool = True) -> Named:
        return Named(date, name[: found.start()] + name[found.end() :], is_sure)

    for at in range(len(name)):
        if found := _FULL.match(name, at):
            year, month, day = (int(part) for part in found.groups() if part)
            if calendar.exists(year, month, day) and period.first <= pack(year, month, day):
                return named(found, pack(year, month, day))
    for found in _MONTH.finditer(name):
        month = int(found[1]) * 100 + int(found[2] or found[3])
        # `2011-12` is also how a fiscal year is written.
        is_span = (int(found[1]) + 1) % 100 == month % 100
        if not is_span and (end := next((end for end in ends if end // 100 == month), None)):
            return named(found, end)
    by_month = {end // 100 % 100: end for end in reversed(ends)}
    for found in reversed(list(_WORD.finditer(name)) if len(ends) <= 13 else []):
        word = found[0]
        if word[0] in "qh" and word[1:].isdigit():
            months = int(word[1]) * (3 if word[0] == "q" else 6)
            return named(found, ends[months - 1]) if months <= len(ends) else None
        month = int(word) if word.isdigit() and len(word) <= 2 else MONTHS.get(word, 0)
        if month in by_month:
            return named(found, by_month[month], is_sure=not word.isdigit())
    years = [found for found in _WORD.finditer(name) if found[0] in map(str, period.years)]
    if years and len(ends) > 13:
        last = min(period.last, calendar.year(int(years[-1][0])).last)
        return named(years[-1], last, is_sure=False)
    return None


def _overlap(pair: tuple[Settled, Settled]) -> bool:
    first, second = (table.lives for table in pair)
    return len(first & second) > _SHARED * min(len(first), len(second))


def _undated(tables: Sequence[Settled]) -> list[str]:
    """Lists of one kind that hold the same members, in no order that their names show."""
    for pair in pairwise(tables):
        first, second = (table.layout for table in pair)
        is_alike = (first.status, first.dialect.header) == (second.status, second.dialect.header)
        sizes = sorted(len(table.lives) for table in pair)
        if is_alike and sizes[0] > max(9, _SHARED * sizes[1]) and _overlap(pair):
            return [
                f"{second.name}: it lists the same members as {first.name}, and their rows are "
                "merged. If they are snapshots, put the date of each in its name, such as "
                "members_yyyy-mm-dd.csv, and add under [extracts] in the study: snapshots = true. "
                "If they are not, set it to false."
            ]
    return []


def _last_snapshot(layout: Layout) -> int:
    """This reads the column through the whole file, since a sample may miss the latest."""
    [column] = (one for one in layout.columns if one.field == "snapshot_date")
    assert column.parser
    found = (
        read_column(column.of(cells), column.parser, cells.encoding).clip(0) & DATE_BITS
        for cells in replace(layout, columns=(column,)).scan()
    )
    return int(max((np.max(dates, initial=0) for dates in found), default=0))
