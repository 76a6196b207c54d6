"""Settling the layout of one table from a sample of it."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lifetally.errors import InputError, refuse
from lifetally.extracts.ages import AgeStyle
from lifetally.extracts.completeness import refuse_if_cut, rounded_ids
from lifetally.extracts.declarations import Declarations
from lifetally.extracts.evidence import (
    Verdict,
    judge_ages,
    judge_codes,
    judge_dates,
    meanings_seen,
    settle_orders,
    thinned,
)
from lifetally.extracts.fields import AGES, DATE_OF, DATES, EVENTS, FIELDS
from lifetally.extracts.headers import locate_fields, missing_columns, names_a_field
from lifetally.extracts.identity import life_keys
from lifetally.extracts.layout import Layout
from lifetally.extracts.sampling import Sample, take_sample
from lifetally.extracts.unread import doubts_of_columns
from lifetally.files.cells import Cells
from lifetally.files.dates import DATE_BITS, DateStyle
from lifetally.files.grid import miscounted
from lifetally.files.sources import Source
from lifetally.files.spelling import clean, decode, fold, quoted, setting
from lifetally.files.values import EMPTY, CodeBook, Parser, code_key, read_column
from lifetally.files.vocabulary import (
    ALIVE,
    MEMBER_HEADERS,
    REASON_HEADERS,
    header_key,
    status_in_name,
)
from lifetally.terms import Status

FEW_ROWS = 10
"""A file this small may be all defects, and is not refused if the other files read well."""
WORTH_A_WARNING = 0.05
_DATES_PER_RUN = 400
_LONGEST_NOTES = 200
_PENSIONS = (Status.retired, Status.disabled)

Distinct = dict[str, Counter[str]]
"""By field, a sample's cells and the rows that have each."""


@dataclass(frozen=True)
class Settled:
    """A table's layout, and what its sample showed."""

    layout: Layout
    verdicts: list[Verdict]
    lives: frozenset[int]
    dates: dict[str, Counter[int]]
    """By field. It is empty if the sample is only of the file's opening."""


def settle(source: Source, declared: Declarations) -> Settled | None:
    """None if the source is no table of members, as a sheet of notes is not."""
    sample = take_sample(source, declared)
    if not holds_members(sample, declared):
        return None
    name, header, stated = source.name, sample.dialect.header, declared.format.status
    if not any(header):
        raise InputError(_no_header(name, len(header)))
    named = Status[stated] if stated else status_in_name(f"{name}!{source.sheet or ''}")
    layout = Layout(source, sample.dialect, tuple(locate_fields(name, header, declared, named)))
    others = [at for at in sample.readable if at not in layout.wanted]
    parts = sample.cells([*layout.wanted, *others])
    _refuse_incomplete(layout, sample, parts)

    coded = (declared.code_book("sex"), declared.code_book("status"))
    books: dict[str, CodeBook] = {one.field: one for one in coded if one.field in layout.positions}
    cells = _distinct(parts, layout, books.get("status"), named, _DATES_PER_RUN)
    layout, statuses = _with_status(layout, declared, named, cells)
    pensions = [f for f in ("pension_date", *map(DATE_OF.get, _PENSIONS)) if f]
    all_pensioned = sum(_share_filled(cells, f, declared) for f in pensions) > 0.9 or (
        bool(statuses) and statuses <= set(_PENSIONS)
    )
    refuse(missing_columns(layout, declared, statuses, all_pensioned))

    styles, problems = settle_orders(
        name,
        {field: declared.date_style(field) for field in DATES if field in cells},
        {field: thinned(found) for field, found in cells.items()},
        lambda: _distinct(
            parts if sample.is_whole else layout.scan(), layout, books.get("status"), named
        ),
    )
    verdicts = [judge_codes(name, book, cells[field]) for field, book in books.items()]
    if problems:
        refuse([*problems, *(v.refusal for v in verdicts if v.is_wholly_unreadable)])
    ages = [field for field in AGES if field in cells]
    age = AgeStyle(exact=not all(AgeStyle().is_whole(text) for f in ages for text in cells[f]))
    lives, judged = _judge_ids(layout, parts)
    verdicts += [judge_dates(name, field, style, cells[field]) for field, style in styles.items()]
    verdicts += [*(judge_ages(name, field, age, cells[field]) for field in ages), *judged]
    parsers: dict[str, Parser] = {**books, **styles, **dict.fromkeys(ages, age)}
    seen = {field: meanings_seen(book, cells[field]) for field, book in books.items()}
    columns = tuple(
        replace(column, parser=parsers.get(column.field), codes=seen.get(column.field, ()))
        for column in layout.columns
    )
    layout = replace(layout, columns=columns)

    unread = {at: _counted(part.columns[at] for part in parts) for at in others}
    encoding = sample.dialect.cell_encoding
    unread_texts = {at: _decoded(found, encoding) for at, found in unread.items()}
    doubts = list(doubts_of_columns(layout, declared, unread_texts))
    stops = [doubt.message for doubt in doubts if doubt.stops]
    refuse([*stops, *(v.refusal for v in verdicts if stops and v.is_wholly_unreadable)])
    has_rows = any(len(part.lines) or part.malformed for part in parts)
    layout = replace(
        layout,
        has_rows=has_rows or (source.form != "Parquet" and not sample.is_whole),
        warnings=(*layout.warnings, *_idle_exits(layout, parts), *(one.message for one in doubts)),
        not_read=tuple(
            quoted(title).strip("`") or f"number {at + 1}"
            for at, title in enumerate(header)
            if at not in layout.wanted and (title or any(map(clean, unread_texts.get(at, ()))))
        ),
    )
    dates = {field: _dates(cells[field], style) for field, style in styles.items()}
    return Settled(layout, verdicts, lives, dates if sample.ending else {})


