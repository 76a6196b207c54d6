"""Prices under fuzzy interest and a fuzzy beta, where the present value is fuzzy and random."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lifetally.errors import InputError
from lifetally.pricing.cuts import ALPHAS, Box, Figure, FuzzyNumber
from lifetally.pricing.distributions import (
    QUANTILES,
    cdf_of,
    changes,
    check_levels,
    quantile_name,
    quantile_of,
    variance_of,
)
from lifetally.pricing.interest import Discount, Interest
from lifetally.pricing.premiums import Policy, Premiums
from lifetally.pricing.products import Product
from lifetally.pricing.results import Result, Row, Sheet
from lifetally.rates import Floats
from lifetally.tables import LifeTable


@dataclass(frozen=True, eq=False)
class FuzzyResult(Result):
    """Fuzzy numbers by name, as in `result["single_premium"]`, and Feng's variance."""

    numbers: Mapping[str, FuzzyNumber]
    feng_variance: float

    def __getitem__(self, name: str) -> FuzzyNumber:
        return self.numbers[name]

    def rows(self) -> list[Row]:
        variance = {"alpha": None, "lower": self.feng_variance, "upper": self.feng_variance}
        cuts = [(name, cut) for name, number in self.numbers.items() for cut in number.rows()]
        return [{"figure": name, **cut} for name, cut in [*cuts, ("feng_variance", variance)]]


@dataclass(frozen=True, eq=False)
class _Scenarios:
    """One contract, valued in any scenario of a box."""

    product: Product
    table: LifeTable
    interest: Interest
    box: Box

    def figure(self, formula: Callable[[Floats, Discount], Floats]) -> Figure:
        def at(scenarios: Floats) -> Floats:
            q = self.product.deaths(self.table, scenarios[:, -1])
            return formula(q, self.interest.discount(q.shape[-1], scenarios[:, :-1]))

        return at

    def statistic(self, of: Callable[..., Floats], *arguments: float) -> Figure:
        def formula(q: Floats, discount: Discount) -> Floats:
            values, chances, _ = self.product.cash_flows(q.shape[-1]).outcomes(q, discount)
            return of(values, chances, *arguments)

        return self.figure(formula)


@dataclass(frozen=True, eq=False)
class FuzzyPrice(FuzzyResult):
    """α-cuts of each premium and quantile. The single premium is the mean present value."""

    _scenarios: _Scenarios = field(repr=False)

    def quantile(self, level: float) -> FuzzyNumber:
        """The α-cuts of a quantile of the present value."""
        return self._scenarios.box.cuts(self._scenarios.statistic(quantile_of, level), "falls")

    def cdf(self, value: float, *, alphas: Sequence[float] | None = None) -> FuzzyNumber:
        """The α-cuts of the probability that the present value is at most this."""
        at = self._scenarios
        box = at.box if alphas is None else Box.of(at.interest, at.product.impairment, alphas)
        return box.cuts(at.statistic(cdf_of, value), "rises")

    def outcomes(self) -> Sheet:
        """The α-cuts of each outcome, in order of death, with its probability at the central beta.

        An outcome is that of death later than `death_after` years from issue, and no later than
        the next row's. Beta moves the probabilities, and never the outcomes.
        """
        at, box = self._scenarios, self._scenarios.box
        if at.product.second and at.product.second.reverts:
            raise InputError(
                "A reversion's outcomes depend on two deaths, so they cannot be listed in order "
                "of death. Remove the spread, or ask for its price."
            )
        q = at.product.deaths(at.table)
        flows = at.product.cash_flows(len(q))

        def outcomes(shift: float) -> tuple[Floats, Floats, Floats]:
            rates = (box.centre + shift * box.spread)[:-1]
            return flows.outcomes(q, at.interest.discount(len(q), rates))

        widest, chances, times = outcomes(1)
        firsts = np.flatnonzero(changes(widest) | changes(outcomes(-1)[0]))
        merged = np.add.reduceat(chances, firsts)
        firsts, merged = firsts[merged > 0], merged[merged > 0]
        levels = len(box.alphas)
        columns = {
            "alpha": np.repeat(box.alphas, len(firsts)),
            "death_after": np.tile(np.append(0, times)[firsts], levels),
            "probability": np.tile(merged, levels),
            "lower": np.concatenate([outcomes(1 - alpha)[0][firsts] for alpha in box.alphas]),
            "upper": np.concatenate([outcomes(alpha - 1)[0][firsts] for alpha in box.alphas]),
        }
        return Sheet(self.basis, columns)


def fuzzy_price(
    product: Product,
    table: LifeTable,
    interest: Interest,
    premiums: Premiums | None = None,
    *,
    quantiles: Sequence[float] = QUANTILES,
    alphas: Sequence[float] = ALPHAS,
) -> FuzzyPrice:
    """Price a contract whose interest or beta has a spread. With none, this is the crisp price.

    A level premium takes one scenario in its numerator and denominator. It need not be monotone in
    the rates, nor is anything in beta, so there the box is searched.
    """
    check_levels(quantiles)
    policy = Policy(product, len(product.deaths(table)), premiums or Premiums())
    box = Box.of(interest, product.impairment, alphas)
    scenarios = _Scenarios(product, table, interest, box)
    quotes = {name: scenarios.figure(quote) for name, quote in policy.quotes().items()}
    numbers = {
        name: box.cuts(quote, "falls" if name.endswith("single_premium") else "either")
        for name, quote in quotes.items()
    }
    for level in quantiles:
        numbers[quantile_name(level)] = box.cuts(scenarios.statistic(quantile_of, level), "falls")
    variance = box.feng_variance(quotes["single_premium"], scenarios.statistic(variance_of))
    return FuzzyPrice(policy.basis(table, interest), numbers, variance, scenarios)
