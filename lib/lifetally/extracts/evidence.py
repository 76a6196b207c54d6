"""Settling how a column is read from its own cells, or saying which line the study needs.

No message here shows a cell of an ID or date column, nor more than three digits of any other.
A warning is stored, so it shows only the codes that many rows share.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from lifetally.calendars import CALENDARS
from lifetally.extracts.ages import AgeStyle
from lifetally.files.dates import PLACEHOLDER, DateStyle, possible_orders
from lifetally.files.spelling import quoted
from lifetally.files.values import EMPTY, UNREADABLE, CodeBook, Parser, code_key
from lifetally.study.reading import DateOrder
from lifetally.terms import Sex, Status

FEW_ROWS = 10
"""A file this small may be all defects, and is not refused if the other files read well."""
WORTH_A_WARNING = 0.05
_WHOLLY = 0.9
_MOST_CODES = 12
_FEW_CODES = 4
"""More unknown cells than this, each in a row or two, are names rather than codes."""
_SHARED_CODE = 10
"""A cell that this many rows share is a code, and names no person."""
_TRIED_DATES = 300
_ORDER_NAMES = {
    "ymd": "year first",
    "dmy": "day first",
    "mdy": "month first",
    "excel": "a spreadsheet's day numbers",
    "ym": "a year and a month, or a year alone",
    "decimal": "years with a fraction",
}
_OF_ONE_COLUMN = ("ym", "decimal")


@dataclass(frozen=True)
class Verdict:
    """How a column's sample reads."""

    field: str
    filled: int
    unreadable: int
    complaint: str = ""
    fuller: str = ""
    """The complaint with its rarer codes too. It stops the run, and so is never stored."""

    @property
    def refusal(self) -> str:
        return self.fuller or self.complaint

    @property
    def is_wholly_unreadable(self) -> bool:
        return self.unreadable > 0 and self.unreadable >= _WHOLLY * self.filled


def describe_order(order: DateOrder | None) -> str:
    return _ORDER_NAMES[order or "ymd"]


