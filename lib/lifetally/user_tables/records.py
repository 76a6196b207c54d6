"""Tables from a file with a row for each death, spell of work or pension case.

No message shows a cell of such a file, since the cells are IDs and dates.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from lifetally.calendars import CALENDARS, CalendarName, unpack
from lifetally.errors import InputError
from lifetally.files.dates import DATE_BITS, DateStyle, possible_orders
from lifetally.files.spelling import fold
from lifetally.files.values import EMPTY, UNREADABLE, code_key
from lifetally.files.vocabulary import EXIT_HEADERS, HEADERS, LOOSE_HEADERS, STATUSES, header_key
from lifetally.rates import Floats
from lifetally.tables import StateTable, case_closures, extinct_cohort, moves_between_states
from lifetally.tables.cohort import Cohort
from lifetally.terms import Status
from lifetally.user_tables.rows import Rows, labels

_OWN_HEADERS = {
    "birth_date": "birth year, year of birth, سال تولد",
    "death_date": "died",
    "age_at_death": "age at death, death age, سن فوت, سن هنگام فوت",
    "kind": "kind, pension kind, pension type, نوع, نوع مستمری",
    "entry_date": "began, start, تاریخ برقراری",
    "closed_date": "closed, closed date, closing date, تاریخ قطع",
}
_FIELDS = (
    {fold(name): field for field, names in _OWN_HEADERS.items() for name in names.split(",")}
    | {key: "death_date" for key, status in EXIT_HEADERS.items() if status is Status.dead}
    | HEADERS,
    LOOSE_HEADERS,
)
_CLOSED = {fold(word) for word in ("closed", "ended", "ceased", "بسته", "قطع", "قطع شده", "مختومه")}
_OPEN = {fold(word) for word in ("open", "active", "in payment", "برقرار", "جاری", "باز", "فعال")}
_YEARS = (CALENDARS["persian"].years[0], CALENDARS["gregorian"].years[-1])


def kind_of_records(rows: Rows) -> str | None:
    """`cohort`, `states` or `cases`, if the headers are those of such records."""
    has = {field for field in {*_OWN_HEADERS, "status"} if _column(rows, field)}
    if {"kind", "entry_date"} <= has:
        return "cases"
    if {"birth_date", "entry_date", "status"} <= has:
        return "states"
    return "cohort" if "birth_date" in has and has & {"death_date", "age_at_death"} else None


def read_cohort(rows: Rows, born: range | None, observed: range | None) -> tuple[Cohort, list[str]]:
    """The cohort of a file of deaths, and notes on its records. An ID counts once."""
    notes = []
    if _column(rows, "status"):
        dead = _statuses(rows) == "dead"
        notes.append(f"{(~dead).sum():,} rows are not deaths, and are left out.")
        rows = rows.where(dead)
    death = "death_date" if _column(rows, "death_date") else "status_date"
    if _column(rows, "age_at_death") and not _column(rows, death):
        birth = _times(rows, "birth_date", years_will_do=True)["birth_date"]
        age = rows.numbers(_needed(rows, "age_at_death"), allow_empty=True)
        died = birth + np.floor(age) + 0.5
    else:
        death = death if _column(rows, death) else "death_date"
        birth, died = _times(rows, "birth_date", death).values()
    if _column(rows, "policy_id"):
        lives = pd.DataFrame({"id": _ids(rows), "born": birth, "died": died})
        repeat = (lives["id"].notna() & lives.duplicated()).to_numpy()
        lives = lives[~repeat]
        clash = (lives["id"].notna() & lives.duplicated("id", keep=False)).to_numpy()
        birth, died = birth[~repeat][~clash], died[~repeat][~clash]
        if repeat.any() or clash.any():
            notes.append(
                f"Left out: {repeat.sum():,} repeated rows, and {clash.sum():,} rows whose ID is "
                "also on another row with different dates."
            )
    cohort = extinct_cohort(birth, died, cohorts=born, observed=observed)
    return cohort, [*notes, str(cohort.records)]


def read_careers(rows: Rows, observed: range | None) -> tuple[StateTable, list[str]]:
    """The moves in a file of spells, with the columns of an extract. Both dates are included."""
    status = _statuses(rows)
    times = _times(rows, "birth_date", "entry_date", "status_date", day_after="status_date")
    born, entered, ended = times.values()
    entered = np.where(np.isnan(entered) & (status == "dead"), ended, entered)
    entered = np.where(status == "closed", np.nan, entered)
    years, note = _observed(observed, entered, np.where(status == "active", np.nan, ended))
    life = _ids(rows) if _column(rows, "policy_id") else rows.frame.index
    table, records = moves_between_states(
        life.tolist(), born, entered, status.tolist(), ended, observed=years
    )
    return table, [note, str(records)]


def read_cases(rows: Rows, observed: range | None) -> tuple[pd.DataFrame, list[str]]:
    """The closures in a file of pension cases. With no status, a case with no end is open."""
    end = "closed_date" if _column(rows, "closed_date") else "status_date"
    began, ended = _times(rows, "entry_date", end, day_after=end).values()
    if status := _column(rows, "status"):
        words = _keys(rows.frame[status])
        closed = words.isin(_CLOSED) | (words.map(STATUSES) == Status.dead)
        ended = np.select([closed, words.isin(_OPEN)], [ended, np.inf], np.nan)
    else:
        ended[_keys(rows.frame[_needed(rows, end)]).isin(["", "0"]).to_numpy()] = np.inf
    years, note = _observed(observed, began, ended)
    kinds: list[str | None] = ["all"] * len(began)
    if column := _column(rows, "kind"):
        kinds = [label or None for label in labels(rows.frame[column])]
    frame, records = case_closures(kinds, began, ended, observed=years)
    return frame, [note, str(records)]


def _observed(given: range | None, starts: Floats, ends: Floats) -> tuple[range, str]:
    if given is not None:
        return given, f"The years {given[0]} to {given[-1]} are observed."
    # An end is the start of the next day, which for a year's last day is in the next year.
    times = np.concatenate([starts, ends - 1e-6])
    times = times[np.isfinite(times)]
    if not times.size:
        raise InputError("No row has a date. Give the dates, as in 1390/04/12.")
    years = range(int(times.min()), int(times.max()) + 1)
    return years, (
        f"The file is taken to be complete from {years[0]} to {years[-1]}. "
        "If it is complete for fewer years, give them with --observed."
    )


def _column(rows: Rows, field: str) -> str | None:
    for names in _FIELDS:
        found = [str(c) for c in rows.frame.columns if names.get(header_key(str(c))) == field]
        if len(found) > 1:
            raise InputError(f"Both `{found[0]}` and `{found[1]}` could be `{field}`. Remove one.")
        if found:
            return found[0]
    return None


def _needed(rows: Rows, field: str) -> str:
    if (column := _column(rows, field)) is None:
        raise InputError(f"There is no column `{field}`. Add it, or give one that name.")
    return column


def _texts(cells: "pd.Series[str]") -> "pd.Series[str]":
    texts = {
        cell: f"{cell:.15g}" if isinstance(cell, float) else cell
        for cell in cells.dropna().unique()
    }
    return cells.map(texts).astype(object).where(cells.notna(), "")


def _keys(cells: "pd.Series[str]") -> "pd.Series[str]":
    return _texts(cells).map(cache(code_key))


def _ids(rows: Rows) -> "pd.Series[str]":
    """IDs, the same with or without leading zeros."""
    cells = rows.frame[_needed(rows, "policy_id")]
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    ids = cells.str.replace(r"^0+(?=\d+$)", "", regex=True)
    return ids.where(ids != "")


def _statuses(rows: Rows) -> "pd.Series[str]":
    words = _keys(rows.frame[_needed(rows, "status")])
    return words.map({word: status.name for word, status in STATUSES.items()}).fillna("")


def _times(
    rows: Rows, *fields: str, day_after: str = "", years_will_do: bool = False
) -> Mapping[str, Floats]:
    """Each field's dates as times in years, in the calendar of the first; NaN where unreadable."""
    times, calendar = {}, None
    for field in fields:
        cells = rows.frame[_needed(rows, field)]
        if (
            pd.api.types.is_numeric_dtype(cells)
            and cells.between(*_YEARS).sum() > cells.count() / 2
        ):
            whole = bool((cells.dropna() % 1 == 0).all())
            if whole and not years_will_do:
                raise InputError(
                    f"`{cells.name}` has years alone, which give no exact age. Give full dates; "
                    "or, for deaths, the columns `birth_year` and `age_at_death`."
                )
            times[field] = cells.where(cells > 0).to_numpy(np.float64) + 0.5 * whole
            continue
        codes, texts = pd.factorize(_texts(cells))
        style = _style(list(texts), str(cells.name))
        calendar = calendar or style.calendar
        style = replace(style, study_calendar=calendar)
        read = [_time(style.read(text), calendar, field == day_after) for text in texts]
        times[field] = np.array(read, dtype=np.float64)[codes]
    return times


