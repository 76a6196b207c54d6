"""A header on two rows, as a spreadsheet with merged cells has."""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, zip_longest


def joined_header(
    upper: Sequence[str], lower: Sequence[str], knows: Callable[[str], bool]
) -> list[str] | None:
    """One name for each column, or None if the two rows are not one header.

    They are one if more names are known in both than in either, or if each has known names, as a
    header in two languages does. An upper cell reaches over the empty ones that follow it.
    """
    above, below = zip(*zip_longest(upper, lower, fillvalue=""), strict=True)
    spans: Iterator[str] = accumulate(above, lambda before, cell: cell or before)
    names = []
    for own, span, cell in zip(above, spans, below, strict=True):
        both = f"{span} {cell}".strip()
        known = filter(knows, (both, cell, own) if cell else ())
        names.append(next(known, (both if below.count(cell) > 1 else cell) if cell else own))
    count, *apart = (sum(map(knows, row)) for row in (names, upper, lower))
    return names if count > max(apart) or min(apart) > 1 else None
