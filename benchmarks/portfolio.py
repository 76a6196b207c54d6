"""Seconds to value a million simulated annuities, crisp and fuzzy.

The peer looks each policy up in commutation columns, in plain NumPy. It gives the mean alone, and
checks nothing; lifetally checks every row, and gives the variance and quantiles too.
"""

from collections.abc import Callable
from math import isclose
from time import perf_counter

import numpy as np
import pandas as pd

from lifetally.pricing import Impairment, Interest, Portfolio
from lifetally.rates import Floats
from lifetally.tables import LifeTable, standard_table

POLICIES = 1_000_000
RATES, YEARS, SPREAD = np.array([0.18, 0.15, 0.10]), (5, 5), 0.02
ALPHAS = np.arange(11) / 10


def measure(count: int = POLICIES) -> dict[str, float]:
    table, policies = standard_table("TD 88-90"), _simulate(count)
    interest = Interest(tuple(RATES), YEARS, (SPREAD,) * len(RATES))

    def crisp() -> list[float]:
        return [Portfolio.from_frame(policies, table).value(interest).value]

    def fuzzy(impairment: Impairment | None = None) -> list[float]:
        portfolio = Portfolio.from_frame(policies, table, impairment=impairment)
        value = portfolio.fuzzy_value(interest, alphas=ALPHAS.tolist())["value"]
        return [*value.lower, *value.upper]

    def peer(*shifts: float) -> list[float]:
        return [_by_commutation(policies, table, RATES + shift) for shift in shifts]

    reach = SPREAD * (1 - ALPHAS)
    jobs: dict[str, Callable[[], list[float]]] = {
        "crisp": crisp,
        "crisp_plain_peer": lambda: peer(0),
        "fuzzy": fuzzy,
        "fuzzy_plain_peer": lambda: peer(*reach, *-reach),
        "fuzzy_with_beta": lambda: fuzzy(Impairment(spread=0.2)),
    }
    seconds, values = {}, {}
    for name, job in jobs.items():
        start = perf_counter()
        values[name] = job()
        seconds[name] = perf_counter() - start
    for name in ("crisp", "fuzzy"):
        if not all(map(isclose, values[name], values[f"{name}_plain_peer"])):
            raise RuntimeError(f"The {name} value differs from the peer's.")
    return seconds


def _simulate(count: int) -> pd.DataFrame:
    """Ages 20 to 85, deferred up to 40 years; half are for life, and the rest for any term."""
    rng = np.random.default_rng(9)
    age = rng.integers(20, 86, count)
    defer = rng.integers(0, np.minimum(41, 90 - age))
    term = rng.integers(1, 107 - age - defer)
    columns = {
        "product": "annuity",
        "age": age,
        "defer": defer,
        "term": np.where(rng.random(count) < 0.5, np.nan, term),
        "amount": rng.lognormal(18, 0.6, count).round(),
    }
    return pd.DataFrame(columns)


def _by_commutation(policies: pd.DataFrame, table: LifeTable, rates: Floats) -> float:
    """Stepped rates go by policy year, so each age at issue has its own D and N."""
    size = len(table.ages) + 1
    yearly = np.repeat(rates, [*YEARS, size])[: size - 1]
    v = np.cumprod(np.append(1, 1 / (1 + yearly)))
    lives = np.append(table.lx, np.zeros(size))
    d = lives[np.add.outer(np.arange(size), np.arange(size))] * v
    n = d[:, ::-1].cumsum(axis=1)[:, ::-1]
    age, start = policies["age"].to_numpy(), policies["defer"].to_numpy()
    end = np.fmin(start + policies["term"].to_numpy(), size - 1).astype(int)
    return float(policies["amount"].to_numpy() @ ((n[age, start] - n[age, end]) / d[age, 0]))


if __name__ == "__main__":
    for job_name, taken in measure().items():
        print(f"{job_name}: {taken:.3f} s")
