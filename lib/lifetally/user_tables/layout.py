"""Where the tables lie in a sheet of cells: side by side or stacked, under one header or several.

A table is found by its ages, which run down a column (or, seldom, along a row). The rows just above
them are its headers, and the lines above those are its title.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

from lifetally.files.spelling import EMPTY_WORDS, fold
from lifetally.user_tables.ages import first_age
from lifetally.user_tables.names import VALUE, is_age, without_quantity, without_sex, year_label

_NUMBER = re.compile(r"[-+]?[.,٫]?\d[\d.,٫٬/ ']*(e[-+]?\d+)? ?[%٪‰]?", re.IGNORECASE)
_MOST_HEADERS = 4
_MOST_LABELS = 30
_FEWEST_AGES = 3
_FEWEST_AGES_ACROSS = 12


@dataclass(frozen=True)
class Line:
    """A line that is not blank, with its number in the file."""

    number: int
    cells: Sequence[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def within(self, columns: Sequence[int]) -> list[str]:
        return [cell for cell in map(self.at, columns) if cell]


@dataclass(frozen=True)
class Block:
    """Columns that share one column of ages. A heading has a column's headers, from the top."""

    title: tuple[str, ...]
    headings: tuple[tuple[str, ...], ...]
    rows: tuple[Line, ...]
    age: int
    plain: bool
    """Whether it lies under one row of words, as an ordinary table does."""


def find_blocks(lines: Sequence[Line]) -> list[Block]:
    """Each table by age. There is none if no ages run in order under a header."""
    age = _age_column(lines)
    if age is None:
        return _across(lines)
    blocks: list[Block] = []
    headers: list[Line] = []
    for above, body in _runs(lines, age):
        width = max(len(line.cells) for line in body)
        filled = [at for at in range(width) if any(_is_value(line.at(at)) for line in body)]
        titles, own = _split_above(above, age, [at for at in filled if at > age])
        headers = own or headers
        if not headers:
            return []
        for columns, ages in _side_by_side(headers, body, age, width):
            _add(blocks, _block(titles, headers, body, columns, ages))
    return blocks


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _age_column(lines: Sequence[Line]) -> int | None:
    """The column in which ages first run in order. One under the name of the ages comes first."""
    head, found = lines[:150], []
    for column in range(min(_MOST_LABELS, max((len(line.cells) for line in head), default=0))):
        ages = [first_age(line.at(column)) for line in head]
        for at in range(1, len(head) - _FEWEST_AGES + 1):
            run = [age for age in ages[at : at + _FEWEST_AGES] if age is not None]
            steps = [later - earlier for earlier, later in pairwise(run)]
            in_order = all(0 < step <= 10 for step in steps) or set(steps) == {-1}
            if len(run) == _FEWEST_AGES and in_order:
                named = any(is_age(line.at(column)) for line in head[:at])
                found.append((not named, at, column))
                break
    return min(found)[2] if found else None


def _runs(lines: Sequence[Line], age: int) -> Iterator[tuple[list[Line], list[Line]]]:
    """Each run of rows, with the lines of words above it. Notes below the last are left out."""
    above: list[Line] = []
    body: list[Line] = []
    begun = False
    for line in lines:
        numbers = [cell for cell in line.cells[age + 1 :] if _is_value(cell)]
        # A row of rates whose age cannot be read stays a row, so that it is refused, not lost.
        is_row = first_age(line.at(age)) is not None or (
            bool(numbers)
            and not _label_columns(numbers, line.at(age))
            and (begun or any(re.match(r"0[.,٫]\d", cell) for cell in numbers))
        )
        if is_row:
            body.append(line)
            begun = True
            continue
        if body:
            yield above, body
            above, body = [], []
        above.append(line)
    if body:
        yield above, body


def _label_columns(numbers: Sequence[str], corner: str) -> bool:
    """Whether the numbers of a line are years or durations over its columns."""
    if len(numbers) > 1 and all(map(year_label, numbers)):
        return True
    durations = numbers[0] in ("0", "1") and all(number.isdigit() for number in numbers)
    return (not corner or is_age(corner)) and (durations or bool(year_label(numbers[0])))


