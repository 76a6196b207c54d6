"""Actual against expected exits."""

import numpy as np
import pandas as pd

from lifetally.graduation.arguments import MAX_SPAN, check_number, in_words
from lifetally.graduation.experience import Experience
from lifetally.graduation.poisson import credibility, exact_limits
from lifetally.graduation.results import CannotFitError
from lifetally.graduation.standard import HasQx, Standard, as_standard
from lifetally.rates import Floats, Ints, Rates


def actual_to_expected(
    experience: Experience,
    table: Standard | HasQx | Rates,
    *by: str,
    band: int | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """A/E with exact limits and credibility, by these columns and by bands of `band` ages.

    `table` is a `LifeTable`, a `Standard`, graduated `Rates`, or anything with `ages` and `qx`.
    Expected exits are central exposure × m or, if only initial exposure is known, that × q.
    """
    groups = [name for name in dict.fromkeys(by) if name != "age"]
    cells = experience.totals(*groups)
    cells = cells[cells["central_exposure"] > 0]
    if cells.empty:
        raise CannotFitError("There is no exposure. Check the column and the selection.")
    ages = cells["age"].to_numpy()
    m = _rates_at(table, ages, experience.centre)
    if experience.initial_only:
        expected = cells["initial_exposure"] * -np.expm1(-m)
    else:
        expected = cells["central_exposure"] * m
    sums = cells[groups].assign(actual=cells["events"], expected=expected)
    if band is not None or "age" in by:
        band = 1 if band is None else band
        check_number("band", band, 1, MAX_SPAN, whole=True)
        start = ages // band * band
        sums["age"] = np.maximum(start, ages.min())
        sums["last_age"] = np.minimum(start + band - 1, ages.max())
        groups += ["age", "last_age"]
    if groups:
        sums = sums.groupby(groups, dropna=False, observed=True).sum().reset_index()
    else:
        sums = sums.sum().to_frame().T
    return sums.assign(**ratios(sums["actual"].to_numpy(), sums["expected"].to_numpy(), level))


def ratios(actual: Floats, expected: Floats, level: float = 0.95) -> dict[str, Floats]:
    """`ae`, its limits and its credibility. Where nothing is expected there is no ratio."""
    ae, lower, upper = [actual, *exact_limits(actual, level)] / np.where(expected, expected, np.nan)
    return {"ae": ae, "lower": lower, "upper": upper, "credibility": credibility(actual)}


def _rates_at(table: Standard | HasQx | Rates, ages: Ints, centre: float) -> Floats:
    if not isinstance(table, Rates):
        return as_standard(table, "actual_to_expected").m(ages, centre)
    if (outside := ~np.isin(ages, table.ages)).any():
        raise CannotFitError(
            f"The rates do not reach age {in_words(ages[outside])}. Extend them, or select ages."
        )
    return np.asarray(np.interp(ages + centre, table.ages + table.centre, table.m))
