"""Which column holds which field."""

from collections.abc import Collection, Sequence

from lifetally.errors import refuse
from lifetally.extracts.declarations import Declarations
from lifetally.extracts.fields import DATE_OF, EVENTS, FIELDS, PLAIN
from lifetally.extracts.layout import Column, Layout
from lifetally.files.spelling import clean, fold, quoted, setting
from lifetally.files.vocabulary import (
    DATE_PARTS,
    LAST_RESORT_HEADERS,
    LOOSE_MEMBER_HEADERS,
    MEMBER_HEADERS,
    header_key,
)
from lifetally.terms import Status

_BARE_DATE = ("date", "تاریخ")


def names_a_field(title: str, declared: Collection[str] = ()) -> bool:
    key = header_key(title)
    known = key in MEMBER_HEADERS or key in LOOSE_MEMBER_HEADERS or key in DATE_PARTS
    return known or key in LAST_RESORT_HEADERS or fold(title) in declared


def is_set_aside(title: str, declared: Declarations) -> bool:
    """Whether the study ignores this column, or says that its field has none."""
    if fold(title) in map(fold, declared.study.extracts.ignore_columns):
        return True
    key = header_key(title)
    field = MEMBER_HEADERS.get(key) or LOOSE_MEMBER_HEADERS.get(key) or DATE_PARTS.get(key, [""])[0]
    given = declared.columns
    return getattr(given, field, None) is False or (
        field == "exit_date" and given.status_date is False
    )


def locate_fields(
    name: str, header: Sequence[str], declared: Declarations, status: Status | None
) -> list[Column]:
    """The column of each field that the file has. `status` is what its name or the study says."""
    titles = {field: getattr(declared.columns, field) for field in FIELDS}
    if declared.columns.birth_year and not titles["birth_date"]:
        titles["birth_date"] = (declared.columns.birth_year,)
    claimed = set(map(fold, declared.columns.titles()))
    if _is_one_event_of_several(titles["status_date"], header):
        claimed.discard(fold(titles["status_date"]))
        titles["status_date"] = None
    keys = [
        "" if fold(title) in claimed or is_set_aside(title, declared) else header_key(title)
        for title in header
    ]
    columns: dict[str, Column] = {}
    problems = []
    for field, title in titles.items():
        if title is False:
            continue
        # A declared name is for files that need it: other years may use a known one.
        found = _declared(field, title, header) or _recognised(field, keys)
        # Beside a status date, a mere "end date" may be that of a contract.
        is_open = not title and not (field == "exit_date" and "status_date" in columns)
        if is_open and (not found or found[0].parts):
            found = _loosely_recognised(field, keys, status) or found
        taken = {at for column in columns.values() for at in column.places}
        if len(found) == 1 and taken.isdisjoint(found[0].places):
            columns[field] = found[0]
        elif found:
            problems.append(_contested(name, field, [header[one.position] for one in found]))
    if not columns and not claimed:
        problems = [
            f"{name}: none of its columns is recognised: {listed(header)}. Under [columns] in the "
            f'study, name each of {", ".join(PLAIN)}, as in: birth_date = "HEADER". If it is not '
            f"an extract, add under [extracts]: {ignoring(name)}"
        ]
    refuse(problems)
    return list(columns.values())


def ignoring(name: str) -> str:
    return setting("ignore", [name.replace("[", "[[]")])


def _is_one_event_of_several(title: object, header: Sequence[str]) -> bool:
    """A column such as `Retirement Date` cannot date the deaths that another column dates."""
    events = {fold(one) for one in header if MEMBER_HEADERS.get(header_key(one)) in EVENTS}
    return isinstance(title, str) and fold(title) in events and len(events) > 1


def _declared(
    field: str, title: str | tuple[str, ...] | None, header: Sequence[str]
) -> list[Column]:
    if not isinstance(title, tuple):
        return [Column(field, at) for at in places_of(title or "", header) if title]
    found = [places_of(part, header) for part in title]
    parts = tuple(places[0] for places in found if len(places) == 1)
    return [Column(field, parts[0], parts=parts)] if len(parts) == len(title) else []


def places_of(title: str, header: Sequence[str]) -> list[int]:
    """The columns that have a title: as it is written, or else however it is spelt."""
    exact = [at for at, found in enumerate(header) if found == clean(title)]
    return exact or [at for at, found in enumerate(header) if fold(found) == fold(title) != ""]


def _recognised(field: str, keys: Sequence[str]) -> list[Column]:
    """A whole date comes before one in parts. Beside a year and a month, `birth_day` is a day."""
    found = {DATE_PARTS[key]: at for at, key in enumerate(keys) if key in DATE_PARTS}
    count = next(part for part in range(4) if (field, part) not in found)
    parts = tuple(found[field, part] for part in range(count))
    whole = [
        Column(field, at)
        for at, key in enumerate(keys)
        if MEMBER_HEADERS.get(key) == field and at not in parts
    ]
    # A year alone dates a birth well enough. Of an event, `pension year` may be a count.
    enough = count > 1 or (count == 1 and field == "birth_date")
    return whole or ([Column(field, parts[0], parts=parts)] if enough else [])


