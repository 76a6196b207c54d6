"""From graduated rates to a closed table: the ages of the closure, and what if it fails."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Rates
from lifetally.tables.closure import Closure
from lifetally.tables.life import LifeTable
from lifetally.tables.sampling import Straying

_DEATHS_ABOVE_LAST_AGE = 10
# A smooth ln m never leaves its usual yearly rise by so much: this is a break.
_JUMP = 0.25


def closure_ages(
    rates: Rates, fit_ages: Sequence[int] | None = None, close_from: int | None = None
) -> tuple[range | None, int]:
    """The ages to fit a closure on (None for its usual ones), and the age at which it starts.

    `fit_ages` is a first and a last age. It is used only if the experience covers it. By default
    the closure starts after the oldest age that has 10 deaths at or above it.
    """
    observed = rates.ages if rates.extrapolated is None else rates.ages[~rates.extrapolated]
    first, end = int(rates.ages[0]), int(observed.max(initial=rates.ages[0])) + 1
    fitted = None
    if fit_ages and first <= fit_ages[0] and fit_ages[1] < end:
        fitted = range(fit_ages[0], fit_ages[1] + 1)
    if close_from is not None and close_from > first:
        start = min(close_from, end)
    elif fitted is not None:
        start = fitted.stop
    elif rates.events is not None and rates.events.any():
        above = np.cumsum(rates.events[::-1])[::-1]
        enough = above >= min(_DEATHS_ABOVE_LAST_AGE, above[0] / 4)
        start = min(int(rates.ages[enough][-1]) + 1, end)
    else:
        start = end
    return fitted or _after_break(rates, start), start


def _after_break(rates: Rates, start: int) -> range | None:
    """The ages between a break and the closure, if a law fitted as usual would span the break."""
    near = (rates.ages < start) & (rates.ages >= start - Closure.usual_ages) & (rates.m > 0)
    rises = np.diff(np.log(rates.m[near]))
    jumps = rates.ages[near][1:][np.abs(rises - np.median(rises)) > _JUMP] if rises.size else []
    # Moving the rates to exact ages spreads a break over the ages on either side of it.
    ages = range(int(jumps[-1]) + (rates.centre > 0.5), start) if len(jumps) else range(0)
    return ages if len(ages) >= Closure.fewest_ages else None


def close_rates(rates: Rates, closure: Closure, name: str = "The table") -> LifeTable:
    """The life table of these rates, closed in this way."""
    # Wild rates at thin ages that the closure replaces must not stop the table being made.
    replaced = rates.ages >= max(closure.start or 0, *closure.ages or [0]) + 1
    tamed = replace(rates, m=np.where(replaced, np.minimum(rates.m, 1), rates.m))
    return LifeTable.from_rates(tamed, closure, name=name)


def trusting_closure(table: LifeTable) -> LifeTable:
    """The table with limits that take its closure to be true, as version 0.1 gave them."""
    if (sampler := table._sampler) is None:
        return table
    steps = tuple(step for step in sampler.steps if not isinstance(step, Straying))
    return replace(table, _sampler=replace(sampler, steps=steps))


def first_that_fits(
    rates: Rates, closures: Mapping[str, Closure], wanted: str, title: str
) -> tuple[str, LifeTable | None, list[str]]:
    """The name of the closure used, its table, and the errors of those that were tried before.

    If `wanted` cannot be fitted, `standard` is tried, and then `denuit-goderniaux`.
    """
    failures: list[str] = []
    for name in dict.fromkeys([wanted, "standard", "denuit-goderniaux"]):
        try:
            return name, close_rates(rates, closures[name], title), failures
        except InputError as error:
            failures.append(str(error))
    return wanted, None, failures
