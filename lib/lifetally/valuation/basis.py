"""The tables on which a fund is valued."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lifetally.errors import InputError, refuse
from lifetally.rates import Floats, Ints
from lifetally.tables import Improvement, LifeTable, ServiceTable
from lifetally.terms import ALL, SEXES, STATES

CAUSES = ("retirement", "disability", "withdrawal")
"""The ways of leaving service alive."""
ROLES = (*STATES, ALL)
"""Whose mortality a table gives. Spouses, and leavers who wait for a pension, are under `all`."""
QUOTED_AGE = 60
_NEARLY_ALL = 1 - 1e-15


@dataclass(frozen=True, eq=False)
class Leaving:
    """How active members of one sex leave service alive, by exact age.

    Younger members have the first age's rates. All retire on the birthday after the last age.
    """

    ages: Ints
    forces: Floats
    """A row for each of `ages`, and a column for each of `CAUSES`."""
    on_birthday: Floats
    """At each age, the share who retire on reaching it."""
    events: Floats | None = None
    """The exits that each force was estimated from. They give its sampling error."""

    @classmethod
    def from_table(
        cls, table: ServiceTable, on_birthday: Mapping[int, float] | None = None
    ) -> "Leaving":
        """A service table's independent rates. Its deaths are left to the basis's life tables."""
        rates, shares = table.independent, on_birthday or {}
        refuse(
            f"The service table has {name!r}. Name each decrement death, {', '.join(CAUSES)}."
            for name in rates
            if name not in (*CAUSES, "death")
        )
        refuse(
            f"{share:g} retire at exactly {age}. Give a share up to 1, at an age of the table."
            for age, share in shares.items()
            if age not in table.ages or not 0 <= share <= 1
        )
        q = np.column_stack([rates.get(name, np.zeros(len(table.ages))) for name in CAUSES])
        exact = np.array([shares.get(int(age), 0.0) for age in table.ages])
        return cls(table.ages, -np.log1p(-np.minimum(q, _NEARLY_ALL)), exact)

    @classmethod
    def at_age(cls, age: int) -> "Leaving":
        """No one leaves alive before this birthday, on which all retire."""
        return cls(np.array([age - 1]), np.zeros((1, len(CAUSES))), np.zeros(1))

    @property
    def retires_early(self) -> bool:
        """Whether anyone retires before the birthday after the last age."""
        return bool(self.forces[:, CAUSES.index("retirement")].any() or self.on_birthday.any())

    def draws(self, count: int, random: np.random.Generator) -> Floats:
        """Forces with independent Poisson errors, along a new first axis."""
        if self.events is None:
            return np.broadcast_to(self.forces, (count, *self.forces.shape))
        events = np.maximum(self.events, 1)
        return self.forces * random.gamma(events, 1 / events, (count, *events.shape))


@dataclass(frozen=True, eq=False)
class Basis:
    """Life tables by (state, sex), and how active members leave, by sex.

    A state or a sex without a table of its own takes that of `all`. A life younger than a table's
    first age has that age's rate. `improvement`, by sex, acts from the tables' `base_year`.
    """

    tables: Mapping[tuple[str, str], LifeTable]
    leaving: Mapping[str, Leaving] = field(default_factory=dict)
    improvement: Mapping[str, Improvement] = field(default_factory=dict)
    base_year: float | None = None

    def __post_init__(self) -> None:
        if self.improvement and self.base_year is None:
            raise InputError("Improvement needs `base_year`. Give the year that the tables are of.")
        refuse(
            f"{table.name} is not closed: some live past its last age. Close it first."
            for table in self.tables.values()
            if not table.closed
        )

    def key(self, role: str, sex: str) -> tuple[str, str]:
        """Which of the tables serves these lives."""
        for key in ((role, sex), (ALL, sex), (role, ALL), (ALL, ALL)):
            if key in self.tables:
                return key
        raise InputError(
            f"There is no life table for state {role!r} and sex {sex!r}. "
            "Give one, or one for ('all', 'all')."
        )

    def leaving_of(self, sex: str) -> Leaving:
        if (leaving := self.leaving.get(sex) or self.leaving.get(ALL)) is None:
            raise InputError(
                f"There are active {sex} members, and no rates at which they leave. "
                "Give `leaving`, such as {'all': Leaving.at_age(65)}."
            )
        return leaving

    def living_longer(self, years: float = 1) -> "Basis":
        """Each sex's forces of death, scaled so that its pensioners at 60 live so much longer."""
        tables = {}
        for sex in SEXES:
            scale = _scale_for(self.tables[self.key("retired", sex)], years)
            for role in ROLES:
                tables[role, sex] = _scaled(self.tables[self.key(role, sex)], scale)
        return replace(self, tables=tables)


def _scaled(table: LifeTable, scale: float) -> LifeTable:
    return LifeTable.from_q(table.ages, 1 - table.px**scale, name=table.name)


def _scale_for(table: LifeTable, years: float) -> float:
    p = table.px[max(QUOTED_AGE - int(table.ages[0]), 0) :]
    wanted, low, high = p.cumprod().sum() + years, 1e-3, 3.0
    for _ in range(40):
        scale = (low + high) / 2
        low, high = (scale, high) if (p**scale).cumprod().sum() > wanted else (low, scale)
    return scale
