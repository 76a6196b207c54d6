"""Columns of numbers as people write them. The decimal mark is settled for a whole column."""

from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lifetally.files.cells import contents, from_contents
from lifetally.files.spelling import EMPTY_WORDS, REPLACEMENTS

Mark = Literal[".", ","]

_SCALES = {"%": 100, "٪": 100, "‰": 1000}
_EXPONENT = r"(?:[eE][-+]?\d+)?"


def latin_digits(column: pa.Array) -> pa.Array:
    """UTF-8 text with its Persian and Arabic digits made Latin."""
    data, offsets = contents(column)
    if data.max(initial=0) < 128:
        return column
    if not (offsets % 2).any():
        # Each of these digits takes two bytes. Most such columns hold nothing else.
        first, second = data[0::2], data[1::2]
        if (first == 0xDB).all() and (second - np.uint8(0xB0) < 10).all():
            return from_contents(second - np.uint8(0x80), offsets // 2).view(pa.string())
    first, second = data[:-1], data[1:]
    persian = (first == 0xDB) & (second - np.uint8(0xB0) < 10)
    leads = np.append(persian | (first == 0xD9) & (second - np.uint8(0xA0) < 10), False)
    follows = np.roll(leads, 1)
    latin = np.where(follows, data & 15 | 48, data)[~leads]
    dropped = np.zeros(len(data) + 1, np.int32)
    np.cumsum(leads, out=dropped[1:])
    return from_contents(latin, offsets - dropped[offsets]).view(pa.string())


def clean_column(column: pa.Array) -> pa.Array:
    """What `spelling.clean` does to a cell, for a column of text."""
    column = latin_digits(column)
    data = contents(column)[0].tobytes()
    if not data.isascii() or b"\x1a" in data:
        text = data.decode()
        for old, new in REPLACEMENTS.items():
            if old in text:
                column = pc.replace_substring(column, old, new)
    if b'="' in data:
        column = pc.replace_substring_regex(column, r'^\s*="', "")
    return pc.ascii_trim(column, " \t\r\n\0\"'")


def empty_cells(column: pa.Array) -> NDArray[np.bool_]:
    return np.asarray(pc.is_in(pc.ascii_upper(column), pa.array(EMPTY_WORDS)))


def possible_marks(column: pa.Array) -> list[Mark]:
    """The decimal marks under which most of a clean column's cells are numbers."""
    data = contents(column)[0].tobytes()
    if b"," not in data and b"." not in data:
        return [".", ","]
    marks: list[Mark] = [".", ","]
    counts = [np.count_nonzero(~np.isnan(parse_numbers(column, mark))) for mark in marks]
    return [mark for mark, count in zip(marks, counts, strict=True) if count == max(counts)]


def parse_numbers(column: pa.Array, mark: Mark) -> NDArray[np.float64]:
    """The value of each cell of a clean column; NaN where it is no finite number."""
    text = contents(column)[0].tobytes().decode()
    scale = np.ones(len(column))
    for sign, parts in _SCALES.items():
        if sign in text:
            scale[np.asarray(pc.match_substring_regex(column, f"^{sign}|{sign}$"))] = parts
            column = pc.replace_substring_regex(
                column, f"^{sign} ?| ?{sign}$", "", max_replacements=1
            )
    other = "," if mark == "." else "."
    # Persian typists write the decimal mark as a slash. A fraction never begins with 0/.
    slash = "/" in text and pc.any(pc.match_substring_regex(column, r"^-?0/\d+$")).as_py()
    for old, new in {"٫": mark, "٬": " ", "،": " ", "’": " ", "/": mark if slash else "/"}.items():
        if old in text:
            column = pc.replace_substring(column, old, new)
    groups = [sign for sign in (other, " ", "'") if sign in contents(column)[0].tobytes().decode()]
    whole = "|".join([r"\d+", *(rf"[1-9]\d{{0,2}}(?:[{sign}]\d{{3}})+" for sign in groups)])
    number = rf"^[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}$"
    column = pc.if_else(pc.match_substring_regex(column, number), column, None)
    for sign in groups:
        column = pc.replace_substring(column, sign, "")
    if mark == ",":
        column = pc.replace_substring(column, ",", ".")
    values = column.cast(pa.float64()).to_numpy(zero_copy_only=False) / scale
    return np.where(np.isfinite(values), values, np.nan)
