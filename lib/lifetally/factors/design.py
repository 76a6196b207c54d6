"""From a table of cells to the terms of the model, with equal cells pooled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import sparse

from lifetally.errors import InputError, refuse
from lifetally.factors.levels import UNKNOWN, combined, levels_of
from lifetally.graduation import CannotFitError, PSpline
from lifetally.graduation.experience import check_span
from lifetally.graduation.penalised import Penalised
from lifetally.rates import Bools, Floats, Ints
from lifetally.study.factors import MAX_LEVELS
from lifetally.terms import ALL

EXITS_FOR_A_CURVE = 30


@dataclass(frozen=True)
class Model:
    """What the rate depends on. Each name is a column of the cells."""

    factors: Sequence[str] = ()
    adjust: Sequence[str] = ()
    """Factors that are allowed for, but not reported."""
    curves: Sequence[str] = ()
    """Each combination of these has its own age curve. One with few exits has only its own level,
    and shares the curve of the one with most."""
    within: Mapping[str, str] = field(default_factory=dict)
    """A factor whose levels mean something else in each level of another column."""
    numbers: Sequence[str] = ()
    """Columns in which ln m is linear."""
    bases: Mapping[str, str] = field(default_factory=dict)
    """The level of a factor to compare with. By default, the known one with most exposure."""
    smooth: Penalised | None = field(default_factory=PSpline)
    """The age curve. Without one, exposure may be the exits that a standard table expects."""


@dataclass(frozen=True, eq=False)
class Term:
    """A factor, in one `group` of the lives. Arrays are by level, but for `codes`."""

    factor: str
    group: str
    levels: Sequence[str]
    codes: Ints
    """The level of each profile, or −1 outside the group."""
    events: Floats
    exposure: Floats
    base: int

    @property
    def estimated(self) -> Ints:
        """The levels with a coefficient. One with no exits has a rate of 0, and needs none."""
        return np.flatnonzero((self.events > 0) & (np.arange(len(self.levels)) != self.base))

    @property
    def barren(self) -> Bools:
        """The profiles whose level has no exits."""
        return np.asarray(np.append(self.events == 0, False)[self.codes])

    def without_effect(self) -> "Term":
        """The term if its known levels were all alike. `unknown` may still differ."""
        is_known = np.array(self.levels) != UNKNOWN
        place = np.where(is_known, self.base * is_known[self.base], np.arange(len(self.levels)))
        events, exposure = (
            np.bincount(place, v, len(place)).astype(float) for v in (self.events, self.exposure)
        )
        return replace(
            self, codes=np.append(place, -1)[self.codes], events=events, exposure=exposure
        )

    def columns(self) -> sparse.csr_array:
        place = np.full(len(self.levels) + 1, -1)
        place[self.estimated] = np.arange(len(self.estimated))
        rows = np.flatnonzero(place[self.codes] >= 0)
        shape = len(self.codes), len(self.estimated)
        return sparse.csr_array((np.ones(len(rows)), (rows, place[self.codes[rows]])), shape=shape)


class Design:
    """The cells that the model can tell apart, in order of curve and age."""

    def __init__(self, cells: pd.DataFrame, model: Model) -> None:
        named = [*model.factors, *model.adjust]
        needed = dict.fromkeys([*named, *model.curves, *model.within.values()])
        _check(cells, [*needed, *model.numbers, "age", "events", "central_exposure"])
        coded = {name: levels_of(cells[name]) for name in needed}
        refuse(
            f"`{name}` has {len(levels):,} levels, and a factor may have {MAX_LEVELS}. "
            "Put them in groups, or name another column."
            for name, (_, levels) in coded.items()
            if len(levels) - (levels[-1] == UNKNOWN) > MAX_LEVELS
        )
        events, exposure = (cells[name].to_numpy(float) for name in ("events", "central_exposure"))
        ages = cells["age"].to_numpy(np.int64) * (model.smooth is not None)
        check_span("ages", int(ages.min()), int(ages.max()))
        stratum, _ = combined(ages * 0, *(coded[name][0] for name in model.curves))
        curve_of, thin = _curves(stratum, ages, events)
        self.ages = np.arange(ages.min(), ages.max() + 1)
        self.curves = int(curve_of.max()) + 1

        values = cells[list(model.numbers)].to_numpy(float)
        profile, typical = combined(
            stratum,
            *(codes for codes, _ in coded.values()),
            *(pd.factorize(column)[0] for column in values.T),
        )
        point = curve_of[stratum] * len(self.ages) + ages - self.ages[0]
        keys, self.cell_of_row = np.unique(point * len(typical) + profile, return_inverse=True)
        self.points, self.profiles = np.divmod(keys, len(typical))
        self.exposure = np.asarray(np.bincount(self.cell_of_row, exposure), float)
        pooled = np.bincount(self.cell_of_row, events)
        self.events = np.where(self.exposure > 0, pooled, 0.0)
        self.unexposed = float(pooled.sum() - self.events.sum())
        if not self.events.any():
            raise CannotFitError("There are no exits to compare. Check the column.")
        self.numbers = values[typical]

        strata = [str(number) for number in range(len(thin))]
        shared = np.where(thin[stratum], stratum, -1)[typical]
        self.terms = [replace(self._term("", ALL, strata, shared, None), base=-1)]
        for name in named:
            codes, levels = coded[name]
            inside, groups = coded.get(model.within.get(name, ""), (codes * 0, [ALL]))
            for at, group in enumerate(groups):
                own = np.where(inside[typical] == at, codes[typical], -1)
                self.terms.append(self._term(name, group, levels, own, model.bases.get(name)))

    def _term(
        self, factor: str, group: str, levels: Sequence[str], codes: Ints, base: str | None
    ) -> Term:
        events, exposure = (
            self.by_level(codes, len(levels), values) for values in (self.events, self.exposure)
        )
        if base is None:
            ranks = list(zip(events > 0, np.array(levels) != UNKNOWN, exposure, strict=True))
            at = ranks.index(max(ranks))
        elif base not in levels or not events[at := levels.index(base)]:
            usable = ", ".join(level for level, exits in zip(levels, events, strict=True) if exits)
            raise InputError(f"`{factor}` has no exits at {base!r}. Compare with one of: {usable}.")
        return Term(factor, group, levels, codes, events, exposure, at)

    def by_level(self, codes: Ints, levels: int, values: Floats) -> Floats:
        """The sum of the cells' values in each level, given the level of each profile."""
        return np.asarray(np.bincount(codes[self.profiles] + 1, values, levels + 1)[1:], float)


def _check(cells: pd.DataFrame, names: Sequence[str]) -> None:
    refuse(
        f"There is no column `{name}`. Use one of: {', '.join(map(str, cells.columns))}."
        for name in names
        if name not in cells
    )
    if cells.empty:
        raise CannotFitError("There is no exposure. Check the column and the selection.")


def _curves(stratum: Ints, ages: Ints, events: Floats) -> tuple[Ints, Bools]:
    """The curve of each stratum, and whether it is another's."""
    exits = np.bincount(stratum, events)
    _, rows = combined(stratum[events > 0], ages[events > 0])
    ages_with_exits = np.bincount(stratum[events > 0][rows], minlength=len(exits))
    thin = (exits < EXITS_FOR_A_CURVE) | (ages_with_exits < 5)
    thin[exits.argmax()] = False
    own = np.cumsum(~thin) - 1
    return np.where(thin, own[exits.argmax()], own), thin
