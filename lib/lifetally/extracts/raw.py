"""The text of chosen rows, read again from their file: the warehouse keeps none."""

from collections.abc import Collection

import numpy as np

from lifetally.extracts.layout import Layout
from lifetally.files.vocabulary import FIELDS


def raw_rows(layout: Layout, lines: Collection[int]) -> dict[int, dict[str, str]]:
    """The six fields on each of these lines as delivered, less padding and quotes.

    A field with no column is empty, but for a status that the file's name gives. A malformed
    line gives whatever sits in each field's place, and all its cells under the key `row`. A line
    that holds no row is left out.
    """
    wanted = np.array(sorted(lines), np.int64)
    absent = dict.fromkeys(FIELDS, "") | {"status": layout.status.name if layout.status else ""}
    positions, chosen = layout.positions, set(lines)
    found: dict[int, dict[str, str]] = {}
    for cells in layout.scan(chosen):
        rows = np.flatnonzero(np.isin(cells.lines, wanted))
        texts = [map(_bare, cells.texts(at, rows)) for at in positions.values()]
        for line, *row in zip(cells.lines[rows].tolist(), *texts, strict=True):
            found[line] = absent | dict(zip(positions, row, strict=True))
        for line in chosen & cells.malformed.keys():
            row = list(map(_bare, cells.malformed[line]))
            placed = {field: row[at] for field, at in positions.items() if at < len(row)}
            found[line] = absent | placed | {"row": layout.dialect.separator.join(row)}
    return dict(sorted(found.items()))


def _bare(cell: str) -> str:
    return cell.strip().strip('"')
