"""Signs that an extract's period is not the one that the study gives it."""

from collections import Counter
from collections.abc import Iterable, Sequence

from lifetally.calendars import Calendar, Period
from lifetally.extracts.discovery import Extract
from lifetally.extracts.periods import month_end
from lifetally.extracts.settling import Settled
from lifetally.study import Study

_EXITS = ("status_date", "death_date", "withdrawal_date", "exit_date")
_CHANCE = 0.001
"""How seldom a whole period may be doubted."""
_LEAST_GAP_DAYS = 45
_FEWEST_DATES = 4
_FEWEST_EXITS = 12


def doubts_of_period(
    study: Study, extract: Extract, tables: Sequence[Settled], taken: int | None
) -> list[str]:
    """`taken` is the date of its latest snapshot, if a name or a column shows it."""
    calendar, period, given = study.calendar_rules, extract.period, study.extracts
    place = f"The extract of {extract.year}"
    may_be_fiscal = not (given.covers or given.year_starts)
    if may_be_fiscal and (shift := _fiscal_shift(_dates(tables, _EXITS), period)):
        return [f"{place}: its exits fit a fiscal year better. {_fiscal_lines(shift)}"]
    if given.as_of and extract.is_newest:
        return []
    if taken and period.first < taken < month_end(calendar, period.last, -1) + 1:
        sign, last = f"its latest file was taken on {calendar.format(taken)}", taken
    elif not taken and (last := _early_end(tables, period, calendar)):
        sign = f"no entry or exit is dated after {calendar.format(last)}"
    else:
        return []
    said = f"{place}: {sign}, but its lives are exposed until {calendar.format(period.last)}."
    if extract.is_newest:
        line = f'as_of = "{calendar.format(last)}"'
        return [f"{said} If it was taken then, add under [extracts] in the study: {line}"]
    cure = "If it is not complete, ask the supplier for the whole year."
    fiscal = f" {_fiscal_lines(last // 100 % 100 - 12)}" if may_be_fiscal else ""
    return [f"{said} {cure}{fiscal}"]


def _dates(tables: Iterable[Settled], fields: Iterable[str]) -> Counter[int]:
    return sum((one.dates.get(field, Counter()) for field in fields for one in tables), Counter())


def _early_end(tables: Sequence[Settled], period: Period, calendar: Calendar) -> int:
    """The end of the last month that has a date, if chance would not leave the rest empty."""
    if not all(table.dates for table in tables if table.layout.has_rows):
        return 0
    fields = {field for table in tables for field in table.dates} - {"snapshot_date"}
    dates = {date: n for date, n in _dates(tables, fields).items() if date >= period.first}
    if len(dates) < _FEWEST_DATES or max(dates) > period.last:
        return 0
    last = month_end(calendar, max(dates))
    first_day, last_dated, last_day = map(calendar.day, (period.first, last, period.last))
    # Dates are heaped on some days, so each distinct one counts as two at most.
    draws = sum(min(count, 2) for count in dates.values())
    chance = ((last_dated - first_day) / max(1, last_day - first_day)) ** draws
    return last if last_day - last_dated >= _LEAST_GAP_DAYS and chance < _CHANCE else 0


def _fiscal_shift(exits: Counter[int], period: Period) -> int:
    """By how many months the year must move to hold the exits near it; 0 if it need not."""
    months: Counter[int] = Counter()
    for date, count in exits.items():
        month = 12 * (date // 10_000 - period.years[0]) + date // 100 % 100 - 1
        months[month] += count * (-12 < month < 23)
    held = {shift: sum(months[shift + at] for at in range(12)) for shift in range(-11, 12)}
    best = max(held, key=lambda shift: (held[shift], shift % 3 == 0, -abs(shift)))
    total = months.total()
    is_spread = sum(months[best + at] > 0 for at in range(12)) >= 8
    fits = total >= _FEWEST_EXITS and held[best] >= 0.95 * total and held[0] < 0.8 * total
    return best if fits and is_spread else 0


def _fiscal_lines(shift: int) -> str:
    lines = f'year_starts = "{shift % 12 + 1:02}/01"' + ' and year_named_by = "end"' * (shift < 0)
    return f"If the fund's year begins in that month, add under [extracts] in the study: {lines}"
