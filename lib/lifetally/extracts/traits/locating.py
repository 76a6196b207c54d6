"""Finding the columns of a file's factors and amounts, and judging them from a sample."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from lifetally.errors import InputError
from lifetally.extracts.declarations import Declarations
from lifetally.extracts.evidence import Verdict
from lifetally.extracts.headers import listed, places_of
from lifetally.extracts.layout import Layout
from lifetally.extracts.trait_fields import TraitColumn, traits_of
from lifetally.extracts.traits.cells import (
    NOT_A_NUMBER,
    UNKNOWN,
    TooManyLevelsError,
    as_numerals,
    read_levels,
    read_numbers,
    too_many_levels,
)
from lifetally.files.cells import Cells
from lifetally.files.numerals import Mark, parse_numbers, possible_marks
from lifetally.files.spelling import quoted
from lifetally.files.vocabulary import header_key
from lifetally.study import Study
from lifetally.study.factors import MAX_LEVELS

_FEWEST_ROWS = 30
_NEARLY_ALL = 0.9


def locate_traits(layout: Layout, declared: Declarations) -> tuple[TraitColumn, ...]:
    """Those that the file has. A list of deaths, for one, may have none."""
    header, found = layout.dialect.header, []
    personal = [c for c in layout.columns if c.field in ("policy_id", "birth_date") and not c.parts]
    for trait in traits_of(declared.study):
        title = declared.headers.get(trait.key, trait.header)
        places = places_of(title, header) or places_of(title, list(map(header_key, header)))
        if len(places) > 1:
            raise InputError(
                f"{layout.name}: two columns are named {quoted(title)}, which the study names "
                f"for `{trait.key}`. Rename or remove one of them."
            )
        if trait.kind == "levels" and any([one.position] == places for one in personal):
            raise InputError(too_many_levels(layout.name, trait))
        found += [TraitColumn(trait, at) for at in places]
    return tuple(found)


def judge_traits(
    layout: Layout, declared: Declarations, parts: Sequence[Cells]
) -> tuple[tuple[TraitColumn, ...], list[Verdict]]:
    """The columns with their decimal marks, and how those of numbers read."""
    if not parts:
        return layout.traits, []
    encoding = parts[0].encoding
    cells = {
        one.position: pa.concat_arrays([part.columns[one.position] for part in parts])
        for one in layout.traits
    }
    numbers = {
        one.position: as_numerals(cells[one.position].unique(), encoding)
        for one in layout.traits
        if one.trait.kind != "levels"
    }
    settled, verdicts = [], []
    for column in layout.traits:
        trait, sampled = column.trait, cells[column.position]
        if trait.kind == "levels":
            if _has_too_many_levels(sampled, encoding):
                raise InputError(too_many_levels(layout.name, trait))
            settled.append(column)
            continue
        mark = declared.format.decimal_mark or _decimal_mark(layout, column, numbers)
        values = read_numbers(sampled, encoding, trait, mark)
        complaint = (
            f"{layout.name}: `{trait.key}` holds cells that are not "
            f"{'amounts of 0 or more' if trait.kind == 'amount' else 'numbers'}, so they are "
            f"unknown. Check that [{trait.section}] in the study names the right column."
        )
        filled, bad = np.count_nonzero(values != UNKNOWN), np.count_nonzero(values == NOT_A_NUMBER)
        verdicts.append(Verdict(trait.key, int(filled), int(bad), complaint))
        settled.append(replace(column, mark=mark))
    return tuple(settled), verdicts


def _has_too_many_levels(cells: pa.Array, encoding: str) -> bool:
    try:
        keys, _ = read_levels(cells, encoding)
    except TooManyLevelsError:
        return True
    known = keys[keys != UNKNOWN]
    levels = len(np.unique(known))
    return levels > MAX_LEVELS or levels > max(_FEWEST_ROWS, _NEARLY_ALL * len(known))


def _decimal_mark(layout: Layout, column: TraitColumn, numbers: Mapping[int, pa.Array]) -> Mark:
    """By the column's own cells, then the file's other numbers, then the kind of file."""
    own = numbers[column.position]
    for texts in ([own], numbers.values()):
        shown = {marks[0] for marks in map(possible_marks, texts) if len(marks) == 1}
        if len(shown) == 1:
            return shown.pop()
    point, comma = (np.nan_to_num(parse_numbers(own, mark)) for mark in possible_marks(own))
    if layout.dialect.separator in ", " or (point == comma).all():
        return "."
    raise InputError(
        f"{layout.name}: `{column.trait.key}` has numbers such as 1,234 or 1.234, and does not "
        "show whether that mark is for decimals or for thousands. Find out which mark is for "
        'decimals, and add it under [format] in the study: decimal_mark = "." or ","'
    )


def absent_traits(study: Study, layouts: Sequence[Layout]) -> Iterator[str]:
    """What is wrong with each trait that none of these files has."""
    present = {column.trait.key for layout in layouts for column in layout.traits}
    for trait in traits_of(study):
        if layouts and trait.key not in present:
            widest = max((layout.dialect.header for layout in layouts), key=len)
            yield (
                f"no file has the column {quoted(trait.header)}, which the study names for "
                f"`{trait.key}`. The columns found are {listed(widest)}. Correct it under "
                f"[{trait.section}], or for some years in a [[layouts]] entry: {trait.key} = "
                '"HEADER"'
            )
