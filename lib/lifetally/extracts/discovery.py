"""Finding a study's extracts."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from lifetally.calendars import CALENDARS, Period
from lifetally.errors import InputError, refuse
from lifetally.extracts.periods import cut_short, year_of
from lifetally.files.sources import is_clutter
from lifetally.files.spelling import clean
from lifetally.places import ObjectPath, Place, below, on_store
from lifetally.study import Study

_WRITTEN = ("warehouse/", "results/", "audit/", "releases/", "outside/", "queries/")
_OWN = (*_WRITTEN, "corrections/", "expectations/")
_WILDCARDS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*?", "?": "[^/]"}
_TOKENS = re.compile(r"(\{year\}|\*\*/?|\*|\?|\[[^\]/]+\])")


@dataclass(frozen=True)
class Extract:
    """The files that speak for one period. A history file's `year` is the last that it covers."""

    year: int
    period: Period
    files: tuple[Place, ...]
    is_newest: bool = False


def find_extracts(study: Study) -> list[Extract]:
    """The study's extracts, earliest first. It opens no file."""
    pattern, yearly = study.extracts.files, "{year}" in study.extracts.files
    found = _matching_files(study)
    problems = _pattern_problems(study)
    if not found:
        where = "" if on_store(pattern) else f" in {study.folder}"
        problems.append(
            f'{study.path}: no file matches `extracts.files = "{pattern}"`{where}. '
            "Put the extracts there, or correct the pattern."
        )
    by_year: defaultdict[int, list[Place]] = defaultdict(list)
    for path, years in found.items():
        if len(years) > 1:
            problems.append(
                f"{study.name_of(path)}: its path gives more than one year. Move or rename it."
            )
        by_year[min(years, default=0)].append(path)
    if yearly:
        problems += [
            _wrong_year(study, y, by_year[y][0])
            for y in by_year
            if y not in study.calendar_rules.years
        ]
    refuse(problems)
    if not yearly:
        assert study.extracts.covers
        first, last = (
            study.calendar_rules.parse(clean(date)) or 0 for date in study.extracts.covers
        )
        extracts = [Extract(last // 10_000, Period(first, last), tuple(found))]
    else:
        extracts = [Extract(y, year_of(study, y), tuple(by_year[y])) for y in sorted(by_year)]
    *earlier, newest = extracts
    return [*earlier, replace(newest, period=cut_short(study, newest.period), is_newest=True)]


def files_beside(study: Study) -> tuple[Place, list[Place]]:
    """The folder in which the extracts are sought, and all the files in it that are the user's."""
    root, rest = _root_and_rest(study)
    depth = 20 if rest or root.is_dir() else 1
    root = root if root.is_dir() else root.parent
    if root == study.folder and "**" not in rest:
        depth = rest.count("/") + 1
    files = (path for path in _entries(root, depth) if path.is_file() and path.suffix != ".toml")
    return root, sorted(path for path in files if not _is_own(study, path))


def files_under(folder: Path) -> list[Path]:
    """All the files in a study's folder that could be extracts."""
    files = (path for path in _entries(folder, 5) if path.is_file() and path.suffix != ".toml")
    names = (below(path, folder) for path in files)
    return sorted(folder / name for name in names if not name.startswith(_OWN))


def name_matches(name: str, pattern: str) -> bool:
    """Whether a pattern fits a whole name or any of its ends: the file, the member, the sheet."""
    name, pattern = clean(name).casefold(), clean(pattern).casefold()
    wholes = {name, name.partition("!")[0]}
    starts = [0, *(mark.end() for mark in re.finditer("[/!]", name))]
    ends = (whole[start:] for whole in wholes for start in starts if start < len(whole))
    return any(end == pattern or fnmatchcase(end, pattern) for end in ends)


def is_ignored(study: Study, name: str) -> bool:
    return any(name_matches(name, pattern) for pattern in study.extracts.ignore)


def _root_and_rest(study: Study) -> tuple[Place, str]:
    """The pattern's fixed beginning, and the rest of it."""
    stored = on_store(study.extracts.files)
    parts = (stored.path if stored else Path(study.extracts.files.replace("\\", "/"))).parts
    fixed = next((at for at, part in enumerate(parts) if _TOKENS.search(part)), len(parts))
    start = ObjectPath(PurePosixPath()) if stored else study.folder
    return start.joinpath(*parts[:fixed]), "/".join(parts[fixed:])


def _matching_files(study: Study) -> dict[Place, set[int]]:
    """Each file with the years in its path. Case is ignored, so that no `DEAD.CSV` is missed."""
    root, rest = _root_and_rest(study)
    if isinstance(root, ObjectPath):
        root.require_bucket()
    tokens = [token for token in _TOKENS.split(clean(rest)) if token]
    regex = "".join(map(_as_regex, tokens, ["", *tokens]))
    matches = re.compile(regex, re.IGNORECASE).fullmatch
    found: dict[Place, set[int]] = {}
    for path in _entries(root, 20 if "**" in rest else len(PurePosixPath(rest).parts)):
        if match := matches(clean(below(path, root)) if rest else ""):
            # A folder that matches stands for all that is in it.
            for file in _entries(path, 20):
                if not file.is_dir() and not _is_left_out(study, file):
                    found[file] = set(map(int, match.groups()))
    return dict(sorted(found.items()))


def _as_regex(token: str, before: str) -> str:
    if token == "{year}":
        # After a wildcard, any other number in the name could be taken for the year.
        return r"(?<!\d)(1[1-9]\d\d|2[01]\d\d)(?!\d)" if "*" in before else r"(\d{4})"
    if token.startswith("[") and _TOKENS.fullmatch(token):
        return "[" + re.sub(r"^!", "^", re.sub(r"[\\[]", "", token[1:-1]) or "_") + "]"
    return _WILDCARDS.get(token) or re.escape(token)


def _entries(path: Place, depth: int, above: tuple[Place, ...] = ()) -> list[Place]:
    """A path and all below it, less clutter. A broken link is kept, to be reported when read."""
    if not path.is_dir():
        return [path] if path.exists() or path.is_symlink() else []
    if path.resolve() in above:
        return []
    try:
        children: list[Place] = list(path.iterdir()) if depth else []
    except PermissionError:
        raise InputError(f"{path}: cannot look into the folder. Check its permissions.") from None
    kept = (child for child in children if not is_clutter(PurePosixPath(child.name)))
    above = (*above, path.resolve())
    return [path, *(entry for child in kept for entry in _entries(child, depth - 1, above))]


def _is_left_out(study: Study, path: Place) -> bool:
    return path == study.path or _is_own(study, path) or is_ignored(study, study.name_of(path))


def _is_own(study: Study, path: Place) -> bool:
    return study.name_of(path).startswith((*_OWN, f"{study.store}/") if study.store else _OWN)


def _pattern_problems(study: Study) -> list[str]:
    covers, yearly = study.extracts.covers, "{year}" in study.extracts.files
    year = study.calendar_rules.year(1402 if study.calendar == "persian" else 2023)
    begins, ends = map(study.calendar_rules.format, (year.first, year.last))
    example = f'covers = ["{begins}", "{ends}"]'
    if covers is None:
        cure = f"Put {{year}} where the year is, or for a history file add its period: {example}"
        return [] if yearly else [f"{study.path}: `extracts.files` has no {{year}}. {cure}"]
    if yearly:
        return [
            f"{study.path}: `extracts.covers` is for a history file, but `extracts.files` has "
            "{year}. Remove one of them."
        ]
    if study.extracts.year_starts:
        return [
            f"{study.path}: `extracts.year_starts` is for yearly extracts. A history file is "
            "counted by calendar year, so remove it."
        ]
    first, last = (study.calendar_rules.parse(clean(date)) for date in covers)
    if first is None or last is None or last < first:
        fits = (n for n, c in CALENDARS.items() if all(c.parse(clean(date)) for date in covers))
        other = next((name for name in fits if name != study.calendar), None)
        switch = f', or set calendar = "{other}"' if other else ""
        return [
            f"{study.path}: `extracts.covers` is {list(covers)}. Give a first and a last date of "
            f"the {study.calendar.title()} calendar, such as {example}{switch}"
        ]
    if len(Period(first, last).years) > 1:
        return [
            f"{study.path}: `repairs.{key}` names a day of the extract's year, but the history "
            "file covers several years. Remove it, and have the dates corrected."
            for key in ("assumed_entry_date", "assumed_status_date")
            if getattr(study.repairs, key)
        ]
    return []


def _wrong_year(study: Study, year: int, path: Place) -> str:
    other = next((name for name, dates in CALENDARS.items() if year in dates.years), None)
    cure = f'Set calendar = "{other}", or rename it.' if other else "Rename it, or ignore it."
    return (
        f"{study.name_of(path)}: {year} is not a year of the study's calendar, which is "
        f"{study.calendar.title()}. {cure}"
    )
