"""What a cell says, as an integer: a code, a date, `EMPTY` or `UNREADABLE`.

A column of codes or dates has few distinct cells. So each is read once, in plain Python, and
the rest are looked up.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lifetally.files.cells import contents
from lifetally.files.spelling import clean, decode, fold, is_empty
from lifetally.files.vocabulary import SEXES, STATUSES

EMPTY = 0
UNREADABLE = -1
TIME_OF_DAY = (
    r"(?i)(?:,? +|T)\d\d?:\d\d(?::\d\d(?:[.,:]\d+)?)? ?(?:[ap]\.?m\.?|(?:ق|ب)\.? ?ظ\.?)?"
    r" ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?)? *$"
)

_REMEMBERED_CELLS = 200_000


class Parser(Protocol):
    def read(self, text: str) -> int: ...
    def __hash__(self) -> int: ...


@dataclass(frozen=True)
class CodeBook:
    """The meaning of each code of a column: those that the study declares, then known words."""

    field: Literal["sex", "status"]
    declared: tuple[tuple[str, int], ...] = ()

    def read(self, text: str) -> int:
        key = code_key(text)
        known = SEXES.get(key) if self.field == "sex" else STATUSES.get(key)
        return int(dict(self.declared).get(key) or known or (UNREADABLE if key else EMPTY))


def code_key(text: str) -> str:
    """What all spellings of a code share. A number is the same as `01` and as `1.0`."""
    if is_empty(text):
        return ""
    text = clean(text)
    if number := re.fullmatch(r"0*(\d+?)(?:[.,]0+)?", text):
        return number[1]
    return fold(text) if any(letter.isalpha() for letter in text) else text


def read_column(column: pa.Array, parser: Parser, encoding: str) -> NDArray[np.int32]:
    """The value of each cell of a column of bytes."""
    memory = _memory(parser, encoding)
    cells, values = memory[0]
    places = pc.index_in(column, value_set=cells)
    if not places.null_count:
        return np.asarray(values.take(places.to_numpy()))
    is_new = places.is_null()
    new = column.filter(is_new).dictionary_encode()
    new_values = _read_distinct(new.dictionary, parser, encoding)
    result: NDArray[np.int32] = values.take(places.fill_null(0).to_numpy())
    result[np.asarray(is_new)] = new_values.take(new.indices.to_numpy())
    cells, values = memory[0]
    if len(cells) + len(new_values) < _REMEMBERED_CELLS:
        memory[0] = pa.concat_arrays([cells, new.dictionary]), np.append(values, new_values)
    return result


def read_strays(column: pa.Array, parser: Parser, encoding: str) -> NDArray[np.int32]:
    """As `read_column`, for a few cells of other columns, which would only crowd its look-up."""
    distinct = column.dictionary_encode()
    values = _read_distinct(distinct.dictionary, parser, encoding)
    return values.take(np.asarray(distinct.indices, np.intp))


def _read_distinct(cells: pa.Array, parser: Parser, encoding: str) -> NDArray[np.int32]:
    if len(cells) > 1_000 and (contents(cells)[0] == ord(":")).any():
        # With a time of day every cell may differ.
        days = pc.replace_substring_regex(cells, TIME_OF_DAY, "")
        if not days.equals(cells):
            return read_column(days, parser, encoding)
    return np.array(list(map(_cell_reader(parser, encoding), cells.to_pylist())), np.int32)


@lru_cache(maxsize=32)
def _cell_reader(parser: Parser, encoding: str) -> Callable[[bytes], int]:
    return lru_cache(_REMEMBERED_CELLS)(lambda cell: parser.read(decode(cell, encoding)))


@lru_cache(maxsize=32)
def _memory(parser: Parser, encoding: str) -> list[tuple[pa.Array, NDArray[np.int32]]]:
    """The cells read so far and their values: one pair, replaced whole, so threads may share it."""
    return [(pa.array([b""]), np.array([parser.read("")], np.int32))]
