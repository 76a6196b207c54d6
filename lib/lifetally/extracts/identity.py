"""Policy IDs as 64-bit keys. The keys are stored, so their values must never change.

An ID of up to 18 digits is its own value. Any other ID is a negative hash of its text, with
Latin digits and without padding. Among 12 million such IDs, the chance that any two share a key is
about one in 130,000.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lifetally.files.cells import as_utf8, contents
from lifetally.files.numerals import clean_column, empty_cells, latin_digits

_MOST_DIGITS = 18
_LONGEST_ID = 200
# Only in these layouts are dashes mere spelling: 1-23 and 12-3 may be two people.
_GROUPED = r"^\d{3}[- ](\d{6}[- ]\d|\d{2}[- ]\d{4})$"
"""An Iranian national code, or a social security number."""
_EXPONENT = r"^(?P<first>\d)(?:[.,](?P<rest>\d+)[eE]\+?|[eE]\+)(?P<power>\d{1,2})$"


@dataclass(frozen=True)
class Keys:
    values: NDArray[np.int64]
    """0 where there is no key."""
    unreadable: NDArray[np.bool_]
    rounded: NDArray[np.bool_]
    """Written with an exponent that hides some digits, as spreadsheets do."""


def life_key(text: str) -> int | None:
    """The key of a policy ID; None if it is empty, `NULL`, 0 or unreadable."""
    return int(life_keys(pa.array([text.encode(errors="replace")]), "utf-8").values[0]) or None


def row_keys(year: int, file: int, lines: NDArray[np.int64]) -> NDArray[np.int64]:
    """Keys for rows that have no ID: the year, the file and the line, side by side in decimal."""
    return lines + (year * 10**5 + file) * 10**10


def life_keys(cells: pa.Array, encoding: str) -> Keys:
    """The keys of a column of bytes. Each step passes on only the cells that it cannot read."""
    keys = Keys(np.zeros(len(cells), np.int64), *np.zeros((2, len(cells)), np.bool_))
    text = cells.view(pa.string())
    text = latin_digits(text) if encoding == "utf-8" else text
    if (contents(text)[0] == ord(" ")).any():
        text = pc.ascii_trim_whitespace(text)
    if (contents(text)[0] == ord(".")).any():
        bare = pc.binary_slice(text.view(pa.binary()), 0, -2).view(pa.string())
        text = pc.if_else(pc.and_(pc.ends_with(text, ".0"), pc.ascii_is_decimal(bare)), bare, text)
    rows, text = _take_numbers(keys, np.arange(len(cells)), text)
    if not rows.size:
        return keys
    text = clean_column(as_utf8(text.view(pa.binary()), encoding))
    rows, text = _take_numbers(keys, rows, _without_spreadsheet_marks(keys, rows, text))
    lengths = np.diff(contents(text)[1])
    filled, unreadable = np.ones(len(text), np.bool_), lengths > _LONGEST_ID
    doubtful = (lengths < 5) | ~np.asarray(pc.ascii_is_alnum(text))
    filled[doubtful] = ~empty_cells(text.filter(doubtful))
    # Question marks are what Windows-1256 makes of Persian digits; #REF! is a spreadsheet's.
    garbled = r"[?\x{fffd}]|^#[A-Z/0]+!$|^[^\pL\pN]*$"
    unreadable[doubtful] |= np.asarray(pc.match_substring_regex(text.filter(doubtful), garbled))
    keys.unreadable[rows] = filled & (unreadable | keys.rounded[rows])
    hashed = filled & ~keys.unreadable[rows]
    keys.values[rows[hashed]] = _hash(text.filter(hashed))
    return keys


def _take_numbers(
    keys: Keys, rows: NDArray[np.intp], text: pa.Array
) -> tuple[NDArray[np.intp], pa.Array]:
    data, offsets = contents(text)
    lengths = np.diff(offsets)
    fits = (lengths > 0) & (lengths <= _MOST_DIGITS)
    if data.size and (data.min() < ord("0") or data.max() > ord("9")):
        fits &= np.asarray(pc.ascii_is_decimal(text))
    if fits.all() and len(rows) == len(keys.values):
        keys.values[:] = text.cast(pa.int64()).to_numpy()
        return rows[:0], text[:0]
    keys.values[rows[fits]] = text.filter(fits).cast(pa.int64()).to_numpy()
    rest = ~fits & (lengths > 0)
    return rows[rest], text.filter(rest)


def _without_spreadsheet_marks(keys: Keys, rows: NDArray[np.intp], text: pa.Array) -> pa.Array:
    """Numbers in plain digits: no `.0`, thousands separator, exponent or leading zero."""
    data = contents(text)[0].tobytes()
    for mark in ",٬. ":
        if mark.encode() in data:
            # One point and three digits may as well be `12.000`, a number with decimals.
            groups = "{2,}" if mark == "." else "+"
            text = _where(text, rf"^[1-9]\d{{0,2}}([{mark}]\d{{3}}){groups}$", f"[{mark}]")
    if b"-" in data or b" " in data:
        text = _where(text, _GROUPED, "[- ]")
    if b".0" in data or b",0" in data:
        text = _where(text, r"^\d+[.,]0+$", r"[.,]0+$")
    if b"e" in data.lower() and (b"+" in data or b"." in data or b"," in data):
        found = pc.extract_regex(text, _EXPONENT)
        parts = found.drop_null()
        digits = pc.binary_join_element_wise(parts.field("first"), parts.field("rest"), "")
        power = parts.field("power").cast(pa.int32()).to_numpy()
        exact = (np.diff(contents(digits)[1]) == power + 1) & (power < 15)
        keys.rounded[rows[np.asarray(found.is_valid())]] = ~exact
        text = pc.replace_with_mask(text, found.is_valid(), pc.if_else(exact, digits, "?"))
    return pc.if_else(pc.ascii_is_decimal(text), pc.ascii_ltrim(text, "0"), text)


def _where(text: pa.Array, shape: str, unwanted: str) -> pa.Array:
    chosen = pc.match_substring_regex(text, shape)
    bare = pc.replace_substring_regex(text.filter(chosen), unwanted, "")
    return pc.replace_with_mask(text, chosen, bare)


def _hash(text: pa.Array) -> NDArray[np.int64]:
    """From the length, fold in each little-endian word of the bytes with SplitMix64's mixer."""
    data, offsets = contents(text)
    starts, lengths = offsets[:-1], np.diff(offsets)
    padded = np.concatenate([data, np.zeros(8, np.uint8)])
    word_at = np.ndarray((len(data) + 1,), "<u8", padded, strides=(1,))
    masks = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)
    state = _mix(lengths.astype(np.uint64))
    for done in range(0, int(lengths.max(initial=0)), 8):
        rows = np.flatnonzero(lengths > done)
        word = word_at[starts[rows] + done] & masks[np.minimum(lengths[rows] - done, 8)]
        state[rows] = _mix(state[rows] ^ word)
    return (state | np.uint64(1 << 63)).view(np.int64)


def _mix(state: NDArray[np.uint64]) -> NDArray[np.uint64]:
    state = state + np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state ^ state >> np.uint64(31)
