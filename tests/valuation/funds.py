"""A small fund with every kind of benefit, and its lives followed one by one."""

import numpy as np
import pandas as pd
from tests.pricing.bases import makeham

from lifetally.pricing import Interest
from lifetally.tables import ServiceTable
from lifetally.valuation import Basis, Economy, Leaving, Members, Scheme

LAWS = {
    ("active", "male"): (0.0005, 2e-5, 1.1),
    ("active", "female"): (0.0003, 1e-5, 1.1),
    ("retired", "male"): (0.002, 3e-5, 1.1),
    ("retired", "female"): (0.001, 1.5e-5, 1.1),
    ("disabled", "male"): (0.03, 4e-5, 1.1),
    ("disabled", "female"): (0.02, 3e-5, 1.1),
    ("all", "male"): (0.001, 2.5e-5, 1.1),
    ("all", "female"): (0.0005, 1.2e-5, 1.1),
}
TABLES = {key: makeham(*law, first=0) for key, law in LAWS.items()}
AGES = np.arange(18, 65)
FORCES = {
    "retirement": np.where(AGES >= 55, 0.08, 0),
    "disability": np.full(len(AGES), 0.006),
    "withdrawal": np.where(AGES < 40, 0.05, 0.02),
}
LEAVING = Leaving.from_table(ServiceTable.from_m(AGES, FORCES), on_birthday={60: 0.3})
BASIS = Basis(TABLES, {"all": LEAVING})
SCHEME = Scheme(
    accrual=0.025,
    final_years=2,
    maximum=0.8,
    minimum=0.3,
    pension_age=62,
    early_reduction=0.03,
    vesting=10,
    survivors=0.6,
    married=0.8,
    age_gap=4,
    survivors_end=0.02,
    contribution=0.2,
)
ECONOMY = Economy(Interest.parse("9%:3,7%"), Interest.flat(0.03), Interest.flat(0.04))


def people(count, seed=0):
    """Lives with exact ages and service, and yearly pay or pensions that differ widely."""
    random = np.random.default_rng(seed)
    state = random.choice(["active", "retired", "disabled"], count, p=[0.7, 0.25, 0.05])
    age = np.where(state == "retired", random.uniform(58, 90, count), random.uniform(20, 60, count))
    return pd.DataFrame(
        {
            "sex": random.choice(["male", "female"], count, p=[0.7, 0.3]),
            "state": state,
            "age": age,
            "service": np.where(state == "active", random.uniform(0, age - 19), 0),
            "amount": np.where(state == "active", 100, 60) * random.lognormal(0, 0.5, count),
        }
    )


def in_cells(lives):
    keys = ["sex", "state", lives["age"].astype(int), lives["service"].astype(int).rename("whole")]
    cells = lives.groupby(keys).agg(
        lives=("amount", "size"),
        service=("service", "mean"),
        amount=("amount", "sum"),
        squares=("amount", lambda amounts: (amounts**2).sum()),
    )
    return Members.from_frame(cells.reset_index())


_GRID = np.linspace(0, 160, 160 * 50 + 1)


def _age_at(cumulative, age, random):
    """The age at which an event strikes, by inverting its cumulative force."""
    reached = np.interp(age, _GRID, cumulative) + random.exponential(size=len(age))
    return np.interp(reached, cumulative + 1e-12 * _GRID, _GRID)


def _death(role, man, age, random):
    found = []
    for sex in ("male", "female"):
        a, b, c = LAWS[role, sex]
        found.append(_age_at(a * _GRID + b * (c**_GRID - 1) / np.log(c), age, random))
    return np.where(man, *found)


def live_out(lives, random, years):
    """One future of each life in continuous time under SCHEME, summed by year.

    It shares no code with the valuation.
    """
    age, service, amount = (lives[name].to_numpy() for name in ("age", "service", "amount"))
    man, state = (lives["sex"] == "male").to_numpy(), lives["state"].to_numpy()
    joins = lives.get("joins", pd.Series(0, lives.index)).to_numpy()
    works, count, first = state == "active", len(lives), age + joins
    exits = [
        _age_at(np.interp(_GRID, np.r_[AGES, 65], np.r_[0, force.cumsum()]), first, random)
        for force in FORCES.values()
    ]
    exits[0] = np.minimum(exits[0], np.where((random.random(count) < 0.3) & (first < 60), 60, 65))
    exits.append(_death("active", man, first, random))
    cause = np.where(works, np.argmin(exits, axis=0), np.where(state == "retired", 0, 1))
    left = np.where(works, np.min(exits, axis=0) - age, 0)
    final = np.mean([1.04 ** np.floor(left - back) for back in np.arange(0.025, 2, 0.05)], axis=0)
    share = np.minimum(0.025 * (service + left), 0.8)
    early = 1 - 0.03 * np.maximum(62 - age - left, 0)
    share = np.choose(cause, [share * early, np.maximum(share, 0.3), share, np.maximum(share, 0.3)])
    pension = amount * np.where(works, share * final / 1.03 ** np.floor(left), 1)
    keeps = (cause != 2) | (service + left >= 10)
    begins = np.where(cause == 2, np.maximum(62 - age, left), left)
    waiting = _death("all", man, age + left, random) - age
    retired = _death("retired", man, age + begins, random) - age
    disabled = _death("disabled", man, age + left, random) - age
    dies = np.choose(cause, [retired, disabled, np.where(waiting < begins, waiting, retired), left])
    spouse = age + np.where(man, -4, 4)
    stops = np.minimum(
        _death("all", ~man, np.maximum(spouse, 0), random) - spouse,
        dies + random.exponential(-1 / np.log(0.98), count),
    )
    stops = np.where(keeps & (random.random(count) < 0.8), np.maximum(stops, dies), dies)
    edges = np.arange(years + 1)[:, None]
    ends = edges[1:]

    def months(since, until):
        """The years' worth of monthly payments that fall between two times, by year."""
        paid = np.clip(edges, np.ceil(since * 12) / 12, np.ceil(until * 12) / 12)
        return np.diff(paid, axis=0)

    own = months(begins, np.maximum(dies, begins))
    # A first pension is paid from its first day.
    own += (np.floor(begins) == edges[:-1]) * (dies > begins) * (-begins % (1 / 12))
    worked = np.diff(np.clip(edges, np.where(joins, -service, 0), left), axis=0)
    rise = np.arange(years)
    return pd.DataFrame(
        {
            "active": ((ends >= joins) & (left > ends)).sum(axis=1),
            "pensioners": (keeps & (begins <= ends) & (dies > ends)).sum(axis=1),
            "survivors": ((dies <= ends) & (stops > ends)).sum(axis=1),
            "deaths": (keeps & (np.ceil(dies) == ends)).sum(axis=1),
            "contributions": 0.2 * worked @ amount * 1.04**rise,
            "benefits": (own + 0.6 * months(dies, stops)) @ (pension * keeps) * 1.03**rise,
        }
    )
