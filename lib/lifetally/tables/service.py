"""The service table: several decrements acting together on active members."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from lifetally.errors import InputError
from lifetally.notebook import as_html
from lifetally.rates import Floats, Ints
from lifetally.tables import checks
from lifetally.tables.checks import Numbers
from lifetally.tables.fractional import constant_force_ax
from lifetally.tables.life import RADIX

if TYPE_CHECKING:
    import pandas as pd

Within = Literal["constant-force", "uniform"]

# A rate of 1 is an infinite force. This one leaves no survivor that a float can show.
_CERTAIN = 1e12


@dataclass(frozen=True, eq=False, repr=False)
class ServiceTable:
    """Dependent rates: the chance of leaving by each decrement while the others act too.

    `rates` has a row for each of `ages` and a column for each of `decrements`. Within a year,
    each decrement is a `constant-force`, or `uniform` in its own single-decrement table.
    Nothing is smoothed, so a peak of retirements stays a peak.
    """

    ages: Ints
    decrements: tuple[str, ...]
    rates: Floats
    assumption: Within = "constant-force"
    radix: float = RADIX
    # Where everyone leaves, the dependent rates no longer tell what the independent ones were.
    _given: Floats | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.assumption not in get_args(Within):
            raise InputError(
                f"{self.assumption!r} is not an assumption. Use `constant-force` or `uniform`."
            )
        total = self.rates.sum(axis=1)
        cure = "Dependent rates add up to at most 1. If these are independent rates, say so."
        checks.refuse_where(total > 1 + 1e-9, self.ages, total, "the sum of the rates", cure)

    @classmethod
    def from_dependent(
        cls, ages: Numbers, rates: Mapping[str, Numbers], assumption: Within = "constant-force"
    ) -> "ServiceTable":
        """A table from the chances of leaving by each decrement, in the presence of the others."""
        whole, q = _probabilities(ages, rates)
        return cls(whole, tuple(rates), q, assumption)

    @classmethod
    def from_independent(
        cls, ages: Numbers, rates: Mapping[str, Numbers], assumption: Within = "constant-force"
    ) -> "ServiceTable":
        """A table from the chances of leaving by each decrement, were it the only one."""
        whole, alone = _probabilities(ages, rates)
        q = alone * _others_spare(alone) if assumption == "uniform" else _share_out(_force(alone))
        return cls(whole, tuple(rates), q, assumption, _given=alone)

    @classmethod
    def from_m(cls, ages: Numbers, rates: Mapping[str, Numbers]) -> "ServiceTable":
        """A table from central rates, as constant forces: q(j) = (m(j) / M)·(1 − exp(−M))."""
        whole, columns = _columns(ages, rates)
        for name, m in zip(rates, columns, strict=True):
            checks.check_amounts(whole, m, f"the rate of {name}")
        return cls(whole, tuple(rates), _share_out(np.column_stack(columns)))

    @classmethod
    def from_counts(
        cls,
        ages: Numbers,
        lx: Numbers,
        exits: Mapping[str, Numbers],
        assumption: Within = "constant-force",
    ) -> "ServiceTable":
        """A table from members and their exits, which must agree to within rounding."""
        whole, (lives, *counts) = checks.by_age(ages, lx, *exits.values())
        checks.check_survivors(whole, lives)
        for name, count in zip(exits, counts, strict=True):
            checks.check_amounts(whole, count, f"the number leaving by {name}")
        left = lives - np.sum(counts, axis=0)
        astray = np.abs(left[:-1] - lives[1:]) > min(len(counts) / 2 + 1, lives[0] / 1000)
        cure = "l must equal the previous age's l minus its exits. Correct l or the exits."
        checks.refuse_where(astray, whole[1:], lives[1:], "l", cure)
        some = lives > 0
        rates = {name: c[some] / lives[some] for name, c in zip(exits, counts, strict=True)}
        return replace(cls.from_dependent(whole[some], rates, assumption), radix=float(lives[0]))

    @property
    def px(self) -> Floats:
        """The chance of staying for the year."""
        stay = 1 - self.rates.sum(axis=1)
        return np.where(stay < 1e-14, 0, stay)

    @property
    def lx(self) -> Floats:
        members: Floats = self.radix * np.cumprod(np.append(1, self.px[:-1]))
        return members

    @property
    def dependent(self) -> dict[str, Floats]:
        return self._named(self.rates)

    @property
    def independent(self) -> dict[str, Floats]:
        """Each rate as it would be alone, under the table's assumption."""
        return self._named(self._alone())

    @property
    def exits(self) -> dict[str, Floats]:
        """The numbers who leave by each decrement in each year of age."""
        return self._named(self.lx[:, None] * self.rates)

    @property
    def working_life(self) -> Floats:
        """At each age, the expected years until leaving, up to the end of the table."""
        return self._ahead(self.px + (1 - self.px) * self._time_to_exit())

    @property
    def chances(self) -> dict[str, Floats]:
        """At each age, the chance of leaving in the end by each decrement."""
        return {name: self._ahead(q) for name, q in self.dependent.items()}

    def mean_age_at(self, decrement: str) -> Floats:
        """At each age, the mean exact age of those who will leave by a decrement; NaN if none."""
        q = self.dependent[self._known(decrement)]
        chance, moment = self._ahead(q), self._ahead(q * (self.ages + self._time_to_exit()))
        return moment / np.where(chance > 0, chance, np.nan)

    def starting_at(self, age: int) -> "ServiceTable":
        """The table from an age on, with the whole radix in service at that age."""
        if age not in self.ages:
            raise InputError(f"The table has no age {age}. Give {self.ages[0]} to {self.ages[-1]}.")
        on = self.ages >= age
        return replace(self, ages=self.ages[on], rates=self.rates[on], _given=self._alone()[on])

    def without(self, decrement: str) -> "ServiceTable":
        """The table with one decrement gone, and the others' independent rates unchanged."""
        rest = self.independent
        del rest[self._known(decrement)]
        return replace(self.from_independent(self.ages, rest, self.assumption), radix=self.radix)

    def to_frame(self) -> "pd.DataFrame":
        """Members, exits, dependent (`q_`) and independent rates, and the working life."""
        import pandas as pd

        dependent = {f"q_{name}": q for name, q in self.dependent.items()}
        independent = {f"independent_{name}": q for name, q in self.independent.items()}
        columns = {"age": self.ages, "lx": self.lx, **self.exits, **dependent, **independent}
        return pd.DataFrame({**columns, "working_life": self.working_life})

    def _known(self, decrement: str) -> str:
        if decrement not in self.decrements:
            raise InputError(
                f"The table has no {decrement!r}. Use one of: {', '.join(self.decrements)}."
            )
        return decrement

    def _named(self, columns: Floats) -> dict[str, Floats]:
        return dict(zip(self.decrements, columns.T.copy(), strict=True))

    def _alone(self) -> Floats:
        if self._given is not None:
            return self._given
        if self.assumption == "constant-force":
            total = self.rates.sum(axis=1, keepdims=True)
            alone: Floats = 1 - self.px[:, None] ** (self.rates / np.where(total > 0, total, 1))
            return alone
        return _undo_uniform(self.rates)

    def _time_to_exit(self) -> Floats:
        """The part of the year served by those who leave in it."""
        if self.assumption == "constant-force":
            return constant_force_ax(_force(1 - self.px))
        times, weights = _quadrature(len(self.decrements))
        served = weights @ np.prod(1 - times[:, None, None] * self._alone(), axis=2)
        leaving = 1 - self.px
        return np.where(leaving > 0, (served - self.px) / np.where(leaving > 0, leaving, 1), 0.5)

    def _ahead(self, yearly: Floats) -> Floats:
        """The expected sum of a yearly amount over the years begun as a member."""
        total, stay = np.zeros(len(yearly) + 1), self.px
        for at in reversed(range(len(yearly))):
            total[at] = yearly[at] + stay[at] * total[at + 1]
        return total[:-1]

    def __repr__(self) -> str:
        return f"<ServiceTable: {', '.join(self.decrements)}, {self.ages[0]} to {self.ages[-1]}>"

    def _repr_html_(self) -> str:
        return as_html("Service table", [f"Within a year: {self.assumption}."], self.to_frame())


