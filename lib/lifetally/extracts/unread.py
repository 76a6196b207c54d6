"""The columns that are not read, and whether one of them could change a count."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from lifetally.calendars import CALENDARS
from lifetally.extracts import distinct
from lifetally.extracts.declarations import Declarations
from lifetally.extracts.evidence import thinned
from lifetally.extracts.fields import EVENTS
from lifetally.extracts.headers import is_set_aside
from lifetally.extracts.layout import Layout
from lifetally.files.dates import DATE_BITS, DateStyle
from lifetally.files.spelling import clean, fold, quoted, setting
from lifetally.files.values import CodeBook, code_key
from lifetally.files.vocabulary import DATE_PARTS, header_key
from lifetally.terms import Status

# These are sought within a folded header, so they are stems.
_EVENT = re.compile(
    "death|dead|died|deceas|dth|exit|^term|termin|^end|end(da?te?)?$|retir|pension|disab|leav|left"
    "|withdr|laps|surrend|ceas|cancel|^do[dx]$|فوت|وفات|مرگ|خروج|پایان|خاتمه|بازنشست|مستمری|قطع"
    "|ترک|افتاد|انصراف|برقراری"
)
OF_SOMETHING_ELSE = re.compile(
    "spouse|partner|father|mother|parent|benefi|report|regist|notif|record|pay|expect|normal|project|contract|card"
    "|همسر|پدر|مادر|ثبت|اعلام|پرداخت|قرارداد|دفترچه"
)
_STATUS = re.compile("stat(us|e)?$|^status|^event|outcome|dead|died|deceas|alive|^وضع|فوت|حیات")
_OTHER_STATUS = re.compile("marit|civil|smok|educ|health|tax|^state$|تاهل|تحصیل|نظام|خدمت|مسکن")
_RETURN = re.compile("rehir|reent|rejoin|reinstat|reemploy|بازگشت|اعاده|مجدد")
_PERIOD = re.compile(
    "(report(ing)?|calendar|data)?(year|month|period|yearmonth|yyyymm)|سال|ماه|دوره|سالوماه"
    "|(سال|ماه|دوره|تاریخ)(گزارش|لیست)"
)
_MOST_SNAPSHOTS = 120
_MOST_STATUSES = 12
_NEARLY_ALL = 0.8


@dataclass(frozen=True)
class Doubt:
    message: str
    stops: bool


def doubts_of_columns(
    layout: Layout, declared: Declarations, cells: Mapping[int, Counter[str]]
) -> Iterator[Doubt]:
    """`cells` has a sample of each column that is not read, by its position."""
    has = layout.positions
    is_active = "status" not in has and layout.status in (None, Status.active)
    gives_deaths = "death_date" in has or not is_active
    for at, found in cells.items():
        title = layout.dialect.header[at] or f"number {at + 1}" * (not declared.format.header)
        filled = distinct.filled(found)
        if not filled or not title or is_set_aside(title, declared):
            continue
        key, ignore = fold(title), setting("ignore_columns", [title])
        place = f"{layout.name}: the column {quoted(title)} is not read, but"
        otherwise = f"If it does not matter, add under [extracts]: {ignore}"
        is_event = bool(_EVENT.search(key))
        if _dates_snapshots(key, filled, layout):
            yield Doubt(
                f"{place} it may say when each row was taken. If the file lists its members once "
                f"for each, add under [columns] in the study: {setting('snapshot_date', title)}. "
                f"{otherwise}",
                stops=False,
            )
            continue
        dated = dated_rows(filled, declared.date_style("exit_date"), is_event and "dat" in key)
        part_of = DATE_PARTS.get(header_key(title), ("",))[0]
        if dated and _RETURN.search(key) and has.keys() & {"exit_date", "withdrawal_date"}:
            yield Doubt(
                f"{place} it seems to date a return to work, so those members would have no "
                "exposure after their first exit. Ask the supplier for a row for each spell of "
                f"work. {otherwise}",
                stops=True,
            )
        elif dated or (part_of == "death_date" and part_of not in has):
            is_sparse = dated < 0.95 * found.total()
            is_cohort = "status" not in has and "death_date" not in has and layout.has_events
            if is_event or is_sparse or (is_cohort and layout.status != Status.dead):
                how = "name it" if layout.dialect.header[at] else "give it a header, and name that"
                yield Doubt(
                    f"{place} its dates may be those of an event. If so, {how} under [columns] "
                    f"in the study, as one of {', '.join(EVENTS)}. {otherwise}",
                    (is_event or (is_sparse and not gives_deaths))
                    and not OF_SOMETHING_ELSE.search(key),
                )
        elif (
            "status" not in has and layout.dialect.header[at] and _tells_status(key, filled, layout)
        ):
            yield Doubt(
                f"{place} it seems to say who has died or left. If so, name it under [columns] in "
                f"the study: {setting('status', title)}. {otherwise}",
                stops=is_active,
            )


def _dates_snapshots(key: str, filled: Counter[str], layout: Layout) -> bool:
    is_list = layout.status in (Status.dead, Status.withdrawn, Status.closed)
    is_open = "policy_id" in layout.positions and "snapshot_date" not in layout.positions
    return (
        is_open
        and not is_list
        and 1 < len(filled) <= _MOST_SNAPSHOTS
        and bool(_PERIOD.fullmatch(key))
    )


def dated_rows(filled: Counter[str], style: DateStyle, bare_numbers: bool) -> int:
    """The rows that hold a date, or 0 if the column is not one of dates.

    A short number passes for a date only if `bare_numbers`, since it may as well be a wage.
    """
    styles = [
        replace(style, calendar=calendar, study_calendar=None, order=order, unknown_month=False)
        for calendar in CALENDARS
        for order in ("ymd", "dmy", "mdy", "ym", "excel")
    ]
    dates = others = 0
    for text, count in thinned(filled, 40).items():
        is_short = re.fullmatch(r"\d{1,7}([.,]\d*)?", clean(text)) and not bare_numbers
        values = [one.read(text) for one in styles]
        if any(value > 0 and value & DATE_BITS for value in values) and not is_short:
            dates += count
        elif max(values) < 0 or (is_short and min(values) < 0):
            others += count
    is_dates = dates > _NEARLY_ALL * (dates + others)
    blank = sum(count for text, count in thinned(filled, 400).items() if not _is_date(text, style))
    return filled.total() - blank if is_dates else 0


def _is_date(text: str, style: DateStyle) -> bool:
    """Whether it is neither empty nor a placeholder."""
    return bool(style.read(text) & DATE_BITS)


def _tells_status(key: str, filled: Counter[str], layout: Layout) -> bool:
    """In a file with no status: by its words, or by its header and its few codes."""
    codes = {code_key(text) for text in filled}
    if len(codes) > _MOST_STATUSES or OF_SOMETHING_ELSE.search(key):
        return False
    said = {CodeBook("status").read(text) for text in filled}
    has = layout.positions
    if any(value > Status.active and value != layout.status for value in said):
        return "death_date" not in has or not said <= {Status.active, Status.dead}
    is_flag = bool(_STATUS.search(key)) and not _OTHER_STATUS.search(key)
    return (
        is_flag and layout.status != Status.dead and "death_date" not in has and bool(codes - {"0"})
    )