def holds_members(sample: Sample, declared: Declarations) -> bool:
    """Whether it has the headers of a table of members, or lines that look like its rows."""
    titles = set(map(fold, declared.columns.titles()))
    known = sum(names_a_field(title, titles) for title in sample.dialect.header if title)
    if known > 2 or sample.source.form in ("Parquet", "dBase"):
        return True
    text = clean(decode(b"".join(sample.runs)[: 1 << 16], sample.dialect.encoding))
    lines = [line for line in text.splitlines() if line.strip(", ")]
    if known == 2 == sum(map(bool, sample.dialect.header)):
        return True
    number = re.compile(r"\d+[-/.]\w+[-/.]\d+|\d{5,8}|^\W*\d+(?=\W*\d{4})")
    rows = sum(len(number.findall(line)) > 1 for line in lines)
    return len(lines) >= _LONGEST_NOTES or rows > len(lines) // 4


def _with_status(
    layout: Layout, declared: Declarations, named: Status | None, cells: Distinct
) -> tuple[Layout, set[Status]]:
    """The layout with the status of rows that give none; and the statuses that many rows have."""
    has, book, pension = layout.positions, declared.code_book("status"), None
    if named in _PENSIONS:
        pension = named
    read: Counter[int] = Counter()
    for text, count in cells.get("status", Counter()).items():
        read[book.read(text)] += count
    found = {Status(one) for one in read if one > 0}
    status, warnings = named, []
    if read.keys() - {EMPTY}:
        status = named if declared.format.status else None
        if named and named not in found:
            warnings.append(
                f"{layout.name}: it is named as {named.name}, but its status column says "
                "otherwise. The column is used. If the name is right for every row, rename the "
                "column."
            )
    if "status" in has:
        if header_key(layout.dialect.header[has["status"]]) in REASON_HEADERS and not named:
            status = Status.active
    elif not named and _dates_give_status(has):
        is_list = "entry_date" not in has and not has.keys() & (set(EVENTS) - {"death_date"})
        is_list = is_list and _share_filled(cells, "death_date", declared) > 0.8
        status = Status.dead if is_list else Status.active
    # Where no code says retired, the status may tell only the living from the dead.
    declares = set(dict(book.declared).values())
    is_vital = any(code_key(text) in ALIVE for text in cells.get("status", ())) or (
        Status.active in declares and (found | declares).isdisjoint(_PENSIONS)
    )
    common = {one for one in found if read[one] > WORTH_A_WARNING * read.total()}
    if found != {Status.dead} and common == {Status.dead}:
        common = found
    layout = replace(
        layout, status=status, pension=pension, is_vital=is_vital, warnings=tuple(warnings)
    )
    return layout, common or ({status} if status else set())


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


