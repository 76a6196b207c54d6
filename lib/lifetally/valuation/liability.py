"""The present value of what a fund has promised, found backwards from the end of life."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.rates import Floats
from lifetally.terms import ALL, SEXES, STATES
from lifetally.valuation.basis import Basis
from lifetally.valuation.careers import AT_ONCE, Awards, Careers
from lifetally.valuation.cohorts import Chances, Cohorts, carried, to_come
from lifetally.valuation.limits import DRAWS, limits
from lifetally.valuation.members import Members
from lifetally.valuation.pensions import POOLS, Instalments, Pensions
from lifetally.valuation.scheme import Economy, Scheme

Method = Literal["projected", "traditional"]
_FIGURES = ("liability", "normal_cost", "all_benefits")


def liabilities(
    members: Members,
    basis: Basis,
    scheme: Scheme,
    economy: Economy,
    *,
    method: Method = "projected",
    first_year: int | None = None,
    draws: int = DRAWS,
) -> pd.DataFrame:
    """A row for each state and sex, with their totals under `all`.

    `liability` is the value of the pensions in payment, and of what active members' past service
    has earned, by projected or traditional unit credit. `normal_cost` is what the next year adds,
    and `all_benefits` counts all future service. `lower` and `upper` are 95% limits from the
    tables' sampling errors. A state without amounts has no value, and is left out of the totals.
    """
    if method not in ("projected", "traditional"):
        raise InputError(f"`method` is {method!r}. Use `projected` or `traditional`.")
    ages = range(members.cells["age"].min(), members.cells["age"].max() + 1)
    oldest = max(int(table.ages[-1]) for table in basis.tables.values())
    years = max(oldest - ages.start, 0) + abs(scheme.age_gap) + 2
    cohorts = Cohorts(members, basis, ages, years, scheme.age_gap, first_year)
    careers = Careers(cohorts, members.of("active"), scheme, economy)
    past, soon = (careers.earned(within, method == "projected") for within in (0, 1))
    awards = [past, {way: soon[way] - past[way] for way in past}, careers.awards(1)]
    discount = economy.interest.discount(years)
    instalments = Instalments.of(scheme.payments, economy.pension_index(years), discount)
    rows, sums = _totals(members, valued_states(members, scheme))

    def values(chances: Chances, awarded: list[Awards]) -> Floats:
        by_cohort = _values(Pensions(cohorts, chances, scheme), instalments, awarded)
        by_sex = by_cohort.reshape(*by_cohort.shape[:2], len(STATES) * len(SEXES), -1).sum(axis=-1)
        return np.where(sums.any(axis=1), by_sex @ sums.T, np.nan)

    central = values(cohorts.central, awards)[:, 0]
    drawn = [values(chances, [past])[0] for chances in cohorts.drawn(draws)]
    lower, upper = limits(central[0], drawn) if drawn else (np.nan, np.nan)
    frame = rows.assign(**dict(zip(_FIGURES, central, strict=True)), lower=lower, upper=upper)
    return frame[[*rows, "liability", "lower", "upper", *_FIGURES[1:]]]


def valued_states(members: Members, scheme: Scheme) -> list[str]:
    """The states that have members, and all that is needed to value them."""
    return [
        state
        for state in STATES
        if len(members.of(state)) and members.has_amounts(state)
        if state != "active" or scheme.accrual is not None
    ]


def _values(pensions: Pensions, instalments: Instalments, awards: list[Awards]) -> Floats:
    """By kind of award, scenario, state and cohort."""
    cohorts, chances, share = pensions.cohorts, pensions.chances, pensions.scheme.survivors
    survivor = to_come(pensions.to_survivor(instalments), pensions.survivor_stays)
    married, after_death = share * pensions.married, share * pensions.widowed * survivor[1:]
    worth = {"death": married * pensions.on_death_in_service(instalments) + after_death}
    opening = {}
    for pool in pensions.pools:
        whole, half = pensions.year(pool, instalments)
        first, second = (
            year.paid + married * year.left_to_spouse + year.dies * after_death
            for year in (whole, half)
        )
        opening[pool] = to_come(first, 1 - whole.dies)
        worth[POOLS[pool]] = second + (1 - half.dies) * opening[pool][1:]
    joining = np.zeros((cohorts.years + 1, 1, len(cohorts.sex)))
    joining[0] = cohorts.total(cohorts.members.of("active"), "lives")
    active = carried(joining, chances.stays)[:-1]
    owed: Mapping[str, Floats] = {
        AT_ONCE: active * chances.at_once * opening["retired"][:-1],
        **{way: active * chances.exits[way] * value for way, value in worth.items()},
    }
    paid = [opening[s][0] * cohorts.total(cohorts.members.of(s), "amount") for s in STATES[1:]]
    figures = []
    for name, award in zip(_FIGURES, awards, strict=False):
        earned = sum(np.einsum("tsc,tc->sc", owed[way], award[way][:, 0]) for way in owed)
        figures.append(np.stack([earned, *(x * (name != "normal_cost") for x in paid)], axis=1))
    return np.array(figures)


def _totals(members: Members, valued: list[str]) -> tuple[pd.DataFrame, Floats]:
    """The rows, and for each a 1 at every valued state and sex that it sums."""
    groups = pd.MultiIndex.from_product([STATES, SEXES], names=["state", "sex"])
    lives = members.cells.groupby(["state", "sex"])["lives"].sum().reindex(groups, fill_value=0)
    states, sexes = (groups.get_level_values(level) for level in (0, 1))
    rows, sums = [], []
    for state in (*STATES, ALL):
        for sex in (*SEXES, ALL):
            within = states.isin(valued or STATES) if state == ALL else states == state
            within = within & ((sexes == sex) | (sex == ALL))
            if lives[within].any():
                rows.append((state, sex, lives[within].sum()))
                sums.append(within & states.isin(valued))
    return pd.DataFrame(rows, columns=["state", "sex", "lives"]), np.array(sums, dtype=np.float64)
