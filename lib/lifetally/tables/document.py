"""A file of the Society of Actuaries' kind, and the life table that is chosen from it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Floats
from lifetally.tables import checks, plausible
from lifetally.tables.abridged import AbridgedTable
from lifetally.tables.expansion import expand
from lifetally.tables.life import LifeTable
from lifetally.tables.select import ULTIMATE, SelectRates, how_selected

PROJECTION_SCALE = "22"
# The codes of ContentType that are death rates. The collection also has lapses, claims and so on.
MORTALITY = {"1", "2", "3", "4", "57", "78", "83", "84", "85"}
# The UK's 92 series lists q[x−t]+t. The description of AM92 alone does not say so.
_BY_ATTAINED_AGE = re.compile(r"q\[x ?- ?t\]|by attained age|^[AT][MF]92\b", re.IGNORECASE)
_FIRST_YEAR = 1000


@dataclass(frozen=True)
class Grid:
    """One table of a file: its axes, and the value at each point that has one."""

    axes: tuple[str, ...]
    values: Mapping[tuple[int, ...], float]
    about: str

    @classmethod
    def of(
        cls, names: Sequence[str], values: Mapping[tuple[int, ...], float], about: str
    ) -> "Grid":
        """A grid with its axes named as its values show them to be."""
        # Some ultimate tables declare a duration axis, but are laid out by age alone.
        depth = max(map(len, values), default=0)
        axes = tuple(re.sub("^dur?ation$", "duration", name.lower()) for name in names or ["age"])
        if axes == ("year", "age") and all(point[-1] > _FIRST_YEAR for point in values):
            axes = ("age", "year")
        return cls(axes[:depth], values, about)

    @property
    def by_age(self) -> dict[int, float]:
        return {point[0]: value for point, value in self.values.items()}


@dataclass(frozen=True)
class Document:
    """An XTbML file, or the same as the Society's CSV download."""

    name: str
    source: str
    code: str
    kind: str
    grids: tuple[Grid, ...]

    @property
    def has_years(self) -> bool:
        return bool(self._with("age", "year"))

    def life_table(
        self, *, select: int | None = None, part: int | None = None, year: int | None = None
    ) -> LifeTable:
        """The same as `table`, with age groups expanded to single ages."""
        table = self.table(select=select, part=part, year=year)
        return expand(table) if isinstance(table, AbridgedTable) else table

    def table(
        self,
        *,
        select: int | None = None,
        part: int | None = None,
        year: int | None = None,
        called: str = "",
    ) -> LifeTable | AbridgedTable:
        """The aggregate or ultimate table, or that of a life selected at age `select`.

        `part`, from 1, chooses among several tables by age, and `year` among years or generations.
        Advice names the file as it is `called`.
        """
        self._must_be_mortality()
        if self.has_years:
            if select is not None or part is not None:
                year = None
            return self._of_year(year, called)
        if year is not None:
            raise InputError(f"{self.name} is not by calendar year. Leave `year` out.")
        rates = self._select_rates()
        if select is not None:
            if rates is None:
                raise InputError(f"{self.name} is not a select table. Leave `select` out.")
            note = how_selected(select, attained=self._is_by_attained_age)
            return self._made(rates.selected_at(select), f", selected at {select}", note)
        if rates is not None and (part is None or len(self._with("age")) < 2):
            if not rates.ultimate:
                raise InputError(
                    f"{self.name} has no table by age alone. Give the age at selection, as in "
                    f"`{called}#select={min(rates.select)[0]}`."
                )
            if part in (None, 1):
                return self._made(rates.ultimate, "", ULTIMATE)
        return self._of_part(part, called)

    def _with(self, *axes: str) -> list[Grid]:
        return [grid for grid in self.grids if grid.axes == axes]

    def _must_be_mortality(self) -> None:
        if self.code and self.code not in MORTALITY:
            cure = "Give it to --improvement" if self.code == PROJECTION_SCALE else ""
            raise InputError(
                f"{self.name} holds {self.kind}, not death rates. {cure or 'Choose another table'}."
            )
        if not any(
            grid.axes in (("age",), ("age", "duration"), ("age", "year")) for grid in self.grids
        ):
            axes = " and ".join(self.grids[0].axes)
            raise InputError(
                f"{self.name} is by {axes}, and has no yearly rates by age. Choose another table."
            )
        for grid in self._with("age")[:1]:
            ages, (values,) = checks.by_age(*zip(*grid.by_age.items(), strict=True), single=False)
            if not _are_survivors(values) and (
                why := plausible.other_rates(self.name, ages, values)
            ):
                raise InputError(
                    f"{self.name} does not hold death rates: {why}. Choose another table."
                )

    @property
    def _is_by_attained_age(self) -> bool:
        texts = [self.name, *(grid.about for grid in self._with("age", "duration"))]
        return any(map(_BY_ATTAINED_AGE.search, texts))

    def _select_rates(self) -> SelectRates | None:
        by_age = self._with("age")
        cells = {at: q for grid in self._with("age", "duration") for at, q in grid.values.items()}
        if len(by_age) == 2 and re.search(r"\bselect\b", by_age[0].about, re.IGNORECASE):
            # A select period of one year is published as two tables by age.
            cells = cells or {(age, 0): q for age, q in by_age.pop(0).by_age.items()}
        if not cells or len(by_age) > 1:
            return None
        ultimate = by_age[0].by_age if by_age else {}
        rates = SelectRates.of(cells, ultimate, attained=self._is_by_attained_age)
        period = max(t for _, t in rates.select) + 1
        # After ten years a life's rate is well above the ultimate rate of the age at which it was
        # selected. If it is below, the ultimate column is listed by age at selection too.
        below = [
            rates.select[age, period - 1] < rate
            for age, rate in ultimate.items()
            if 40 <= age <= 70 and (age, period - 1) in rates.select
        ]
        if period >= 10 and below and all(below):
            return replace(rates, ultimate={age + period: q for age, q in ultimate.items()})
        return rates

    def _of_year(self, year: int | None, called: str) -> LifeTable | AbridgedTable:
        cells = {at: q for grid in self._with("age", "year") for at, q in grid.values.items()}
        years = sorted({held for _, held in cells})
        born = re.search("generation|cohort", self.name, re.IGNORECASE)
        what = "year of birth" if born else "calendar year"
        if year not in years:
            raise InputError(
                f"{self.name} holds a table for each {what} from {years[0]} to {years[-1]}. "
                f"Choose one, as in `{called}#year={years[-1]}`."
            )
        values = {age: value for (age, held), value in cells.items() if held == year}
        return self._made(values, f", {'born in ' * bool(born)}{year}", f"This is one {what}.")

    def _of_part(self, part: int | None, called: str) -> LifeTable | AbridgedTable:
        grids = self._with("age")
        if part is None or 1 <= part <= len(grids):
            rest = [grid.by_age for grid in grids[(part or 1) - 1 :]]
            # An abridged table is published in parts, one for each width of its groups.
            if all(max(one.by_age) < min(two.by_age) for one, two in pairwise(grids)):
                return self._made({age: q for values in rest for age, q in values.items()})
            if part is not None:
                about = grids[part - 1].about
                if re.search("central age|monthly", about, re.IGNORECASE):
                    raise InputError(
                        f"It holds {about}, not yearly death rates by age. Choose another table."
                    )
                return self._made(rest[0], "", f"Part {part}: {about}")
        listed = (f"\n  `{called}#part={n}`  {grid.about[:160]}" for n, grid in enumerate(grids, 1))
        raise InputError(
            f"{self.name} holds {len(grids)} table{'s' * (len(grids) > 1)} by age. "
            f"Choose one:{''.join(listed)}"
        )

    def _made(
        self, given: Mapping[int, float], suffix: str = "", *notes: str
    ) -> LifeTable | AbridgedTable:
        ages, (values,) = checks.by_age(list(given), list(given.values()), single=False)
        survivors, widths = _are_survivors(values), np.diff(ages)
        table: LifeTable | AbridgedTable
        if len(ages) > 3 and (widths[-3:] >= 5).all() and (survivors or values[-1] == 1):
            table = (AbridgedTable.from_l if survivors else AbridgedTable.from_q)(ages, values)
        elif survivors:
            table = LifeTable.from_l(ages, values)
        else:
            # Some tables are padded with zeros after their last rate.
            end = len(np.trim_zeros(values, "b")) or len(values)
            if (ones := np.flatnonzero(values == 1)).size and (values[ones[0] : end] != 1).any():
                end = int(ones[0]) + 1
                notes += (f"q is 1 at age {ages[end - 1]}, so the later ages are left out.",)
            table = LifeTable.from_q(ages[:end], values[:end])
        read = f"The values are read as {'survivors, l' if survivors else 'q'}."
        assumptions = (*notes, read, *table.assumptions)
        return replace(table, name=self.name + suffix, source=self.source, assumptions=assumptions)


def _are_survivors(values: Floats) -> bool:
    """Survivors begin at a radix, which is 1 in a generation table, and rise only by misprint."""
    radix = values[0] > 2 or (values[0] == 1 and len(values) > 1)
    return bool(radix and (np.diff(values) > 0).sum() <= len(values) / 20)
