"""Commutation columns, for checking a price in a spreadsheet."""

import numpy as np

from lifetally.errors import InputError
from lifetally.pricing.impairment import Impairment
from lifetally.pricing.interest import Interest
from lifetally.pricing.results import Basis, Sheet
from lifetally.rates import Floats
from lifetally.tables import LifeTable


def commutation(
    table: LifeTable,
    interest: Interest,
    age: int | None = None,
    impairment: Impairment | None = None,
) -> Sheet:
    """D = v·l and C = v·d, with v at the year's start and end; N, M, S and R sum them onward.

    With no `age`, v is discounted to age 0, as in printed tables. Stepped rates go by policy year,
    so their columns are for one `age` at issue, and are discounted to it. On a table that is not
    closed the sums stop at its last age, and only their differences have a meaning.
    """
    if age is None and interest.years:
        raise InputError(
            "Stepped interest goes by policy year, so its commutation columns hold for one age "
            "at issue. Give that age."
        )
    impairment = impairment or Impairment()
    first = max(int(table.ages[0]) - impairment.shift, 0) if age is None else age
    left = max(int(table.ages[-1]) + 1 - first - impairment.shift, 1)
    q = impairment.deaths(table, first, left)
    lives = table.lx[-left] * np.cumprod(np.append(1, 1 - q[:-1]))
    origin = 0 if age is None else age
    factors = interest.discount(first - origin + left + 1).start[first - origin :]
    living, dying = factors[:-1] * lives, factors[1:] * lives * q
    columns = {
        "age": first + np.arange(left),
        "lx": lives,
        "dx": lives * q,
        "Dx": living,
        "Nx": _onward(living),
        "Sx": _onward(_onward(living)),
        "Cx": dying,
        "Mx": _onward(dying),
        "Rx": _onward(_onward(dying)),
    }
    conventions = f"discounted to age {origin}; deaths paid at the end of the year"
    if not table.closed:
        conventions += "; the table is not closed, so use only differences of the sums"
    return Sheet(Basis(impairment.name_of(table.name), str(interest), conventions), columns)


def _onward(column: Floats) -> Floats:
    return column[::-1].cumsum()[::-1]
