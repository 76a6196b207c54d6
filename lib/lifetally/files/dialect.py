"""How a text file is written: its encoding, line end, separator and header."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifetally.errors import InputError
from lifetally.files import limits
from lifetally.files.spelling import clean, decode
from lifetally.files.stacked import joined_header

HEAD_BYTES = 1 << 19
"""How much of a file `sniff` needs."""
# In order of preference: a comma may be a decimal mark, and a space is in any sentence.
SEPARATORS = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    "؛": "Persian semicolons",
    ",": "commas",
    "،": "Persian commas",
    " ": "spaces",
}
RULE = re.compile(r"[ \t,;|+:]*[-=]{2}[-= \t,;|+:]*")
"""The line of dashes that a database prints under a header."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_UNITS = {"utf-16-le": "<u2", "utf-16-be": ">u2", "utf-32-le": "<u4", "utf-32-be": ">u4"}
_ENCODING_NAMES = {"cp1256": "Windows-1256", "utf-16-le": "UTF-16", "utf-16-be": "UTF-16"}
_NUMBER = re.compile(r"[-+.,]?\d[\d\W]*(e[-+]?\d+)?|.*\d+[-/.]\d+[-/.]\d.*|\S*\d{5}\S*", re.I)

Recogniser = Callable[[str], bool]


@dataclass(frozen=True)
class Dialect:
    """All that is needed to split any run of a file's lines into cells."""

    encoding: str = "utf-8"
    newline: str = "\n"
    separator: str = ","
    column_starts: tuple[int, ...] = ()
    """Where each column begins, if columns are aligned under dashes instead of separated."""
    header: tuple[str, ...] = ()
    """A name for each field of a row. All are empty if the file has no header."""
    header_line: str = ""
    ragged: bool = False
    """Whether rows leave out their last cells when those are empty."""
    start: int = 0
    """The offset of the first byte after the header."""
    first_line: int = 1

    @property
    def width(self) -> int:
        return len(self.header)

    @property
    def unit(self) -> int:
        """The bytes in a code unit."""
        return np.dtype(_UNITS.get(self.encoding, "u1")).itemsize

    @property
    def cell_encoding(self) -> str:
        """The encoding of cells once split: only wide encodings are converted first."""
        return "utf-8" if self.unit > 1 else self.encoding

    def units(self, raw: bytes | memoryview) -> NDArray[Any]:
        return np.frombuffer(raw, _UNITS.get(self.encoding, "u1"), len(raw) // self.unit)

    def lines(self, raw: bytes) -> list[bytes]:
        """The lines of some bytes, each with its end."""
        ends = (np.flatnonzero(self.units(raw) == ord(self.newline)) + 1) * self.unit
        bounds = [0, *ends.tolist(), len(raw)]
        return [raw[a:b] for a, b in pairwise(bounds) if a < b]

    def text(self, line: bytes) -> str:
        return decode(line, self.encoding).rstrip("\r\n\0\x1a")

    def split(self, line: str) -> list[str]:
        """The cells of one row. For a few lines only: `cells` splits many."""
        line = line.replace("\r", " ").replace("\n", " ")
        if starts := self.column_starts:
            return [line[a:b] for a, b in zip(starts, [*starts[1:], None], strict=True)]
        if self.separator == " ":
            line = line.replace("\t", " ").strip()
        if line.count('"') % 2 or len(line) > limits.LINE_LENGTH:
            return line.split(self.separator)
        return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])

    def describe(self) -> str:
        separator = SEPARATORS.get(self.separator, repr(self.separator))
        columns = "aligned columns" if self.column_starts else f"separated by {separator}"
        return f"{_ENCODING_NAMES.get(self.encoding, self.encoding.upper())}, {columns}"


