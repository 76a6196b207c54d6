"""Settling the layout of each file from a sample of it, with all problems raised at once."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import pyarrow.compute as pc

from lifetally.errors import InputError, refuse
from lifetally.extracts.completeness import no_rows, refuse_if_cut, rounded_ids
from lifetally.extracts.declarations import Declarations, declarations_for
from lifetally.extracts.discovery import Extract, is_ignored
from lifetally.extracts.evidence import (
    Verdict,
    judge_codes,
    judge_dates,
    meanings_seen,
    settle_orders,
    thinned,
)
from lifetally.extracts.headers import locate_fields
from lifetally.extracts.identity import life_keys
from lifetally.extracts.layout import Column, Layout
from lifetally.extracts.sampling import Sample, take_sample
from lifetally.files.cells import Cells
from lifetally.files.grid import miscounted
from lifetally.files.sources import Source, find_sources
from lifetally.files.spelling import clean, decode, fold
from lifetally.files.values import CodeBook, Parser, read_column
from lifetally.files.vocabulary import DATE_FIELDS, is_header, status_in_name
from lifetally.study import Study
from lifetally.terms import Status

__all__ = ["Inspection", "Layout", "gather", "inspect_extract", "inspect_extracts"]

_FEW_ROWS = 10
"""A file this small may be all defects, and is not refused if the other files read well."""
_DATES_PER_RUN = 400
_LONGEST_NOTES = 200
_WORTH_A_WARNING = 0.05


@dataclass(frozen=True)
class Inspection:
    """An extract's tables that can be read, and what is wrong with the rest."""

    layouts: list[Layout]
    problems: list[str]
    passed_over: list[str]
    """Sheets and members of archives that hold no table of members."""


def inspect_extracts(study: Study, extracts: Sequence[Extract]) -> dict[int, list[Layout]]:
    """The layouts of each extract, by year. They depend on its own files and the study alone."""
    found = {extract.year: inspect_extract(study, extract) for extract in extracts}
    refuse(gather(problem for one in found.values() for problem in one.problems))
    return {year: one.layouts for year, one in found.items()}


def gather(problems: Iterable[str]) -> list[str]:
    """Each problem once, with the files that share it."""
    places: dict[str, list[str]] = {}
    for problem in dict.fromkeys(problems):
        place, _, cause = problem.partition(": ")
        places.setdefault(cause, []).append(place)
    return [
        ", ".join(names[:3]) + (f" and {len(names) - 3} more" * (len(names) > 3)) + f": {cause}"
        for cause, names in places.items()
    ]


def inspect_extract(study: Study, extract: Extract) -> Inspection:
    judged: list[tuple[Layout, list[Verdict]]] = []
    problems: list[str] = []
    passed_over: list[str] = []
    for path in extract.files:
        try:
            sources = find_sources(path, study.name_of(path))
        except InputError as error:
            problems += error.problems
            continue
        sources = [source for source in sources if not is_ignored(study, source.name)]
        outcomes = {}
        for source in sources:
            try:
                declared = declarations_for(study, extract.period, source.name)
                outcomes[source.name] = _inspect(source, declared)
            except InputError as error:
                problems += error.problems
        judged += filter(None, outcomes.values())
        prose = [name for name, outcome in outcomes.items() if outcome is None]
        passed_over += prose
        if sources and len(prose) == len(sources):
            problems.append(_no_table(study.name_of(path)))
    sound = {v.field for _, verdicts in judged for v in verdicts if v.filled > 2 * v.unreadable}
    layouts = []
    for layout, verdicts in judged:
        fatal = [
            verdict.complaint
            for verdict in verdicts
            if verdict.is_wholly_unreadable
            and (verdict.filled >= _FEW_ROWS or verdict.field not in sound)
        ]
        problems += fatal
        if not fatal:
            doubts = (v.complaint for v in verdicts if v.unreadable > _WORTH_A_WARNING * v.filled)
            layouts.append(replace(layout, warnings=(*layout.warnings, *doubts)))
    if not problems and not any(layout.has_rows for layout in layouts):
        problems.append(no_rows(extract.year, [study.name_of(path) for path in extract.files]))
    return Inspection(layouts, problems, passed_over)


