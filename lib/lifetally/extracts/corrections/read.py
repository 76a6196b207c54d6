"""Reading one returned workbook of queries, however it was saved."""

import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa

from lifetally.errors import InputError, refuse
from lifetally.extracts.corrections.apply import DELETED, Correction
from lifetally.extracts.declarations import Declarations, declarations_for
from lifetally.extracts.discovery import Extract
from lifetally.extracts.fields import CORRECTABLE, DATES, EVENTS
from lifetally.extracts.identity import life_keys
from lifetally.files.dates import DATE_BITS, possible_orders
from lifetally.files.grid import Grid, read_grid
from lifetally.files.sources import find_sources
from lifetally.files.spelling import clean, fold, is_empty
from lifetally.files.values import code_key
from lifetally.study import Study
from lifetally.terms import Status

ANSWER_COLUMNS = {field: f"right_{field}" for field in CORRECTABLE}

_DELETE = ("delete", "حذف")
_NEEDED = ("file", "line", "fingerprint")
_TITLES = {fold(title): title for title in (*_NEEDED, *ANSWER_COLUMNS.values())}
_FINGERPRINT = re.compile(r"q([0-9a-f]{16})-([0-9a-f]{8})")


@dataclass(frozen=True)
class _Answer:
    place: str
    line: int
    text: str


def fingerprint(sha256: str, file: str, line: int) -> str:
    """Ties a query to the file's content and to its line, so that no answer can stray."""
    return f"q{sha256[:16]}-{_checksum(file, line)}"


def _checksum(file: str, line: int) -> str:
    return f"{zlib.crc32(f'{fold(file)}:{line}'.encode()):08x}"


def read_answers(
    study: Study, path: Path, name: str, current: Mapping[str, tuple[Extract, str]]
) -> tuple[list[Correction], Counter[str]]:
    """A round's corrections; and by file, how many answered rows are out of date."""
    groups: defaultdict[tuple[str, str], list[_Answer]] = defaultdict(list)
    stale: Counter[str] = Counter()
    problems = []
    owners: dict[str, str | None] = {}
    for place, row in _answered_rows(path, f"corrections/{name}"):
        file, line = row["file"].strip(), code_key(re.sub(r"[,٬ ]", "", row["line"]))
        mark = _FINGERPRINT.fullmatch(clean(row["fingerprint"]).lower())
        if not (mark and re.fullmatch(r"\d{1,12}", line) and mark[2] == _checksum(file, int(line))):
            problems.append(
                f"{place}: `file`, `line` and `fingerprint` are not as they were sent, so the "
                "correction cannot be matched to a row. Copy them again from the workbook of "
                "queries."
            )
            continue
        if file not in owners:
            owners[file] = _as_written(file, current)
        known = owners[file]
        if known is None or not current[_owner(known, current)][1].startswith(mark[1]):
            stale[file] += 1
            continue
        for field, title in ANSWER_COLUMNS.items():
            if not is_empty(row.get(title, "")):
                groups[known, field].append(_Answer(place, int(line), row[title]))
    found: dict[tuple[str, int, str], Correction] = {}
    for (file, field), answers in groups.items():
        extract = current[_owner(file, current)][0]
        declared = declarations_for(study, extract, file)
        for answer, value in zip(answers, _values(field, answers, declared), strict=True):
            cell = Correction(
                extract.year, file, answer.line, field, value, name, clean(answer.text)
            )
            if not value:
                problems.append(_unreadable(answer.place, field, study))
            elif found.setdefault((file, answer.line, field), cell) != cell:
                problems.append(
                    f"{answer.place}: another row gives another `right_{field}` for the same line. "
                    "Keep one of them."
                )
    refuse(problems)
    return list(found.values()), stale


def _as_written(file: str, current: Mapping[str, object]) -> str | None:
    """A layout's name, even if saving the answers has changed its yeh, kaf or digits."""
    for end in (len(file), *(mark.start() for mark in re.finditer("!", file))):
        if file[:end] in current:
            return file
        for path in current:
            if clean(path).casefold() == clean(file[:end]).casefold():
                return path + file[end:]
    return None


def _owner(file: str, current: Mapping[str, object]) -> str:
    """The path of the file that holds a member or sheet."""
    while file not in current:
        file = file.rpartition("!")[0]
    return file


def _answered_rows(path: Path, name: str) -> Iterator[tuple[str, dict[str, str]]]:
    tables = [
        (source, grid)
        for source in find_sources(path, name)
        if (grid := read_grid(source, lambda title: fold(title) in _TITLES))
        and sum(fold(title) in _TITLES for title in grid.header) > 2
    ]
    if not tables:
        raise InputError(
            f"{name}: this is not a workbook from `lifetally queries`, or its header was changed. "
            "Restore the header, or move the file out of corrections/."
        )
    for source, grid in tables:
        columns = _columns(grid)
        sheet = f"{name}, sheet {source.sheet}" if source.sheet else grid.name
        answers = [columns[title] for title in ANSWER_COLUMNS.values() if title in columns]
        for at, line in enumerate(grid.lines.tolist()):
            if any(column[at] and not is_empty(column[at]) for column in answers):
                yield f"{sheet}, row {line}", {title: cells[at] for title, cells in columns.items()}


def _columns(grid: Grid) -> dict[str, list[str]]:
    titles = [_TITLES.get(fold(title)) for title in grid.header]
    refuse(
        [
            *grid.faults,
            *(
                f"{grid.name}: it must have one column `{title}`, as the workbook of queries had. "
                "Restore its header."
                for title in _TITLES.values()
                if titles.count(title) > 1 or (title in _NEEDED and title not in titles)
            ),
        ]
    )
    pairs = zip(titles, grid.columns, strict=True)
    return {title: column.to_pylist() for title, column in pairs if title}


def _values(field: str, answers: Sequence[_Answer], declared: Declarations) -> list[int]:
    """Each answer's value, or 0 if it cannot be read. An answer may assume nothing."""
    texts = [answer.text for answer in answers]
    if field == "policy_id":
        keys = life_keys(pa.array([text.encode() for text in texts], pa.binary()), "utf-8")
        return list(map(int, keys.values))
    if field not in DATES:
        book = declared.code_book("sex" if field == "sex" else "status")
        return [max(book.read(text), 0) for text in texts]
    style = replace(declared.date_style(field), short_years=range(0), order=None)
    styles = [style, replace(style, calendar=declared.study.calendar)]
    orders = possible_orders(list(set(texts)), style) or []
    if len(orders) == 1:
        styles.append(replace(style, order=orders[0]))
    values = {text: max(style.read(text) for style in styles) for text in set(texts)}
    dates = {text: value for text, value in values.items() if 0 < value <= DATE_BITS}
    dates |= {text: DELETED for text in values if field in EVENTS and fold(text) in _DELETE}
    return [dates.get(text, 0) for text in texts]


def _unreadable(place: str, field: str, study: Study) -> str:
    example = study.calendar_rules.format(13650412 if study.calendar == "persian" else 19860703)
    cures = {
        "policy_id": "Write the ID in full, in a cell formatted as text",
        "sex": "Write male or female",
        "status": f"Write one of {', '.join(status.name for status in Status)}",
    }
    date = f"Write a whole {study.calendar.title()} date with the year first, such as {example}"
    return f"{place}: `right_{field}` cannot be read. {cures.get(field, date)}, or empty the cell."
