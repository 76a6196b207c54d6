"""Settling the layout of one table from a sample of it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lifetally.errors import InputError, refuse
from lifetally.extracts.ages import AgeStyle
from lifetally.extracts.completeness import rounded_ids
from lifetally.extracts.contents import by_contents, status_book
from lifetally.extracts.declarations import Declarations
from lifetally.extracts.distinct import (
    DATES_PER_RUN,
    Distinct,
    column_cells,
    dates_in,
    distinct_cells,
    filled,
)
from lifetally.extracts.evidence import (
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
from lifetally.extracts.lost_deaths import doubts_of_deaths, has_deaths
from lifetally.extracts.sampling import holds_members, take_sample
from lifetally.extracts.statuses import are_all_pensioned, idle_exits, with_status
from lifetally.extracts.traits.locating import judge_traits, locate_traits
from lifetally.extracts.unread import Doubt, doubts_of_columns
from lifetally.extracts.wholeness import refuse_unless_whole
from lifetally.files.cells import Cells
from lifetally.files.dates import DateStyle
from lifetally.files.sources import Source
from lifetally.files.spelling import quoted
from lifetally.files.values import CodeBook, Parser
from lifetally.files.vocabulary import sex_in_name, status_in_name
from lifetally.terms import Status


@dataclass(frozen=True)
class Settled:
    """A table's layout, and what its sample showed."""

    layout: Layout
    verdicts: list[Verdict]
    lives: frozenset[int]
    dates: dict[str, Counter[int]]
    """By field, but for births. It is empty if the sample is only of the file's opening."""
    has_deaths: bool = False
    lost_deaths: Sequence[Doubt] = ()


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
    traits = locate_traits(layout, declared)
    parts = sample.cells(sorted({*layout.wanted, *sample.readable, *(t.position for t in traits)}))
    refuse_unless_whole(layout, sample, parts)
    sampled = partial(column_cells, parts, sample.dialect.cell_encoding)
    layout = replace(
        by_contents(layout, declared, named, lambda at: filled(sampled(at))), traits=traits
    )
    if "sex" not in layout.positions and declared.columns.sex is None:
        layout = replace(layout, sex=sex_in_name(f"{name}!{source.sheet or ''}"))

    book = status_book(layout, declared, named)
    cells = distinct_cells(parts, layout, book, named, DATES_PER_RUN)
    layout, statuses = with_status(layout, declared, named, book, cells)
    refuse(
        missing_columns(layout, declared, statuses, are_all_pensioned(cells, statuses, declared))
    )
    styles, problems = settle_orders(
        name,
        {field: declared.date_style(field) for field in DATES if field in cells},
        {field: thinned(found) for field, found in cells.items()},
        lambda: distinct_cells(parts if sample.is_whole else layout.scan(), layout, book, named),
    )
    layout, verdicts = _with_parsers(layout, declared, book, cells, styles, problems)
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
    others = {at: sampled(at) for at in sample.readable if at not in layout.wanted}
    layout = _with_other_columns(layout, declared, others, verdicts)
    dates = {
        field: dates_in(cells[field], style)
        for field, style in styles.items()
        if not style.is_birth
    }
    deaths = has_deaths(layout, parts), doubts_of_deaths(layout, declared, parts, others)
    return Settled(layout, verdicts, lives, dates if sample.ending else {}, *deaths)


def _with_parsers(
    layout: Layout,
    declared: Declarations,
    statuses: CodeBook,
    cells: Distinct,
    styles: dict[str, DateStyle],
    problems: Sequence[str],
) -> tuple[Layout, list[Verdict]]:
    """`problems` are those of the dates' orders. They are raised with those of the codes."""
    name, coded = layout.name, (declared.code_book("sex"), statuses)
    books: dict[str, CodeBook] = {one.field: one for one in coded if one.field in cells}
    verdicts = [judge_codes(name, book, cells[field]) for field, book in books.items()]
    _refuse_with(problems, verdicts)
    ages = [field for field in AGES if field in cells]
    age = AgeStyle(exact=not all(AgeStyle().is_whole(text) for f in ages for text in cells[f]))
    verdicts += [judge_dates(name, field, style, cells[field]) for field, style in styles.items()]
    verdicts += [judge_ages(name, field, age, cells[field]) for field in ages]
    parsers: dict[str, Parser] = {**books, **styles, **dict.fromkeys(ages, age)}
    parsers["exit_reason"] = CodeBook("status")
    seen = {field: meanings_seen(book, cells[field]) for field, book in books.items()}
    columns = tuple(
        replace(column, parser=parsers.get(column.field), codes=seen.get(column.field, ()))
        for column in layout.columns
    )
    return replace(layout, columns=columns), verdicts


def _with_other_columns(
    layout: Layout,
    declared: Declarations,
    cells: Mapping[int, Counter[str]],
    verdicts: Sequence[Verdict],
) -> Layout:
    """The layout with the columns that are not read, unless one of them could change a count."""
    doubts = list(doubts_of_columns(layout, declared, cells))
    _refuse_with([doubt.message for doubt in doubts if doubt.stops], verdicts)
    return replace(
        layout,
        warnings=(*layout.warnings, *(doubt.message for doubt in doubts)),
        not_read=tuple(
            quoted(title).strip("`") or f"number {at + 1}"
            for at, title in enumerate(layout.dialect.header)
            if at not in layout.wanted and (title or filled(cells.get(at, Counter())))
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
