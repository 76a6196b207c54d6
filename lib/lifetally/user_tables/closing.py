"""From a table as a file gives it to a whole one: by exact age, and closed at the oldest ages."""

from dataclasses import dataclass, replace

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Floats, Rates
from lifetally.tables import Blend, CoaleKisker, DenuitGoderniaux, Kannisto, LifeTable
from lifetally.tables.closure import Closure
from lifetally.tables.plausibility import cautions
from lifetally.terms import ALL, CENTRE_OF_AGE_BASIS, AgeBasis
from lifetally.user_tables.load import load_table

_LAWS = ("kannisto", "coale-kisker", "denuit-goderniaux")


@dataclass(frozen=True)
class Closing:
    """How to close a table. `closure` is a law, a table to blend into, `open` or `none`."""

    closure: str | None = None
    fit_ages: range | None = None
    start: int | None = None

    @property
    def name(self) -> str:
        return (self.closure or "kannisto").strip().lower().replace("_", "-")

    @property
    def is_fitted(self) -> bool:
        return self.name not in ("open", "none")


def at_exact_ages(table: LifeTable, age_basis: AgeBasis) -> LifeTable:
    """A table whose ages are on this basis, moved to exact ages."""
    if age_basis == "birthday":
        return table
    if table.closed:
        raise InputError(
            f"{table.name} ends with q = 1, so it is a finished table by exact age. "
            "Leave --age-basis out."
        )
    centre = CENTRE_OF_AGE_BASIS[age_basis]
    rates = Rates(table.ages, -np.log1p(-table.qx), centre, extrapolated=table.extrapolated)
    moved = LifeTable.from_rates(rates, None)
    return replace(table, qx=moved.qx, assumptions=(*table.assumptions, moved.assumptions[0]))


def close_table(
    table: LifeTable,
    closing: Closing = Closing(),
    *,
    sex: str = ALL,
    exposure: Floats | None = None,
) -> tuple[LifeTable, list[str]]:
    """The closed table, and warnings.

    By default a closed table is left alone, and any other is closed by Kannisto's law. If that law
    does not fit, the last rate is used for all older ages. A closure that was asked for must fit.
    """
    by_default, name = closing == Closing(), closing.name
    if name == "none" or (by_default and table.closed):
        return table, []
    if name == "open":
        return _open_ended(table), []
    standard = None if name in _LAWS else _to_blend_into(closing.closure or "")
    closure = closure_named(name, standard, sex, closing.fit_ages, closing.start)
    try:
        closed = table.close(closure, exposure=exposure)
    except InputError as error:
        if not by_default or not table.qx[-1]:
            raise
        return _open_ended(table), [f"{error} So the last rate is used for all older ages."]
    warning = (
        f"The rates end at age {table.ages[-1]}, and older ones are extrapolated. To see how much "
        "this affects life expectancy, try another --closure or other --fit-ages."
    )
    return closed, [*[warning] * by_default, *cautions(closed)]


def closure_named(
    name: str, standard: LifeTable | None, sex: str, ages: range | None, start: int | None
) -> Closure:
    """A closure as a study or a command names it. Any other name blends into `standard`."""
    match name:
        case "kannisto":
            return Kannisto(ages=ages, start=start)
        case "coale-kisker":
            m110 = {"male": 1.0, "female": 0.8}.get(sex, 0.9)
            return CoaleKisker(ages=ages, start=start, m110=m110)
        case "denuit-goderniaux":
            return DenuitGoderniaux(ages=ages, start=start)
    assert standard is not None
    return Blend(standard, ages=ages, start=start)


def _to_blend_into(text: str) -> LifeTable:
    try:
        return load_table("TD 88-90" if text == "standard" else text)
    except InputError as error:
        raise InputError(
            f"--closure is {text!r}. Use {', '.join(_LAWS)}, open, none, or a table. {error}"
        ) from None


def _open_ended(table: LifeTable) -> LifeTable:
    if table.closed:
        return table
    last = LifeTable.from_m(table.ages[-1:], -np.log1p(-table.qx[-1:]), open_ended=True)
    return replace(
        table,
        qx=np.append(table.qx[:-1], 1),
        ax=np.append(table.ax[:-1], last.ax),
        extrapolated=np.append(table.extrapolated[:-1], True),
        assumptions=(*table.assumptions, last.assumptions[-1]),
    )