def _style(texts: list[str], column: str) -> DateStyle:
    """The calendar and the order that read most of a column. Their years do not overlap."""
    scores = {}
    for calendar in CALENDARS:
        style = DateStyle(calendar, short_years=range(0))
        orders = possible_orders(texts, style)
        style = replace(style, order=orders[0] if orders else None)
        dates = [date for text in texts if (date := style.read(text)) != EMPTY]
        unsettled = orders is not None and len(orders) != 1
        scores[style] = (np.mean([date != UNREADABLE for date in dates] or [True]), unsettled)
    best = max(scores, key=lambda style: scores[style])
    if scores[best][0] < 0.5 or scores[best][1]:
        raise InputError(
            f"The dates in `{column}` cannot be read with certainty. Write them year first, "
            "with all four of its digits, as in 1365/04/12 or 1986-07-03."
        )
    return best


def _time(value: int, calendar: CalendarName, day_after: bool) -> float:
    """A date in years. Every month counts as a twelfth, so that anniversaries are whole years."""
    if value in (EMPTY, UNREADABLE):
        return np.nan
    year, month, day = unpack(value & DATE_BITS)
    if day_after:
        day = 32 if day == CALENDARS[calendar].month_length(year, month) else day + 1
    return year + (31 * (month - 1) + day - 1) / 372
