"""Columns that are not read, and could serve as factors or amounts."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa

from lifetally.errors import InputError
from lifetally.extracts.declarations import declarations_for
from lifetally.extracts.discovery import Extract
from lifetally.extracts.headers import names_a_field
from lifetally.extracts.sampling import holds_members, take_sample
from lifetally.extracts.traits.cells import as_numerals
from lifetally.files.numerals import empty_cells, parse_numbers, possible_marks
from lifetally.files.sources import find_sources
from lifetally.files.spelling import clean, fold, setting, words
from lifetally.places import Place
from lifetally.study import Study
from lifetally.study.factors import MAX_AMOUNTS, MAX_FACTORS, check_names

_MOST_FILES = 5
_MOST_LEVELS = 50
_ROWS_PER_LEVEL = 3
_MONEY = re.compile(
    "pay|wage|salar|income|pension|benefit|amount|premium|sumassured|suminsured|annuity"
    "|حقوق|دستمزد|مبلغ|مستمری|سرمایه|درامد"
)
_NO_MEASURE = {
    *("id", "no", "number", "code", "phone", "mobile", "zip", "account", "row", "date", "dt"),
    *("year", "age", "کد", "شماره", "تلفن", "موبایل", "ردیف", "تاریخ", "سال", "سن"),
}
_PERSONAL = re.compile("^(first|last|full|family|given|fathers?|sur)?name$|^نام(خانوادگی|پدر)?$")


def suggest_traits(study: Study, extract: Extract) -> list[str]:
    """Lines for [factors] and [amounts], each with its heading; none if no column would serve."""
    factors: dict[str, str] = {}
    amounts: dict[str, str] = {}
    for path in extract.files[:_MOST_FILES]:
        for title, cells in _other_columns(study, extract, path):
            name, kind = _name_for(title), _kind_of(title, cells)
            if kind == "levels":
                factors[name] = setting(_bare(name), title)
            elif kind:
                factors[name] = f"{_bare(name)} = {{ {setting('column', title)}, bands = 5 }}"
            if kind == "money":
                amounts[name] = setting(_bare(name), title)
    sections = (("factors", factors, MAX_FACTORS), ("amounts", amounts, MAX_AMOUNTS))
    return [
        line
        for section, lines, most in sections
        if lines
        for line in (f"[{section}]", *list(lines.values())[:most])
    ]


def _other_columns(study: Study, extract: Extract, path: Place) -> Iterator[tuple[str, pa.Array]]:
    """The header and some filled cells of each, even if the study cannot read the file yet."""
    with suppress(InputError):
        for source in find_sources(path, study.name_of(path))[:_MOST_FILES]:
            declared = declarations_for(study, extract, source.name)
            sample = take_sample(source, declared)
            header = sample.dialect.header
            others = [
                at for at in sample.readable if fold(header[at]) and not names_a_field(header[at])
            ]
            parts = sample.cells(others) if others and holds_members(sample, declared) else []
            for at in others if parts else ():
                cells = pa.concat_arrays([as_numerals(p.columns[at], p.encoding) for p in parts])
                yield header[at], cells.filter(~empty_cells(cells))


def _kind_of(title: str, cells: pa.Array) -> str | None:
    distinct = cells.unique()
    if len(distinct) < 2 or _PERSONAL.search(fold(title)):
        return None
    numbers = parse_numbers(distinct, possible_marks(distinct)[0])
    is_measure = np.isnan(numbers).mean() < 0.1 and _NO_MEASURE.isdisjoint(words(title))
    if is_measure and _MONEY.search(fold(title)) and np.nanmax(numbers) > _MOST_LEVELS:
        return "money"
    is_dates = all(re.search(r"\d+\W\d+\W\d+", text) for text in distinct[:10].to_pylist())
    if len(distinct) <= min(_MOST_LEVELS, len(cells) / _ROWS_PER_LEVEL) and not is_dates:
        return "levels"
    return "numbers" if is_measure and len(distinct) > _MOST_LEVELS else None


def _name_for(title: str) -> str:
    """One that the study accepts."""
    name = "_".join(re.findall(r"[^\W_]+", clean(title).casefold()))[:23].strip("_")
    try:
        check_names([name], [name])
    except ValueError:
        return f"column_{name}"
    return name


def _bare(name: str) -> str:
    """As a key of TOML."""
    return name if name.isascii() else f'"{name}"'
