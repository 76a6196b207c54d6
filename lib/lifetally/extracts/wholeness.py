"""Signs in a sample that a file is not one whole table."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from lifetally.errors import InputError
from lifetally.extracts.completeness import refuse_if_cut
from lifetally.extracts.evidence import FEW_ROWS
from lifetally.extracts.fields import DATES
from lifetally.extracts.headers import names_a_field
from lifetally.extracts.layout import Layout
from lifetally.extracts.sampling import Sample
from lifetally.files.cells import Cells, as_utf8
from lifetally.files.grid import miscounted
from lifetally.files.spelling import fold


def refuse_unless_whole(layout: Layout, sample: Sample, parts: Sequence[Cells]) -> None:
    _refuse_second_header(layout, parts)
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


def _refuse_second_header(layout: Layout, parts: Sequence[Cells]) -> None:
    """Rows under another header would be read as if they were under the first."""
    own = [fold(title) for title in layout.dialect.header]
    dated = [column.position for column in layout.columns if column.field in DATES]
    for part in parts:
        rows = list(part.malformed.values())
        worded = [
            pc.match_substring_regex(as_utf8(part.columns[at], part.encoding), r"^\PN*\pL\PN*$")
            for at in dated[:1]
        ]
        chosen = np.flatnonzero(worded)
        rows += map(
            list, zip(*(part.texts(at, chosen) for at in sorted(part.columns)), strict=True)
        )
        for row in rows:
            titles = [fold(cell) for cell in row if fold(cell)]
            # Each page may repeat the header, or one row of a header that has two.
            is_repeat = all(cell in title for cell, title in zip(map(fold, row), own, strict=False))
            if sum(map(names_a_field, titles)) > max(1, len(titles) / 3) and not is_repeat:
                raise InputError(
                    f"{layout.name}: a second table, with other headers, follows the first. Put "
                    "each table in a file or a sheet of its own."
                )
