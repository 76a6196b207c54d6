"""Splitting a block of text into columns of cells, each row with the number of its line.

Arrow splits a block in which every line is a row. Otherwise the irregular lines are first set
aside and looked at one by one, so that a stray quote costs one row and never swallows the next.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from lifetally.files import limits
from lifetally.files.dialect import RULE, Dialect
from lifetally.files.spelling import decode

_UNIT_SEPARATOR = b"\x1f"


@dataclass(frozen=True)
class Cells:
    """Some columns of some rows, as bytes."""

    columns: dict[int, pa.Array]
    """By position in the row."""
    lines: NDArray[np.int64]
    encoding: str = "utf-8"
    malformed: dict[int, list[str]] = field(default_factory=dict)
    """By line, the cells of rows that lack the header's fields. They are not in `columns`."""

    def texts(self, position: int, rows: NDArray[Any] | None = None) -> list[str]:
        column = self.columns[position] if rows is None else self.columns[position].take(rows)
        return [decode(cell, self.encoding) for cell in column.to_pylist()]


def contents(column: pa.Array) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """The bytes of a column's cells end to end, and the offsets that bound each cell."""
    _, bounds, data = column.buffers()
    offsets = np.frombuffer(bounds, np.int32, len(column) + 1, 4 * column.offset)
    whole = np.frombuffer(data or b"", np.uint8)
    return whole[offsets[0] : offsets[-1]], offsets - offsets[0] if offsets[0] else offsets


def from_contents(data: bytes | NDArray[np.uint8], offsets: NDArray[Any]) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets.astype(np.int32, copy=False)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.binary(), len(offsets) - 1, buffers)


def as_utf8(column: pa.Array, encoding: str) -> pa.Array:
    """A column of bytes as a column of text."""
    data, offsets = contents(column)
    if encoding == "utf-8" or data.max(initial=0) < 128:
        try:
            return column.cast(pa.string())
        except pa.ArrowInvalid:
            distinct = column.dictionary_encode()
            texts = [decode(cell, encoding) for cell in distinct.dictionary.to_pylist()]
            return pa.array(texts, pa.string()).take(distinct.indices)
    widths = [len(bytes([byte]).decode(encoding, "replace").encode()) for byte in range(256)]
    ends = np.concatenate([[0], np.cumsum(np.array(widths, np.uint8)[data], dtype=np.int32)])
    converted = data.tobytes().decode(encoding, "replace").encode()
    return from_contents(converted, ends[offsets]).view(pa.string())


def split_block(
    raw: bytes | memoryview, dialect: Dialect, first_line: int, wanted: Sequence[int]
) -> Cells:
    """The wanted columns of every row in a block. Blank lines and repeated headers are no rows."""
    text, separator = _plain(raw, dialect)
    count = int(np.count_nonzero(np.frombuffer(text, np.uint8) == 10))
    header = dialect.header_line.strip().encode(dialect.cell_encoding, "replace")
    if dialect.header_line and separator == _UNIT_SEPARATOR:
        header = _plain(dialect.header_line.encode(dialect.encoding, "replace"), dialect)[0].strip()
    repeats_header = bool(header) and header in text
    malformed: dict[int, list[str]] = {}
    numbers = np.arange(count)
    try:
        table = None if repeats_header else _parse(text, separator, dialect.width, wanted)
    except pa.ArrowInvalid:
        table = None
    if table is None or table.num_rows != count or (b'"' in text and _has_lone_return(text)):
        text, numbers, malformed = _regular(text, separator, dialect, header * repeats_header)
        table = _parse(text, separator, dialect.width, wanted)
        assert table.num_rows == len(numbers)
    if (blank := _blank_rows(table, text, separator)).size:
        table, numbers = (
            table.take(np.delete(np.arange(len(numbers)), blank)),
            np.delete(numbers, blank),
        )
    if (numbers[1:] < numbers[:-1]).any():
        table, numbers = table.take(np.argsort(numbers)), np.sort(numbers)
    return Cells(
        {position: _one_chunk(table[str(position)]) for position in wanted},
        numbers + first_line,
        dialect.cell_encoding,
        {first_line + at: cells for at, cells in malformed.items()},
    )


