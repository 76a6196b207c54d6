"""A fund's members on the day of a valuation, summed by cell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lifetally.errors import InputError, refuse
from lifetally.tables.checks import OLDEST_AGE
from lifetally.terms import SEXES, STATES

_NEEDED = ("sex", "state", "age", "lives")
_NUMBERS = ("age", "lives", "service", "amount", "squares", "earnings")


@dataclass(frozen=True, eq=False)
class Members:
    """Cells of lives. Make it with `from_frame`."""

    cells: pd.DataFrame
    exact_ages: bool

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, *, exact_ages: bool = False) -> "Members":
        """Members from rows of `sex`, `state`, `age` and `lives`.

        `age` is the age last birthday, unless `exact_ages`. These columns are optional:

        - `amount`: the sum of the lives' yearly pay if they are active, or else of their pensions;
        - `service`: their mean years of service, which active lives with an amount need;
        - `squares`: the sum of each life's amount squared. Without it, a cell's lives are alike;
        - `earnings`: the sum of their past pay, for a pension on the career's mean pay.
        """
        refuse(f"The members have no column `{n}`. Add it." for n in _NEEDED if n not in frame)
        try:
            cells = frame.reindex(columns=["sex", "state", *_NUMBERS])
            cells = cells.astype(dict.fromkeys(_NUMBERS, "float64")).reset_index(drop=True)
        except (TypeError, ValueError):
            raise InputError(f"The members' {', '.join(_NUMBERS)} must be numbers.") from None
        _check(cells)
        cells = cells[cells["lives"] > 0]
        if cells.empty:
            raise InputError("There are no members to value. Give at least one life.")
        squares = cells["squares"].fillna(cells["amount"] ** 2 / cells["lives"])
        return cls(cells.assign(squares=squares, age=cells["age"].astype(np.int64)), exact_ages)

    def of(self, state: str) -> pd.DataFrame:
        return self._by_state.get(state, self.cells[:0])

    @cached_property
    def _by_state(self) -> dict[str, pd.DataFrame]:
        return {str(state): own for state, own in self.cells.groupby("state")}

    def has_amounts(self, state: str) -> bool:
        return bool(self.of(state)["amount"].notna().all())


def _check(cells: pd.DataFrame) -> None:
    numbers, paid = cells[list(_NUMBERS)], cells["amount"].notna()
    some_paid = paid.groupby(cells["state"].to_numpy(), dropna=False).transform("any")
    faults = {
        f"`sex` must be {' or '.join(SEXES)}": ~cells["sex"].isin(SEXES),
        f"`state` must be one of {', '.join(STATES)}": ~cells["state"].isin(STATES),
        f"`age` must be a whole number up to {OLDEST_AGE}": ~cells["age"].isin(
            range(OLDEST_AGE + 1)
        ),
        "`lives` is empty": cells["lives"].isna(),
        "a number is negative or infinite": ((numbers < 0) | np.isinf(numbers)).any(axis=1),
        "`amount` is empty, but other rows of its state have one": some_paid & ~paid,
        "an active member with pay needs `service`": (
            (cells["state"] == "active") & paid & cells["service"].isna()
        ),
        "`service` is longer than the life": cells["service"] > cells["age"] + 1,
    }
    refuse(
        f"Row {int(np.argmax(rows)) + 1} of the members: {fault}. Correct it."
        for fault, rows in faults.items()
        if rows.any()
    )
