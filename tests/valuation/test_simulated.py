"""The simulator's fund, whose lives are drawn in continuous time, against its projection."""

import numpy as np
import pandas as pd

from lifetally.pricing import Interest
from lifetally.simulation import true_force
from lifetally.simulation.days import DAYS_A_YEAR, first_day
from lifetally.simulation.lives import DISABILITY, RETIREMENT, WITHDRAWAL, draw_lives
from lifetally.tables import LifeTable, ServiceTable
from lifetally.terms import SEXES, STATES
from lifetally.valuation import Basis, Economy, Leaving, Members, Scheme, project
from lifetally.valuation.basis import CAUSES

AGES = np.arange(15, 121)


def true_basis():
    def mean(state, decrement, sex):
        within = AGES[:, None] + np.arange(0.05, 1, 0.1)
        return true_force(state, decrement, sex, within).mean(axis=1)

    tables = {
        (state, sex): LifeTable.from_m(AGES, mean(state, "death", sex), open_ended=True)
        for state in STATES
        for sex in SEXES
    }
    exits = {sex: {cause: mean("active", cause, sex) for cause in CAUSES} for sex in SEXES}
    leaving = {sex: Leaving.from_table(ServiceTable.from_m(AGES, exits[sex])) for sex in SEXES}
    return Basis(tables | {("all", "all"): tables["active", "male"]}, leaving)


def future(seed, count=100_000, years=50):
    """What became of the fund's first members, and its projection on their true rates."""
    lives, start = draw_lives(seed, 0, count, range(1390, 1391))[:count], first_day(1390)
    states = [lives["exit"] >= start, lives["cause"] == RETIREMENT]
    people = {
        "sex": np.array(SEXES)[lives["sex"]],
        "state": np.select(states, ["active", "retired"], "disabled"),
        "age": ((start - lives["birth"]) / DAYS_A_YEAR).astype(int),
    }
    members = Members.from_frame(pd.DataFrame(people).value_counts().reset_index(name="lives"))
    found = project(members, true_basis(), Scheme(), Economy(Interest.flat(0)), years=years)
    edges = start + DAYS_A_YEAR * np.arange(years + 1)

    def by_each_end(days):
        return np.searchsorted(np.sort(days), edges)

    paid = lives[np.isin(lives["cause"], [RETIREMENT, DISABILITY])]
    seen = {
        "active": count - by_each_end(lives["exit"])[1:],
        "pensioners": (by_each_end(paid["exit"]) - by_each_end(paid["death"]))[1:],
        "deaths": np.diff(by_each_end(lives["death"][lives["cause"] != WITHDRAWAL])),
    }
    return pd.DataFrame(seen), found


def test_a_simulated_fund_falls_within_the_limits_of_its_projection():
    futures = [future(seed) for seed in range(4)]
    for name in ("active", "pensioners", "deaths"):
        lower, upper = f"{name}_lower", f"{name}_upper"
        within = [seen[name].between(found[lower], found[upper]) for seen, found in futures]
        # A fund's years are far from independent, so four funds show the 95% only roughly.
        assert np.mean(within) > 0.85, name
