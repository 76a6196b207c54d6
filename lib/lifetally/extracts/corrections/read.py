"""Reading one returned workbook of queries, however it was saved."""

import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa

from lifetally.errors import InputError, refuse
from lifetally.extracts.corrections.apply import DELETED, Correction
from lifetally.extracts.declarations import Declarations, declarations_for
from lifetally.extracts.discovery import Extract
from lifetally.extracts.fields import CORRECTABLE, DATES, EVENTS
from lifetally.extracts.identity import life_keys
from lifetally.extracts.trait_fields import Trait, traits_of
from lifetally.extracts.traits.cells import NOT_A_NUMBER, read_cell
from lifetally.files.dates import DATE_BITS, possible_orders
from lifetally.files.grid import Grid, read_grid
from lifetally.files.numerals import Mark
from lifetally.files.sources import find_sources
from lifetally.files.spelling import clean, fold, is_empty
from lifetally.files.values import code_key
from lifetally.study import Study
from lifetally.terms import Status

ANSWER = "right_"
"""What comes before a field's name in the header of its corrections."""

_DELETE = ("delete", "حذف")
_NEEDED = ("file", "line", "fingerprint")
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
    traits = {trait.slot: trait for trait in traits_of(study)}
    titles = {field: ANSWER + field for field in CORRECTABLE}
    titles |= {slot: ANSWER + trait.label for slot, trait in traits.items()}
    for place, row in _answered_rows(path, f"corrections/{name}", set(titles.values())):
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
        for field, title in titles.items():
            if not is_empty(row.get(title, "")):
                groups[known, field].append(_Answer(place, int(line), row[title]))
    found: dict[tuple[str, int, str], Correction] = {}
    for (file, field), answers in groups.items():
        extract = current[_owner(file, current)][0]
        declared = declarations_for(study, extract, file)
        values = (
            _trait_values(traits[field], answers, declared)
            if field in traits
            else [value or None for value in _values(field, answers, declared)]
        )
        for answer, value in zip(answers, values, strict=True):
            if value is None:
                problems.append(_unreadable(answer.place, field, titles[field], study))
                continue
            cell = Correction(
                extract.year, file, answer.line, field, value, name, clean(answer.text)
            )
            if found.setdefault((file, answer.line, field), cell) != cell:
                problems.append(
                    f"{answer.place}: another row gives another `{titles[field]}` for the same "
                    "line. Keep one of them."
                )
    refuse(dict.fromkeys(problems))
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


def _answered_rows(
    path: Path, name: str, asked: Collection[str]
) -> Iterator[tuple[str, dict[str, str]]]:
    known = {fold(title): title for title in (*_NEEDED, *sorted(asked))}
    tables = [
        (source, grid)
        for source in find_sources(path, name)
        if (grid := read_grid(source, lambda title: fold(title) in known))
        and sum(fold(title) in known for title in grid.header) > 2
    ]
    if not tables:
        raise InputError(
            f"{name}: this is not a workbook from `lifetally queries`, or its header was changed. "
            "Restore the header, or move the file out of corrections/."
        )
    for source, grid in tables:
        columns = _columns(grid, known)
        sheet = f"{name}, sheet {source.sheet}" if source.sheet else grid.name
        answers = [columns[title] for title in asked if title in columns]
        for at, line in enumerate(grid.lines.tolist()):
            if any(column[at] and not is_empty(column[at]) for column in answers):
                yield f"{sheet}, row {line}", {title: cells[at] for title, cells in columns.items()}


def _columns(grid: Grid, known: Mapping[str, str]) -> dict[str, list[str]]:
    titles = [known.get(fold(title)) for title in grid.header]
    refuse(
        [
            *grid.faults,
            *(
                f"{grid.name}: it must have one column `{title}`, as the workbook of queries had. "
                "Restore its header."
                for title in known.values()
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


def _trait_values(
    trait: Trait, answers: Sequence[_Answer], declared: Declarations
) -> list[int | None]:
    """Where a number could have either decimal mark, it has the study's, or the point."""
    first = declared.format.decimal_mark or "."
    marks: tuple[Mark, Mark] = first, "," if first == "." else "."
    readings = ((read_cell(answer.text, trait, mark) for mark in marks) for answer in answers)
    return [next((value for value in each if value > NOT_A_NUMBER), None) for each in readings]


def _unreadable(place: str, field: str, title: str, study: Study) -> str:
    example = study.calendar_rules.format(13650412 if study.calendar == "persian" else 19860703)
    cures = {
        "policy_id": "Write the ID in full, in a cell formatted as text",
        "sex": "Write male or female",
        "status": f"Write one of {', '.join(status.name for status in Status)}",
    }
    date = f"Write a whole {study.calendar.title()} date with the year first, such as {example}"
    cure = cures.get(field, date if field in DATES else "Write a number, such as 1250.5")
    return f"{place}: `{title}` cannot be read. {cure}, or empty the cell."
