"""From age groups to single ages.

Each method gives the hazard of every year of age, from the table's first age to `_LAST_AGE`.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal, get_args

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Floats, Ints
from lifetally.tables.abridged import AbridgedTable
from lifetally.tables.fractional import constant_force_ax
from lifetally.tables.laws import fit_law
from lifetally.tables.life import LifeTable

Method = Literal["pclm", "osculatory", "gompertz", "weibull", "polynomial"]

_LAST_AGE = 110
_HIGHEST_HAZARD = 20.0


def expand(
    table: AbridgedTable,
    method: Method = "pclm",
    *,
    pieces: Sequence[int] = (30,),
    degree: int = 4,
) -> LifeTable:
    """A table by single ages, to an open last age of 110. The open group's ages are marked.

    `pclm` (a penalised composite link model) and `osculatory` keep every group's deaths and the
    open group's expectation of life. The fitted methods smooth, and so keep neither. They fit
    from each age of `pieces` to the next, with osculatory rates elsewhere: `gompertz` and
    `weibull` fit a law, and `polynomial` fits ln(−ln S) by a polynomial of this `degree` in age.
    """
    if len(table.ages) < 2:
        raise InputError(
            "One open group cannot be split into single ages. Give at least two groups."
        )
    ages = np.arange(table.ages[0], max(_LAST_AGE, table.ages[-1]) + 1)
    match method:
        case "pclm":
            hazard = _keep_groups(table, ages, _composite_link(table, ages))
            how = "a penalised composite link model, which keeps each group's deaths"
        case "osculatory":
            hazard = _osculatory(table, ages)
            how = "osculatory interpolation, which keeps each group's deaths"
        case "gompertz" | "weibull" | "polynomial":
            hazard, how = _fitted(table, ages, method, pieces, degree)
        case _:
            raise InputError(
                f"{method!r} is not a method. Use one of: {', '.join(get_args(Method))}."
            )
    hazard = np.clip(hazard, 0, _HIGHEST_HAZARD)
    q, ax = -np.expm1(-hazard), constant_force_ax(hazard)
    # A group of one year is single already, and its factor carries the infant peak.
    single = np.flatnonzero(np.diff(table.ages) == 1)
    ax[table.ages[single] - ages[0]] = table.ax[single]
    q[-1], ax[-1] = 1, 1 / hazard[-1]
    notes = (*table.assumptions, f"Single ages come from {how}.")
    expanded = LifeTable(ages, q, ax, ages >= table.ages[-1], table.name, table.source, notes)
    return replace(expanded, radix=table.radix)


def _group_hazards(table: AbridgedTable) -> Floats:
    return -np.log1p(-table.qx[:-1])


def _years_lived(hazard: Floats) -> Floats:
    """L for one life at the first age, under constant forces, with the last age open."""
    alive = np.exp(-np.append(0, np.cumsum(hazard[:-1])))
    lived: Floats = alive * np.append(-np.expm1(-hazard[:-1]), 1) / hazard
    return lived


def _keep_groups(table: AbridgedTable, ages: Ints, hazard: Floats) -> Floats:
    """Scale each closed group to its q, and the open group to its expectation of life."""
    from scipy.optimize import brentq

    at = table.ages - ages[0]
    totals = np.add.reduceat(hazard, at)[:-1]
    scale = np.divide(_group_hazards(table), totals, out=np.zeros(len(totals)), where=totals > 0)
    closed = hazard[: at[-1]] * np.repeat(scale, np.diff(at))

    # The force of the oldest old levels off at about 1 a year.
    ceiling = max(1, 1.5 * table.mx[-1])

    def tail(log_scale: float) -> Floats:
        scaled: Floats = np.clip(hazard[at[-1] :] * np.exp(log_scale), 1e-300, ceiling)
        return scaled

    found = brentq(lambda s: _years_lived(tail(s)).sum() - table.ax[-1], -100, 100, xtol=1e-13)
    return np.append(closed, tail(found))


def _composite_link(table: AbridgedTable, ages: Ints) -> Floats:
    """The smoothest ln μ whose deaths, summed over each group, fit the table's.

    Poisson likelihood with a penalty on second differences (Eilers 2007; Rizzi and others 2015).
    A group's exposure is shared among its ages as in the life table itself. The penalty is
    light, since the groups are to be kept and not graduated, and lighter still in infancy,
    where ln μ really bends.
    """
    group = np.searchsorted(table.ages, ages, side="right") - 1
    member = (group == np.arange(len(table.ages))[:, None]).astype(float)
    # Each group counts as 1,000 deaths, so that the thin oldest groups are fitted as closely.
    rate = np.maximum(table.mx, table.mx[table.mx > 0].min() / 10)
    weight = 1000.0
    second = np.diff(np.eye(len(ages)), 2, axis=0)
    penalty = second.T @ (10 * np.minimum(ages[1:-1, None] / 10, 1) ** 3 * second)
    penalty_floor = 1e-8 * np.eye(len(ages))
    eta: Floats = np.log(rate[group])
    for _ in range(200):
        mu = np.exp(eta)
        lived = _years_lived(mu) + 1e-300
        parts = member * (lived / (member @ lived)[group] * mu) * (weight / rate)[:, None]
        fitted = parts.sum(axis=1)
        score = parts.T @ (weight / fitted - 1) - penalty @ eta
        step = np.linalg.solve(parts.T @ (parts / fitted[:, None]) + penalty + penalty_floor, score)
        eta = np.clip(eta + step / max(1, np.abs(step).max()), -25, 10)
        if np.abs(step).max() < 1e-9:
            break
    return np.exp(eta)


def _osculatory(table: AbridgedTable, ages: Ints) -> Floats:
    """Cubics through the accumulated hazard that meet with equal slopes, and never fall."""
    from scipy.interpolate import PchipInterpolator

    curve = PchipInterpolator(table.ages, np.append(0, np.cumsum(_group_hazards(table))))
    closed = np.maximum(np.diff(curve(np.arange(table.ages[0], table.ages[-1] + 1))), 0)
    tail = _gompertz_tail(table, len(ages) - len(closed))
    return _keep_groups(table, ages, np.append(closed, tail))


def _gompertz_tail(table: AbridgedTable, count: int) -> Floats:
    """The shape of the open group: the force rises as it does over the two groups before."""
    m, middle = table.mx[-3:-1], (table.ages[:-1] + table.ages[1:])[-2:] / 2
    slope = np.log(m[1] / m[0]) / np.ptp(middle) if len(m) == 2 and m.all() else 0
    tail: Floats = np.exp(np.clip(slope, 0, 0.15) * np.arange(count))
    return tail


def _fitted(
    table: AbridgedTable, ages: Ints, method: str, pieces: Sequence[int], degree: int
) -> tuple[Floats, str]:
    """The hazards, and the fit in words."""
    if not len(pieces):
        raise InputError("No pieces are given. Give the age at which each begins, such as 30.")
    hazard, fits = _osculatory(table, ages), []
    for start, stop in pairwise([*sorted(set(pieces)), np.inf]):
        if method == "polynomial":
            first, fitted = _polynomial(table, start, stop, degree)
            hazard[first - ages[0] :][: len(fitted)] = fitted
            fits.append(f"a polynomial of degree {degree} in ln(−ln S) from age {first}")
        else:
            law, inside = fit_law(table, method, start, stop), (ages >= start) & (ages < stop)
            hazard[inside] = law.force(ages[inside].astype(np.float64) + 0.5)
            fits.append(f"{method.title()}'s law with slope {law.slope:.4g} from age {start}")
    return hazard, ", and ".join(fits)


def _polynomial(table: AbridgedTable, start: float, stop: float, degree: int) -> tuple[int, Floats]:
    """The first age and the hazards of one piece, between the groups' bounds that lie in it."""
    bounds, total = table.ages[1:], np.cumsum(_group_hazards(table))
    # ln(−ln S) has no value until someone has died.
    used = (bounds >= start) & (bounds <= stop) & (total > 0)
    bounds, total = bounds[used], total[used]
    if not 1 <= degree < min(len(bounds), 11):
        raise InputError(
            f"The degree is {degree}, and the piece from age {start:g} has {len(bounds)} points. "
            "Give a degree from 1 to 10 and below that number, or make the piece longer."
        )
    # An error in ln(−ln S) moves survivors in proportion to S·(−ln S).
    curve = np.polynomial.Polynomial.fit(bounds, np.log(total), degree, w=total * np.exp(-total))
    hazard = np.diff(np.exp(curve(np.arange(bounds[0], bounds[-1] + 1))))
    if (hazard < 0).any():
        raise InputError(
            f"At age {bounds[0] + np.argmax(hazard < 0)}, the polynomial of degree {degree} makes "
            "survivors rise. Choose another degree or method."
        )
    return int(bounds[0]), hazard
