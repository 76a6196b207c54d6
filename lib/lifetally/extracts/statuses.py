"""What a table as a whole says of the status of its rows: by its name, columns and codes."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from lifetally.extracts.declarations import Declarations
from lifetally.extracts.distinct import Distinct
from lifetally.extracts.evidence import WORTH_A_WARNING, thinned
from lifetally.extracts.fields import DATE_OF, EVENTS
from lifetally.extracts.layout import Layout
from lifetally.files.cells import Cells
from lifetally.files.dates import DATE_BITS
from lifetally.files.spelling import fold, quoted, setting
from lifetally.files.values import EMPTY, CodeBook, code_key, read_column
from lifetally.files.vocabulary import (
    ALIVE,
    DEATH_FLAGS,
    MEMBER_HEADERS,
    REASON_HEADERS,
    header_key,
)
from lifetally.terms import Status

_PENSIONS = (Status.retired, Status.disabled)
_MOSTLY_EMPTY = {*REASON_HEADERS, *DEATH_FLAGS}
"""Under these headers, an empty status says that nothing has happened."""
_NEARLY_ALL = 0.9


def with_status(
    layout: Layout, declared: Declarations, named: Status | None, book: CodeBook, cells: Distinct
) -> tuple[Layout, set[Status]]:
    """The layout with the status of rows that give none; and the statuses that many rows have."""
    has = layout.positions
    read: Counter[int] = Counter()
    for text, count in cells.get("status", Counter()).items():
        read[book.read(text)] += count
    found = {Status(one) for one in read if one > 0}
    is_vital = _is_vital(found, named, book, cells, declared)
    status, warnings = named, []
    if "status" in has and header_key(layout.dialect.header[has["status"]]) in _MOSTLY_EMPTY:
        status = named or Status.active
    elif read.keys() - {EMPTY}:
        status = named if declared.format.status else None
        if named and named not in found and not (is_vital and layout.has_date_of(named)):
            warnings.append(
                f"{layout.name}: it is named as {named.name}, but its status column says "
                "otherwise. The column is used. If the name is right for every row, rename the "
                "column."
            )
    elif "status" not in has and not named and _dates_give_status(has):
        is_list = "entry_date" not in has and not has.keys() & (set(EVENTS) - {"death_date"})
        is_list = is_list and _share_filled(cells, "death_date", declared) > 0.8
        status = Status.dead if is_list else Status.active
    if read[EMPTY] > WORTH_A_WARNING * read.total() and not status and Status.active not in found:
        warnings.append(
            f"{layout.name}: many rows have an empty status, and none says active. If empty means "
            'active, add under [codes.status] in the study: active = [""]'
        )
    can_date = has.keys() & {"status_date", "death_date", "exit_date", "exit_age"}
    if Status.dead in found and not (can_date or declared.study.repairs.assumed_status_date):
        warnings.append(
            f"{layout.name}: some rows are marked dead, but no column dates a death, so they are "
            'quarantined. If there is one, name it under [columns]: death_date = "HEADER"'
        )
    common = {one for one in found if read[one] > WORTH_A_WARNING * read.total()}
    if status and read[EMPTY]:
        common.add(status)
    if found != {Status.dead} and common == {Status.dead}:
        common = found
    layout = replace(
        layout,
        status=status,
        pension=named if named in _PENSIONS else None,
        is_vital=is_vital,
        exits_on_all=_share_filled(cells, "exit_date", declared) > _NEARLY_ALL,
        warnings=tuple(warnings),
    )
    return layout, common or ({status} if status else set())


def _is_vital(
    found: set[Status],
    named: Status | None,
    book: CodeBook,
    cells: Distinct,
    declared: Declarations,
) -> bool:
    """Where no code says retired, the status may tell only the living from the dead."""
    if any(code_key(text) in ALIVE for text in cells.get("status", ())):
        return True
    declares = set(dict(book.declared).values())
    if Status.active not in found | declares or not (found | declares).isdisjoint(_PENSIONS):
        return False
    return Status.active in declares or named in _PENSIONS or are_all_pensioned(cells, (), declared)


def _dates_give_status(has: Mapping[str, int]) -> bool:
    """An exit of no stated kind may be a death, unless the deaths have a column of their own."""
    if "status_date" in has:
        return False
    vague = has.keys() & {"exit_date", "exit_age"}
    return "death_date" in has or (not vague and any(field in EVENTS for field in has))


def _share_filled(cells: Distinct, field: str, declared: Declarations) -> float:
    found, style = thinned(cells.get(field, Counter()), 2_000), declared.date_style(field)
    filled = sum(count for text, count in found.items() if style.read(text) & DATE_BITS)
    return filled / found.total() if found else float(field in cells)


def idle_exits(layout: Layout, parts: Sequence[Cells]) -> list[str]:
    """The status date of an active row is ignored, which is wrong if it dates an exit."""
    columns = {column.field: column for column in layout.columns}
    dated, coded = columns.get("status_date"), columns.get("status")
    if dated is None or dated.parser is None:
        return []
    title = layout.dialect.header[dated.position]
    is_exit = MEMBER_HEADERS.get(header_key(title)) in EVENTS or re.search("exit|end", fold(title))
    if not (is_exit if coded else layout.status == Status.active):
        return []
    for part in parts:
        cells = dated.of(part)
        if coded and coded.parser:
            statuses = read_column(coded.of(part), coded.parser, part.encoding)
            cells = cells.filter(statuses == Status.active)
        if (read_column(cells, dated.parser, part.encoding).clip(0) & DATE_BITS).any():
            return [
                f"{layout.name}: active rows have dates in {quoted(title)}, which are ignored, "
                "since it is the status date. If they are exits, name the column under [columns] "
                f"in the study as {setting('exit_date', title)} in place of status_date."
            ]
    return []


def are_all_pensioned(
    cells: Distinct, statuses: Collection[Status], declared: Declarations
) -> bool:
    """Whether the table is of pensioners, who need no date of entry."""
    fields = ("pension_date", *(DATE_OF[kind] for kind in _PENSIONS))
    dated = sum(_share_filled(cells, field, declared) for field in fields)
    return dated > _NEARLY_ALL or (bool(statuses) and set(statuses) <= set(_PENSIONS))
