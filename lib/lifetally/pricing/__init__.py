"""What a life table means in money, with crisp or fuzzy interest."""

from lifetally.pricing.columns import commutation
from lifetally.pricing.comparison import compare
from lifetally.pricing.distributions import distribution
from lifetally.pricing.fuzzy import fuzzy_price
from lifetally.pricing.impairment import Impairment
from lifetally.pricing.interest import Interest
from lifetally.pricing.portfolio import Portfolio
from lifetally.pricing.premiums import Expenses, Premiums, reserves
from lifetally.pricing.prices import price
from lifetally.pricing.products import Annuity, Endowment, PureEndowment, Term, WholeLife
from lifetally.pricing.two_lives import SecondLife

__all__ = [
    "Annuity",
    "Endowment",
    "Expenses",
    "Impairment",
    "Interest",
    "Portfolio",
    "Premiums",
    "PureEndowment",
    "SecondLife",
    "Term",
    "WholeLife",
    "commutation",
    "compare",
    "distribution",
    "fuzzy_price",
    "price",
    "reserves",
]