def _one_chunk(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _plain(raw: bytes | memoryview, dialect: Dialect) -> tuple[bytes, bytes]:
    """The block with one-byte separators and a line feed after every line; and the separator."""
    text = str(raw, dialect.encoding, "replace").encode() if dialect.unit > 1 else bytes(raw)
    if dialect.newline == "\r":
        text = text.replace(b"\n", b" ").replace(b"\r", b"\n")
    if not text.endswith(b"\n"):
        text += b"\n"
    separator = dialect.separator.encode(dialect.cell_encoding)
    if dialect.column_starts:
        return _separate_aligned(text, dialect), _UNIT_SEPARATOR
    if separator == b" ":
        lines = pc.replace_substring_regex(_lines(text), r"^[ \t]+|[ \t\r]+(\n)", r"\1")
        cell = r'("[^"\n]*"|[^ \t\n]+)[ \t]+'
        lines = pc.replace_substring_regex(lines, cell, b"\\1" + _UNIT_SEPARATOR)
        return contents(lines)[0].tobytes(), _UNIT_SEPARATOR
    if len(separator) > 1 or not separator.isascii():
        return text.replace(separator, _UNIT_SEPARATOR), _UNIT_SEPARATOR
    return text, separator


def _separate_aligned(text: bytes, dialect: Dialect) -> bytes:
    lines, cut = _lines(text.replace(b'"', b" ")), pc.binary_slice
    if dialect.cell_encoding == "utf-8" and not text.isascii():
        lines, cut = as_utf8(lines, "utf-8"), pc.utf8_slice_codeunits
    lines = pc.ascii_rtrim(lines.view(pa.string()), "\r\n").view(lines.type)
    starts = dialect.column_starts
    stops = [*starts[1:], 4 * limits.LINE_LENGTH]
    cells = [cut(lines, a, b).view(pa.binary()) for a, b in zip(starts, stops, strict=True)]
    rows = pc.binary_join_element_wise(*cells, _UNIT_SEPARATOR)
    return contents(pc.binary_join_element_wise(rows, b"", b"\n"))[0].tobytes()


def _lines(text: bytes) -> pa.Array:
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == 10) + 1
    return from_contents(text, np.concatenate([[0], ends]))


def _parse(text: bytes, separator: bytes, width: int, wanted: Sequence[int]) -> pa.Table:
    types = {str(position): pa.binary() for position in wanted}
    if not text:
        return pa.schema(types).empty_table()
    return pyarrow.csv.read_csv(
        pa.BufferReader(text),
        pyarrow.csv.ReadOptions(
            use_threads=False, block_size=len(text) + 1, column_names=list(map(str, range(width)))
        ),
        pyarrow.csv.ParseOptions(delimiter=separator.decode(), ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types)),
    )


def _has_lone_return(text: bytes) -> bool:
    if b"\r" not in text:
        return False
    data = np.frombuffer(text, np.uint8)
    return bool(((data[:-1] == 13) & (data[1:] != 10)).any())


def _blank(lines: pa.Array, separator: bytes) -> NDArray[np.bool_]:
    pattern = rf'^[\s\x00\x1a"\x{separator[0]:02x}]*$'
    return np.asarray(pc.match_substring_regex(lines, pattern))


def _blank_rows(table: pa.Table, text: bytes, separator: bytes) -> NDArray[np.intp]:
    """The rows that hold only separators and padding, in the unwanted columns too."""
    rows = np.arange(table.num_rows)
    for column in table.columns:
        if not rows.size:
            break
        cells = _one_chunk(column if len(rows) == len(column) else column.take(rows))
        data, offsets = contents(cells)
        if data.size:
            opens_blank = data.take(offsets[:-1], mode="clip") <= 32
            rows = rows[opens_blank | (offsets[1:] == offsets[:-1])]
    return rows[_blank(_lines(text).take(rows), separator)] if rows.size else rows


