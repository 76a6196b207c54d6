"""The distinct cells of a sample's columns, each with the rows that have it."""

from collections import Counter
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from lifetally.extracts.fields import FIELDS
from lifetally.extracts.layout import Layout
from lifetally.files.cells import Cells
from lifetally.files.dates import DATE_BITS, DateStyle
from lifetally.files.spelling import decode, is_empty
from lifetally.files.values import CodeBook, read_column
from lifetally.terms import Status

DATES_PER_RUN = 400

Distinct = dict[str, Counter[str]]
"""By field."""


def distinct_cells(
    parts: Iterable[Cells],
    layout: Layout,
    book: CodeBook,
    status: Status | None,
    most_dates: int | None = None,
) -> Distinct:
    """The distinct cells of each column but the ID. An active row's status date is idle."""
    columns = {one.field: one for one in layout.columns if FIELDS[one.field].kind != "id"}
    found: Distinct = {field: Counter() for field in columns}
    for part in parts:
        for field, where in columns.items():
            column = where.of(part)
            if field == "status_date" and "status" in columns:
                statuses = read_column(columns["status"].of(part), book, part.encoding)
                column = column.filter(statuses != Status.active)
            elif field == "status_date" and status == Status.active:
                continue
            if len(found[field]) < 100_000:
                most = most_dates if FIELDS[field].kind != "code" else None
                found[field].update(_decoded(_counted([column], most), part.encoding))
    return found


def column_cells(parts: Iterable[Cells], encoding: str, position: int) -> Counter[str]:
    return _decoded(_counted(part.columns[position] for part in parts), encoding)


def filled(cells: Counter[str]) -> Counter[str]:
    return Counter({text: count for text, count in cells.items() if not is_empty(text)})


def _counted(columns: Iterable[pa.Array], most: int | None = DATES_PER_RUN) -> Counter[bytes]:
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


def dates_in(cells: Counter[str], style: DateStyle) -> Counter[int]:
    found: Counter[int] = Counter()
    for text, count in cells.items():
        if (date := max(style.read(text), 0) & DATE_BITS) > 0:
            found[date] += count
    return found
