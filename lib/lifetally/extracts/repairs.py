"""The repairs that need only the row itself. Each works on values as `values` defines them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from lifetally.calendars import CalendarName, Period
from lifetally.extracts.ages import moved_by_age
from lifetally.extracts.discovery import Extract
from lifetally.extracts.fields import AGES, FIELDS
from lifetally.extracts.periods import middle
from lifetally.files.dates import DATE_BITS
from lifetally.files.values import EMPTY, UNREADABLE
from lifetally.study import Study
from lifetally.terms import Status

Values = dict[str, NDArray[np.int32]]
"""By field. The policy ID is not among them."""


@dataclass(frozen=True)
class Allowed:
    """The repairs that a study allows in one extract. A date of 0 is never assumed."""

    shifted_fields: bool
    entry_date: int
    status_date: int
    period: Period
    calendar: CalendarName


def allowed_repairs(study: Study, extract: Extract) -> Allowed:
    repairs, calendar = study.repairs, study.calendar_rules
    year = calendar.year(extract.year) if study.extracts.covers else extract.period
    days = {
        False: 0,
        "year-start": year.first,
        "mid-year": middle(calendar, year),
        "year-end": year.last,
    }
    entry, status = days[repairs.assumed_entry_date], days[repairs.assumed_status_date]
    return Allowed(repairs.shifted_fields, entry, status, extract.period, study.calendar)


def dates_from_ages(values: Values, calendar: CalendarName) -> NDArray[np.bool_]:
    """Take the ages out of `values`, and fill the empty dates that they give."""
    birth, repaired = values["birth_date"], np.zeros(len(values["status"]), np.bool_)
    for name in (name for name in AGES if name in values):
        age, date = values.pop(name), values.setdefault(str(FIELDS[name].gives), birth * 0)
        for known, wanted, sign in (date, birth, -1), (birth, date, 1):
            rows = (age != EMPTY) & (known > 0) & (wanted == EMPTY)
            wanted[rows] = moved_by_age(known[rows], age[rows], sign, calendar)
            repaired |= rows
    return repaired


def unshift(
    values: Values,
    fields: tuple[str, ...],
    reread: Callable[[str, NDArray[np.intp]], NDArray[np.int32]],
) -> NDArray[np.intp]:
    """Put back values that sit in each other's fields, and return the rows so repaired.

    `reread(field, rows)` reads as `field` those rows' cells in each of the fields, end to end.
    Only an unreadable cell starts an exchange: two dates in the wrong order are left alone, since
    a mistyped year looks the same.
    """
    misfit = np.logical_or.reduce([values[field] == UNREADABLE for field in fields], initial=False)
    rows = np.flatnonzero(misfit)
    if not rows.size:
        return rows
    readings = np.array([reread(field, rows).reshape(len(fields), -1) for field in fields])
    places = np.arange(len(fields))
    if "status_date" in fields:
        idle = fields.index("status_date")
        readings[idle, idle] = values["status_date"][rows]  # empty on an active row
    for at, field in enumerate(fields):
        if field in ("sex", "status"):
            # A code that fits its own field stays: 1 may mean both male and dead.
            readings[places != at, at] = np.where(
                readings[at, at] > 0, UNREADABLE, readings[places != at, at]
            )
    unreadable = readings[places, places] == UNREADABLE
    present = {field: found[rows] for field, found in values.items()}
    chosen = np.zeros((len(fields), len(rows)), np.int32)
    solved, ambiguous = np.zeros((2, len(rows)), np.bool_)
    readable = (readings != UNREADABLE).any(axis=2)
    for sources, cycles in _arrangements(len(fields)):
        if not readable[places, sources].all():
            continue
        arranged = readings[places, sources]
        valid = _is_valid(present | dict(zip(fields, arranged, strict=True)), fields)
        for cycle in cycles:
            valid &= unreadable[cycle].any(axis=0)
        ambiguous |= valid & solved & (arranged != chosen).any(axis=0)
        chosen[:, valid] = arranged[:, valid]
        solved |= valid
    solved &= ~ambiguous
    for field, found in zip(fields, chosen, strict=True):
        values[field][rows[solved]] = found[solved]
    return rows[solved]


@cache
def _arrangements(count: int) -> list[tuple[list[int], list[list[int]]]]:
    """Each way to rearrange some cells, with the groups of cells that trade places in it."""
    found = []
    for sources in list(permutations(range(count)))[1:]:
        cycles = set()
        for start in range(count):
            cycle = [start]
            while sources[cycle[-1]] != start:
                cycle.append(sources[cycle[-1]])
            cycles.add(frozenset(cycle))
        found.append((list(sources), [list(cycle) for cycle in cycles if len(cycle) > 1]))
    return found


def _is_valid(row: Mapping[str, NDArray[np.int32]], fields: tuple[str, ...]) -> NDArray[np.bool_]:
    """Whether each field that the file has is filled and readable, and the dates are in order."""
    birth, entry, end = (row[f] & DATE_BITS for f in ("birth_date", "entry_date", "status_date"))
    valid = (entry == EMPTY) | (birth <= entry)
    for field in fields:
        if field != "status_date":
            valid &= row[field] > 0
    if "status_date" in fields:
        ended = (row["status_date"] > 0) & (entry <= end) & (birth <= end)
        valid &= ended | (row["status"] == Status.active) & (row["status_date"] == EMPTY)
    return np.asarray(valid)


def assume_entry_dates(values: Values, date: int, among: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Fill empty entry dates, but never with a day after the row's exit or before its birth."""
    rows = np.flatnonzero((values["entry_date"] == EMPTY) & (values["status"] > 0) & among)
    end, birth = values["status_date"][rows], values["birth_date"][rows]
    values["entry_date"][rows] = np.maximum(np.where(end > 0, np.minimum(end, date), date), birth)
    return rows


def assume_status_dates(values: Values, date: int) -> NDArray[np.intp]:
    """Fill the empty status dates of exits, but never with a day before the row's entry."""
    rows = np.flatnonzero((values["status_date"] == EMPTY) & (values["status"] > Status.active))
    values["status_date"][rows] = np.maximum(values["entry_date"][rows], date)
    return rows