def _split_above(
    above: Sequence[Line], age: int, values: Sequence[int]
) -> tuple[list[Line], list[Line]]:
    """The lines of title, and the rows of headers."""
    lowest = len(above) - 1
    # A line such as `Males` may come between the headers and the ages.
    while lowest >= 0 and not _is_header(above[lowest], values):
        lowest -= 1
    if lowest < 0:
        return list(above), []
    top = lowest
    while top > 0 and lowest - top < _MOST_HEADERS - 1:
        line, headers = above[top - 1], above[top : lowest + 1]
        if not _spans_columns(line, headers, age, values):
            break
        top -= 1
    return [*above[:top], *above[lowest + 1 :]], list(above[top : lowest + 1])


def _is_header(line: Line, values: Sequence[int]) -> bool:
    return bool(line.within(values)) and (len(values) < 2 or sum(map(bool, line.cells)) > 1)


def _spans_columns(line: Line, below: Sequence[Line], age: int, values: Sequence[int]) -> bool:
    """Whether a line is one more row of headers, and not a title."""
    if not line.within(values):
        return False
    names = [tuple(header.at(at) for header in below) for at in values]
    needed = len(set(names)) < len(names) or not all(map(any, names))
    corner = line.at(age)
    if needed:
        return not corner or is_age(corner) or bool(without_sex(corner)[0]) or _repeats(line, names)
    # Headers that already tell the columns apart and say what they hold need no more.
    if any(without_quantity(" ".join(name))[0] not in (None, VALUE) for name in names):
        return False
    return line.number == below[0].number - 1 and (not corner or is_age(corner))


def _repeats(line: Line, names: Sequence[tuple[str, ...]]) -> bool:
    """Whether a line has a label for each time that the headers below repeat."""
    return sum(map(bool, line.cells)) == names.count(names[0]) > 1


def _side_by_side(
    headers: Sequence[Line], body: Sequence[Line], age: int, width: int
) -> Iterator[tuple[range, int]]:
    """The columns of each table that has ages of its own, and the column of those ages."""

    def heading(column: int) -> str:
        return next((line.at(column) for line in reversed(headers) if line.at(column)), "")

    def has_ages(column: int) -> bool:
        cells = [line.at(column) for line in body[:_FEWEST_AGES]]
        if None in map(first_age, cells):
            return False
        if heading(column) or heading(age):
            return fold(heading(column)) == fold(heading(age))
        return cells == [line.at(age) for line in body[:_FEWEST_AGES]]

    ages = [age, *(column for column in range(age + 2, width - 1) if has_ages(column))]
    # What stands before the first ages, such as a year, may stand before the others too.
    before = [heading(column) for column in range(age)]
    starts = [0] + [
        column - age if before == [heading(at) for at in range(column - age, column)] else column
        for column in ages[1:]
    ]
    width = max(width, *(len(line.cells) for line in headers))
    for start, stop, column in zip(starts, [*starts[1:], width], ages, strict=True):
        yield range(start, stop), column


def _block(
    titles: Sequence[Line], headers: Sequence[Line], body: Sequence[Line], span: range, age: int
) -> Block:
    rows = [line for line in body if line.at(age) or any(map(_is_value, line.within(span)))]
    # A column with no header and no numbers is a gap, or holds a note.
    columns = [
        at
        for at in span
        if at == age or headers[-1].at(at) or any(_is_value(line.at(at)) for line in rows)
    ]
    values = [at for at in columns if at > age]
    spread = [_spread(headers, row, span, age, values) for row in range(len(headers) - 1)]
    headings = []
    for at in columns:
        own = [line.at(at) for line in headers if line.at(at)]
        cells = [*(labels.get(at, "") for labels in spread), headers[-1].at(at)]
        named = [cell for cell in own if is_age(cell)] if at == age else []
        headings.append(tuple(filter(None, cells) if at > age else named[:1] or own[-1:]))
    words = not any(map(_is_value, headers[-1].within(values)))
    return Block(
        tuple(filter(None, (" ".join(line.within(span)) for line in titles))),
        tuple(headings),
        tuple(Line(line.number, [_cell(line.at(at)) for at in columns]) for line in rows),
        columns.index(age),
        plain=words and len(headers) == 1 and len(span) >= max(len(line.cells) for line in body),
    )