def sniff(
    head: bytes,
    name: str,
    knows: Recogniser,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    headerless: bool = False,
    widths: Sequence[int] = (),
    two_rows: bool = False,
) -> Dialect:
    """The dialect of a file that begins with `head`. `knows` tells the names of columns."""
    base = _encoding_of(head, encoding)
    lines = base.lines(head[base.start : HEAD_BYTES])
    _refuse_other_content(lines, base, name)
    if len(head) >= HEAD_BYTES:
        lines.pop()
    lines = lines[: limits.TITLE_LINES + 200]
    texts = [base.text(line) for line in lines]
    present = [mark for mark in SEPARATORS if any(mark in text for text in texts)]
    candidates = [replace(base, separator=mark) for mark in ([separator] if separator else present)]
    candidates = [_aligned(dialect, texts) for dialect in candidates] or [base]
    if widths:
        # The last column is whatever follows the declared ones.
        candidates = [replace(base, separator=" ", column_starts=(0, *accumulate(widths)))]
    trials = [
        _try(dialect, texts, None if headerless else knows, two_rows) for dialect in candidates
    ]
    most = max(trial.regular_rows for trial in trials)
    best = max(trials, key=lambda t: (t.known, t.regular_rows >= 0.7 * most, t.header_lines > 0))
    if best.dialect.width > limits.COLUMNS:
        raise too_wide(name, best.dialect.width)
    skipped = best.header_lines
    start = base.start + sum(map(len, lines[:skipped]))
    return replace(best.dialect, start=start, first_line=skipped + 1)


def too_wide(name: str, width: int) -> InputError:
    return InputError(
        f"{name}: it has {width:,} columns, and the limit is {limits.COLUMNS}. "
        "Export only the columns that are needed."
    )


def too_long(name: str, line: int) -> InputError:
    return InputError(
        f"{name}, line {line:,}: the line is longer than the limit of {limits.LINE_LENGTH:,} "
        "characters. Export the table again, with a line for each row."
    )


def _encoding_of(head: bytes, declared: str | None) -> Dialect:
    """A byte-order mark, then NUL bytes, then strict UTF-8. Windows-1256 would accept anything."""
    mark = next((mark for mark in _MARKS if head.startswith(mark)), b"")
    even, odd = head[0:4096:2].count(0), head[1:4096:2].count(0)
    if mark:
        encoding = _MARKS[mark]
    elif max(even, odd) > 4 * min(even, odd) + min(len(head), 4096) // 100:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    elif declared and not codecs.lookup(declared).name.startswith("utf"):
        encoding = codecs.lookup(declared).name
    else:
        text = head[:HEAD_BYTES].decode("utf-8", "replace")[:-1]
        beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
        encoding = "cp1256" if 2 * text.count("\ufffd") > beyond_ascii else "utf-8"
    dialect = Dialect(encoding, start=len(mark))
    units = dialect.units(head[:HEAD_BYTES])
    only_returns = np.count_nonzero(units == 13) > 3 * np.count_nonzero(units == 10)
    return replace(dialect, newline="\r" if only_returns else "\n")


def _refuse_other_content(lines: Sequence[bytes], dialect: Dialect, name: str) -> None:
    opening = decode(b"".join(lines[:50])[:4096], dialect.encoding).rstrip("\0")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", opening)) > len(opening) / 50 or re.match(
        r'\s*(<\?xml|<!doctype|<html|<table|\[?\s*\{\s*"|\{\\rtf)', opening, re.IGNORECASE
    ):
        raise InputError(
            f"{name}: this is not a table of text. Save it as CSV, as a workbook or as Parquet."
        )
    for number, line in enumerate(lines, 1):
        if len(line) > limits.LINE_LENGTH * dialect.unit:
            raise too_long(name, number)


def _aligned(dialect: Dialect, texts: Sequence[str]) -> Dialect:
    if dialect.separator == " ":
        for text in texts[: limits.TITLE_LINES]:
            if re.fullmatch(r" *-+( +-+)+ *", text):
                starts = [dashes.start() for dashes in re.finditer("-+", text)]
                return replace(dialect, column_starts=(0, *starts[1:]))
    return dialect


@dataclass(frozen=True)
class _Trial:
    """How well one separator fits."""

    dialect: Dialect
    header_lines: int
    known: int
    regular_rows: int