def thinned(cells: Counter[str], most: int = _TRIED_DATES) -> Counter[str]:
    """Some of the distinct cells, evenly spaced."""
    return Counter(dict(list(cells.items())[:: len(cells) // most + 1]))


def _some_rows(cells: Counter[str]) -> Counter[str]:
    """The cells of every so many rows, so that each keeps its share."""
    filled = Counter({text: count for text, count in cells.items() if text})
    return Counter(islice(filled.elements(), 0, None, filled.total() // _TRIED_DATES + 1))


def settle_orders(
    name: str,
    styles: Mapping[str, DateStyle],
    cells: Mapping[str, Counter[str]],
    all_cells: Callable[[], Mapping[str, Counter[str]]] | None = None,
) -> tuple[dict[str, DateStyle], list[str]]:
    """The order of each date column: by the study, its own cells, or the file's other columns.

    If the sample leaves a column open, `all_cells` gives the whole file's.
    """
    allowed = {field: _allowed(style, list(cells[field])) for field, style in styles.items()}
    if foreign := next((s for f, s in styles.items() if _is_foreign(s, list(cells[f]))), None):
        return dict(styles), [f"{name}: {_other_calendar(foreign)}"]
    shown = {orders[0] for orders in allowed.values() if orders and len(orders) == 1}
    shown -= set(_OF_ONE_COLUMN)
    settled, problems = dict(styles), []
    for field, orders in allowed.items():
        if orders is None:
            # A column with no dates in the sample may have some further on.
            unseen = all(styles[field].read(text) in (EMPTY, PLACEHOLDER) for text in cells[field])
            orders = list(shown) if unseen and len(shown) == 1 else None
        elif len(orders) > 1 and len(shown) == 1 and shown <= set(orders):
            orders = list(shown)
        if orders is not None and len(orders) == 1:
            settled[field] = replace(styles[field], order=orders[0])
        elif orders and all_cells:
            whole = {field: thinned(found, 5_000) for field, found in all_cells().items()}
            return settle_orders(name, styles, whole)
        elif orders is not None:
            problems.append(_unsettled(name, field, orders))
    return settled, problems


def _allowed(style: DateStyle, texts: Sequence[str]) -> list[DateOrder] | None:
    """An order declared for all the columns does not make days of one that plainly has none."""
    found = possible_orders(texts, style)
    if style.snapshots_from and "ym" in (found or ()):
        found = ["ym"]
    has_no_days = found is not None and len(found) == 1 and found[0] in _OF_ONE_COLUMN
    is_kept = style.order in _OF_ONE_COLUMN or not has_no_days
    return [style.order] if style.order and is_kept else found


def _is_foreign(style: DateStyle, texts: Sequence[str]) -> bool:
    """Whether a Solar Hijri column is a spreadsheet's day numbers, some of which pass for dates."""
    other = replace(style, calendar="gregorian", study_calendar=None)
    if style.order or style.calendar != "persian" or possible_orders(texts, other) != ["excel"]:
        return False
    start = style.short_years.start
    own = replace(style, order="ymd", short_years=range(start, start + 100))
    return sum(own.read(text) == UNREADABLE for text in texts) > len(texts) / 10


def _other_calendar(style: DateStyle) -> str:
    other = next(calendar for calendar in CALENDARS if calendar != style.calendar)
    return (
        f"the dates look {other.title()}, but the study says "
        f'{style.calendar.title()}. Set calendar = "{other}"; or, to have them converted, add '
        f'calendar = "{other}" under [format].'
    )


def _unsettled(name: str, field: str, orders: Sequence[DateOrder]) -> str:
    if not orders:
        return (
            f"{name}: the dates in `{field}` are not all in one order of day, month and year. "
            "Export them again in one form, best with the year first."
        )
    key = "date_order"
    if not set(orders).isdisjoint(_OF_ONE_COLUMN):
        key += f".{field if field in ('birth_date', 'entry_date') else 'status_date'}"
    choices = " or ".join(f'"{order}" ({_ORDER_NAMES[order]})' for order in orders)
    return (
        f"{name}: the dates in `{field}` could be {choices}. Find out which, and add it under "
        f'[format] in the study, as in: {key} = "{orders[0]}"'
    )


def judge_dates(name: str, field: str, style: DateStyle, cells: Counter[str]) -> Verdict:
    filled, unreadable = _tally(style, _some_rows(cells))
    bad = sum(unreadable.values())
    if not bad:
        return Verdict(field, filled, 0)

    def mended_by(other: DateStyle) -> int:
        return bad - sum(_tally(other, unreadable)[1].values())

    start = style.short_years.start
    if mended_by(replace(style, short_years=range(start, start + 100))) > max(1, filled / 100):
        return Verdict(field, filled, filled, _which_century(name, start))
    other = next(calendar for calendar in CALENDARS if calendar != style.calendar)
    as_other = replace(style, calendar=other, study_calendar=None)
    orders = possible_orders(list(unreadable), as_other)
    if mended_by(replace(as_other, order=orders[0] if orders else style.order)) > bad / 2:
        complaint = _other_calendar(style)
    else:
        complaint = (
            f"`{field}` holds cells that are not dates. Check that it is the right column, or "
            f'name another under [columns]: {field} = "HEADER". Write dates as yyyy/mm/dd.'
        )
    return Verdict(field, filled, bad, f"{name}: {complaint}")


def _which_century(name: str, start: int) -> str:
    return (
        f"{name}: `birth_date` has two-digit years that could be in either of two centuries. "
        "Under [format] in the study, add the earliest year of birth that there can be, as in: "
        f"first_birth_year = {start}"
    )


def judge_ages(name: str, field: str, style: AgeStyle, cells: Counter[str]) -> Verdict:
    filled, unreadable = _tally(style, cells)
    complaint = (
        f"{name}: `{field}` holds cells that are not ages in years. Check that it is the right "
        f'column, or name another under [columns]: {field} = "HEADER"'
    )
    return Verdict(field, filled, unreadable.total(), complaint)


def judge_codes(name: str, book: CodeBook, cells: Counter[str]) -> Verdict:
    filled, unreadable = _tally(book, cells)
    if not unreadable:
        return Verdict(book.field, filled, 0)
    rows: Counter[str] = Counter()
    for text, count in unreadable.items():
        # A long number is no code, but an ID or a date that has strayed.
        if sum(map(str.isdigit, code_key(text))) <= 3:
            rows[code_key(text)] += count
    shared = [code for code in rows if rows[code] >= _SHARED_CODE]
    words = {code_key(text) for text in unreadable if len(text.split()) == 1}
    likely = [code for code in rows if code in words or rows[code] > 1]
    if len(rows) > max(_FEW_CODES, rows.total() / 2):
        likely = shared
    complaints = (_undeclared(name, book.field, sorted(codes)) for codes in (shared, likely))
    return Verdict(book.field, filled, unreadable.total(), *complaints)


def _undeclared(name: str, field: str, codes: Sequence[str]) -> str:
    """No code is paired with a meaning here: a guess would be copied."""
    meanings = ", ".join(meaning.name for meaning in (Sex if field == "sex" else Status))
    cure = (
        f"ask the supplier. Then, under [codes.{field}] in the study, list each code under its "
        f'meaning ({meanings}), in lines of this form: MEANING = ["CODE"]'
    )
    if not codes or len(codes) > _MOST_CODES:
        return (
            f"{name}: `{field}` holds cells that are not codes that the study knows. Check that it "
            f'is the right column, or name another under [columns]: {field} = "HEADER". If they '
            f"are codes, {cure}"
        )
    return (
        f"{name}: `{field}` has codes that the study does not declare: "
        f"{', '.join(map(quoted, codes))}. Systems disagree on what they mean, so {cure}"
    )


def meanings_seen(book: CodeBook, cells: Counter[str]) -> tuple[str, ...]:
    meanings = Sex if book.field == "sex" else Status
    seen = {code_key(text): (book.read(text), text) for text in sorted(cells)}
    return tuple(
        key if key == meanings(value).name else f"{quoted(text)} is {meanings(value).name}"
        for key, (value, text) in sorted(seen.items(), key=lambda item: item[1])
        if value > 0
    )


def _tally(parser: Parser, cells: Counter[str]) -> tuple[int, Counter[str]]:
    """How many cells are filled, and those that cannot be read."""
    values = {text: parser.read(text) for text in cells}
    filled = sum(count for text, count in cells.items() if values[text] not in (EMPTY, PLACEHOLDER))
    return filled, Counter({text: cells[text] for text in cells if values[text] == UNREADABLE})
