"""The text of chosen rows, read again from their file: the warehouse keeps none."""

from collections.abc import Collection

import numpy as np

from lifetally.extracts.fields import PLAIN
from lifetally.extracts.layout import Layout


def raw_rows(layout: Layout, lines: Collection[int]) -> dict[int, dict[str, str]]:
    """The fields on each of these lines as delivered, less padding and quotes.

    A plain field with no column is empty, but for a status that the file's name gives. A malformed
    line gives whatever sits in each field's place, and all its cells under the key `row`. A line
    that holds no row is left out.
    """
    wanted = np.array(sorted(lines), np.int64)
    named = layout.status.name if layout.status and not layout.has_events else ""
    absent, chosen = dict.fromkeys(PLAIN, "") | {"status": named}, set(lines)

    def fields(row: dict[int, str]) -> dict[str, str]:
        parts = {one.field: [_bare(row.get(at, "")) for at in one.places] for one in layout.columns}
        parts |= {one.trait.label: [_bare(row.get(one.position, ""))] for one in layout.traits}
        return absent | {field: "/".join(cut) if any(cut) else "" for field, cut in parts.items()}

    found: dict[int, dict[str, str]] = {}
    for cells in layout.scan(chosen):
        rows = np.flatnonzero(np.isin(cells.lines, wanted))
        texts = [cells.texts(at, rows) for at in layout.wanted]
        for line, *row in zip(cells.lines[rows].tolist(), *texts, strict=True):
            found[line] = fields(dict(zip(layout.wanted, row, strict=True)))
        for line in chosen & cells.malformed.keys():
            row = list(map(_bare, cells.malformed[line]))
            found[line] = fields(dict(enumerate(row))) | {"row": layout.dialect.separator.join(row)}
    return dict(sorted(found.items()))


def _bare(cell: str) -> str:
    return cell.strip().strip('"')
