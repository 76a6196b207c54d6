"""The factors and amounts of a block of rows, by slot. This runs on the executors."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from lifetally.errors import InputError
from lifetally.extracts.layout import Layout
from lifetally.extracts.records import Repair
from lifetally.extracts.trait_fields import Trait
from lifetally.extracts.traits.cells import (
    NOT_A_NUMBER,
    UNKNOWN,
    Longs,
    TooManyLevelsError,
    read_levels,
    read_numbers,
    too_many_levels,
)
from lifetally.extracts.traits.summary import Summary
from lifetally.files.cells import Cells
from lifetally.terms import Status


def read_traits(layout: Layout, cells: Cells, summary: Summary) -> dict[str, Longs]:
    found = {}
    for one in layout.traits:
        trait, column = one.trait, cells.columns[one.position]
        if trait.kind != "levels":
            found[trait.slot] = read_numbers(column, cells.encoding, trait, one.mark)
            continue
        try:
            found[trait.slot], spellings = read_levels(column, cells.encoding)
            summary.note_spellings(trait.slot, spellings)
        except TooManyLevelsError:
            raise InputError(too_many_levels(layout.name, trait)) from None
    return found


def settle_traits(
    traits: dict[str, Longs], declared: Sequence[Trait], status: NDArray[np.int32], summary: Summary
) -> Iterator[tuple[Repair, NDArray[np.bool_]]]:
    """Make unknown the numbers that cannot be used, and give the rows in which that was done."""
    for trait in (one for one in declared if one.kind != "levels" and one.slot in traits):
        values = traits[trait.slot]
        dropped = {Repair.unreadable_number: values == NOT_A_NUMBER}
        if trait.kind == "bands":
            dropped[Repair.zero_at_death] = _stopped_payments(values, status == Status.dead)
        for rows in dropped.values():
            values[rows] = UNKNOWN
        if trait.kind == "bands":
            summary.note_numbers(trait.slot, values)
        yield from dropped.items()


def _stopped_payments(values: Longs, is_dead: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The zeros of a column that is set to 0 at death, which would put deaths in the lowest band.

    That is so if every death has 0, and the share of zeros among the living cannot explain it.
    """
    dead = values[is_dead]
    dead = dead[dead > NOT_A_NUMBER]
    if not dead.size or dead.any():
        return np.zeros_like(is_dead)
    living = values[~is_dead & (values > NOT_A_NUMBER)]
    chance = (np.count_nonzero(living == 0) / max(1, len(living))) ** len(dead)
    return np.asarray(is_dead & (values == 0) & (chance < 0.01))
