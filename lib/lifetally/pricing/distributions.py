"""The whole distribution of a contract's present value."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lifetally.errors import InputError, refuse
from lifetally.pricing.interest import Interest
from lifetally.pricing.notation import not_between, percent
from lifetally.pricing.products import Product
from lifetally.pricing.results import Result, Row, rows_of
from lifetally.rates import Bools, Floats
from lifetally.tables import LifeTable

QUANTILES = (0.05, 0.5, 0.95)
MAX_QUANTILES = 20
# Sums of probabilities and of payments that differ by less than this share are the same.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Distribution(Result):
    """Each value that the present value can take, in rising order, and its probability.

    It is exact where payments are periodic. Where they are continuous, the time of death is
    resolved to about a day.
    """

    values: Floats
    probabilities: Floats

    @property
    def mean(self) -> float:
        return float(self.probabilities @ self.values)

    @property
    def variance(self) -> float:
        return float(variance_of(self.values, self.probabilities))

    @property
    def standard_deviation(self) -> float:
        return float(np.sqrt(self.variance))

    def cdf(self, value: float) -> float:
        """The probability that the present value is at most this."""
        return float(cdf_of(self.values, self.probabilities, value))

    def quantile(self, level: float) -> float:
        """The least value whose cumulative probability reaches the level."""
        return float(quantile_of(self.values, self.probabilities, level))

    def rows(self) -> list[Row]:
        cumulative = np.minimum(self.probabilities.cumsum(), 1)
        return rows_of(
            {"value": self.values, "probability": self.probabilities, "cumulative": cumulative}
        )


def distribution(product: Product, table: LifeTable, interest: Interest) -> Distribution:
    """The distribution of the present value of the benefits. Fuzzy rates count at their centre."""
    q = product.deaths(table)
    values, chances, _ = product.cash_flows(len(q)).outcomes(q, interest.discount(len(q)))
    order = np.argsort(values, kind="stable")
    order = order[chances[order] > 0]
    firsts = np.flatnonzero(changes(values[order]))
    merged = np.add.reduceat(chances[order], firsts)
    return Distribution(product.basis(table, interest), values[order][firsts], merged)


def changes(values: Floats) -> Bools:
    """Which values differ from the one before, by more than rounding."""
    return np.append(True, ~np.isclose(values[1:], values[:-1], rtol=ROUNDING, atol=0))


def variance_of(values: Floats, chances: Floats) -> Floats:
    mean = (chances * values).sum(axis=-1, keepdims=True)
    variance: Floats = (chances * (values - mean) ** 2).sum(axis=-1)
    return variance


def cdf_of(values: Floats, chances: Floats, value: float) -> Floats:
    refuse(not_between("the value", value, -1e300, 1e300))
    within: Floats = (chances * (values <= value * (1 + ROUNDING))).sum(axis=-1)
    return np.minimum(within, 1)


def quantile_of(values: Floats, chances: Floats, level: float) -> Floats:
    check_levels([level])
    order = np.argsort(values, axis=-1, kind="stable")
    cumulative = np.take_along_axis(chances, order, axis=-1).cumsum(axis=-1)
    reached = cumulative >= level * (1 - ROUNDING) * cumulative[..., -1:]
    first = np.take_along_axis(order, reached.argmax(axis=-1, keepdims=True), axis=-1)
    return np.take_along_axis(values, first, axis=-1)[..., 0]


def check_levels(levels: Iterable[float]) -> None:
    for count, level in enumerate(levels):
        if not 0 < level < 1:
            raise InputError(
                f"A quantile's level is {percent(level)}. Make it above 0% and below 100%."
            )
        if count == MAX_QUANTILES:
            raise InputError(f"Too many quantiles are asked for. Ask for {MAX_QUANTILES} or fewer.")


def quantile_name(level: float) -> str:
    return f"quantile_{100 * level:.10g}"
