"""What makes a table impossible, said with the age and the cause."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lifetally.errors import InputError, refuse
from lifetally.rates import Bools, Floats, Ints

OLDEST_AGE = 150

Numbers = ArrayLike | Sequence[float]


def by_age(ages: Numbers, *columns: Numbers, single: bool = True) -> tuple[Ints, list[Floats]]:
    """Whole ages in rising order, with their columns. `single` ages may have no gap."""
    given = np.asarray(ages, dtype=float)
    values = [np.asarray(column, dtype=float) for column in columns]
    if given.ndim != 1 or not given.size:
        raise InputError("The table has no ages. Give a row for each age.")
    if any(column.shape[:1] != given.shape for column in values):
        raise InputError(f"The table has {given.size} ages. Give one value for each of them.")
    wrong = ~((given >= 0) & (given <= OLDEST_AGE) & (given == np.round(given)))
    if wrong.any():
        raise InputError(f"{given[wrong][0]:g} is not an age. Give whole ages, 0 to {OLDEST_AGE}.")
    order = np.argsort(given, kind="stable")
    whole = given[order].astype(np.int64)
    problems = []
    if (repeated := np.unique(whole[1:][np.diff(whole) == 0])).size:
        problems.append(f"The table repeats {name_ages(repeated)}. Keep one row for each age.")
    if single and (missing := np.setdiff1d(np.arange(whole[0], whole[-1]), whole)).size:
        problems.append(f"The table is missing {name_ages(missing)}. Give a row for every age.")
    refuse(problems)
    return whole, [column[order] for column in values]


def name_ages(ages: Ints) -> str:
    """A few ages, in words."""
    more = f" and {len(ages) - 5} more" if len(ages) > 5 else ""
    return f"age{'s' * (len(ages) > 1)} {', '.join(map(str, ages[:5]))}{more}"


def refuse_where(wrong: Bools, ages: Ints, values: Floats, name: str, cure: str) -> None:
    """Refuse the first wrong value, and count the rest."""
    if wrong.any():
        first = int(np.argmax(wrong))
        found = "missing" if np.isnan(values[first]) else f"{values[first]:.10g}"
        rest = int(wrong.sum()) - 1
        more = f" (and wrong at {rest} more age{'s' * (rest > 1)})" if rest else ""
        raise InputError(f"At age {ages[first]}, {name} is {found}{more}. {cure}")


def check_amounts(ages: Ints, values: Floats, name: str) -> None:
    """Refuse counts or rates that are missing, infinite or negative."""
    wrong = ~(np.isfinite(values) & (values >= 0))
    refuse_where(wrong, ages, values, name, "Give a finite number, 0 or more.")


def check_probabilities(ages: Ints, q: Floats, name: str = "q") -> None:
    refuse_where(~(q >= 0), ages, q, name, "Give a probability, from 0 to 1.")
    cure = "A probability is at most 1: if these are rates per 1,000, divide them by 1,000."
    refuse_where(q > 1, ages, q, name, cure)


def check_rates(ages: Ints, m: Floats) -> None:
    """Refuse central rates that no population has. The oldest old reach about 1 a year."""
    check_amounts(ages, m, "m")
    cure = "m is deaths per year lived. If these are rates per 1,000, divide them by 1,000."
    refuse_where(m > np.where(ages < 80, 2, 20), ages, m, "m", cure)


def check_survivors(ages: Ints, lx: Floats) -> None:
    check_amounts(ages, lx, "l")
    refuse_where(lx[:1] == 0, ages, lx, "l", "The first l must be above 0.")
    cure = "That is more than at the age before, but survivors cannot rise. Correct one of the two."
    refuse_where(np.diff(lx) > 0, ages[1:], lx[1:], "l", cure)


def central_rates(ages: Ints, deaths: Floats, exposure: Floats) -> Floats:
    """Deaths per year lived."""
    check_amounts(ages, deaths, "the number of deaths")
    check_amounts(ages, exposure, "the exposure")
    cure = "No rate can be found there. Leave the age out, group it with others, or graduate first."
    refuse_where(exposure == 0, ages, exposure, "the exposure", cure)
    return deaths / exposure
