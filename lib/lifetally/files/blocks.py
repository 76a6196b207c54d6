"""Cutting text into runs of whole rows that know their first line, and finding where rows end."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from lifetally.files import limits
from lifetally.files.dialect import RULE, Dialect, too_long
from lifetally.files.spelling import clean, fold

BLOCK_UNITS = 1 << 23
"""The code units that are parsed at a time."""

_TAIL_BYTES = 1 << 16
_COUNTS = re.compile(
    r"\(?(\d[\d,]*) (?:rows?|row\(s\)|records?|ردیف|سطر|رکورد)"
    r"(?: affected| selected| copied| exported)?\)?\.?"
    r"|(?:(?:total|number of) (?:rows|records)|(?:row|record) count|تعداد(?: کل)?"
    r" (?:ردیف|سطر|رکورد)(?: ?ها)?)[:= ]+(\d[\d,]*)",
    re.IGNORECASE,
)
_TOTALS = {"total", "totals", "grandtotal", "sum", "allages", "جمع", "جمعکل", "مجموع", "کل"}
_NOTE = re.compile(
    r"[#*]+ [^\W\d]{3}|(completion time|sources?|notes?|منبع|توضیح\w*) ?:", re.IGNORECASE
)
_VALUE = re.compile(r"[\d\W]+")


@dataclass(frozen=True)
class Block:
    """A range of bytes that holds whole rows."""

    start: int
    stop: int
    first_line: int
    last_line: int


@dataclass(frozen=True)
class Ending:
    """Where the rows stop, and what follows them."""

    stop: int
    declared_rows: int | None
    """The count in a footer such as `(24 rows affected)`."""
    last_rows: tuple[list[str], ...]
    unterminated: bool
    """Whether the file ends within its last row's line."""


def find_ending(stream: IO[bytes], dialect: Dialect) -> Ending:
    """Step back over blank lines, footers, totals and notes."""
    size = stream.seek(0, 2)
    start = max(dialect.start, (size - _TAIL_BYTES) // 4 * 4)
    stream.seek(start)
    lines = dialect.lines(stream.read())[start > dialect.start :]
    texts = [dialect.text(line) for line in lines]
    kept, declared = len(lines), None
    while kept:
        cells = [cell for cell in map(clean, dialect.split(texts[kept - 1])) if cell]
        whole = clean(texts[kept - 1]).strip(dialect.separator + '"')
        if count := _COUNTS.fullmatch(whole) or _COUNTS.fullmatch(" ".join(cells)):
            declared = int((count[1] or count[2]).replace(",", ""))
        elif cells and not _is_note(texts[:kept], cells, dialect):
            break
        kept -= 1
    unterminated = 0 < kept == len(lines) and not (dialect.units(lines[-1][-8:]) == 10).any()
    return Ending(
        stop=size - sum(map(len, lines[kept:])),
        declared_rows=declared,
        last_rows=tuple(dialect.split(text) for text in texts[max(0, kept - 200) : kept]),
        unterminated=unterminated and not lines[-1].endswith("\r".encode(dialect.encoding)),
    )


def _is_note(texts: list[str], cells: list[str], dialect: Dialect) -> bool:
    """Whether the last of these lines is no row. One that might be a damaged row is a row."""
    line = clean(texts[-1])
    if texts[-1].count('"') % 2:
        return False
    if RULE.fullmatch(line) or line == "```":
        return True
    if fold(cells[0]) in _TOTALS:
        # Where other rows begin so too, it is a value, such as the `total` of both sexes.
        return not any(cells[0] in clean(text) for text in texts[:-1])
    spaced = dialect.separator == " "
    is_full = len(dialect.split(texts[-1])) == dialect.width and len(cells) > dialect.width // 2
    if _NOTE.match(line):
        return True
    words = len(re.findall(r"[^\W\d]{2,}", line if spaced else cells[0]))
    has_values = any(_VALUE.fullmatch(cell) for cell in (cells[:1] if spaced else cells))
    if is_full or not words or (has_values and words < 4):
        return False
    apart = len(texts) > 1 and not any(map(clean, dialect.split(texts[-2])))
    return words > 2 or (apart and len(dialect.split(texts[-1])) < dialect.width)


def cut_blocks(
    stream: IO[bytes], dialect: Dialect, name: str, stop: int | None = None
) -> Iterator[tuple[Block, memoryview]]:
    """Blocks that cover the rows, each with its bytes, which last until the next is asked for."""
    start, line = dialect.start, dialect.first_line
    stream.seek(start)
    buffer, held = memoryview(np.empty(BLOCK_UNITS * dialect.unit, np.uint8).data), 0
    while True:
        room = len(buffer) if stop is None else min(len(buffer), stop - start)
        while held < room and (got := stream.readinto(buffer[held:room])):  # type: ignore[attr-defined]
            held += got
        if not held:
            return
        ends = dialect.units(buffer[:held]) == ord(dialect.newline)
        _refuse_long_lines(ends, line, name)
        last = held < len(buffer)
        size = held if last else whole_rows(buffer, dialect)
        count = int(np.count_nonzero(ends[: size // dialect.unit]))
        yield (
            Block(
                start,
                start + size,
                line,
                line + count - bool(ends[: size // dialect.unit][-1:].all()),
            ),
            buffer[:size],
        )
        buffer[: held - size] = buffer[size:held]
        start, line, held = start + size, line + count, held - size


def whole_rows(raw: bytes | memoryview, dialect: Dialect) -> int:
    """How many of these bytes make whole rows, given that they begin with a row.

    A line that is a row by itself is never part of another (see `cells`), so it is safe to cut
    after one. If every row spans lines, an even count of quotes shows where one ends.
    """
    window = max(0, len(raw) // dialect.unit - 2 * limits.LINE_LENGTH) * dialect.unit
    lines = dialect.lines(bytes(raw[window:]))
    if lines and dialect.units(lines[-1])[-1:].tolist() != [ord(dialect.newline)]:
        size = len(raw) - len(lines.pop())
    else:
        size = len(raw)
    cuts, cut = [], size
    for line in reversed(lines[window > 0 :][-limits.LINES_PER_ROW :]):
        text = dialect.text(line)
        if text.count('"') % 2 == 0 and len(dialect.split(text)) == dialect.width:
            return cut
        cuts.append(cut)
        cut -= len(line)
    quotes = dialect.units(raw) == ord('"')
    even = (cut for cut in cuts if np.count_nonzero(quotes[: cut // dialect.unit]) % 2 == 0)
    return next(even, size)


def _refuse_long_lines(ends: NDArray[Any], first_line: int, name: str) -> None:
    # A line over the limit fills a window of half the limit, and windows are quick to test.
    window = limits.LINE_LENGTH // 2
    if ends[: len(ends) // window * window].reshape(-1, window).any(axis=1).all():
        return
    lengths = np.diff(np.flatnonzero(ends), prepend=-1, append=len(ends) - 1)
    if (long := np.flatnonzero(lengths > limits.LINE_LENGTH)).size:
        raise too_long(name, first_line + int(long[0]))