def _try(
    dialect: Dialect, texts: Sequence[str], knows: Recogniser | None, two_rows: bool
) -> _Trial:
    rows = _rows(dialect, texts)
    at, known = _find_header([cells for _, cells in rows], knows) if knows else (None, 0)
    end, header = (0, []) if at is None else rows[at]
    if two_rows and knows and at is not None:
        end, header = _with_second_row(rows, at, knows)
        known = max(known, sum(map(knows, header[: limits.COLUMNS])) * bool(known))
    body = [cells for after, cells in rows if after > end]
    widths = Counter(map(len, body))
    usual = widths.most_common(1)[0][0] if body else len(header)
    named = max((place + 1 for place, cell in enumerate(header) if cell), default=0)
    filled = [cells for cells in body if sum(map(bool, cells)) > 1]
    short = sum(len(cells) < named for cells in filled)
    ragged = short > max(1, len(filled) / 10) and all(cells[-1] for cells in filled)
    # A separator at the end of the header alone, or of the rows alone, adds no column.
    spare = usual >= named and not any(any(c[named:]) for c in body if len(c) == usual)
    width = usual if spare or at is None else named if ragged else len(header)
    header_line = texts[end - 1] if end else ""
    if 0 < end < len(texts) and _is_underline(texts[end], dialect):
        end += 1
    names = tuple((header + [""] * width)[:width])
    found = replace(dialect, header=names, header_line=header_line, ragged=ragged)
    regular = widths[width] + short * ragged + (at is not None)
    return _Trial(found, end, known, regular if width > 1 else 0)


def _with_second_row(
    rows: Sequence[tuple[int, list[str]]], at: int, knows: Recogniser
) -> tuple[int, list[str]]:
    """The header's last line and its names, with those of the row below or above if it has two."""
    for first in range(min(at, len(rows) - 2), max(at - 2, -1), -1):
        (_, upper), (end, lower) = rows[first : first + 2]
        is_worded = not any(map(_NUMBER.fullmatch, (*upper, *lower)))
        if is_worded and (names := joined_header(upper, lower, knows)):
            return end, names
    return rows[at]


def _is_underline(text: str, dialect: Dialect) -> bool:
    """Whether the line below a header is dashes, or units in brackets."""
    cells = [cell for cell in map(clean, dialect.split(text)) if cell]
    units = all(re.fullmatch(r"\(\D.*\)|\[\D.*\]|-", cell) for cell in cells)
    return bool(RULE.fullmatch(text)) or (bool(cells) and units)


def _rows(dialect: Dialect, texts: Sequence[str]) -> list[tuple[int, list[str]]]:
    """The rows that are not blank, each with the number of its last line."""
    rows, at = [], 0
    while at < len(texts):
        joined = (" ".join(texts[at : at + span]) for span in range(1, 6))
        span = next((n for n, text in enumerate(joined, 1) if text.count('"') % 2 == 0), 1)
        text = " ".join(texts[at : at + span])
        at += span
        cells = [clean(cell) for cell in dialect.split(text)]
        if any(cells) and not RULE.fullmatch(text):
            rows.append((at, cells))
    return rows


def _find_header(rows: Sequence[Sequence[str]], knows: Recogniser) -> tuple[int | None, int]:
    """The row with most known names; failing that, the fullest row of words above the data."""
    if not rows:
        return None, 0
    filled = [sum(map(bool, row)) for row in rows]
    usual = sorted(filled)[len(filled) // 2]
    widths = sorted(map(len, rows))
    places = range(min(len(rows), limits.TITLE_LINES + 1))
    words = [[cell for cell in rows[at] if cell and not _NUMBER.fullmatch(cell)] for at in places]
    worded = [len(words[at]) == filled[at] for at in places]
    known = [
        sum(map(knows, words[at][: limits.COLUMNS]))
        if 2 * filled[at] > usual and len(rows[at]) <= widths[len(widths) * 3 // 4] + 1
        else 0
        for at in places
    ]
    best = max(places, key=lambda at: (known[at], filled[at]))
    if known[best] > 1:
        return best, known[best]
    data = next((at for at in places if not worded[at] and filled[at] >= usual), len(places))
    if known[best] and best <= data:
        return best, 1
    above = [at for at in range(data) if worded[at] and 2 * filled[at] > usual]
    return max(above, key=lambda at: (filled[at], at if data < len(places) else 0), default=None), 0
