"""A first `study.toml`, from the extracts that lie in a folder."""

import datetime
import json
import posixpath
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from lifetally.calendars import CALENDARS, CalendarName
from lifetally.errors import InputError
from lifetally.extracts.declarations import declarations_for
from lifetally.extracts.discovery import Extract, files_under, find_extracts
from lifetally.extracts.inspection import gather, inspect_extract
from lifetally.extracts.sampling import take_sample
from lifetally.extracts.traits.suggestions import suggest_traits
from lifetally.files.dates import DATE_BITS, DateStyle
from lifetally.files.sources import find_sources
from lifetally.files.spelling import printable
from lifetally.study import Study

_TABLE_ENDS = {".csv", ".tsv", ".txt", ".dat", ".rpt", ".psv", ".gz", ".bz2", ".xz", ".zip"}
_TABLE_ENDS |= {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".dbf"}
_YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)")
_TODAY = datetime.date.today()
_THIS_YEAR: dict[CalendarName, int] = {"persian": _TODAY.year - 621, "gregorian": _TODAY.year}
_TEMPLATE = """\
# Written by `lifetally init`. `lifetally check` says how each file will be read.
{problems}
name = {name}
calendar = "{calendar}"  # "persian" (Solar Hijri) or "gregorian"
age_basis = "birthday"  # or "calendar", or "policy"

[extracts]
files = {files}
{extracts}
# Only where a header is not recognised:
[columns]
# birth_date = "HEADER"
# death_date = "HEADER"  # also retirement_date, disability_date, pension_date and exit_date
# policy_id = false  # no such column: each row is a life

# Words are recognised, in English and Persian. Numbers must be declared:
# [codes.sex]
# male = ["1"]
# female = ["2"]

# [codes.status]  # active, withdrawn, retired, disabled, dead, closed
# active = ["0"]
# dead = ["1", "2"]

# Only where the files do not show it:
[format]
# date_order = "dmy"
# header = ["policy_id", "sex", "birth_date", "entry_date", "status", "status_date"]

# For a year or a file that differs from the rest:
# [[layouts]]
# years = [{year}]
# files = "dead*"
# columns.status_date = "HEADER"

[repairs]
# shifted_fields = false
# assumed_status_date = "mid-year"
{traits}"""
_TRAITS = (
    "\n# These columns could serve to compare rates, and to weight them. Keep those you need:\n"
)


@dataclass(frozen=True)
class Proposal:
    text: str
    extracts: list[Extract]
    problems: list[str]
    """What only the user can settle. It is in the text too, as comments."""


def propose_study(folder: Path) -> Proposal:
    """The pattern of the files and the calendar, as found. Nothing ambiguous is filled in."""
    names = [path.relative_to(folder).as_posix() for path in files_under(folder)]
    tables = [name for name in names if PurePosixPath(name).suffix.lower() in _TABLE_ENDS]
    if not tables:
        raise InputError(
            f"{folder}: it holds no extracts (CSV, workbook, zip, gzip or Parquet). Put each "
            "year's files in a folder such as extracts/1402/, then run this again."
        )
    dated = {name: found for name in tables if (found := _year_in(name))}
    shapes = Counter((_pattern(name, y), _calendar_of(int(y[0]))) for name, y in dated.items())
    pattern, shown = shapes.most_common(1)[0][0] if dated else (_history_pattern(tables), None)
    calendar = shown or "persian"
    ends = {PurePosixPath(name).suffix for name in names if name not in tables}
    ignore = sorted(f"*{end}" for end in ends if end)
    settings = {"calendar": calendar, "extracts": {"files": pattern, "ignore": ignore}}
    study = Study.model_validate(settings).at(folder / "study.toml")
    lines = [f"ignore = {_toml(ignore)}" if ignore else '# ignore = ["readme*"]']
    if dated:
        extracts, problems, traits = _look_at_years(study, list(dated))
        year = extracts[-1].year if extracts else _THIS_YEAR[calendar]
    else:
        extracts = []
        calendar, problems, traits = _look_at_history(study, tables)
        year, dates = _THIS_YEAR[calendar], CALENDARS[calendar]
        period = [dates.format(dates.year(year - 9).first), dates.format(dates.year(year).last)]
        lines.append(f"# covers = {_toml(period)}  # the first and last date of the history")
    comments = "".join("# TO DO: " + problem.replace("\n", "\n#") + "\n" for problem in problems)
    text = _TEMPLATE.format(
        problems=re.sub(r"[\0-\x09\x0b-\x1f\x7f]", " ", comments),
        name=_toml(folder.resolve().name or "Mortality study"),
        calendar=calendar,
        files=_toml(pattern),
        extracts="".join(f"{line}\n" for line in lines),
        year=year,
        traits=_TRAITS * bool(traits) + "".join(f"# {printable(line)}\n" for line in traits),
    )
    return Proposal(text, extracts, problems)


