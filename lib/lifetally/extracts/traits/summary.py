"""The levels and bands of an extract's factors. Each piece is summed up, and the sums are added."""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lifetally.extracts.traits.cells import (
    UNKNOWN,
    Longs,
    TooManyLevelsError,
    level_key,
    level_name,
)
from lifetally.study.factors import MAX_LEVELS

RARE = "(rare)"
"""What results call the levels that have no name."""

_FEW_ROWS, _SMALL_SHARE = 5, 0.01
"""A level below both may be a person's name in the wrong column, so its text is not kept."""
_POINTS = 10_000
"""This many values stand for a longer piece, so a cut is within 1 in 10,000 of its rank."""


@dataclass
class Summary:
    """By the slot of each factor."""

    spellings: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    points: defaultdict[str, Counter[int]] = field(default_factory=lambda: defaultdict(Counter))
    """Numbers, each with the rows for which it stands."""
    _numbers: defaultdict[str, list[Longs]] = field(default_factory=lambda: defaultdict(list))

    def note_numbers(self, slot: str, values: Longs) -> None:
        self._numbers[slot].append(values[values != UNKNOWN])

    def note_spellings(self, slot: str, spellings: Mapping[str, int]) -> None:
        self.spellings[slot].update(spellings)
        if len(set(map(level_key, self.spellings[slot])) - {UNKNOWN}) > MAX_LEVELS:
            raise TooManyLevelsError

    def packed(self) -> str:
        """As text for `add`, which an executor can return."""
        points = {slot: _points(np.concatenate(runs)) for slot, runs in self._numbers.items()}
        return json.dumps([self.spellings, points])

    def add(self, packed: str) -> None:
        spellings, points = json.loads(packed)
        for slot, found in spellings.items():
            self.spellings[slot].update(found)
        for slot, pairs in points.items():
            for value, rows in pairs:
                self.points[slot][value] += rows

    def levels(self, slot: str) -> dict[int, str]:
        """The commonest spelling of each level that is not rare, by its key."""
        spelt: defaultdict[int, Counter[str]] = defaultdict(Counter)
        for text, rows in sorted(self.spellings[slot].items()):
            spelt[level_key(text)][level_name(text)] += rows
        fewest = min(_FEW_ROWS, _SMALL_SHARE * self.spellings[slot].total())
        return {
            key: names.most_common(1)[0][0]
            for key, names in spelt.items()
            if key != UNKNOWN and names.total() >= fewest
        }

    def cuts(self, slot: str, bands: int) -> list[int]:
        """Where each band but the first begins. Equal values go by their middle rank."""
        if not self.points[slot]:
            return []
        values, rows = np.array(sorted(self.points[slot].items()), np.int64).T
        band = bands * (2 * np.cumsum(rows) - rows) // (2 * rows.sum())
        starts = np.append(values, values[-1] + 1)[np.searchsorted(band, range(1, bands))]
        return list(map(int, starts))


def _points(values: Longs) -> Sequence[tuple[int, int]]:
    """The least value of each of some equal runs of the sorted values, with the run's length."""
    values.sort()
    starts = np.arange(0, len(values), len(values) // _POINTS + 1)
    lengths = np.diff(starts, append=len(values))
    return list(zip(values[starts].tolist(), lengths.tolist(), strict=True))
