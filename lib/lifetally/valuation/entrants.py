"""The members who are yet to join."""

from typing import Literal

import numpy as np
import pandas as pd

from lifetally.errors import InputError, refuse
from lifetally.pricing.notation import not_between
from lifetally.rates import Floats
from lifetally.valuation.cohorts import Cohorts
from lifetally.valuation.members import Members

Entrants = float | Literal["replace"]
"""How many join each year. `replace` keeps the number of active members as it is."""
MOST_ENTRANTS = 1e9
_SUMS = ["lives", "amount", "squares"]


def newest(members: Members) -> pd.DataFrame:
    """The active members with under a year of service, whom entrants are taken to be like."""
    active = members.of("active")
    recent = active[active["service"] < 1]
    if recent.empty:
        raise InputError(
            "Entrants take their ages and pay from the active members with under a year of "
            "service, and there are none. Leave `entrants` out."
        )
    return recent


def generations(cohorts: Cohorts, entrants: Entrants) -> pd.DataFrame:
    """Cells of those who are first counted at the end of each year, as `Careers` takes them."""
    recent = newest(cohorts.members)
    if entrants == "replace":
        numbers = _replacing(cohorts, recent)
    else:
        refuse(not_between("entrants", entrants, 0, MOST_ENTRANTS))
        numbers = np.full(cohorts.years, float(entrants))
    cells = recent.merge(pd.DataFrame({"joins": np.arange(cohorts.years) + 1}), how="cross")
    joins = cells["joins"].to_numpy()
    cells[_SUMS] = cells[_SUMS].mul(numbers[joins - 1] / recent["lives"].sum(), axis=0)
    cells = cells.assign(age=cells["age"] - joins, service=cells["service"] - joins)
    return cells[cells["lives"] > 0].assign(earnings=np.nan)


def _replacing(cohorts: Cohorts, recent: pd.DataFrame) -> Floats:
    active = cohorts.total(cohorts.members.of("active"), "lives")
    place, shares = cohorts.place(recent), recent["lives"].to_numpy() / recent["lives"].sum()
    numbers = np.zeros(cohorts.years)
    for year, stays in enumerate(cohorts.central.stays[:, 0]):
        numbers[year] = active @ (1 - stays)
        active = active * stays + np.bincount(place - year - 1, numbers[year] * shares, len(active))
    return numbers
