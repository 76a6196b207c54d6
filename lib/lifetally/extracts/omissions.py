"""The folders and files that lie beside the extracts and are not read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from lifetally.errors import InputError
from lifetally.extracts.declarations import declarations_for
from lifetally.extracts.discovery import Extract, files_beside, is_ignored
from lifetally.extracts.headers import ignoring, names_a_field
from lifetally.extracts.sampling import take_sample
from lifetally.files.sources import find_sources
from lifetally.files.spelling import clean, fold
from lifetally.files.vocabulary import ID_HEADERS, status_in_name
from lifetally.places import Place
from lifetally.study import Study

REASONS = {
    "ignored": "the study ignores it",
    "hidden": "it is hidden",
    "no_table": "it holds no table of members",
    "unmatched": "`extracts.files` does not match it",
    "no_field": "the study does not use it",
}
"""Why a folder, file, sheet or column is not read."""

_MOST_OPENED = 20
_LARGEST_OPENED = 20 * 10**6
_YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)")


@dataclass
class Omissions:
    not_read: dict[str, str] = field(default_factory=dict)
    """Each name with a key of `REASONS`. A folder's name ends with a slash."""
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def find_omissions(study: Study, extracts: Sequence[Extract]) -> Omissions:
    """A folder or file that looks like an extract is a problem, and any other is only listed.

    The study's own folder, and that of a history file, hold many other things. There, only tables
    of members are listed.
    """
    root, files = files_beside(study)
    taken = {path for extract in extracts for path in extract.files}
    used = {root, *(folder for path in taken for folder in path.parents)}
    is_yearly, found = not study.extracts.covers, Omissions()
    is_shared = root == study.folder or not is_yearly
    strays: dict[Place, list[Place]] = {}
    for path in (path for path in files if path not in taken):
        if is_ignored(study, study.name_of(path)):
            found.not_read[study.name_of(path)] = "ignored"
        else:
            top = next(one for one in (path, *path.parents) if one.parent in used)
            strays.setdefault(top, []).append(path)
    for count, (top, paths) in enumerate(strays.items()):
        name = study.name_of(top) + "/" * top.is_dir()
        years = map(int, _YEAR.findall(clean(top.name)))
        has_year = is_yearly and any(year in study.calendar_rules.years for year in years)
        # Within a year's folder, a file with that year in its name is no other extract.
        has_year = has_year and top.parent == root
        has_members = count < _MOST_OPENED and any(
            _has_members(study, extracts[-1], path) for path in paths[:3]
        )
        if is_shared and not (has_members or (has_year and top.is_dir())):
            continue
        found.not_read[name] = "unmatched"
        is_group = status_in_name(top.name) is not None or (is_yearly and top.parent != root)
        is_likely = has_year and (top.is_dir() or has_members or top.suffix in (".rar", ".7z"))
        if is_likely or (has_members and is_group):
            found.problems.append(_unmatched(study, name))
        elif has_members:
            found.warnings.append(_unmatched(study, name))
    return found


def _has_members(study: Study, extract: Extract, path: Place) -> bool:
    """Whether a table in it has a policy ID and another field. A long workbook is taken to."""
    name = study.name_of(path)
    declared = declarations_for(study, extract, name)
    titles = set(map(fold, declared.columns.titles()))
    ids = ID_HEADERS | set(map(fold, declared.columns.titles("policy_id")))
    if path.suffix.lower() in (".xlsx", ".ods", ".dbf") and path.stat().st_size > _LARGEST_OPENED:
        return True
    try:
        sources = find_sources(path, name)[:_MOST_OPENED]
        headers = [take_sample(source, declared).dialect.header for source in sources]
    except InputError:
        return False
    return any(
        not ids.isdisjoint(map(fold, header))
        and sum(names_a_field(title, titles) for title in header) > 1
        for header in headers
    )


def _unmatched(study: Study, name: str) -> str:
    return (
        f'{name}: it looks like an extract, but `extracts.files = "{study.extracts.files}"` does '
        "not match it, so it is not read. If it is one, rename it or widen the pattern. If not, "
        f"add under [extracts] in the study: {ignoring(name + '*' * name.endswith('/'))}"
    )
