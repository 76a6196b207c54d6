"""Which column holds which field."""

from collections.abc import Sequence

from lifetally.errors import refuse
from lifetally.extracts.declarations import Declarations
from lifetally.files.spelling import clean, fold, quoted
from lifetally.files.vocabulary import EXIT_HEADERS, FIELDS, HEADERS, LOOSE_HEADERS, header_key
from lifetally.terms import Status


def locate_fields(
    name: str, header: Sequence[str], declared: Declarations, status: Status | None
) -> dict[str, int]:
    """The position of each field that the file has. `status` is what its name or the study says."""
    claimed = {fold(title) for _, title in declared.columns if title}
    keys = ["" if fold(title) in claimed else header_key(title) for title in header]
    positions: dict[str, int] = {}
    problems = []
    for field in FIELDS:
        title = getattr(declared.columns, field)
        if title is False:
            continue
        only_status = None if "status" in positions else status
        found = _declared(title, header) if title else []
        # A declared name is for files that need it: other years may use a known one.
        found = found or _recognised(field, keys, only_status, loosely=not title)
        if len(found) == 1 and found[0] not in positions.values():
            positions[field] = found[0]
        elif found:
            problems.append(_contested(name, field, [header[at] for at in found]))
        elif field == "status" and status and not title:
            continue
        elif not (field == "status_date" and only_status == Status.active):
            problems.append(_missing(name, field, title, header))
    if declared.columns.status is False and not status:
        problems.append(_missing(name, "status", None, header))
    if not positions and not claimed:
        problems = [
            f"{name}: none of its columns is recognised: {_listed(header)}. Under [columns] in the "
            f'study, name each of {", ".join(FIELDS)}, as in: birth_date = "HEADER". If it is not '
            'an extract, add under [extracts]: ignore = ["NAME"]'
        ]
    refuse(problems)
    return positions


def _declared(title: str, header: Sequence[str]) -> list[int]:
    exact = [at for at, found in enumerate(header) if found == clean(title)]
    return exact or [at for at, found in enumerate(header) if fold(found) == fold(title) != ""]


def _recognised(
    field: str, keys: Sequence[str], status: Status | None, *, loosely: bool
) -> list[int]:
    exits = {key: field for key, exit_ in EXIT_HEADERS.items() if status in (None, exit_)}
    for names in (HEADERS, exits if field == "status_date" else {}, LOOSE_HEADERS):
        if found := [at for at, key in enumerate(keys) if names.get(key) == field]:
            return found
        if not loosely:
            break
    return []


def _contested(name: str, field: str, titles: Sequence[str]) -> str:
    if len(titles) == 1:
        return (
            f"{name}: {quoted(titles[0])} is named for two fields under [columns]. "
            "Give each field its own column."
        )
    cure = f'Under [columns] in the study, name the right one: {field} = "{titles[0]}"'
    if len(set(titles)) == 1:
        cure = "Rename or remove one of them."
    return f"{name}: each of {', '.join(map(quoted, titles))} could be the `{field}` column. {cure}"


def _missing(name: str, field: str, title: str | None, header: Sequence[str]) -> str:
    what = f"no column {quoted(title)}, which the study names for" if title else "no column for"
    cure = f'Under [columns] in the study, name it: {field} = "HEADER"'
    if field == "policy_id":
        cure += "; or, if each row is a life: policy_id = false"
    if field == "status":
        cure += (
            ". If all its rows have one status, put it in the file's name (active, withdrawn, "
            'retired, disabled, deceased or closed), or add: [[layouts]] files = "NAME", '
            'format.status = "active"'
        )
    return f"{name}: there is {what} `{field}`. The columns found are {_listed(header)}. {cure}"


def _listed(header: Sequence[str]) -> str:
    return ", ".join(quoted(title) for title in header[:30] if title)
