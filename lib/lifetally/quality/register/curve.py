"""A quick curve through death rates, to size a finding's effect. No result table comes from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from lifetally.rates import Floats
from lifetally.tables.plausibility import QUOTED_AGE
from lifetally.terms import ALL, SEXES

_FIRST_AGE, _LAST_AGE, _FEWEST_DEATHS = 50, 120, 10
# The weight, in deaths, that the curve has against the crude rate of five ages.
_PRIOR_DEATHS = 2


@dataclass(frozen=True)
class Logistic:
    """Kannisto's law, logit m = a + b (age − 75) / 10, fitted by Poisson likelihood."""

    coefficients: Floats
    covariance: Floats

    @classmethod
    def fit(cls, cells: pd.DataFrame) -> "Logistic | None":
        """From `age`, `deaths` and `exposure`. None if they cannot fix a curve."""
        ages, deaths, exposure = cells[["age", "deaths", "exposure"]].to_numpy(float).T
        if deaths.sum() < _FEWEST_DEATHS or len(set(ages[deaths > 0])) < 3:
            return None
        x = _design(ages)
        b = np.array([logit(min(deaths.sum() / exposure.sum(), 0.5)), 0.0])
        for _ in range(60):
            m = expit(x @ b)
            information = (x.T * exposure * m * (1 - m) ** 2) @ x
            covariance = np.linalg.pinv(information)
            step = covariance @ x.T @ ((deaths - exposure * m) * (1 - m))
            b += step / max(1, np.abs(step).max())
            if np.abs(step).max() < 1e-6:
                return cls(b, covariance)
        return None

    def rates(self, ages: Floats) -> Floats:
        return np.asarray(expit(_design(ages) @ self.coefficients))

    def lowest(self, ages: Floats) -> Floats:
        """The rates less three standard errors, which are large far from the fitted ages."""
        x = _design(ages)
        errors = np.sqrt(np.sum(x @ self.covariance * x, axis=1))
        return np.asarray(expit(x @ self.coefficients - 3 * errors))

    def variance(self, ages: Floats, exposure: Floats) -> float:
        """The sampling variance of the deaths that it expects of this exposure."""
        m = self.rates(ages)
        gradient = (exposure * m * (1 - m)) @ _design(ages)
        return float(gradient @ self.covariance @ gradient)


def curves_by_sex(cells: pd.DataFrame) -> dict[str, Logistic]:
    """The curve of each sex that has enough deaths."""
    return {str(sex): curve for sex, own in cells.groupby("sex") if (curve := Logistic.fit(own))}


def lightest(ages: Floats) -> Floats:
    """Rates below any known population's: 0.018 at 80, 0.057 at 90 and 0.17 at 100."""
    return np.asarray(expit(-4 + 0.12 * (ages - 80)))


def expectancies(cells: pd.DataFrame) -> dict[str, float]:
    """e(60) of each sex that has enough deaths, from `sex`, `age`, `deaths` and `exposure`."""
    groups = {sex: cells[cells["sex"] == sex] for sex in SEXES} | {ALL: cells}
    return {sex: e for sex, own in groups.items() if (e := _expectancy(own)) is not None}


def effects(with_it: pd.DataFrame, without: pd.DataFrame) -> dict[str, float]:
    """By sex, e(60) of the first cells minus that of the second."""
    first, second = expectancies(with_it), expectancies(without)
    return {sex: first[sex] - second[sex] for sex in first if sex in second}


def expectancy_of(rates: Floats) -> float:
    """The years lived under a constant force at each of some consecutive ages."""
    rates = np.maximum(rates, 1e-12)
    alive = np.exp(-np.concatenate([[0], np.cumsum(rates[:-1])]))
    return float(alive @ (-np.expm1(-rates) / rates))


def _expectancy(cells: pd.DataFrame) -> float | None:
    """The curve is moved to the crude rate of each five ages, so that it follows any shape."""
    old = cells[cells["age"].between(_FIRST_AGE, _LAST_AGE)]
    if (curve := Logistic.fit(old)) is None:
        return None
    held, ages = old["age"].to_numpy(int), np.arange(QUOTED_AGE, _LAST_AGE + 1)
    expected = old["exposure"].to_numpy() * curve.rates(held.astype(float))
    actual, fitted = (
        np.bincount(held // 5, deaths, _LAST_AGE // 5 + 1) + _PRIOR_DEATHS
        for deaths in (old["deaths"].to_numpy(float), expected)
    )
    return expectancy_of(curve.rates(ages.astype(float)) * (actual / fitted)[ages // 5])


def _design(ages: Floats) -> Floats:
    return np.column_stack([np.ones(len(ages)), (ages - 75) / 10])
