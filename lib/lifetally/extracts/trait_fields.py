"""The factors and amounts of a study, as the reader sees them."""

from dataclasses import dataclass
from typing import Literal

from lifetally.extracts.fields import FIELDS
from lifetally.files.numerals import Mark
from lifetally.files.spelling import fold
from lifetally.study import Study

_TAKEN = (
    *FIELDS,
    *("extract", "file", "line", "row", "reason", "reasons", "delivered", "repairs", "fate"),
    *("earlier_corrections", "whole_row", "fingerprint"),
)
"""The other columns of `queries` and `trace`."""


@dataclass(frozen=True)
class Trait:
    """A factor or an amount."""

    name: str
    kind: Literal["levels", "bands", "amount"]
    slot: str
    """Its column in the records."""
    header: str
    label: str
    """Its column in `queries` and `trace`. Traits that read one column share it."""

    @property
    def section(self) -> str:
        return "amounts" if self.kind == "amount" else "factors"

    @property
    def key(self) -> str:
        """Its name in the study."""
        return f"{self.section}.{self.name}"


@dataclass(frozen=True)
class TraitColumn:
    """Where a trait is in one file."""

    trait: Trait
    position: int
    mark: Mark = "."


def traits_of(study: Study) -> list[Trait]:
    labels: dict[str, str] = {}

    def label(name: str, header: str, suffix: str) -> str:
        while fold(name) in map(fold, (*_TAKEN, *labels.values())):
            name = f"{name}_{suffix}"
        return labels.setdefault(fold(header), name)

    factors = [
        Trait(
            name,
            "bands" if factor.banded else "levels",
            study.factor_slots[name],
            factor.column,
            label(name, factor.column, "factor"),
        )
        for name, factor in study.factors.items()
    ]
    amounts = [
        Trait(name, "amount", study.amount_slots[name], header, label(name, header, "amount"))
        for name, header in study.amounts.items()
    ]
    return [*factors, *amounts]
