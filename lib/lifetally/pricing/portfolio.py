"""The value and risk of many policies together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from lifetally.pricing.cashflows import METHODS, Method, Timing
from lifetally.pricing.cuts import ALPHAS, Box, Figure
from lifetally.pricing.distributions import QUANTILES, check_levels, quantile_name
from lifetally.pricing.fuzzy import FuzzyResult
from lifetally.pricing.impairment import Impairment
from lifetally.pricing.interest import Interest
from lifetally.pricing.policies import Sorted, sort_policies
from lifetally.pricing.results import Basis, Result, Row
from lifetally.rates import Floats
from lifetally.tables import LifeTable

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class PortfolioValue(Result):
    """The mean and variance of a portfolio's present value, and normal quantiles.

    `parts` has the same for each product, and each sex if they have their own tables. `rough` says
    that too few lives carry the risk for the normal approximation to be trusted.
    """

    policies: int
    amount: float
    value: float
    variance: float
    quantiles: Mapping[float, float]
    parts: Sequence[Row]
    rough: bool

    @property
    def standard_deviation(self) -> float:
        return float(self.variance**0.5)

    def total(self) -> Row:
        return _figures([self.policies, self.amount, self.value, self.variance], [*self.quantiles])

    def rows(self) -> list[Row]:
        if len(self.parts) == 1:
            return list(self.parts)
        return [*self.parts, dict.fromkeys(self.parts[0], "total") | self.total()]


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio:
    """Policies on independent lives, ready to be valued at any interest. Only benefits count."""

    _sorted: Sorted
    _impairment: Impairment

    @classmethod
    def from_frame(
        cls,
        policies: "pd.DataFrame",
        table: LifeTable | Mapping[str, LifeTable],
        *,
        method: Method = "uniform",
        impairment: Impairment | None = None,
    ) -> "Portfolio":
        """Take a row for each policy: `product`, `age` and `amount`, and as they are needed `term`
        (empty for life), `defer`, `growth`, `frequency` and `arrear`.

        With a table for each sex, a column `sex` holds the mapping's keys.
        """
        Timing(method=method)
        tables = {"": table} if isinstance(table, LifeTable) else table
        impairment = impairment or Impairment()
        return cls(sort_policies(policies, tables, method, impairment), impairment)

    def value(
        self, interest: Interest, *, quantiles: Sequence[float] = QUANTILES
    ) -> PortfolioValue:
        """The value and risk of the whole. Fuzzy rates count at their centre."""
        check_levels(quantiles)
        held, centre = self._sorted, self._box(interest).centre[None]
        parts: dict[tuple[str, str], Floats] = {}
        for block, sex, count in zip(held.blocks, held.sexes, held.counts, strict=True):
            (mean,), (variance,) = block.moments(interest, centre)
            sums = np.array([count, block.contracts.amounts.sum(), mean, variance])
            parts[block.longest.name, sex] = parts.get((block.longest.name, sex), 0) + sums
        rows = [
            {"product": name, **({"sex": sex} if sex else {}), **_figures(sums.tolist(), quantiles)}
            for (name, sex), sums in parts.items()
        ]
        count, amount, mean, variance = np.sum(list(parts.values()), axis=0).tolist()
        squares = held.amount**2
        few = squares.sum() ** 2 < 100 * (squares @ squares)
        return PortfolioValue(
            self._basis(interest),
            int(count),
            amount,
            mean,
            variance,
            {level: float(_normal_quantile(mean, variance, level)) for level in quantiles},
            rows,
            bool(few or variance > (mean / 10) ** 2),
        )

    def values(self, interest: Interest) -> Floats:
        """The expected present value of each policy, in the order of the rows."""
        held, centre = self._sorted, self._box(interest).centre
        units = np.concatenate([block.unit_values(interest, centre) for block in held.blocks])
        values: Floats = units[held.contract] * held.amount
        return values

    def fuzzy_value(
        self,
        interest: Interest,
        *,
        quantiles: Sequence[float] = QUANTILES,
        alphas: Sequence[float] = ALPHAS,
    ) -> FuzzyResult:
        """α-cuts of the `value` and its quantiles, and Feng's variance.

        All lives share one scenario, so the fuzziness does not average out as the risk does.
        """
        check_levels(quantiles)
        box = self._box(interest, alphas)
        known: dict[bytes, Floats] = {}

        def moments(scenarios: Floats) -> Floats:
            # The mean and every quantile visit much the same scenarios.
            if new := [at for at in scenarios if at.tobytes() not in known]:
                each = [block.moments(interest, np.array(new)) for block in self._sorted.blocks]
                known.update(zip((at.tobytes() for at in new), np.sum(each, axis=0).T, strict=True))
            return np.array([known[at.tobytes()] for at in scenarios]).T

        def quantile(level: float) -> Figure:
            return lambda at: _normal_quantile(moments(at)[0], moments(at)[1], level)

        figures = {"value": lambda at: moments(at)[0]}
        figures |= {quantile_name(level): quantile(level) for level in quantiles}
        numbers = {name: box.cuts(figure, "falls") for name, figure in figures.items()}
        variance = box.feng_variance(figures["value"], lambda at: moments(at)[1])
        return FuzzyResult(self._basis(interest), numbers, variance)

    def _box(self, interest: Interest, alphas: Sequence[float] = ALPHAS) -> Box:
        return Box.of(interest, self._impairment, alphas)

    def _basis(self, interest: Interest) -> Basis:
        held = self._sorted
        tables = dict.fromkeys(
            self._impairment.name_of(block.table.name) + (f" ({sex})" if sex else "")
            for block, sex in zip(held.blocks, held.sexes, strict=True)
        )
        kinds = [block.longest for block in held.blocks]
        conventions = [
            *(kind.payments(kind.timing) for kind in kinds),
            *(METHODS[kind.method] for kind in kinds if kind.frequency != 1),
            "benefits only, on independent lives",
            "quantiles by the normal approximation",
        ]
        return Basis("; ".join(tables), str(interest), "; ".join(dict.fromkeys(conventions)))

    def __repr__(self) -> str:
        return f"<Portfolio of {len(self._sorted.amount):,} policies>"


def _figures(sums: Sequence[float], at: Sequence[float]) -> Row:
    count, amount, mean, variance = sums
    return {
        "policies": int(count),
        "amount": amount,
        "value": mean,
        "variance": variance,
        "standard_deviation": variance**0.5,
        **{quantile_name(level): float(_normal_quantile(mean, variance, level)) for level in at},
    }


def _normal_quantile(mean: Floats | float, variance: Floats | float, level: float) -> Floats:
    quantile: Floats = np.maximum(mean + NormalDist().inv_cdf(level) * np.sqrt(variance), 0)
    return quantile