def _loosely_recognised(field: str, keys: Sequence[str], status: Status | None) -> list[Column]:
    found = [
        at
        for at, key in enumerate(keys)
        if LOOSE_MEMBER_HEADERS.get(key) == field and key not in MEMBER_HEADERS
    ]
    found = found or [at for at, key in enumerate(keys) if LAST_RESORT_HEADERS.get(key) == field]
    is_dated = any(MEMBER_HEADERS.get(key) in EVENTS for key in keys)
    if field == "status_date" and status not in (None, Status.active) and not (found or is_dated):
        found = [at for at, key in enumerate(keys) if key in _BARE_DATE]
    return [Column(field, at) for at in found]


def _contested(name: str, field: str, titles: Sequence[str]) -> str:
    if len(titles) == 1:
        return (
            f"{name}: {quoted(titles[0])} is named for two fields under [columns]. "
            "Give each field its own column."
        )
    cure = f'Under [columns] in the study, name the right one: {field} = "HEADER"'
    if len(set(titles)) == 1:
        cure = "Rename or remove one of them."
    return f"{name}: each of {', '.join(map(quoted, titles))} could be the `{field}` column. {cure}"


def missing_columns(
    layout: Layout, declared: Declarations, statuses: Collection[Status], all_pensioned: bool
) -> list[str]:
    """What the file lacks. `statuses` are those that many of its rows have."""
    has, columns = layout.positions, declared.columns
    needed = {"policy_id", "sex", "birth_date", "entry_date"}
    if set(statuses) == {Status.dead} and "policy_id" in has:
        needed = set()
    if all_pensioned and has.keys() <= {"policy_id", *EVENTS}:
        needed = {"policy_id"}  # a list of new pensions, whose lives have other rows
    if layout.sex:
        needed.discard("sex")
    if "entry_age" in has and ("birth_date" in has or "entry_date" in has):
        needed -= {"birth_date", "entry_date"}
    if all_pensioned:
        needed.discard("entry_date")
    lacking = [
        f for f in PLAIN if f in needed and f not in has and getattr(columns, f) is not False
    ]
    if "status" not in has and (not layout.status or (columns.status and needed)):
        lacking.append("status")
    dated = has.keys() & {"status_date", "exit_date", "exit_age"}
    if not (dated or columns.status_date is False or declared.study.repairs.assumed_status_date):
        undated = [k for k in sorted(statuses) if k != Status.active and not layout.has_date_of(k)]
        if layout.has_events:
            lacking += [DATE_OF[kind] for kind in undated]
        elif undated or "status" in has:
            lacking.append("status_date")
    return [_missing(layout, field, columns.titles(field)) for field in lacking]


def _missing(layout: Layout, field: str, titles: Sequence[str]) -> str:
    named = ", ".join(map(quoted, titles))
    what = f"no column {named}, which the study names for" if titles else "no column for"
    cure = f'Under [columns] in the study, name it: {field} = "HEADER"'
    if field == "policy_id":
        cure += "; or, if each row is a life: policy_id = false"
    if field == "birth_date":
        cure += '; or the age at entry: entry_age = "HEADER"'
    if field in ("retirement_date", "disability_date"):
        cure += ". In a file of pensioners alone, the column of entry may be that date"
    if field in DATE_OF.values() and "status" in layout.positions:
        cure += '. If one column dates the exits of every kind, name it: exit_date = "HEADER"'
    if field == "status":
        cure += _status_cures(layout)
    found = listed(layout.dialect.header)
    return f"{layout.name}: there is {what} `{field}`. The columns found are {found}. {cure}"


def _status_cures(layout: Layout) -> str:
    """One status for all rows would drop the exits of a file that dates some."""
    if layout.has_events or "status_date" in layout.positions:
        return (
            ". If there is none, and the dates of exit are all of one kind, name their column as "
            "death_date, retirement_date, disability_date or withdrawal_date."
        )
    return (
        '. If it has a column for each event, name those, as in death_date = "HEADER". If all its '
        "rows have one status, put it in the file's name (active, withdrawn, retired, disabled, "
        "deceased or closed), or give it as `format.status` in a [[layouts]] entry for this file."
    )


def listed(header: Sequence[str]) -> str:
    return ", ".join(quoted(title) for title in header[:30] if title)


def no_header(name: str, width: int) -> str:
    header = 'header = ["policy_id", "sex", "birth_date", "entry_date", "status", "status_date"]'
    if width == 2:
        header = 'header = ["policy_id", "status_date"]'
    widths = (
        "If its columns have fixed widths, give the characters in each under [format] in the "
        "study, as in: widths = [10, 1, 8, 8, 1, 8]"
    )
    if width == 1:
        return f"{name}: no separator was found. {widths}, and their names, as in: {header}"
    return (
        f"{name}: it has no header. Under [format] in the study, name its {width} columns in "
        f'order, with "" for one that is not needed, as in: {header}. {widths}'
    )