def _cell(text: str) -> str:
    return "" if text.upper() in (*EMPTY_WORDS, "..", "...", "…", ":") else text


def _spread(
    headers: Sequence[Line], row: int, span: range, age: int, values: Sequence[int]
) -> dict[int, str]:
    """The label of an upper row that each column lies under."""
    line = headers[row]
    labels = {at: line.at(at) for at in span if line.at(at) and at >= age}
    labels = {at: label for at, label in labels.items() if at > age or not is_age(label)}
    # Where the names below repeat, each run of them has one label, wherever over it that stands.
    groups: list[list[int]] = [[]]
    for at in values:
        if headers[-1].at(at) in [headers[-1].at(earlier) for earlier in groups[-1]]:
            groups.append([])
        groups[-1].append(at)
    ends = [-1, *(group[-1] for group in groups if group)]
    if len(labels) == len(ends) - 1 and all(
        start < at <= end for at, (start, end) in zip(labels, pairwise(ends), strict=True)
    ):
        return {
            at: label for group, label in zip(groups, labels.values(), strict=True) for at in group
        }
    spread, label = {}, ""
    for at in range(age, span.stop):
        if at in labels or any(higher.at(at) for higher in headers[:row]):
            label = labels.get(at, "")
        spread[at] = label
    return spread


def _add(blocks: list[Block], block: Block) -> None:
    """A block that goes on from the ages of one before, as on a new page, is part of it."""
    if not block.rows or len(block.headings) < 2:
        return
    first = first_age(block.rows[0].cells[block.age])
    for at, earlier in reversed(list(enumerate(blocks))):
        ages = [first_age(line.cells[earlier.age]) for line in earlier.rows]
        last = max((age for age in ages if age is not None), default=None)
        is_new = any(
            without_sex(line)[0] != without_sex(" ".join(earlier.title))[0] and without_sex(line)[0]
            for line in block.title
        ) or (len(earlier.title) == len(block.title) == 1 and not _goes_on(earlier, block))
        goes_on = first is None or (last is not None and 0 < first - last <= 10)
        if earlier.headings == block.headings and goes_on and not is_new:
            blocks[at] = replace(earlier, rows=earlier.rows + block.rows, plain=False)
            return
    blocks.append(block)


def _goes_on(earlier: Block, block: Block) -> bool:
    title = block.title[0]
    return title == earlier.title[0] or bool(re.search(r"\bcont|page|ادامه|صفحه", title, re.I))


def _across(lines: Sequence[Line]) -> list[Block]:
    """A table whose ages run along its header, turned so that they run down."""
    for at, line in enumerate(lines[:100]):
        ages = [age for age in map(first_age, line.cells) if age is not None]
        if len(ages) >= _FEWEST_AGES_ACROSS and all(0 < b - a <= 10 for a, b in pairwise(ages)):
            rows = [row for row in lines[at:] if sum(map(bool, row.cells)) > len(ages) / 4]
            turned = zip_longest(*(row.cells for row in rows), fillvalue="")
            start = next(n for n, cell in enumerate(line.cells) if first_age(cell) is not None)
            columns = [Line(line.number, cells) for cells in turned]
            headings = [tuple(filter(None, row.cells[:start])) for row in rows[1:]]
            title = tuple(" ".join(filter(None, above.cells)) for above in lines[:at])
            body = tuple(column for column in columns[start:] if any(column.cells))
            return [Block(title, (("age",), *headings), body, 0, plain=False)] if headings else []
    return []