def _look_at_years(
    study: Study, dated: Sequence[str]
) -> tuple[list[Extract], list[str], list[str]]:
    """The extracts, what is left to settle, and the lines for factors and amounts."""
    try:
        extracts = find_extracts(study)
    except InputError as error:
        return [], list(error.problems), []
    taken = {study.name_of(path) for extract in extracts for path in extract.files}
    problems = [
        f"{name}: `extracts.files` leaves it out. If it is an extract, put it with the others."
        for name in dated
        if name not in taken
    ]
    found = [inspect_extract(study, one) for one in extracts]
    problems += [problem for one in found for problem in one.problems]
    return extracts, gather(problems), suggest_traits(study, extracts[-1])


def _look_at_history(
    study: Study, tables: Sequence[str]
) -> tuple[CalendarName, list[str], list[str]]:
    """The calendar in which the files read best, what is left to settle, and the factors."""
    files = tuple(study.folder / name for name in tables)
    found = {}
    for calendar, year in _THIS_YEAR.items():
        extract = Extract(year, CALENDARS[calendar].year(year), files)
        found[calendar] = inspect_extract(study.model_copy(update={"calendar": calendar}), extract)
    dates = _dates_by_calendar(study, extract)
    best = min(found, key=lambda calendar: (-dates[calendar], len(found[calendar].problems)))
    period = (
        f"{study.extracts.files}: no year is in the path, so this is read as a history file. "
        "Set `covers` under [extracts] to the first and last date of its period."
    )
    return best, gather([period, *found[best].problems]), suggest_traits(study, extract)


def _dates_by_calendar(study: Study, extract: Extract) -> Counter[CalendarName]:
    """How many of the first cells are dates of each calendar, whatever their headers."""
    found: Counter[CalendarName] = Counter()
    cells: list[str] = []
    for path in extract.files[:5]:
        with suppress(InputError):
            for source in find_sources(path, path.name)[:5]:
                sample = take_sample(source, declarations_for(study, extract, source.name))
                for part in sample.cells(sample.readable)[:1]:
                    first = np.arange(min(len(part.lines), 20))
                    cells += [text for at in part.columns for text in part.texts(at, first)]
    for calendar in CALENDARS:
        styles = [DateStyle(calendar, range(0), order) for order in ("dmy", "mdy", "decimal")]
        dates = (max(one.read(text) for one in styles) for text in cells if len(text.strip()) > 7)
        found[calendar] = sum(date > 0 and date & DATE_BITS > 0 for date in dates)
    return found


def _year_in(name: str) -> re.Match[str] | None:
    """The first year in a path, unless its name gives a span of years, as a history's does."""
    for part in re.finditer(r"[^/]+", name):
        years = [y for y in _YEAR.finditer(name, *part.span()) if _calendar_of(int(y[0]))]
        if years:
            return years[0] if len({year[0] for year in years}) == 1 else None
    return None


def _calendar_of(year: int) -> CalendarName | None:
    return next((name for name, now in _THIS_YEAR.items() if -90 < year - now < 20), None)


def _pattern(name: str, year: re.Match[str]) -> str:
    before, after = _literal(name[: year.start()]), name[year.end() :]
    if "/" in after:
        return before + "{year}" + _literal(after.partition("/")[0]) + "/*"
    return before[: before.rfind("/") + 1] + "*{year}*"


def _history_pattern(tables: Sequence[str]) -> str:
    if len(tables) == 1:
        return _literal(tables[0])
    return _literal(posixpath.join(posixpath.commonpath(tables), "")) + "*"


def _literal(name: str) -> str:
    return re.sub(r"[\[\]*]", "?", name)


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
