"""The cells of a factor or an amount as 64-bit values: a level's key, or hundredths."""

import hashlib
import re
from collections import Counter
from contextlib import suppress
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lifetally.extracts.trait_fields import Trait
from lifetally.files.cells import as_utf8, contents
from lifetally.files.numerals import Mark, clean_column, empty_cells, latin_digits, parse_numbers
from lifetally.files.spelling import clean, decode, fold, is_empty, printable
from lifetally.files.values import code_key
from lifetally.study.factors import MAX_LEVELS, MAX_NUMBER

UNKNOWN = np.iinfo(np.int64).min
NOT_A_NUMBER = UNKNOWN + 1

Longs = NDArray[np.int64]

_SIGNS = re.compile(r"([+<>=≤≥%*?]|(?<=\d)\W+(?=\d)|^-|-$)")
"""What tells `A+` from `A-`, and `1.5` from `15`."""
_CURRENCY = r"(?i)^(?:[$€£﷼]|irr|usd|eur|gbp) *| *(?:[$€£﷼]|irr|usd|eur|gbp|rials?|ریال)$"
_LONGEST_NAME = 60
_MOST_SPELLINGS = 25 * MAX_LEVELS


class TooManyLevelsError(Exception):
    """A column has so many different cells that they are not worth reading."""


@lru_cache(maxsize=4 * _MOST_SPELLINGS)
def level_key(text: str) -> int:
    """A number that all spellings of a level share. It is stored, so it must never change."""
    if is_empty(text):
        return UNKNOWN
    text = clean(text)
    if re.fullmatch(r"[0-9]+(?:[.,]0+)?", text):
        text = code_key(text)
    parts = _SIGNS.split(text)
    bare = "".join(part.strip() or " " if at % 2 else fold(part) for at, part in enumerate(parts))
    digest = hashlib.blake2b((bare or text).encode(errors="replace"), digest_size=8).digest()
    return int.from_bytes(digest, "big") >> 1


def level_name(text: str) -> str:
    """A level as results show it. A half-space is part of a Persian word, so it stays."""
    name = "\u200c".join(" ".join(clean(part).split()) for part in text.split("\u200c"))
    return printable(re.sub(r"^([0-9]+)\.0+$", r"\1", name.strip("\u200c")))[:_LONGEST_NAME]


def read_levels(column: pa.Array, encoding: str) -> tuple[Longs, Counter[str]]:
    """Each cell's key, and the rows that have each spelling."""
    distinct = column.dictionary_encode()
    if len(distinct.dictionary) > _MOST_SPELLINGS:
        raise TooManyLevelsError
    texts = [decode(cell, encoding) for cell in distinct.dictionary.to_pylist()]
    places = distinct.indices.to_numpy()
    spellings: Counter[str] = Counter()
    for text, rows in zip(texts, np.bincount(places).tolist(), strict=True):
        spellings[text] += rows
    return np.array(list(map(level_key, texts)), np.int64).take(places), spellings


def read_numbers(column: pa.Array, encoding: str, trait: Trait, mark: Mark) -> Longs:
    """Hundredths, `UNKNOWN` or `NOT_A_NUMBER`. No amount is negative."""
    text = latin_digits(column.view(pa.string())) if encoding == "utf-8" else column
    data, offsets = contents(text)
    least = ord("." if mark == "." else "0")
    if not data.size or (data.min() >= least and data.max() <= ord("9")):
        filled = offsets[1:] > offsets[:-1]
        with suppress(pa.ArrowInvalid):
            numbers = pc.if_else(filled, text.view(pa.string()), None).cast(pa.float64())
            return _hundredths(numbers.to_numpy(zero_copy_only=False), filled)
    distinct = column.dictionary_encode()
    cells = as_numerals(distinct.dictionary, encoding)
    numbers = parse_numbers(cells, mark)
    if trait.kind == "amount":
        numbers[numbers < 0] = np.nan
    places = np.asarray(distinct.indices, np.intp)
    return _hundredths(numbers, ~empty_cells(cells)).take(places)


def as_numerals(column: pa.Array, encoding: str) -> pa.Array:
    """Clean text, without a currency."""
    return pc.replace_substring_regex(clean_column(as_utf8(column, encoding)), _CURRENCY, "")


def _hundredths(numbers: NDArray[np.float64], filled: NDArray[np.bool_]) -> Longs:
    fits = np.abs(numbers) < MAX_NUMBER
    values = np.rint(np.where(fits, numbers, 0) * 100).astype(np.int64)
    return np.where(fits, values, np.where(filled, NOT_A_NUMBER, UNKNOWN))


def read_cell(text: str, trait: Trait, mark: Mark = ".") -> int:
    if trait.kind == "levels":
        return level_key(text)
    return int(read_numbers(pa.array([text.encode()]), "utf-8", trait, mark)[0])


def too_many_levels(place: str, trait: Trait) -> str:
    return (
        f"{place}: `{trait.key}` has too many levels. The limit is {MAX_LEVELS}, and most rows "
        "must share their level with others. Check that it names the right column. If the column "
        f'holds numbers, split it: {trait.name} = {{ column = "HEADER", bands = 5 }}'
    )
