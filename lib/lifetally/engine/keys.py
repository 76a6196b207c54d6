"""Millions of 64-bit keys in NumPy: sorted, to find those that repeat, or hashed, to look them up.

Fresh memory costs as much as the arithmetic, so nothing here copies all the keys.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Keys = NDArray[np.int64]

_GOLDEN_RATIO = 0x9E3779B97F4A7C15


class Tally:
    """Keys that arrive in batches, from any thread."""

    def __init__(self) -> None:
        self._bytes = bytearray()

    def add(self, keys: Keys) -> None:
        self._bytes.extend(np.ascontiguousarray(keys).data)

    def counted(self) -> tuple[Keys, Keys]:
        """The distinct keys, and how often each came."""
        keys, differs = self._sorted()
        bounds = np.flatnonzero(differs)
        return keys[bounds[:-1]], np.diff(bounds)

    def repeated(self) -> tuple[Keys, Keys]:
        """The keys that came several times, and how often each did."""
        keys, differs = self._sorted()
        firsts, lasts = differs[:-1] > differs[1:], differs[:-1] < differs[1:]
        return keys[firsts], np.flatnonzero(lasts) - np.flatnonzero(firsts) + 1

    def single(self) -> Keys:
        """The keys that came once."""
        keys, differs = self._sorted()
        return keys[differs[:-1] & differs[1:]]

    def _sorted(self) -> tuple[Keys, NDArray[np.bool_]]:
        """The keys in order, and the places before, between and after them where they differ."""
        keys = np.frombuffer(self._bytes, np.int64)
        keys.sort()
        differs = np.ones(len(keys) + 1, np.bool_)
        np.not_equal(keys[1:], keys[:-1], out=differs[1:-1])
        return keys, differs


class Index:
    """A hash table that is built and searched a whole array at a time.

    A key whose slot is taken goes into a further, smaller table. Most keys that are sought meet an
    empty slot in the first.
    """

    def __init__(self, keys: Keys) -> None:
        self._keys = keys
        self._tables = list(self._built())

    def has(self, keys: Keys) -> NDArray[np.bool_]:
        return self.places(keys) >= 0

    def places(self, keys: Keys) -> NDArray[np.int32]:
        """Where each key stands among the index's own, or -1."""
        places, sought = np.full(len(keys), -1, np.int32), np.arange(len(keys))
        for number, table in enumerate(self._tables):
            held = table.take(hashes(keys, len(table).bit_length() - 1, number))
            taken = np.flatnonzero(held >= 0)
            held, keys, sought = held.take(taken), keys.take(taken), sought.take(taken)
            same = self._keys.take(held) == keys
            places[sought] = np.where(same, held, -1)
            others = np.flatnonzero(~same)
            keys, sought = keys.take(others), sought.take(others)
        return places

    def _built(self) -> Iterator[NDArray[np.int32]]:
        keys, places, number = self._keys, np.arange(len(self._keys), dtype=np.int32), 0
        while len(keys):
            bits = max(len(keys).bit_length() + 1, min(len(keys).bit_length() + 5, 20))
            table, slots = np.full(1 << bits, -1, np.int32), hashes(keys, bits, number)
            table[slots] = places
            yield table
            lost = np.flatnonzero(self._keys.take(table.take(slots)) != keys)
            keys, places, number = keys.take(lost), places.take(lost), number + 1


def hashes(keys: Keys, bits: int, kind: int) -> Keys:
    """Numbers of so many bits. Hashes of different kinds are unrelated."""
    mixed = keys.view(np.uint64) * np.uint64(pow(_GOLDEN_RATIO, kind + 1, 2**64))
    mixed >>= np.uint64(64 - bits)
    return mixed.view(np.int64)
