"""A contract's price: its premiums and its risk."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lifetally.pricing.distributions import QUANTILES, check_levels, distribution, quantile_name
from lifetally.pricing.interest import Interest
from lifetally.pricing.premiums import Policy, Premiums
from lifetally.pricing.products import Product
from lifetally.pricing.results import Result, Row
from lifetally.tables import LifeTable


@dataclass(frozen=True, eq=False)
class Price(Result):
    """Premiums, with the variance and quantiles of the present value of the benefits.

    An annual premium is the total of a year's instalments. An annuity that is not deferred has
    none, and without expenses there are no gross premiums.
    """

    product: Product
    variance: float
    quantiles: Mapping[float, float]
    single_premium: float
    annual_premium: float | None = None
    gross_single_premium: float | None = None
    gross_annual_premium: float | None = None

    @property
    def standard_deviation(self) -> float:
        return float(self.variance**0.5)

    def rows(self) -> list[Row]:
        names = ["single_premium", "annual_premium"]
        if self.gross_single_premium is not None:
            names += ["gross_single_premium", "gross_annual_premium"]
        figures = {name: getattr(self, name) for name in [*names, "variance", "standard_deviation"]}
        quantiles = {quantile_name(level): value for level, value in self.quantiles.items()}
        return [self.product.row() | figures | quantiles]


def price(
    product: Product,
    table: LifeTable,
    interest: Interest,
    premiums: Premiums | None = None,
    *,
    quantiles: Sequence[float] = QUANTILES,
) -> Price:
    """Price a contract by the equivalence principle. Fuzzy rates count at their centre."""
    check_levels(quantiles)
    q = product.deaths(table)
    policy = Policy(product, len(q), premiums or Premiums())
    discount = interest.discount(len(q))
    outcomes = distribution(product, table, interest)
    return Price(
        policy.basis(table, interest),
        product,
        outcomes.variance,
        {level: outcomes.quantile(level) for level in quantiles},
        **{name: float(quote(q, discount)) for name, quote in policy.quotes().items()},
    )
