"""Select tables: rates that depend on the years since selection as well as on age."""

from collections.abc import Mapping
from dataclasses import dataclass

from lifetally.errors import InputError

ULTIMATE = "These are the ultimate rates of a select table."


@dataclass(frozen=True)
class SelectRates:
    """q[x]+t for each age at selection x and year t from 0, and the ultimate q by age."""

    select: Mapping[tuple[int, int], float]
    ultimate: Mapping[int, float]

    @classmethod
    def of(
        cls,
        cells: Mapping[tuple[int, ...], float],
        ultimate: Mapping[int, float],
        *,
        attained: bool,
    ) -> "SelectRates":
        """From rates by age and duration. The first duration, 0 or 1, is the year of selection.

        With `attained`, a row holds q[x−t]+t, so one life's rates lie on a diagonal.
        """
        first = min((duration for _, duration in cells), default=0)
        years = {(age, duration - first): rate for (age, duration), rate in cells.items()}
        return cls({(age - t * attained, t): rate for (age, t), rate in years.items()}, ultimate)

    def selected_at(self, age: int) -> dict[int, float]:
        """The rate at each age of a life selected at this one."""
        own = {age + t: rate for (selected, t), rate in self.select.items() if selected == age}
        if not own:
            ages = sorted({selected for selected, t in self.select if t == 0})
            every = len(ages) > 1 and ages[-1] - ages[0] == len(ages) - 1
            held = f"{ages[0]} to {ages[-1]}" if every else ", ".join(map(str, ages))
            raise InputError(
                f"It has no lives selected at {age}. Give one of its ages at selection: {held}."
            )
        return {later: rate for later, rate in self.ultimate.items() if later > min(own)} | own


def how_selected(age: int, *, attained: bool) -> str:
    if attained:
        return f"The select rates are listed by attained age: those of [{age}] are on a diagonal."
    return f"The select rates are listed by age at selection: those of [{age}] are in its row."
