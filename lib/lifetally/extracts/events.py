"""A row's dates of death, pension and exit, as one status and the dates of its other events.

A date is used only for its own kind of event. Two columns name no kind. A `pension_date` takes
it from the status or the file's name. An `exit_date` is the date of the status, if the file has
no column for that; if it has, the exit is a withdrawal or the end of a pension, unless it only
repeats another event.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lifetally.calendars import CalendarName
from lifetally.extracts.ages import Dates, day_numbers
from lifetally.extracts.fields import DATE_OF, EVENTS
from lifetally.extracts.layout import Layout
from lifetally.extracts.records import EVENT_COLUMNS, Repair, Unreadable
from lifetally.extracts.repairs import Values
from lifetally.files.values import EMPTY, UNREADABLE
from lifetally.terms import Status

SAME_EVENT_DAYS = 31
"""An exit this near to the start of a pension is that pension."""

Mask = NDArray[np.bool_]

_PENSIONS = (Status.retired, Status.disabled)
_NEVER = np.iinfo(np.int32).max


@dataclass(frozen=True)
class Resolved:
    """The rows to which each repair was made, and those that have each fault."""

    repairs: dict[Repair, Mask]
    faults: dict[Unreadable, Mask]
    died_in_service: Mask


def resolve_events(
    values: Values, layout: Layout, last_date: int, calendar: CalendarName, corrected: Mask
) -> Resolved:
    """Replace the event fields of `values` by the columns of a record.

    `corrected` marks the rows whose status date is a correction, which no other date overrides.
    """
    status, stated = values["status"], values["status_date"]
    given = {name: values.pop(name) if name in values else np.zeros_like(status) for name in EVENTS}
    on = {kind: given[name] for kind, name in DATE_OF.items()}
    left, pension = given["exit_date"], given["pension_date"]

    planned = _set_aside_plans(values, pension, on, last_date)
    _set_aside_other_spells(values, left, on, last_date, layout)
    assumed = _place_pensions(pension, on, status, layout)
    for kind in _PENSIONS:
        if layout.status == kind and "status" not in layout.positions:
            # A file of retired lives may hold some disabled ones, and the reverse.
            other = on[Status.disabled if kind == Status.retired else Status.retired]
            status[(status == kind) & (on[kind] == EMPTY) & (stated == EMPTY) & (other != 0)] = 0
    for kind, dates in on.items():
        _fill(dates, stated, (status == kind) & ((dates == EMPTY) | corrected))
    _place_exits(left, on, status, layout, calendar)
    _derive_status(status, on, layout)

    stated[:] = EMPTY
    for kind, dates in on.items():
        _fill(stated, dates, status == kind)
    shows_pensions = layout.status == Status.active or layout.has_date_of(Status.retired)
    unpaid = (pension == EMPTY) & (first_pension(on) == EMPTY)
    died_in_service = (status == Status.dead) & unpaid & shows_pensions
    faults = {
        Unreadable.status_conflict: _conflicts(status, on, layout, last_date),
        Unreadable.event_order: _out_of_order(values, on),
        Unreadable.event_date: left == UNREADABLE,
    }
    for kind, dates in on.items():
        dates[status == kind] = EMPTY
        faults[Unreadable.event_date] |= dates == UNREADABLE
        values[EVENT_COLUMNS[kind]] = np.maximum(dates, EMPTY)
    return Resolved(
        {Repair.assumed_retirement: assumed, Repair.planned_date: planned}, faults, died_in_service
    )


def apply_reasons(values: Values) -> None:
    """Take the exit reasons out of `values`. A death or a pension says more than "left" does."""
    status, reason = values["status"], values.pop("exit_reason")
    left = np.isin(status, (Status.withdrawn, Status.closed, EMPTY))
    _fill(status, reason, left & (status != Status.closed) & np.isin(reason, _PENSIONS))
    died = (reason == Status.dead) & (status != Status.dead)
    if "death_date" in values:
        died &= values["death_date"] <= EMPTY  # a dated death needs no reason
    # The date of any other status is not that of the death.
    values["status_date"][died & ~left] = EMPTY
    status[died] = Status.dead


def first_pension(on: dict[Status, Dates]) -> Dates:
    """The earlier of the retirement and the disability; 0 if there is neither."""
    first = np.minimum(*(np.where(on[kind] > 0, on[kind], _NEVER) for kind in _PENSIONS))
    return np.where(first == _NEVER, EMPTY, first).astype(np.int32)


def _fill(target: Dates, source: Dates, rows: Mask) -> None:
    np.copyto(target, source, where=rows)


def _set_aside_plans(
    values: Values, pension: Dates, on: dict[Status, Dates], last_date: int
) -> Mask:
    """A pension after the period is only expected, unless the status says that it has begun."""
    status = values["status"]
    is_open = ~np.isin(status, _PENSIONS) & (values["entry_date"] != EMPTY)
    planned = np.zeros_like(is_open)
    for dates in pension, *(on[kind] for kind in _PENSIONS):
        rows = is_open & (dates > last_date)
        dates[rows] = EMPTY
        planned |= rows
    return np.asarray(planned)


def _set_aside_other_spells(
    values: Values, left: Dates, on: dict[Status, Dates], last_date: int, layout: Layout
) -> None:
    """On an active row, an exit before the entry ended an earlier spell, and one on the period's
    last day or later is only the end of the observation or of a contract."""
    active, unstated = values["status"] == Status.active, values["status"] == EMPTY
    for dates in left, on[Status.withdrawn], on[Status.closed]:
        dates[(active | unstated) & (dates > last_date)] = EMPTY
    left[(active | (unstated & layout.exits_on_all)) & (left == last_date)] = EMPTY
    for dates in left, on[Status.withdrawn]:
        dates[active & (dates > 0) & (dates < values["entry_date"])] = EMPTY


def _place_pensions(pension: Dates, on: dict[Status, Dates], status: Dates, layout: Layout) -> Mask:
    """Give each pension its kind. Returns the rows in which nothing showed it."""
    is_pension = np.isin(status, _PENSIONS)
    # A pension that begins at the death or after it is the survivors'.
    survivors = ~is_pension & (on[Status.dead] > 0) & (pension >= on[Status.dead])
    known = ~is_pension & ((on[Status.retired] != EMPTY) | (on[Status.disabled] != EMPTY))
    rows = (pension != EMPTY) & ~survivors & ~known
    kinds = np.where(is_pension, status, layout.pension or Status.retired)
    for kind in _PENSIONS:
        _fill(on[kind], pension, rows & (kinds == kind) & (on[kind] == EMPTY))
    return np.asarray(rows & ~is_pension & (layout.pension is None))


def _place_exits(
    left: Dates, on: dict[Status, Dates], status: Dates, layout: Layout, calendar: CalendarName
) -> None:
    """Move each general exit to the event that it is. One that cannot be read may stay."""
    death, withdrawal = on[Status.dead], on[Status.withdrawn]

    def repeats(dates: Dates) -> Mask:
        found = (dates > 0) & (death > 0) & (dates >= death)
        for kind in _PENSIONS:
            rows = np.flatnonzero((dates > 0) & (on[kind] > 0))
            if rows.size:
                gap = day_numbers(dates[rows], calendar) - day_numbers(on[kind][rows], calendar)
                found[rows] |= np.abs(gap) <= SAME_EVENT_DAYS
        return np.asarray(found)

    for kind, dates in on.items():
        if kind != Status.withdrawn and layout.has_date_of(kind):
            continue
        rows = (status == kind) & (dates == EMPTY) & (left != EMPTY)
        if kind == Status.dead:
            # The end of a pensioner's work is not the day of the death. The living pensioners
            # show whether the column holds such dates.
            pension, is_repeat = first_pension(on), repeats(left)
            living = (pension > 0) & (status != Status.dead)
            if is_repeat[living].any() or not living.any():
                rows &= ~is_repeat
            rows &= ~((left > 0) & (left < pension))
        elif kind in _PENSIONS:
            rows &= ~((death > 0) & (left >= death))
        _fill(dates, left, rows)
        left[rows] = EMPTY
    # An exit after the death of a row that says "withdrawn" is in the wrong order, and is kept.
    withdrawal[repeats(withdrawal) & (status != Status.withdrawn)] = EMPTY
    left[repeats(left)] = EMPTY
    pension = first_pension(on)
    closes = (pension > 0) & (left > pension)
    _fill(on[Status.closed], left, closes & (on[Status.closed] == EMPTY))
    # Where a status should be and is not, the exit may be a death.
    is_alive = (status != EMPTY) | (layout.status is not None)
    _fill(withdrawal, left, is_alive & ~closes & (left > 0) & (withdrawal == EMPTY))


def _derive_status(status: Dates, on: dict[Status, Dates], layout: Layout) -> None:
    """Where no status is given it is the last event, but a death before all. A closure is never
    the status: a `closed` row would cover no day."""
    rows, latest = status == EMPTY, np.zeros_like(status)
    status[rows] = layout.status or EMPTY
    for kind in (Status.withdrawn, *_PENSIONS):
        dates = np.where(on[kind] == UNREADABLE, _NEVER, on[kind])
        later = rows & (dates > 0) & (dates >= latest)
        status[later], latest[later] = kind, dates[later]
    status[rows & (on[Status.dead] != EMPTY)] = Status.dead
    # A row that gives a pension and its end covers the days between, whatever it is called.
    pension = first_pension(on)
    for kind in _PENSIONS:
        dated = (pension > 0) & (on[kind] == pension) & (on[Status.closed] != EMPTY)
        status[(status == Status.closed) & dated] = kind


def _conflicts(status: Dates, on: dict[Status, Dates], layout: Layout, last_date: int) -> Mask:
    """Rows marked active whose life died or was pensioned by the end of the period."""
    ended = (on[Status.dead] > 0) & (on[Status.dead] <= last_date)
    if not layout.is_vital:
        ended |= (first_pension(on) > 0) & (on[Status.closed] == EMPTY)
    return np.asarray(ended & (status == Status.active))


def _out_of_order(values: Values, on: dict[Status, Dates]) -> Mask:
    """The rules on rows already compare the status date with the entry."""
    status, death = values["status"], on[Status.dead]
    began = np.maximum(values["entry_date"], values["birth_date"])
    wrong = (on[Status.closed] > 0) & (on[Status.closed] < first_pension(on))
    for kind, dates in on.items():
        wrong |= (status != kind) & (dates > 0) & (dates < began)
        if kind != Status.closed:
            wrong |= (death > 0) & (dates > death)
    return np.asarray(wrong)
