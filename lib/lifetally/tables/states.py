"""Movements between states, and the chance of being in each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lifetally.errors import InputError
from lifetally.notebook import as_html
from lifetally.rates import Floats, Ints
from lifetally.tables import checks
from lifetally.tables.checks import Numbers

if TYPE_CHECKING:
    import pandas as pd

Move = tuple[str, str]
MOST_STATES = 50


@dataclass(frozen=True, eq=False, repr=False)
class StateTable:
    """A Markov model: the force of each move (from, to), constant within each year of age.

    `events` by move and central `exposure` by state are the experience behind it, if any.
    """

    ages: Ints
    rates: Mapping[Move, Floats]
    events: Mapping[Move, Floats] | None = None
    exposure: Mapping[str, Floats] | None = None

    @classmethod
    def from_m(cls, ages: Numbers, rates: Mapping[Move, Numbers]) -> "StateTable":
        """A model from moves per year spent in the state that is left."""
        whole, columns = checks.by_age(ages, *rates.values())
        for (origin, target), m in zip(rates, columns, strict=True):
            if origin == target:
                raise InputError(
                    f"A move from {origin} to {target} does not change the state. Leave it out."
                )
            name = f"the rate from {origin} to {target}"
            checks.check_amounts(whole, m, name)
            checks.refuse_where(m > 1e6, whole, m, name, "Give moves per year in the state.")
        table = cls(whole, dict(zip(rates, columns, strict=True)))
        if not 2 <= len(table.states) <= MOST_STATES:
            raise InputError(f"There are {len(table.states)} states. Give 2 to {MOST_STATES}.")
        return table

    @classmethod
    def from_counts(
        cls, ages: Numbers, events: Mapping[Move, Numbers], exposure: Mapping[str, Numbers]
    ) -> "StateTable":
        """A model from crude rates. Where a state has no exposure, no one leaves it."""
        whole, columns = checks.by_age(ages, *events.values(), *exposure.values())
        counts = dict(zip(events, columns, strict=False))
        years = dict(zip(exposure, columns[len(events) :], strict=True))
        rates = {}
        for (origin, target), count in counts.items():
            exposed = years.get(origin, np.zeros(len(whole)))
            checks.check_amounts(whole, exposed, f"the exposure of {origin}")
            name, cure = f"the number from {origin} to {target}", f"Give the exposure of {origin}."
            checks.check_amounts(whole, count, name)
            checks.refuse_where((count > 0) & (exposed == 0), whole, count, name, cure)
            rates[origin, target] = count / np.where(exposed > 0, exposed, 1)
        return cls(whole, cls.from_m(whole, rates).rates, counts, years)

    @property
    def states(self) -> Sequence[str]:
        """The states that can be left, then the others."""
        return list(dict.fromkeys(move[end] for end in (0, 1) for move in self.rates))

    def occupancy(self, state: str = "active", age: int | None = None) -> "pd.DataFrame":
        """The chance of being in each state at each later exact age, from a state at an age.

        Each year is the exponential of its matrix of forces, so it allows for several moves.
        """
        import pandas as pd
        from scipy.linalg import expm

        states, start = self.states, int(self.ages[0]) if age is None else age
        if state not in states:
            raise InputError(f"{state!r} is not a state. Begin in one of: {', '.join(states)}.")
        if start not in self.ages:
            raise InputError(
                f"There are no rates at age {start}. Begin at {self.ages[0]} to {self.ages[-1]}."
            )
        forces = np.zeros((len(self.ages), len(states), len(states)))
        for (origin, target), m in self.rates.items():
            forces[:, states.index(origin), states.index(target)] = m
            forces[:, states.index(origin), states.index(origin)] -= m
        chances = [np.eye(len(states))[states.index(state)]]
        for year in forces[self.ages >= start]:
            chances.append(np.clip(chances[-1] @ expm(year), 0, 1))
        frame = pd.DataFrame(np.array(chances), columns=list(states))
        frame.insert(0, "age", np.arange(start, self.ages[-1] + 2), allow_duplicates=True)
        return frame

    def to_frame(self) -> "pd.DataFrame":
        """A row for each move at each age, with its experience if there is any."""
        import pandas as pd

        parts = []
        for (origin, target), m in self.rates.items():
            part = pd.DataFrame({"age": self.ages, "from": origin, "to": target, "rate": m})
            if self.events is not None and self.exposure is not None:
                part["events"] = self.events[origin, target]
                part["exposure"] = self.exposure.get(origin, 0.0)
            parts.append(part)
        return pd.concat(parts, ignore_index=True)

    def __repr__(self) -> str:
        return f"<StateTable: {', '.join(self.states)}, {self.ages[0]} to {self.ages[-1]}>"

    def _repr_html_(self) -> str:
        return as_html("Moves between states", [], self.to_frame())