def _inspect(source: Source, declared: Declarations) -> tuple[Layout, list[Verdict]] | None:
    """A source's layout; None if it is no table of members, as a sheet of notes is not."""
    sample = take_sample(source, declared)
    name, header = source.name, sample.dialect.header
    titles = {fold(title) for _, title in declared.columns if title}
    if sum(is_header(title, titles) for title in header if title) < 3 and _is_prose(sample):
        return None
    if not any(header):
        raise InputError(_no_header(name, len(header)))
    stated = declared.format.status
    status = Status[stated] if stated else status_in_name(f"{name}!{source.sheet or ''}")
    positions = locate_fields(name, header, declared, status)
    layout = Layout(source, sample.dialect, tuple(Column(*pair) for pair in positions.items()))
    parts = sample.cells(list(positions.values()))
    _refuse_incomplete(layout, sample, parts)

    coded = (declared.code_book("sex"), declared.code_book("status"))
    books: dict[str, CodeBook] = {book.field: book for book in coded if book.field in positions}
    distinct = partial(_distinct, positions=positions, book=books.get("status"), status=status)
    cells = distinct(parts, most_dates=_DATES_PER_RUN)
    styles, problems = settle_orders(
        name,
        {field: declared.date_style(field) for field in DATE_FIELDS if field in positions},
        {field: thinned(found) for field, found in cells.items()},
        lambda: distinct(parts if sample.is_whole else layout.scan()),
    )
    verdicts = [judge_codes(name, book, cells[field]) for field, book in books.items()]
    if problems:
        refuse([*problems, *(v.complaint for v in verdicts if v.is_wholly_unreadable)])
    verdicts += [judge_dates(name, f, style, cells[f]) for f, style in styles.items()]
    verdicts += _judge_ids(layout, parts)
    parsers: dict[str, Parser] = {**books, **styles}
    seen = {field: meanings_seen(book, cells[field]) for field, book in books.items()}
    has_statuses = any(v.field == "status" and v.filled for v in verdicts)
    columns = tuple(
        Column(field, at, parsers.get(field), seen.get(field, ()))
        for field, at in positions.items()
    )
    has_rows = any(len(part.lines) or part.malformed for part in parts)
    return Layout(
        source,
        sample.dialect,
        columns,
        status=None if has_statuses and not stated else status,
        has_rows=has_rows or (source.form != "Parquet" and not sample.is_whole),
        warnings=_misnamed(name, status, books["status"], cells["status"]) if has_statuses else (),
    ), verdicts


def _misnamed(
    name: str, status: Status | None, book: CodeBook, cells: Counter[str]
) -> tuple[str, ...]:
    if status is None or status in map(book.read, cells):
        return ()
    return (
        f"{name}: it is named as {status.name}, but its status column says otherwise. The column "
        "is used. To use the name instead, set under [columns] in the study: status = false",
    )


def _distinct(
    parts: Iterable[Cells],
    positions: dict[str, int],
    book: CodeBook | None,
    status: Status | None,
    most_dates: int | None = None,
) -> dict[str, Counter[str]]:
    """The distinct cells of each column of codes or dates. An active row's status date is idle."""
    found: dict[str, Counter[str]] = {field: Counter() for field in positions}
    for part in parts:
        for field, position in positions.items():
            column = part.columns[position]
            if field == "status_date" and book:
                statuses = read_column(part.columns[positions["status"]], book, part.encoding)
                column = column.filter(statuses != Status.active)
            elif field == "policy_id" or (field == "status_date" and status == Status.active):
                continue
            if most_dates and field in DATE_FIELDS:
                column = column[:: len(column) // most_dates + 1]
            if len(found[field]) < 100_000:
                cells, counts = (half.to_pylist() for half in pc.value_counts(column).flatten())
                texts = (decode(cell, part.encoding) for cell in cells)
                found[field].update(dict(zip(texts, counts, strict=True)))
    return found


def _judge_ids(layout: Layout, parts: Sequence[Cells]) -> list[Verdict]:
    if (position := layout.positions.get("policy_id")) is None:
        return []
    keys = [life_keys(part.columns[position], part.encoding) for part in parts]
    if any(found.rounded.any() for found in keys):
        raise InputError(rounded_ids(layout.name))
    unreadable = sum(int(found.unreadable.sum()) for found in keys)
    filled = unreadable + sum(int((found.values != 0).sum()) for found in keys)
    complaint = (
        f"{layout.name}: policy IDs are garbled, as when Persian digits are saved in Windows-1256. "
        "Export the file again as UTF-8."
    )
    return [Verdict("policy_id", filled, unreadable, complaint)]


def _refuse_incomplete(layout: Layout, sample: Sample, parts: Sequence[Cells]) -> None:
    malformed = sum(len(part.malformed) for part in parts)
    rows = malformed + sum(len(part.lines) for part in parts)
    if sample.ending:
        refuse_if_cut(layout, sample.ending)
        if sample.is_whole and sample.ending.declared_rows not in (None, rows):
            raise InputError(miscounted(layout.name, sample.ending.declared_rows or 0, rows))
    if malformed >= max(_FEW_ROWS, 0.9 * rows):
        raise InputError(
            f"{layout.name}: the header has {layout.dialect.width} columns, but the rows do not. "
            "Export it again with one separator throughout, and with quotes around any cell that "
            "holds the separator."
        )


def _is_prose(sample: Sample) -> bool:
    """Whether it is short, and few of its lines have two dates, or an ID and a date."""
    if sample.source.form == "Parquet":
        return False
    text = clean(decode(b"".join(sample.runs)[: 1 << 16], sample.dialect.encoding))
    number = re.compile(r"\d{5,}|\d+[-/.]\w+[-/.]\d+")
    lines = [line for line in text.splitlines() if line.strip(", ")]
    return (
        len(lines) < _LONGEST_NOTES
        and sum(len(number.findall(line)) > 1 for line in lines) <= len(lines) // 4
    )


def _no_table(name: str) -> str:
    return (
        f"{name}: it is empty, or holds no table of members. Export it again; or, if it is not an "
        'extract, move it or add under [extracts] in the study: ignore = ["NAME"]'
    )


def _no_header(name: str, width: int) -> str:
    return (
        f"{name}: it has no header. Under [format] in the study, name its {width} columns in "
        'order, with "" for one that is not needed, as in: header = ["policy_id", "sex", '
        '"birth_date", "entry_date", "status", "status_date"]'
    )
