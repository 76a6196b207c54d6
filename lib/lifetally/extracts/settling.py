"""Settling the layout of one table from a sample of it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifetally.errors import InputError, refuse
from lifetally.extracts.ages import AgeStyle
from lifetally.extracts.completeness import refuse_if_cut, rounded_ids
from lifetally.extracts.declarations import Declarations
from lifetally.extracts.distinct import (
    DATES_PER_RUN,
    Distinct,
    counted,
    dates_in,
    decoded,
    distinct_cells,
)
from lifetally.extracts.evidence import (
    FEW_ROWS,
    Verdict,
    judge_ages,
    judge_codes,
    judge_dates,
    meanings_seen,
    settle_orders,
    thinned,
)
from lifetally.extracts.fields import AGES, DATES
from lifetally.extracts.headers import locate_fields, missing_columns, no_header
from lifetally.extracts.identity import life_keys
from lifetally.extracts.layout import Layout
from lifetally.extracts.sampling import Sample, holds_members, take_sample
from lifetally.extracts.statuses import are_all_pensioned, idle_exits, with_status
from lifetally.extracts.traits.locating import judge_traits, locate_traits
from lifetally.extracts.unread import doubts_of_columns
from lifetally.files.cells import Cells
from lifetally.files.dates import DateStyle
from lifetally.files.grid import miscounted
from lifetally.files.sources import Source
from lifetally.files.spelling import clean, quoted
from lifetally.files.values import CodeBook, Parser
from lifetally.files.vocabulary import status_in_name
from lifetally.terms import Status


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
        raise InputError(no_header(name, len(header)))
    named = Status[stated] if stated else status_in_name(f"{name}!{source.sheet or ''}")
    layout = Layout(source, sample.dialect, tuple(locate_fields(name, header, declared, named)))
    layout = replace(layout, traits=locate_traits(layout, declared))
    others = [at for at in sample.readable if at not in layout.wanted]
    parts = sample.cells([*layout.wanted, *others])
    _refuse_incomplete(layout, sample, parts)

    book = declared.code_book("status") if "status" in layout.positions else None
    cells = distinct_cells(parts, layout, book, named, DATES_PER_RUN)
    layout, statuses = with_status(layout, declared, named, cells)
    refuse(
        missing_columns(layout, declared, statuses, are_all_pensioned(cells, statuses, declared))
    )
    styles, problems = settle_orders(
        name,
        {field: declared.date_style(field) for field in DATES if field in cells},
        {field: thinned(found) for field, found in cells.items()},
        lambda: distinct_cells(parts if sample.is_whole else layout.scan(), layout, book, named),
    )
    layout, verdicts = _with_parsers(layout, declared, cells, styles, problems)
    traits, of_traits = judge_traits(layout, declared, parts)
    lives, of_ids = _judge_ids(layout, parts)
    verdicts += [*of_ids, *of_traits]
    has_rows = any(len(part.lines) or part.malformed for part in parts)
    layout = replace(
        layout,
        traits=traits,
        has_rows=has_rows or (source.form != "Parquet" and not sample.is_whole),
        warnings=(*layout.warnings, *idle_exits(layout, parts)),
    )
    layout = _with_other_columns(layout, declared, parts, others, verdicts)
    dates = {field: dates_in(cells[field], style) for field, style in styles.items()}
    return Settled(layout, verdicts, lives, dates if sample.ending else {})


def _with_parsers(
    layout: Layout,
    declared: Declarations,
    cells: Distinct,
    styles: dict[str, DateStyle],
    problems: Sequence[str],
) -> tuple[Layout, list[Verdict]]:
    """`problems` are those of the dates' orders. They are raised with those of the codes."""
    name, coded = layout.name, (declared.code_book("sex"), declared.code_book("status"))
    books: dict[str, CodeBook] = {one.field: one for one in coded if one.field in cells}
    verdicts = [judge_codes(name, book, cells[field]) for field, book in books.items()]
    _refuse_with(problems, verdicts)
    ages = [field for field in AGES if field in cells]
    age = AgeStyle(exact=not all(AgeStyle().is_whole(text) for f in ages for text in cells[f]))
    verdicts += [judge_dates(name, field, style, cells[field]) for field, style in styles.items()]
    verdicts += [judge_ages(name, field, age, cells[field]) for field in ages]
    parsers: dict[str, Parser] = {**books, **styles, **dict.fromkeys(ages, age)}
    seen = {field: meanings_seen(book, cells[field]) for field, book in books.items()}
    columns = tuple(
        replace(column, parser=parsers.get(column.field), codes=seen.get(column.field, ()))
        for column in layout.columns
    )
    return replace(layout, columns=columns), verdicts


def _with_other_columns(
    layout: Layout,
    declared: Declarations,
    parts: Sequence[Cells],
    others: Sequence[int],
    verdicts: Sequence[Verdict],
) -> Layout:
    """The layout with the columns that are not read, unless one of them could change a count."""
    encoding = layout.dialect.cell_encoding
    cells = {at: decoded(counted(part.columns[at] for part in parts), encoding) for at in others}
    doubts = list(doubts_of_columns(layout, declared, cells))
    _refuse_with([doubt.message for doubt in doubts if doubt.stops], verdicts)
    return replace(
        layout,
        warnings=(*layout.warnings, *(doubt.message for doubt in doubts)),
        not_read=tuple(
            quoted(title).strip("`") or f"number {at + 1}"
            for at, title in enumerate(layout.dialect.header)
            if at not in layout.wanted and (title or any(map(clean, cells.get(at, ()))))
        ),
    )


def _refuse_with(problems: Sequence[str], verdicts: Sequence[Verdict]) -> None:
    """If there are problems, name the columns that cannot be read too."""
    if problems:
        refuse([*problems, *(one.refusal for one in verdicts if one.is_wholly_unreadable)])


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