def _idle_exits(layout: Layout, parts: Sequence[Cells]) -> list[str]:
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


def _distinct(
    parts: Iterable[Cells],
    layout: Layout,
    book: CodeBook | None,
    status: Status | None,
    most_dates: int | None = None,
) -> Distinct:
    """The distinct cells of each column but the ID. An active row's status date is idle."""
    columns = {one.field: one for one in layout.columns if FIELDS[one.field].kind != "id"}
    found: Distinct = {field: Counter() for field in columns}
    for part in parts:
        for field, where in columns.items():
            column = where.of(part)
            if field == "status_date" and book:
                statuses = read_column(columns["status"].of(part), book, part.encoding)
                column = column.filter(statuses != Status.active)
            elif field == "status_date" and status == Status.active:
                continue
            if len(found[field]) < 100_000:
                most = most_dates if FIELDS[field].kind != "code" else None
                found[field].update(_decoded(_counted([column], most), part.encoding))
    return found


def _counted(columns: Iterable[pa.Array], most: int | None = _DATES_PER_RUN) -> Counter[bytes]:
    """The cells of some columns. With over `most` distinct cells, those of every so many rows."""
    found: Counter[bytes] = Counter()
    for column in columns:
        counts = pc.value_counts(column)
        if most and len(counts) > most:
            counts = pc.value_counts(column[:: len(counts) // most + 1])
        cells, rows = (half.to_pylist() for half in counts.flatten())
        found.update(dict(zip(cells, rows, strict=True)))
    return found


def _decoded(cells: Counter[bytes], encoding: str) -> Counter[str]:
    return Counter({decode(cell, encoding): count for cell, count in cells.items()})


def _dates(cells: Counter[str], style: DateStyle) -> Counter[int]:
    found: Counter[int] = Counter()
    for text, count in cells.items():
        if (date := max(style.read(text), 0) & DATE_BITS) > 0:
            found[date] += count
    return found


def _judge_ids(layout: Layout, parts: Sequence[Cells]) -> tuple[frozenset[int], list[Verdict]]:
    if (position := layout.positions.get("policy_id")) is None or not parts:
        return frozenset(), []
    keys = [life_keys(part.columns[position], part.encoding) for part in parts]
    if any(found.rounded.any() for found in keys):
        raise InputError(rounded_ids(layout.name))
    unreadable = sum(int(found.unreadable.sum()) for found in keys)
    lives = np.concatenate([found.values[found.values != 0] for found in keys])
    complaint = (
        f"{layout.name}: policy IDs are garbled, as when Persian digits are saved in Windows-1256. "
        "Export the file again as UTF-8."
    )
    verdict = Verdict("policy_id", unreadable + len(lives), unreadable, complaint)
    return frozenset(lives.tolist()), [verdict]


def _refuse_incomplete(layout: Layout, sample: Sample, parts: Sequence[Cells]) -> None:
    malformed = sum(len(part.malformed) for part in parts)
    rows = malformed + sum(len(part.lines) for part in parts)
    if sample.ending:
        refuse_if_cut(layout, sample.ending)
        if sample.is_whole and sample.ending.declared_rows not in (None, rows):
            raise InputError(miscounted(layout.name, sample.ending.declared_rows or 0, rows))
    if malformed >= max(FEW_ROWS, 0.9 * rows):
        raise InputError(
            f"{layout.name}: the header has {layout.dialect.width} columns, but the rows do not. "
            "Export it again with one separator throughout, and with quotes around any cell that "
            "holds the separator."
        )


def _no_header(name: str, width: int) -> str:
    header = 'header = ["policy_id", "sex", "birth_date", "entry_date", "status", "status_date"]'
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
