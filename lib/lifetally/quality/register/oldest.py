"""The check on the oldest ages, where the dead whom a register never hears of pile up."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, xlogy

from lifetally.graduation.poisson import deviance
from lifetally.quality.register.basis import Basis
from lifetally.quality.register.curve import (
    Logistic,
    curves_by_sex,
    effects,
    expectancies,
    lightest,
)
from lifetally.quality.register.finding import Finding
from lifetally.rates import Floats
from lifetally.tables.plausibility import QUOTED_AGE

_BEYOND_CHANCE = 3.5  # standard errors
_TRUSTED_AGES, _TAILS = (60, 79), (85, 90, 95, 100)
_AGES = np.arange(QUOTED_AGE, 131)
_CLOSE_BETWEEN = (75, 90)
_SHARE_UNNOTICED = 0.1
"""The tables are closed from the age at which this share of the listed lives may be dead."""


def old_age_rates_flatten(basis: Basis) -> Iterator[Finding]:
    """Too few deaths at the oldest ages, against a curve through the ages before them."""
    cells = basis.cells.groupby(["sex", "age"], as_index=False)[["deaths", "exposure"]].sum()
    curves = curves_by_sex(cells[cells["age"].between(*_TRUSTED_AGES)])
    rates = lightest(cells["age"].to_numpy(float))
    for sex, curve in curves.items():
        rates = np.maximum(rates, curve.rates(cells["age"].to_numpy(float)) * (cells["sex"] == sex))
    cells["expected"] = rates * cells["exposure"]
    tails = {age: cells[cells["age"] >= age] for age in _TAILS}
    ratios = {
        age: float(tail["deaths"].sum() / tail["expected"].sum())
        for age, tail in tails.items()
        if _shortfall(tail, curves) >= _BEYOND_CHANCE
    }
    if not ratios:
        return
    age = min(ratios, key=ratios.__getitem__)
    alive = _share_alive(cells, curves)
    if not curves:
        alive[cells["age"] >= _CLOSE_BETWEEN[0]] = ratios[age]
    first_doubtful = min(cells["age"][alive < 1 - _SHARE_UNNOTICED], default=age)
    # At 60 the rates lack the unnoticed deaths, but no dead life is listed yet.
    unnoticed = np.maximum(1 - alive / alive[cells["age"] >= QUOTED_AGE].max(), 0)
    mended = cells.assign(exposure=cells["exposure"] * alive)
    yield Finding(
        name="old_age_rates_flatten",
        lives=round(cells["exposure"] @ unnoticed / basis.cells["year"].nunique()),
        effects=effects(cells, mended) if curves else {},
        without=expectancies(mended) if curves else {},
        values={
            "age": age,
            "ratio": ratios[age],
            "start": int(np.clip(first_doubtful, *_CLOSE_BETWEEN)),
        },
        figures={basis.years[-1]: ratios[age]},
    )


def _shortfall(tail: pd.DataFrame, curves: Mapping[str, Logistic]) -> float:
    """By how many standard errors the deaths fall short, allowing for the curves' own error."""
    actual, expected = tail["deaths"].sum(), tail["expected"].sum()
    if actual + 0.5 >= expected:
        return 0.0
    variance = sum(
        curves[str(sex)].variance(own["age"].to_numpy(float), own["exposure"].to_numpy(float))
        for sex, own in tail.groupby("sex")
        if sex in curves
    )
    misfit = deviance(np.array([actual + 0.5]), np.array([expected]))
    return math.sqrt(misfit / (1 + variance / expected))


def _share_alive(cells: pd.DataFrame, curves: Mapping[str, Logistic]) -> Floats:
    """For each cell, the factor by which the unnoticed dead lower its death rate.

    If a share p of the deaths over 60 is never noticed, and S is the true chance of living from 60
    to an age, the rate seen there is the true one times (1 − p) S / (p + (1 − p) S). That p, and a
    logistic curve for each sex, are fitted by Poisson likelihood.
    """
    old = (cells["age"].isin(_AGES) & cells["sex"].isin(curves)).to_numpy()
    alive = np.ones(len(cells))
    if not old.any():
        return alive
    deaths, exposure = cells.loc[old, ["deaths", "exposure"]].to_numpy(float).T
    cell = cells.loc[old, "sex"].map(list(curves).index), cells.loc[old, "age"] - QUOTED_AGE

    def fitted(parameters: Floats) -> tuple[Floats, Floats]:
        p, (a, b) = expit(parameters[0]), parameters[1:].reshape(-1, 2).T
        m = expit(a[:, None] + b[:, None] * (_AGES - 75) / 10)
        seen = (1 - p) * np.exp(m / 2 - m.cumsum(axis=1))
        return m[cell], (seen / (p + seen))[cell]

    def misfit(parameters: Floats) -> float:
        expected = exposure * np.prod(fitted(parameters), axis=0)
        return float(np.sum(expected - xlogy(deaths, expected + 1e-12)) / deaths.sum())

    start = np.concatenate([[-4.0], *(curve.coefficients for curve in curves.values())])
    alive[old] = fitted(minimize(misfit, start, method="BFGS", options={"gtol": 1e-7}).x)[1]
    return alive
