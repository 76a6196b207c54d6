"""Premiums on several tables, side by side."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from lifetally.errors import InputError, refuse
from lifetally.pricing.interest import Interest
from lifetally.pricing.premiums import Policy, Premiums
from lifetally.pricing.products import Product
from lifetally.pricing.results import Basis, Row, Sheet
from lifetally.tables import LifeTable

MAX_PRICES = 100_000


def compare(
    products: Sequence[Product],
    tables: Sequence[LifeTable],
    interest: Interest,
    premiums: Premiums | None = None,
) -> Sheet:
    """Each product's premiums on each table, and how far in per cent they lie from the first's.

    `difference_percent` is of the single premium, and `annual_difference_percent` of the annual.
    """
    check_count(len(products) * len(tables))
    names = _distinct([table.name for table in tables])
    rows: list[Row] = []
    problems: list[str] = []
    for product in products:
        try:
            priced = [quote(product, table, interest, premiums) for table in tables]
        except InputError as error:
            problems += error.problems
            continue
        for name, (quotes, basis) in zip(names, priced, strict=True):
            row = {**product.row(), "table": product.impairment.name_of(name), **quotes}
            if len(tables) > 1:
                for column, premium in _DIFFERENCES.items():
                    row[column] = difference_percent(quotes[premium], priced[0][0][premium])
            rows.append({**row, "conventions": basis.conventions})
    refuse(list(dict.fromkeys(problems))[:5])
    payments = dict.fromkeys(p.basis(tables[0], interest).conventions for p in products)
    notes = [f"differences are from {names[0]}"] if len(tables) > 1 else []
    used = "; ".join(dict.fromkeys(row["table"] for row in rows))
    basis = Basis(used, str(interest), "; ".join([*payments, *notes]))
    return Sheet(basis, {column: [row[column] for row in rows] for column in rows[0]})


_DIFFERENCES = {
    "difference_percent": "single_premium",
    "annual_difference_percent": "annual_premium",
}


def check_count(prices: int) -> None:
    if not 1 <= prices <= MAX_PRICES:
        raise InputError(f"{prices:,} prices are asked for. Ask for 1 to {MAX_PRICES:,} at a time.")


def difference_percent(premium: float | None, base: float | None) -> float | None:
    return None if premium is None or not base else 100 * (premium / base - 1)


def premium_limits(
    products: Sequence[Product], table: LifeTable, interest: Interest, draws: int = 1000
) -> list[tuple[float, float] | None]:
    """95% limits of each single premium, over seeded draws of a graduated table.

    They allow for the uncertainty of the rates and of the closure. A table without any has none.
    """
    drawn = np.array([each.qx for each in table.draws(draws, seed=0)])
    if not drawn.size:
        return [None] * len(products)
    limits: list[tuple[float, float] | None] = []
    for product in products:
        years, life = len(product.deaths(table)), product.impairment
        q = life.rate(drawn[:, table.position(product.age + life.shift) :][:, :years])
        values = product.cash_flows(years).mean(q, interest.discount(years))
        lower, upper = np.quantile(values, [0.025, 0.975])
        limits.append((float(lower), float(upper)))
    return limits


def quote(
    product: Product, table: LifeTable, interest: Interest, premiums: Premiums | None = None
) -> tuple[dict[str, float | None], Basis]:
    """A contract's premiums by name, without the work of its distribution."""
    q = product.deaths(table)
    policy = Policy(product, len(q), premiums or Premiums())
    discount = interest.discount(len(q))
    quotes: dict[str, float | None] = dict.fromkeys(policy.premiums.names)
    quotes |= {name: float(premium(q, discount)) for name, premium in policy.quotes().items()}
    return quotes, policy.basis(table, interest)


def _distinct(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [f"{name} ({at})" if counts[name] > 1 else name for at, name in enumerate(names, 1)]
