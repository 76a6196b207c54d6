"""The series of rates: their names, and which of them lead the report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from lifetally.report.chart import Measure
from lifetally.report.document import Block, Fold, Words
from lifetally.report.folder import rows_of
from lifetally.report.language import Phrase, say, term
from lifetally.terms import SEXES

SEX = Words("sex")
VERDICT = Words(
    "verdict",
    {"passed": "good", "pass": "good", "doubtful": "doubt", "failed": "bad", "fail": "bad"},
)
PER_THOUSAND = Measure(say("axis.q"), ",.3~r", 1000)


@dataclass(frozen=True)
class Kind:
    """A state and a decrement: with a sex, a series."""

    state: str
    decrement: str

    @property
    def name(self) -> str:
        return f"{self.decrement}_{self.state}"

    @property
    def title(self) -> Phrase:
        return term("series", self.name)

    def of(self, table: pd.DataFrame, sex: tuple[str, ...] = SEXES) -> pd.DataFrame:
        return rows_of(table, state=self.state, decrement=self.decrement, sex=sex)


MORTALITY = Kind("all", "death")
LEADING = (MORTALITY, Kind("active", "disability"))


def kinds_in(table: pd.DataFrame) -> list[Kind]:
    """The kinds that have any exits, the leading ones first."""
    exits = table[table["events"] > 0]
    found = dict.fromkeys(map(Kind, exits["state"], exits["decrement"]))
    return sorted(found, key=lambda kind: (*LEADING, kind).index(kind))


def for_each_kind(table: pd.DataFrame, show: Callable[[Kind], Sequence[Block]]) -> list[Block]:
    """The blocks of the leading kinds, then those of the others in a fold."""
    kinds = kinds_in(table)
    leading = [block for kind in kinds if kind in LEADING for block in show(kind)]
    others = [block for kind in kinds if kind not in LEADING for block in show(kind)]
    return [*leading, Fold(say("series.others"), others)]


def named(table: pd.DataFrame) -> pd.DataFrame:
    """The table with a column `series` in words, and the leading series first."""
    kinds = list(map(Kind, table["state"], table["decrement"]))
    order = [(*LEADING, kind).index(kind) for kind in kinds]
    titles = pd.Series([kind.title for kind in kinds], table.index, dtype=object)
    return table.assign(series=titles, order=order).sort_values("order", kind="stable")


def in_order_of_sex(table: pd.DataFrame) -> pd.DataFrame:
    """Men, women, then both together."""
    rank = {"male": 0, "female": 1, "all": 2}
    return table.sort_values("sex", key=lambda sexes: sexes.map(rank), kind="stable")