def _regular(
    text: bytes, separator: bytes, dialect: Dialect, header: bytes
) -> tuple[bytes, NDArray[Any], dict[int, list[str]]]:
    """Text with a row on each line; the line that each came from; and the malformed lines."""
    if _has_lone_return(text):
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b" ")
    lines = _lines(text)
    mark = rf"\x{separator[0]:02x}"
    cell = rf'(?:"(?:[^"]|"")*"(?:[^"{mark}][^{mark}]*)?|[^"{mark}][^{mark}]*|)'
    row = rf"{cell}(?:{mark}{cell}){{{dialect.width - 1}}}"
    if b'"' in text:
        whole = np.asarray(pc.match_substring_regex(lines, f"^{row}$"))
        whole = whole & (_count(lines, b'"') % 2 == 0)
    else:
        missing = dialect.width - 1 - _count(lines, separator)
        whole = missing == 0
        if dialect.ragged:
            bare = pc.ascii_rtrim(lines.view(pa.string()), "\r\n").view(pa.binary())
            padding = pc.binary_repeat(separator, missing.clip(0))
            lines, whole = pc.binary_join_element_wise(bare, padding, b"\n", b""), missing >= 0
    if header:
        whole &= ~np.asarray(pc.match_substring(lines, header))
        whole &= ~np.asarray(pc.match_substring_regex(lines, r"^--[^\w]*$"))
    others = np.flatnonzero(~whole)
    if b'"' not in text:
        others = others[~_blank(lines.take(others), separator)]
    irregular = dict(zip(others.tolist(), lines.take(others).to_pylist(), strict=True))
    mended, malformed = {}, {}
    is_row = re.compile(row.encode()).fullmatch
    for at, line in _joined(irregular, is_row, separator, dialect.width):
        shown = decode(line, dialect.cell_encoding).replace(separator.decode(), "\t")
        if not shown.strip(' \t"\0\x1a') or RULE.fullmatch(shown):
            continue
        if header and line.strip().removeprefix(b"\xef\xbb\xbf") == header:
            continue
        if (fitted := _fitted(line, is_row, separator, dialect)) is None:
            malformed[at] = [decode(cell, dialect.cell_encoding) for cell in line.split(separator)]
        else:
            mended[at] = fitted + b"\n"
    kept = contents(lines.filter(whole))[0].tobytes()
    numbers = np.concatenate([np.flatnonzero(whole), np.array(list(mended), np.intp)])
    return kept + b"".join(mended.values()), numbers, malformed


def _count(lines: pa.Array, byte: bytes) -> NDArray[Any]:
    data, offsets = contents(lines)
    return np.add.reduceat((data == byte[0]).view(np.uint8), offsets[:-1], dtype=np.int32)


def _joined(
    lines: dict[int, bytes], is_row: Any, separator: bytes, width: int
) -> Iterator[tuple[int, bytes]]:
    """Irregular lines without their ends, joined where a quoted cell runs over several."""
    done = -1
    for at, line in lines.items():
        if at <= done:
            continue
        parts = [line.rstrip(b"\r\n")]
        quotes = line.count(b'"')
        while quotes % 2 and at + len(parts) in lines and len(parts) < limits.LINES_PER_ROW:
            parts.append(lines[at + len(parts)].rstrip(b"\r\n"))
            quotes += parts[-1].count(b'"')
        each_is_a_row = all(part.count(separator) == width - 1 for part in parts)
        if each_is_a_row or quotes % 2 or not is_row(b" ".join(parts)):
            del parts[1:]
        done = at + len(parts) - 1
        yield at, b" ".join(parts)


def _fitted(line: bytes, is_row: Any, separator: bytes, dialect: Dialect) -> bytes | None:
    """The line as Arrow will split it into the header's fields, if it has them."""
    opening = re.escape(separator) + b' +"'
    for attempt in (line, re.sub(opening, separator + b'"', line)):
        for missing in range(dialect.width if dialect.ragged else 1):
            if is_row(attempt + separator * missing):
                return attempt + separator * missing
    if line.count(b'"') % 2 and line.count(separator) == dialect.width - 1:
        return line.replace(b'"', b"")
    return None
