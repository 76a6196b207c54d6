"""The life table by single ages."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, overload

import numpy as np

from lifetally.errors import InputError
from lifetally.notebook import as_html
from lifetally.rates import Bools, Floats, Ints, Rates
from lifetally.tables import checks
from lifetally.tables.basis import at_mid_year
from lifetally.tables.checks import Numbers
from lifetally.tables.closure import Closure, Kannisto
from lifetally.tables.fractional import Assumption, constant_force_ax, survive_part_of_year
from lifetally.tables.sampling import Closing, Sampler, Skipping, Straying

if TYPE_CHECKING:
    import pandas as pd

RADIX = 100_000.0
MOST_DRAWS = 100_000
# A column of survivors that ends below this share of its radix has been followed to its end.
_EXTINCT = 0.001


@dataclass(frozen=True, eq=False, repr=False)
class LifeTable:
    """Mortality at consecutive exact ages, with its source and assumptions.

    Make one with `from_q`, `from_l`, `from_m` or `from_rates`. Every column is a read-only array
    with a value for each of `ages`. `ax` is the time lived in the year of age by those who die in
    it; where the last age is an open group, it is their whole remaining life.
    """

    # Tables are stored field by field. So each field, here and inside the sampler, is an array, a
    # simple value, a dataclass or a tuple of these, and never a function.
    ages: Ints
    qx: Floats
    ax: Floats
    extrapolated: Bools
    name: str = "Life table"
    source: str = ""
    assumptions: tuple[str, ...] = ()
    radix: float = RADIX
    _sampler: Sampler | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        checks.check_probabilities(self.ages, self.qx)
        cure = "All die at that age, but later ages follow. End the table there, or correct q."
        checks.refuse_where(self.qx[:-1] == 1, self.ages, self.qx, "q", cure)
        if not 0 < self.radix < 1e18:
            raise InputError(
                f"The radix is {self.radix:g}. Give a number of lives, such as 100000."
            )
        for column in ("ages", "qx", "ax", "extrapolated"):
            object.__setattr__(self, column, _read_only(getattr(self, column)))

    @classmethod
    def from_q(
        cls, ages: Numbers, qx: Numbers, *, name: str = "Life table", source: str = ""
    ) -> "LifeTable":
        """A table from probabilities of death, with deaths uniform over each year."""
        whole, (q,) = checks.by_age(ages, qx)
        # Published tables are often padded after their end, with ones, zeros or empty cells.
        end = int(np.argmax(q == 1)) + 1 if (q == 1).any() else len(q)
        if np.isin(np.nan_to_num(q[end:]), (0, 1)).all():
            whole, q = whole[:end], q[:end]
        uniform = ("Deaths are uniform over each year of age.",)
        return cls(whole, q, np.full(len(q), 0.5), np.zeros(len(q), bool), name, source, uniform)

    @classmethod
    def from_l(
        cls, ages: Numbers, lx: Numbers, *, name: str = "Life table", source: str = ""
    ) -> "LifeTable":
        """A table from survivors, with deaths uniform over each year.

        If under 0.1% are left at the last age, they die in that year. If more are, the table
        is not closed, and ends at the age before.
        """
        whole, (lives,) = checks.by_age(ages, lx)
        checks.check_survivors(whole, lives)
        if len(lives) < 2:
            raise InputError("A table needs survivors at two ages or more. Give more ages.")
        if lives[-1] < _EXTINCT * lives[0]:
            lives = np.append(lives[lives > 0], 0)
        q = -np.diff(lives) / lives[:-1]
        table = cls.from_q(whole[: len(q)], q, name=name, source=source)
        return replace(table, radix=float(lives[0]))

    @classmethod
    def from_m(
        cls,
        ages: Numbers,
        mx: Numbers,
        *,
        open_ended: bool = False,
        name: str = "Life table",
        source: str = "",
    ) -> "LifeTable":
        """A table from central rates, under a constant force in each year: q = 1 − exp(−m).

        With `open_ended`, the last rate is that of all older ages, and there L = l / m.
        """
        whole, (m,) = checks.by_age(ages, mx)
        checks.check_rates(whole, m)
        q, ax = -np.expm1(-m), constant_force_ax(m)
        assumptions = ["The force of mortality is constant over each year of age."]
        if open_ended:
            cure = "An open last group needs some deaths. Begin it at a younger age."
            checks.refuse_where(m[-1:] == 0, whole[-1:], m[-1:], "m", cure)
            q[-1], ax[-1] = 1, 1 / m[-1]
            assumptions.append(f"Age {whole[-1]} stands for all older ages, with L = l / m.")
        return cls(whole, q, ax, np.zeros(len(q), bool), name, source, tuple(assumptions))

    @classmethod
    def from_rates(
        cls,
        rates: Rates,
        closure: Closure | None = Kannisto(),  # noqa: B008 (frozen)
        *,
        name: str = "Life table",
    ) -> "LifeTable":
        """A table by exact age from graduated rates on any age basis.

        ln m is interpolated to the middle of each year of age, and q = 1 − exp(−m). The table
        keeps the rates' uncertainty, through the closure too. With no closure it is left open.
        """
        ages, (m,) = checks.by_age(rates.ages, rates.m)
        checks.check_rates(ages, m)
        marked = np.zeros(len(m), bool) if rates.extrapolated is None else rates.extrapolated
        sampler = None
        if rates.log_covariance is not None:
            sampler = Sampler.normal(m, rates.log_covariance, rates.centre)
        table = cls.from_q(ages, -np.expm1(-at_mid_year(m, rates.centre)), name=name)
        basis = f"The rate labelled x is the force at exact age x + {rates.centre:g}."
        table = replace(
            table,
            extrapolated=marked,
            source=rates.source,
            assumptions=(basis, *table.assumptions),
            _sampler=sampler,
        )
        return table if closure is None else table.close(closure, exposure=rates.exposure)

    def close(self, closure: Closure, *, exposure: Floats | None = None) -> "LifeTable":
        """The table carried on to the end of life, with the new rates marked as extrapolated.

        A law is fitted with `exposure` (one value for each age) as weights, or else with l.
        """
        usable = int(np.sum(self.qx < 1))
        observed = np.flatnonzero(~self.extrapolated[:usable])
        if not observed.size:
            raise InputError(f"{self.name} has no observed rate to extend. Give more ages.")
        weights = (self.lx if exposure is None else exposure)[:usable]
        plan = closure.plan(self.ages[:usable], int(self.ages[observed[-1]]) + 1)
        kept = plan.start - int(self.ages[0])
        # A range is not stored, so the closure that the table keeps lists its ages.
        listed = replace(closure, ages=tuple(plan.fitted.tolist()))
        closing = Closing(listed, plan, self.ages[:usable], weights)
        q = closing.apply(self.qx[None], strict=True)[0]
        added = len(q) - kept
        return replace(
            self,
            ages=self.ages[0] + np.arange(len(q)),
            qx=q,
            ax=np.append(self.ax[:kept], np.full(added, 0.5)),
            extrapolated=np.append(self.extrapolated[:kept], np.ones(added, bool)),
            assumptions=(*self.assumptions, closure.describe(plan)),
            _sampler=self._sampler and self._sampler.then(closing, Straying.of(closing, self.qx)),
        )

    def starting_at(self, age: int) -> "LifeTable":
        """The table from an age on, with the whole radix alive at that age."""
        at = self.position(age)
        return replace(
            self,
            ages=self.ages[at:],
            qx=self.qx[at:],
            ax=self.ax[at:],
            extrapolated=self.extrapolated[at:],
            _sampler=self._sampler and self._sampler.then(Skipping(at)),
        )

    @property
    def closed(self) -> bool:
        """Whether no one outlives the last age."""
        return bool(self.qx[-1] == 1)

    @property
    def px(self) -> Floats:
        return 1 - self.qx

    @cached_property
    def lx(self) -> Floats:
        """Survivors at each exact age, out of `radix`."""
        return _read_only(self.radix * np.cumprod(np.append(1, self.px[:-1])))

    @property
    def dx(self) -> Floats:
        return self.lx * self.qx

    @property
    def Lx(self) -> Floats:
        """Years lived in each year of age."""
        return self.lx * (self.px + self.ax * self.qx)

    @property
    def mx(self) -> Floats:
        """The central rate, d / L."""
        return self.qx / (self.px + self.ax * self.qx)

    @property
    def mu(self) -> Floats:
        """The force at each exact age: the mean of −ln p in the years on either side.

        The first age takes its own year's, and so does a closed table's last, as d / L.
        """
        force = np.where(self.qx < 1, -np.log(np.where(self.qx < 1, self.px, 1)), self.mx)
        return np.append(force[0], (force[1:] + force[:-1]) / 2)

    @property
    def Tx(self) -> Floats:
        """Years lived above each age. The table must be closed."""
        self._must_be_closed()
        return np.cumsum(self.Lx[::-1])[::-1]

    @property
    def ex(self) -> Floats:
        """The complete expectation of life, T / l."""
        self._must_be_closed()
        return _expectation(self.qx, self.ax)

    @property
    def curtate_ex(self) -> Floats:
        """The expected number of whole years still to be lived."""
        self._must_be_closed()
        return _expectation(self.qx, np.zeros(len(self.qx)))

    def expectancy(self, age: int, *, curtate: bool = False) -> float:
        """The expectation of life at a whole age."""
        return float((self.curtate_ex if curtate else self.ex)[self.position(age)])

    def position(self, age: int) -> int:
        """Where an age lies in the columns."""
        if age not in self.ages:
            raise InputError(f"{self._span()}, so it has no age {age:g}. Give one of its ages.")
        return int(age - self.ages[0])

    @overload
    def survival(self, age: float, years: float, assumption: Assumption = ...) -> float: ...
    @overload
    def survival(self, age: Floats, years: Numbers, assumption: Assumption = ...) -> Floats: ...
    @overload
    def survival(self, age: float, years: Floats, assumption: Assumption = ...) -> Floats: ...
    def survival(
        self, age: Numbers, years: Numbers, assumption: Assumption = "uniform"
    ) -> float | Floats:
        """The chance that a life of an exact age lives so many more years. Both may be fractions.

        Within a year of age the `assumption` is `uniform` deaths, `constant-force` or `balducci`.
        """
        start, span = np.asarray(age, dtype=float), np.asarray(years, dtype=float)
        if not (np.isfinite(span) & (span >= 0)).all():
            raise InputError("The years of survival must be a finite number, 0 or more.")
        end = self.ages[-1] + 1
        inside = (start >= self.ages[0]) & (start < end)
        alive = self._alive(np.where(inside, start, end), assumption) * inside
        if (alive == 0).any():
            raise InputError(
                f"{self._span()}, so it has no one aged {start[alive == 0].flat[0]:g}. "
                "Give an age within it."
            )
        if (start + span > end + 1e-9).any():
            self._must_be_closed()
        chance = self._alive(np.minimum(start + span, end), assumption) / alive
        return chance if chance.ndim else float(chance)

    def _alive(self, age: Floats, assumption: Assumption) -> Floats:
        year = np.minimum(np.floor(age), self.ages[-1]).astype(np.int64)
        at = year - self.ages[0]
        alive: Floats = self.lx[at] * survive_part_of_year(self.qx[at], age - year, assumption)
        return alive

    def draws(self, n: int, seed: int = 0) -> list["LifeTable"]:
        """Tables drawn from the uncertainty of the rates and closure, if the table has any."""
        return [replace(self, qx=q, _sampler=None) for q in self._draw_q(n, seed)]

    def ex_limits(self, level: float = 0.95) -> tuple[Floats, Floats] | None:
        """Lower and upper limits of e at each age, from 1,000 seeded draws, if there are any.

        They allow for the uncertainty of the rates, and for that of their extrapolation.
        """
        if not 0 < level < 1:
            raise InputError(f"The level is {level:g}. Give one between 0 and 1, such as 0.95.")
        if self._sampler is None:
            return None
        self._must_be_closed()
        drawn = _expectation(self._draw_q(1000, 0), self.ax)
        lower, upper = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=0)
        return lower, upper

    def _draw_q(self, n: int, seed: int) -> Floats:
        if not 1 <= n <= MOST_DRAWS:
            raise InputError(f"{n} draws were asked for. Ask for 1 to {MOST_DRAWS:,}.")
        if self._sampler is None:
            return np.empty((0, len(self.qx)))
        return self._sampler.draw(n, np.random.default_rng(seed))

    def to_frame(self) -> "pd.DataFrame":
        """Every column. T and e are empty if the table is not closed."""
        import pandas as pd

        names = ["qx", "lx", "dx", "Lx", "Tx", "ex", "mx", "px", "mu", "curtate_ex", "extrapolated"]
        unknown = () if self.closed else ("Tx", "ex", "curtate_ex")
        columns = {name: np.nan if name in unknown else getattr(self, name) for name in names}
        return pd.DataFrame({"age": self.ages, **columns})

    def _span(self) -> str:
        return f"{self.name} runs from age {self.ages[0]} to {self.ages[-1]}"

    def _must_be_closed(self) -> None:
        if not self.closed:
            raise InputError(
                f"{self._span()} and is not closed: some live past its last age. Close it with "
                "`lifetally table FILE --output CLOSED.csv` or `table.close(Kannisto())`."
            )

    def __repr__(self) -> str:
        return f"<LifeTable: {self._span()}{'' if self.closed else ', not closed'}>"

    def _repr_html_(self) -> str:
        return as_html(self.name, [self.source, *self.assumptions], self.to_frame())


def _read_only(values: Floats) -> Floats:
    fixed = np.array(values)
    fixed.flags.writeable = False
    return fixed


def _expectation(q: Floats, ax: Floats) -> Floats:
    """e by backward recursion along the last axis, which never divides by a vanishing l."""
    e = np.zeros((*q.shape[:-1], q.shape[-1] + 1))
    for at in reversed(range(q.shape[-1])):
        e[..., at] = q[..., at] * ax[at] + (1 - q[..., at]) * (1 + e[..., at + 1])
    return e[..., :-1]