def _columns(ages: Numbers, rates: Mapping[str, Numbers]) -> tuple[Ints, list[Floats]]:
    if not rates:
        raise InputError("A service table needs a decrement. Give the rates of at least one.")
    return checks.by_age(ages, *rates.values())


def _probabilities(ages: Numbers, rates: Mapping[str, Numbers]) -> tuple[Ints, Floats]:
    whole, columns = _columns(ages, rates)
    for name, q in zip(rates, columns, strict=True):
        checks.check_probabilities(whole, q, f"the rate of {name}")
    return whole, np.column_stack(columns)


def _force(q: Floats) -> Floats:
    return np.where(q < 1, -np.log1p(-np.where(q < 1, q, 0)), _CERTAIN)


def _share_out(forces: Floats) -> Floats:
    total = forces.sum(axis=1, keepdims=True)
    dependent: Floats = forces / np.where(total > 0, total, 1) * -np.expm1(-total)
    return dependent


def _quadrature(count: int) -> tuple[Floats, Floats]:
    """Points and weights on 0 to 1 that integrate a product of `count` straight lines exactly."""
    points, weights = np.polynomial.legendre.leggauss(count // 2 + 1)
    return (points + 1) / 2, weights / 2


def _others_spare(alone: Floats) -> Floats:
    """For each uniform decrement, the mean over the year of survival from all the others."""
    times, weights = _quadrature(alone.shape[1])
    each = 1 - times[:, None, None] * alone
    return np.tensordot(weights, each.prod(axis=2, keepdims=True) / each, axes=1)


def _undo_uniform(dependent: Floats) -> Floats:
    """The independent uniform rates that give these dependent ones, by Newton's method."""
    times, weights = _quadrature(dependent.shape[1])
    alone, own = dependent, np.eye(dependent.shape[1])
    for _ in range(60):
        spared, each = _others_spare(alone), 1 - times[:, None, None] * alone
        error = alone * spared - dependent
        if np.abs(error).max() < 1e-15:
            break
        pairs = np.einsum(
            "t,ta,taj,tak->ajk", weights * times, each.prod(axis=2), 1 / each, 1 / each
        )
        slopes = own * spared[..., None] - (1 - own) * alone[..., None] * pairs
        alone = np.clip(alone - (np.linalg.pinv(slopes) @ error[..., None])[..., 0], 0, 1)
    return alone
