"""The life table by age groups."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from lifetally.errors import InputError
from lifetally.notebook import as_html
from lifetally.rates import Bools, Floats, Ints
from lifetally.tables import checks
from lifetally.tables.checks import Numbers
from lifetally.tables.life import RADIX, LifeTable
from lifetally.tables.separation import Separation, separation_factors

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class AbridgedTable:
    """Mortality in groups that begin at `ages`. The last group is open, and there L = l / m.

    `ax` is the years lived in a group by those who die in it, so q = n·m / (1 + (n − a)·m).
    """

    ages: Ints
    mx: Floats
    ax: Floats
    extrapolated: Bools
    name: str = "Abridged table"
    source: str = ""
    assumptions: tuple[str, ...] = ()
    radix: float = RADIX

    @classmethod
    def from_m(
        cls,
        ages: Numbers,
        mx: Numbers,
        *,
        ax: Numbers | None = None,
        separation: Separation = "greville",
        sex: str = "all",
        name: str = "Abridged table",
        source: str = "",
    ) -> "AbridgedTable":
        """A table from each group's central rate.

        Where `ax` is not given, or is NaN, the `separation` rule gives it: `greville` (with Coale
        and Demeny's factors for this `sex` under age 5), `midpoint` or `constant-force`.
        """
        unknown = np.full(np.shape(mx), np.nan)
        starts, (m, given) = checks.by_age(ages, mx, unknown if ax is None else ax, single=False)
        checks.check_rates(starts, m)
        cure = "The open last group needs some deaths. Join it to the group before."
        checks.refuse_where(m[-1:] == 0, starts[-1:], m[-1:], "m", cure)
        given = given[:-1]
        a = np.where(np.isnan(given), separation_factors(starts, m, separation, sex), given)
        cure = "Give years lived in the group by those who die in it, from 0 to its width."
        checks.refuse_where((a < 0) | (a > np.diff(starts)), starts, a, "ax", cure)
        cure = "With that separation factor q would pass 1. Use the `constant-force` rule."
        checks.refuse_where(a * m[:-1] >= 1, starts, m, "m", cure)
        rule = f"follow the {separation} rule"
        if not np.isnan(given).all():
            rule = "are as given" + (f", or else {rule}" if np.isnan(given).any() else "")
        notes = (f"Separation factors {rule}.", f"The group from age {starts[-1]} is open.")
        return cls(starts, m, np.append(a, 1 / m[-1]), np.zeros(len(m), bool), name, source, notes)

    @classmethod
    def from_deaths(
        cls,
        ages: Numbers,
        deaths: Numbers,
        population: Numbers,
        *,
        ax: Numbers | None = None,
        separation: Separation = "greville",
        sex: str = "all",
    ) -> "AbridgedTable":
        """A table from deaths and the mid-year population.

        `deaths` may have a column for each of several years: their mean is used.
        """
        starts, (died, lives) = checks.by_age(ages, deaths, population, single=False)
        years = died.reshape(len(starts), -1)
        for year in years.T:
            checks.check_amounts(starts, year, "the number of deaths")
        m = np.empty(len(starts))
        m[np.argsort(np.asarray(ages))] = checks.central_rates(starts, years.mean(axis=1), lives)
        return cls.from_m(ages, m, ax=ax, separation=separation, sex=sex)

    @classmethod
    def from_q(
        cls,
        ages: Numbers,
        qx: Numbers,
        *,
        last_ex: float | None = None,
        separation: Separation = "greville",
        sex: str = "all",
    ) -> "AbridgedTable":
        """A table from each group's chance of death. The last group's q is not used.

        `last_ex` is the expectation of life in the open group. Without it, the force is carried
        on from the two groups before by Gompertz's law, and the group is marked as extrapolated.
        """
        starts, (q,) = checks.by_age(ages, qx, single=False)
        q, width = q[:-1], np.diff(starts)
        checks.check_probabilities(starts, q)
        cure = "All die in that group, but later groups follow. End the table there, or correct q."
        checks.refuse_where(q == 1, starts, q, "q", cure)
        m = -np.log1p(-q) / width
        if last_ex is not None and not 0 < last_ex < np.inf:
            raise InputError(f"At age {starts[-1]}, e is {last_ex:g}. Give a number above 0.")
        m = np.append(m, 1 / (last_ex or _open_expectation(starts, m)))
        for _ in range(20):  # The factors depend a little on m, and m on them.
            a = separation_factors(starts, m, separation, sex)
            m[:-1] = q / (width - (width - a) * q)
        table = cls.from_m(starts, m, ax=np.append(a, np.nan))
        notes = (f"Separation factors follow the {separation} rule.", *table.assumptions[1:])
        if last_ex is None:
            notes = (*notes, "Its rate is extrapolated by Gompertz's law.")
        marked = (starts == starts[-1]) & (last_ex is None)
        return replace(table, extrapolated=marked, assumptions=notes)

    @classmethod
    def from_l(
        cls,
        ages: Numbers,
        lx: Numbers,
        *,
        last_ex: float | None = None,
        separation: Separation = "greville",
        sex: str = "all",
    ) -> "AbridgedTable":
        """A table from the survivors at each group's first age. The rest is as for `from_q`."""
        starts, (lives,) = checks.by_age(ages, lx, single=False)
        checks.check_survivors(starts, lives)
        starts, lives = starts[lives > 0], lives[lives > 0]
        q = np.append(-np.diff(lives) / lives[:-1], 1)
        table = cls.from_q(starts, q, last_ex=last_ex, separation=separation, sex=sex)
        return replace(table, radix=float(lives[0]))

    @property
    def qx(self) -> Floats:
        width, m = np.diff(self.ages), self.mx[:-1]
        return np.append(width * m / (1 + (width - self.ax[:-1]) * m), 1)

    @property
    def lx(self) -> Floats:
        survivors: Floats = self.radix * np.cumprod(np.append(1, 1 - self.qx[:-1]))
        return survivors

    @property
    def dx(self) -> Floats:
        return self.lx * self.qx

    @property
    def Lx(self) -> Floats:
        lived: Floats = np.append(np.diff(self.ages) * self.lx[1:], 0) + self.ax * self.dx
        return lived

    @property
    def Tx(self) -> Floats:
        return np.cumsum(self.Lx[::-1])[::-1]

    @property
    def ex(self) -> Floats:
        """The complete expectation of life."""
        return self.Tx / self.lx

    def to_frame(self) -> "pd.DataFrame":
        """Every column. The open group's `width` is empty."""
        import pandas as pd

        names = ["qx", "lx", "dx", "Lx", "Tx", "ex", "mx", "ax", "extrapolated"]
        width = pd.array([*np.diff(self.ages), None], dtype="Int64")
        return pd.DataFrame(
            {"age": self.ages, **{name: getattr(self, name) for name in names}, "width": width}
        )

    def __repr__(self) -> str:
        return f"<AbridgedTable: {self.name}, {len(self.ages)} groups from age {self.ages[0]}>"

    def _repr_html_(self) -> str:
        return as_html(self.name, [self.source, *self.assumptions], self.to_frame())


def abridge(table: LifeTable, ages: Numbers | None = None) -> AbridgedTable:
    """A closed table in groups that begin at `ages`: by default 0, 1, 5, 10, ... 100.

    l, T and e at those ages are unchanged.
    """
    if ages is None:
        usual = [age for age in [1, *range(5, 101, 5)] if table.ages[0] < age <= table.ages[-1]]
        ages = [int(table.ages[0]), *usual]
    starts, _ = checks.by_age(ages, single=False)
    at = [table.position(age) for age in starts]
    last_ex = table.ex[at[-1]]
    died, lived = np.add.reduceat(table.dx, at), np.add.reduceat(table.Lx, at)
    width = np.diff(starts)
    a = np.divide(
        lived[:-1] - width * table.lx[at[1:]], died[:-1], out=width / 2, where=died[:-1] > 0
    )
    return AbridgedTable(
        ages=starts,
        mx=died / lived,
        ax=np.append(a, last_ex),
        extrapolated=np.logical_or.reduceat(table.extrapolated, at),
        name=table.name,
        source=table.source,
        assumptions=table.assumptions,
        radix=float(table.lx[at[0]]),
    )


def _open_expectation(starts: Ints, m: Floats) -> float:
    if len(m) < 2 or not 0 < m[-2] <= m[-1] * (1 + 1e-9):
        raise InputError(
            f"The rate from age {starts[-1]} on cannot be estimated from the groups before it. "
            "Give a column of ex or mx as well."
        )
    middle = (starts[:-1] + starts[1:]) / 2
    slope = max(np.log(m[-1] / m[-2]) / (middle[-1] - middle[-2]), 1e-9)
    force = m[-1] * np.exp(slope * (starts[-1] - middle[-1]))
    # With u the accumulated hazard, e = ∫ exp(−u) / (force + slope·u) du.
    u, weights = np.polynomial.laguerre.laggauss(100)
    return float(weights @ (1 / (force + slope * u)))
