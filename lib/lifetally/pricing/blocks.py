"""Many contracts of one kind, on lives of one age, valued as one.

The mean is linear in the amounts of each leg and year, and the variance is quadratic in them. So a
block keeps only their sums and their sums of products, and the cost of a scenario does not depend
on the number of policies.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lifetally.pricing.cashflows import policy_years
from lifetally.pricing.interest import Interest
from lifetally.pricing.products import Product
from lifetally.rates import Floats, Ints
from lifetally.tables import LifeTable

_CONTRACTS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Contracts:
    """Distinct contracts, with the sum of their policies' amounts and of the squares of those.

    A `term` of 0 is for life.
    """

    defer: Ints
    term: Ints
    growth: Floats
    amounts: Floats
    squares: Floats

    def __getitem__(self, part: slice) -> "Contracts":
        return Contracts(*(column[part] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Block:
    """Contracts that differ from `longest` only in deferment, term, growth and amount."""

    longest: Product
    table: LifeTable
    contracts: Contracts
    sums: Floats
    """Σ amount, by leg and year."""
    products: Floats
    """Σ amount × amount, by two legs and then two years."""

    @classmethod
    def of(cls, longest: Product, table: LifeTable, contracts: Contracts) -> "Block":
        legs, years = len(longest.legs), len(longest.deaths(table))
        sums, products = np.zeros((legs, years)), np.zeros((legs, legs, years, years))
        for part, flows in _unit_flows(longest, contracts, years):
            sums += part.amounts @ flows
            products += (flows.swapaxes(1, 2) * part.squares)[:, None] @ flows
        return cls(longest, table, contracts, sums, products)

    def moments(self, interest: Interest, scenarios: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of the block's present value in each scenario.

        With X(k) the value of year k's payments and s(k) that value if the year is survived,
        E[X(j)·X(k)] = s(j)·E[X(k)] for j < k. Lives are independent, so variances add.
        """
        chance, worth = self._years(interest, scenarios)
        weighted = chance * worth
        expected, survived = weighted.sum(axis=-1), worth[..., -1]
        same_year = np.einsum("askj,bskj,abkk->s", weighted, worth, self.products)
        earlier = 2 * survived[:, None] @ np.triu(self.products, 1)
        across = ((earlier - expected[:, None] @ self.products) * expected).sum(axis=(0, 1, 3))
        return np.einsum("ask,ak->s", expected, self.sums), np.maximum(same_year + across, 0)

    def unit_values(self, interest: Interest, scenario: Floats) -> Floats:
        """The value of each contract for an amount of 1."""
        chance, worth = self._years(interest, scenario)
        expected = (chance * worth).sum(axis=-1)
        parts = _unit_flows(self.longest, self.contracts, expected.shape[-1])
        return np.concatenate([np.einsum("ack,ak->c", flows, expected) for _, flows in parts])

    def _years(self, interest: Interest, scenarios: Floats) -> tuple[Floats, Floats]:
        """The chance at issue of each way that each year ends, and each leg's worth in it."""
        q = self.longest.deaths(self.table, scenarios[..., -1])
        discount = interest.discount(q.shape[-1], scenarios[..., :-1])
        years = policy_years(self.longest.timing, q, discount)
        worth = np.stack([years.worth[leg] for leg in self.longest.legs])
        return years.alive[..., None] * years.chance, worth


def _unit_flows(
    kind: Product, contracts: Contracts, years: int
) -> Iterator[tuple[Contracts, Floats]]:
    """Amounts by leg, contract and year, for a first amount of 1, a bounded number at a time."""
    for first in range(0, len(contracts.term), _CONTRACTS_AT_ONCE):
        part = contracts[first : first + _CONTRACTS_AT_ONCE]
        elapsed = np.arange(years) - part.defer[:, None]
        due = kind.due(elapsed, np.where(part.term == 0, years, part.term)[:, None])
        flows = np.stack(list(due.values()))
        yield part, flows * (1 + part.growth[:, None]) ** elapsed if part.growth.any() else flows
