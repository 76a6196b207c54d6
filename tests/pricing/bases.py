"""Tables and contracts that the tests of pricing share, and a slow way to value a contract."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from lifetally.pricing import Annuity, Endowment, Interest, PureEndowment, Term, WholeLife
from lifetally.tables import LifeTable, standard_table

TD = standard_table("TD 88-90")
STEPS = Interest.parse("16%:2,13%:2,10%")
seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)


def makeham(a, b, c, first=20):
    ages = np.arange(first, 141)
    q = -np.expm1(-a - b * c**ages * (c - 1) / np.log(c))
    q[-1] = 1
    return LifeTable.from_q(ages, q, name="Makeham")


SULT = makeham(0.00022, 2.7e-6, 1.124)
ILT = makeham(0.0007, 0.00005, 10**0.04)

rates = st.integers(-20, 400).map(lambda thousandths: thousandths / 1000)
methods = st.sampled_from(["uniform", "constant-force", "woolhouse"])


@st.composite
def interests(draw, spread=0.0):
    years = draw(st.lists(st.integers(1, 6), max_size=2))
    steps = [draw(rates) for _ in range(len(years) + 1)]
    return Interest(tuple(steps), tuple(years), (spread,) * len(steps), draw(st.booleans()))


@st.composite
def products(draw, frequencies=(1, 2, 12, "continuous")):
    kind = draw(st.sampled_from([Term, WholeLife, Endowment, PureEndowment, Annuity]))
    terms = st.integers(1, 25)
    own = {
        "age": draw(st.integers(0, 75)),
        "defer": draw(st.integers(0, 6)),
        "term": draw(terms if kind.needs_term else st.none() | terms),
        "amount": draw(st.sampled_from([1, 250.0])),
        "growth": draw(st.sampled_from([0, 0.05, -0.1])),
        "frequency": draw(st.sampled_from(frequencies)),
        "arrear": draw(st.booleans()),
        "method": draw(st.sampled_from(["uniform", "constant-force"])),
    }
    return kind(**{name: value for name, value in own.items() if name not in kind.without})


def discount(interest, time):
    """The value of 1 paid at a time, straight from the definitions."""
    edges = [0, *np.cumsum(interest.years), np.inf]
    steps = list(zip(interest.rates, edges, edges[1:], strict=False))
    if interest.spot:
        return next((1 + rate) ** -time for rate, _, end in steps if time <= end)
    return np.prod([(1 + rate) ** -max(min(time, end) - start, 0) for rate, start, end in steps])


def present_values(product, interest, lifetimes):
    """What a periodic contract pays to lives that die after these times, payment by payment."""
    m, values = product.frequency, np.zeros(len(lifetimes))
    term = product.term or int(lifetimes.max()) + 1
    for period in range(term * m):
        start, end = (product.defer + (period + edge) / m for edge in (0, 1))
        size = product.amount * (1 + product.growth) ** (period // m)
        if product.name == "annuity":
            time = end if product.arrear else start
            values += (lifetimes > time) * size / m * discount(interest, time)
        elif product.name != "pure-endowment":
            values += ((lifetimes > start) & (lifetimes <= end)) * size * discount(interest, end)
    if "endowment" in product.name:
        values += (lifetimes > end) * size * discount(interest, end)
    return values


def simulate_lifetimes(table, age, count, method="uniform", seed=1):
    rng = np.random.default_rng(seed)
    q = table.qx[table.position(age) :]
    years = np.searchsorted(1 - np.cumprod(1 - q), rng.random(count))
    part = rng.random(count)
    if method == "constant-force":
        last = np.minimum(q[years], 1 - 1e-15)
        part = np.log1p(-part * last) / np.log1p(-last)
    return years + part
