"""Actual against expected exits in each level of a factor, by lives and by amounts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifetally.factors.levels import levels_of
from lifetally.graduation.poisson import credibility, exact_limits
from lifetally.rates import Floats, Ints
from lifetally.study.factors import AMOUNT_SUMS

LIVES = "lives"
"""The weight by which every life counts as one."""


def weighted(cells: pd.DataFrame, weight: str) -> tuple[Floats, Floats, Floats]:
    """ΣwD, ΣwE and Σw²E of each cell, where w is an amount, or 1 for `lives`."""
    names = [f"{weight}_{kind}" for kind in AMOUNT_SUMS]
    if weight == LIVES:
        names = ["events", "central_exposure", "central_exposure"]
    events, exposure, squares = (cells[name].to_numpy(float) for name in names)
    return events, exposure, squares


def in_real_terms(cells: pd.DataFrame, amounts: Sequence[str]) -> pd.DataFrame:
    """The cells with each amount as a multiple of its year's mean, so that inflation cancels."""
    year, _ = levels_of(cells["year"])
    years, real = cells["central_exposure"].to_numpy(), {}
    for amount in amounts:
        sums = weighted(cells, amount)
        lived, total = np.bincount(year, years * (sums[1] > 0)), np.bincount(year, sums[1])
        scale = np.divide(lived, total, out=np.zeros(len(total)), where=total > 0)[year]
        for kind, values, power in zip(AMOUNT_SUMS, sums, (1, 1, 2), strict=True):
            real[f"{amount}_{kind}"] = values * scale**power
    return cells.assign(**real)


def matched_by_year(cells: pd.DataFrame, m: Floats) -> Floats:
    """The rates m, scaled so that each year expects as many exits as it has.

    Late reports and bad years then touch every level alike.
    """
    year, _ = levels_of(cells["year"])
    events, exposure, _ = weighted(cells, LIVES)
    actual, expected = np.bincount(year, events * (m > 0)), np.bincount(year, exposure * m)
    return np.asarray(m * (actual / np.where(expected > 0, expected, np.inf))[year])


def ae_by(
    cells: pd.DataFrame,
    m: Floats,
    factor: str | None,
    amounts: Sequence[str] = (),
    level: float = 0.95,
) -> pd.DataFrame:
    """A/E of each level, or of all the cells, by lives and by each amount.

    `m` is each cell's expected central rate. Cells where it is NaN are left out.
    """
    codes, levels = levels_of(cells[factor]) if factor else (np.zeros(len(m), np.int64), ["all"])
    known, m = ~np.isnan(m), np.nan_to_num(m)
    exits = _sums(codes, len(levels), cells["events"].to_numpy(float) * known)
    frames = []
    for weight in (LIVES, *amounts):
        events, exposure, squares = weighted(cells, weight)
        actual, expected, variance = (
            _sums(codes, len(levels), values)
            for values in (events * known, exposure * m, squares * m)
        )
        columns = {"level": levels, "weight": weight, "events": exits, "actual": actual}
        frame = pd.DataFrame(columns | {"expected": expected})
        frames.append(frame.assign(**ratios(actual, expected, variance, level))[expected > 0])
    return pd.concat(frames, ignore_index=True)


def ratios(actual: Floats, expected: Floats, variance: Floats, level: float) -> dict[str, Floats]:
    """A/E with limits and credibility. `variance` is that of `actual`, if the rates are true.

    Amounts are counted in units of variance / expected, in which their variance equals their mean,
    as a Poisson count's does. The limits and the credibility are those of that count. By lives the
    unit is 1, and the limits are exact.
    """
    some = (expected > 0) & (variance > 0)
    unit = np.divide(variance, expected, out=np.ones(len(some)), where=some)
    count = actual / unit
    ae, lower, upper = [count, *exact_limits(count, level)] / np.where(
        some, expected / unit, np.nan
    )
    return {"ae": ae, "lower": lower, "upper": upper, "credibility": credibility(count)}


def _sums(codes: Ints, levels: int, values: Floats) -> Floats:
    return np.asarray(np.bincount(codes, values, levels), float)
