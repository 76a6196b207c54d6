"""Whether rates look like mortality. A standard table and a user's file meet the same checks."""

import re

import numpy as np

from lifetally.rates import Floats, Ints
from lifetally.tables.checks import name_ages

_OTHER_RATES = re.compile(
    r"improvement|\bscale\b|factors?\b|remarriage|incidence|lapse|withdrawal|turnover|"
    r"بهبود|ضریب|ضرایب|ازدواج",
    re.IGNORECASE,
)


def too_high(ages: Ints, q: Floats) -> str | None:
    """A doubt, if over a tenth die in a year before age 60. Infants once did."""
    # Rates per 1,000 are high in childhood too, so the first year alone proves nothing.
    high = (ages < 60) & (q > np.where(ages < 2, 0.4, 0.1)) & (q < 1)
    return f"q is over 0.1 at {name_ages(ages[high])}" if high.any() else None


def not_rising(ages: Ints, q: Floats) -> str | None:
    """A doubt, if the rates of the last ten ages are below those of 30 years before."""
    known = (ages >= 30) & (q < 1) & (q != 0) & ~np.isnan(q)
    ages, q = ages[known], q[known]
    if not ages.size or ages[-1] - ages[0] < 30:
        return None
    old, young = ages > ages[-1] - 10, (ages <= ages[-1] - 30) & (ages > ages[-1] - 40)
    if not young.any() or np.median(q[old]) >= np.median(q[young]):
        return None
    return f"the rates fall from age {ages[young][-1]} to {ages[-1]}, and death rates rise"


def other_rates(title: str, ages: Ints, q: Floats) -> str | None:
    """Why these are not death rates, if both their title and their values say so."""
    if not (named := _OTHER_RATES.search(title)):
        return None
    outside = "some are not from 0 to 1" if ((q < 0) | (q > 1)).any() else None
    doubt = outside or too_high(ages, q) or not_rising(ages, q)
    return doubt and f"its title says `{named[0].lower()}`, and {doubt}"
