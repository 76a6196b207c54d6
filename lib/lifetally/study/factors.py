"""The [factors], [amounts] and [duration] sections of a study."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from lifetally.study.section import Section

MAX_FACTORS = 8
MAX_AMOUNTS = 4
MAX_LEVELS = 200
"""The most levels that one factor may have."""
MAX_CELLS = 15_000_000
"""The most cells into which the factors and duration may split a study."""
MAX_NUMBER = 1e16
"""Amounts and cuts are below this, so that their hundredths fit in 64 bits."""

FACTOR_SLOTS = tuple(f"factor_{number + 1}" for number in range(MAX_FACTORS))
AMOUNT_SLOTS = tuple(f"amount_{number + 1}" for number in range(MAX_AMOUNTS))
AMOUNT_SUMS = ("events", "exposure", "square_exposure")
"""The amount NAME has a column NAME_SUM in `exposure_by_factor` for each of these."""
_OWN_NAMES = (
    *("year", "sex", "age", "state", "decrement", "duration", "all"),
    *("events", "days", "lives", "central_exposure", "initial_exposure"),
)


def _is_a_header(header: str) -> str:
    if not header.strip():
        raise ValueError("write the column's header in quotes")
    return header


ColumnHeader = Annotated[str, AfterValidator(_is_a_header)]


class Factor(Section):
    """A column by which to compare rates. `province = "استان"` is short for `{ column = "استان" }`.

    A column of numbers needs `bands` or `cuts`.
    """

    column: ColumnHeader
    """The column's header."""
    bands: Annotated[int, Field(ge=2, le=20)] | None = None
    """Split a number into this many groups of equal size, within each extract: 5 gives fifths."""
    cuts: Annotated[tuple[float, ...], Field(min_length=1, max_length=MAX_LEVELS - 1)] | None = None
    """Split a number at these values. A value on a cut is in the band above it."""

    @model_validator(mode="before")
    @classmethod
    def _a_header_alone(cls, given: object) -> object:
        return {"column": given} if isinstance(given, str) else given

    @field_validator("cuts")
    @classmethod
    def _rise(cls, cuts: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if cuts and not all(abs(cut) < MAX_NUMBER for cut in cuts):
            raise ValueError(f"write numbers below {MAX_NUMBER:g}")
        if cuts and any(round(100 * low) >= round(100 * high) for low, high in pairwise(cuts)):
            raise ValueError("write rising numbers, at least 0.01 apart, such as [10, 20, 50]")
        return cuts

    @model_validator(mode="after")
    def _is_split_one_way(self) -> Self:
        if self.bands and self.cuts:
            raise ValueError("`bands` and `cuts` both split the column. Keep one")
        return self

    @property
    def banded(self) -> bool:
        """Whether the column holds numbers, and not names."""
        return bool(self.bands or self.cuts)


class Duration(Section):
    """Rates by whole years since entry, retirement or disablement.

    A study with a factor or an amount has them. In any other study, this section asks for them.
    """

    select_years: Annotated[int, Field(ge=1, le=30)] = 5
    """The select period. Each duration under it has its own risk, and the rest are one level."""


def check_names(factors: Iterable[str], amounts: Iterable[str]) -> None:
    """Each factor and amount must give result columns that nothing else gives."""
    factors, amounts = list(factors), list(amounts)
    for kind, names, most in (("factors", factors, MAX_FACTORS), ("amounts", amounts, MAX_AMOUNTS)):
        if len(names) > most:
            raise ValueError(f"[{kind}] has {len(names)} entries, and may have {most}. Remove some")
    for name in (*factors, *amounts):
        if not re.fullmatch(r"[^\W\d_][\w\u200c]{0,29}", name):
            raise ValueError(
                f"the name {name!r} cannot be a column of the results. Start it with a letter, "
                "and use at most 30 letters, digits and underscores"
            )
    kinds = (*AMOUNT_SUMS, "initial_exposure")
    sums = {f"{name}_{kind}": name for name in amounts for kind in kinds}
    made = [*factors, *(f"{name}_{kind}" for name in amounts for kind in kinds)]
    uses = Counter(column.casefold() for column in (*_OWN_NAMES, *made))
    clashes = [column for column in made if uses[column.casefold()] > 1]
    clashes += [name for name in amounts if name.casefold() in _OWN_NAMES]
    if clashes:
        name = sums.get(clashes[0], clashes[0])
        raise ValueError(
            f"the results already have a column `{clashes[0]}`. "
            f"Under [factors] or [amounts], give `{name}` another name"
        )
