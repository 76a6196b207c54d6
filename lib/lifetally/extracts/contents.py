"""Columns whose header is not enough: `Died` may hold dates, or yes and no."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from lifetally.extracts.declarations import Declarations
from lifetally.extracts.headers import is_set_aside
from lifetally.extracts.layout import Column, Layout
from lifetally.extracts.unread import dated_rows
from lifetally.files.values import UNREADABLE, CodeBook, code_key
from lifetally.files.vocabulary import (
    BARE_DATE_HEADERS,
    DEATH_FLAGS,
    REASON_HEADERS,
    WORDED_STATUS_HEADERS,
    YES_OR_NO,
    header_key,
)
from lifetally.terms import Status

Sampled = Callable[[int], Counter[str]]
"""The filled cells of the column at a position."""

_BARE_REASONS = ("reason", "علت", "دلیل")


def by_contents(
    layout: Layout, declared: Declarations, named: Status | None, sampled: Sampled
) -> Layout:
    """`named` is the status that the file's name or the study gives."""
    columns = {column.field: column for column in layout.columns}
    if "status" not in columns and not named and declared.columns.status is None:
        columns |= _status_in_words(layout, declared, sampled)
    for at, title in enumerate(layout.dialect.header):
        if at in layout.wanted or is_set_aside(title, declared):
            continue
        key, field = header_key(title), None
        # In a file that is named for an exit, the status date is that exit's, and no death's.
        may_flag = named in (None, Status.active) or "status_date" not in columns
        if key in DEATH_FLAGS and may_flag and named != Status.dead and _is_flag(sampled(at)):
            field = "status"
        elif key in BARE_DATE_HEADERS and _is_dates(sampled(at), declared):
            field = BARE_DATE_HEADERS[key]
        elif "status" in columns and (key in REASON_HEADERS or key in _BARE_REASONS):
            field = "exit_reason"
        if field and getattr(declared.columns, field) is None:
            columns.setdefault(field, Column(field, at))
    _settle_reason(columns, layout, declared, named, sampled)
    return replace(layout, columns=tuple(columns.values()))


def status_book(layout: Layout, declared: Declarations, named: Status | None) -> CodeBook:
    """The study's codes. Under a header such as `Deceased`, yes and no are codes too."""
    book, at = declared.code_book("status"), layout.positions.get("status")
    if at is None or header_key(layout.dialect.header[at]) not in DEATH_FLAGS:
        return book
    alive = named or Status.active
    answers = ((code, int(Status.dead if yes else alive)) for code, yes in YES_OR_NO.items())
    return replace(book, declared=(*answers, *book.declared))


def _status_in_words(layout: Layout, declared: Declarations, sampled: Sampled) -> dict[str, Column]:
    """Of the columns such as `Employment status` with only known words, that which has most."""
    said = {
        at: set(map(CodeBook("status").read, sampled(at)))
        for at, title in enumerate(layout.dialect.header)
        if header_key(title) in WORDED_STATUS_HEADERS and not is_set_aside(title, declared)
    }
    known = [at for at, meanings in said.items() if meanings and UNREADABLE not in meanings]
    best = max(known, key=lambda at: len(said[at] - {Status.dead}), default=None)
    return {} if best is None else {"status": Column("status", best)}


def _settle_reason(
    columns: dict[str, Column],
    layout: Layout,
    declared: Declarations,
    named: Status | None,
    sampled: Sampled,
) -> None:
    """A reason for leaving is the status, unless it only gives details of the file's own status.

    The date beside it is then that of any exit, although it is called a withdrawal or a closure.
    """
    status = columns.get("status")
    if status and header_key(layout.dialect.header[status.position]) in REASON_HEADERS:
        said = set(map(declared.code_book("status").read, sampled(status.position)))
        if named and not declared.columns.status and not any(0 < one != named for one in said):
            del columns["status"]
            return
    elif "exit_reason" not in columns:
        return
    ends = [field for field in ("withdrawal_date", "closure_date") if field in columns]
    is_free = len(ends) == 1 and not columns.keys() & {"exit_date", "status_date"}
    if is_free and not getattr(declared.columns, ends[0]):
        columns["exit_date"] = replace(columns.pop(ends[0]), field="exit_date")


def _is_flag(cells: Counter[str]) -> bool:
    return bool(cells) and all(code_key(text) in YES_OR_NO for text in cells)


def _is_dates(cells: Counter[str], declared: Declarations) -> bool:
    return bool(cells) and dated_rows(cells, declared.date_style("exit_date"), False) > 0
