"""A fund rolled forward year by year.

Lives, pensions and the squares of pensions all move in the same way, so each is a `power` of the
amount: 0, 1 and 2. The squares give the variance of the payments.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from lifetally.errors import refuse
from lifetally.pricing.notation import MAX_YEARS, not_between, not_whole
from lifetally.rates import Floats
from lifetally.terms import STATES
from lifetally.valuation.basis import Basis
from lifetally.valuation.careers import AT_ONCE, Careers
from lifetally.valuation.cohorts import Chances, Cohorts, carried
from lifetally.valuation.entrants import Entrants, generations
from lifetally.valuation.liability import valued_states
from lifetally.valuation.limits import DRAWS, limits
from lifetally.valuation.members import Members
from lifetally.valuation.pensions import POOLS, Instalments, Pensions
from lifetally.valuation.scheme import Economy, Scheme

WITH_LIMITS = ("active", "pensioners", "survivors", "deaths", "contributions", "benefits")
_SUMS = ("lives", "amount", "squares")
Figures = dict[str, Floats]


def project(
    members: Members,
    basis: Basis,
    scheme: Scheme,
    economy: Economy,
    *,
    years: int = 50,
    entrants: Entrants = 0,
    assets: float | None = None,
    first_year: int | None = None,
    draws: int = DRAWS,
) -> pd.DataFrame:
    """A row for each year: the people at its end, and the deaths and the money during it.

    The 95% limits allow for chance among the lives, and for the tables' sampling errors.
    Money is empty where the members have no amounts, and the `reserve` is without `assets`.
    """
    refuse([*not_whole("years", years, 1, MAX_YEARS), *not_between("assets", assets or 0, 0, 1e24)])
    youngest, oldest = members.cells["age"].agg(["min", "max"])
    ages = range(youngest - years * bool(entrants), oldest + 1)
    cohorts = Cohorts(members, basis, ages, years, scheme.age_gap, first_year)
    cells = members.of("active").assign(joins=0)
    if entrants:
        cells = pd.concat([cells, generations(cohorts, entrants)])
    fund = _Fund(Careers(cohorts, cells, scheme, economy), valued_states(members, scheme))
    central = {name: x[0] for name, x in fund.totals(cohorts.central).items()}
    drawn = [fund.totals(chances) for chances in cohorts.drawn(draws)]
    columns: Figures = {}
    variances = fund.variances()
    for name, figure in central.items():
        columns[name] = figure
        if name in WITH_LIMITS:
            lower, upper = limits(figure, [each[name] for each in drawn], variances[name])
            columns |= {f"{name}_lower": lower, f"{name}_upper": upper}
    frame = pd.DataFrame({"year": (first_year or 1) + np.arange(years), **columns})
    return _with_money(frame, fund, assets)


def _with_money(frame: pd.DataFrame, fund: "_Fund", assets: float | None) -> pd.DataFrame:
    careers, years = fund.careers, len(frame)
    interest, index = careers.economy.interest, careers.economy.pension_index(years)
    discount = interest.discount(years)
    instalments = Instalments.of(careers.scheme.payments, index, discount)
    paid = fund.rolled(careers.cohorts.central, 1, instalments)["benefits"].sum(axis=(1, 2))
    received = frame["contributions"].to_numpy() * discount.at(np.array([0.5]))[:, 0]
    left = (np.nan if assets is None else assets) + np.cumsum(received - paid)
    frame = frame.assign(
        cost_rate=frame["benefits"] / frame["payroll"].where(frame["payroll"] > 0),
        discounted_contributions=received,
        discounted_benefits=paid,
        reserve=left / interest.discount(years + 1).start[1:],
    )
    unknown = [] if "active" in fund.valued else ["payroll", "contributions", "cost_rate"]
    unknown += [] if fund.valued else ["benefits", "reserve"]
    frame[[name for name in frame.columns if any(word in name for word in unknown)]] = np.nan
    return frame


@dataclass(eq=False)
class _Fund:
    careers: Careers
    valued: list[str]

    def __post_init__(self) -> None:
        self.awards, self.pay = cache(self.careers.awards), cache(self.careers.pay)
        self.joining = cache(self._joining)

    def totals(self, chances: Chances) -> Figures:
        """Each figure by scenario and year."""
        return {name: x.sum(axis=-1).T for name, x in self._figures(chances, False).items()}

    def variances(self) -> Figures:
        """By year. Lives are independent, so it is Σ E[x²] − Σ (E x)² over them."""
        central = self.careers.cohorts.central
        figures, squares = self._figures(central, True), self._money(central, 2, True)
        lives, amounts, own = (
            np.concatenate([self.joining(state, power) for state in STATES], axis=1)
            for power in range(3)
        )
        lives = lives.cumsum(axis=0)[1:]
        alike = np.divide(1, lives, out=np.zeros_like(lives), where=lives > 0)
        # The lives of a cohort that differ in amount count as fewer.
        spread = np.where(amounts[0] > 0, own[0] * self._opening_lives / _some(amounts[0]) ** 2, 1)
        variances = {}
        for name in WITH_LIMITS:
            mean, share = figures[name], alike * spread if name in squares else alike
            variances[name] = np.maximum(squares.get(name, mean) - mean**2 * share, 0).sum((1, 2))
        return variances

    @property
    def _opening_lives(self) -> Floats:
        return np.concatenate([self.joining(state, 0)[0] for state in STATES])

    def _figures(self, chances: Chances, apart: bool) -> Figures:
        return self._people(chances, apart) | self._money(chances, 1, apart)

    def _people(self, chances: Chances, apart: bool) -> Figures:
        rolled, cohorts = self.rolled(chances, 0, None, apart), self.careers.cohorts
        active = rolled["active"]
        due = Pensions(cohorts, chances, self.careers.scheme).due > 0
        waiting = rolled.get("deferred", np.zeros(1))
        return {
            "active": active[1:],
            "deferred": np.broadcast_to(waiting * ~due, rolled["retired"].shape),
            "pensioners": rolled["retired"] + rolled["disabled"] + waiting * due,
            "survivors": rolled["survivors"],
            "entrants": self._opening("active", 0, apart)[1:],
            "leavers": active[:-1]
            * chances.exits["withdrawal"]
            * (1 - self.awards(0)["withdrawal"]),
            "deaths": rolled["deaths"],
        }

    def _money(self, chances: Chances, power: int, apart: bool) -> Figures:
        scheme, economy, years = self.careers.scheme, self.careers.economy, len(chances.stays)
        instalments = Instalments.of(scheme.payments, economy.pension_index(years) ** power)
        rolled = self.rolled(chances, power, instalments, apart)
        worked = (1 - chances.at_once + chances.stays) / 2
        payroll = rolled["active"][:-1] * worked * self.pay(power)
        first = (
            self.joining("entrants", power)[1:] * economy.pay_index(years)[:, None, None] ** power
        )
        payroll = (payroll + first * self._own("active", apart)) * ("active" in self.valued)
        contributions = scheme.contribution**power * payroll
        return {"payroll": payroll, "contributions": contributions, "benefits": rolled["benefits"]}

    def rolled(
        self, chances: Chances, power: int, instalments: Instalments | None, apart: bool = False
    ) -> Figures:
        """The active lives, and a power of the pensions in each pool at each year's end.

        With `apart`, the second axis is the state in which the lives began.
        """
        scheme = self.careers.scheme
        pensions, share = Pensions(self.careers.cohorts, chances, scheme), scheme.survivors**power
        active = carried(self._opening("active", 0, apart), chances.stays)
        awarded = active[:-1] * (not power or "active" in self.valued)
        leaving = {AT_ONCE: chances.at_once, **chances.exits}
        new = {way: awarded * leaving[way] * award for way, award in self.awards(power).items()}
        paying = instalments or Instalments.of(1, np.zeros(len(chances.stays)))
        deaths, paid = new["death"], np.zeros(1)
        to_spouse = deaths * pensions.on_death_in_service(paying)
        figures = {"active": active}
        for pool in pensions.pools:
            whole, half = pensions.year(pool, paying)
            middle, start = new[POOLS[pool]], new[AT_ONCE] if pool == "retired" else 0
            joining = start * (1 - whole.dies) + middle * (1 - half.dies)
            opening = np.broadcast_to(self._opening(pool, power, apart)[:1], joining[:1].shape)
            held = carried(np.concatenate([opening, joining]), 1 - whole.dies)
            figures[pool], start = held[1:], held[:-1] + start
            deaths = deaths + start * whole.dies + middle * half.dies
            if instalments:
                paid = paid + start * whole.paid + middle * half.paid
                to_spouse = to_spouse + start * whole.left_to_spouse + middle * half.left_to_spouse
        widowed = np.concatenate([np.zeros_like(deaths[:1]), deaths * pensions.widowed])
        survivors = carried(widowed, pensions.survivor_stays)
        to_spouse = pensions.married * to_spouse + survivors[:-1] * pensions.to_survivor(paying)
        return figures | {
            "survivors": survivors[1:],
            "deaths": deaths,
            "benefits": paid + share * to_spouse,
        }

    def _opening(self, state: str, power: int, apart: bool) -> Floats:
        return self.joining(state, power) * self._own(state, apart)

    def _own(self, state: str, apart: bool) -> Floats:
        return (np.array(STATES) == state)[:, None] * 1.0 if apart else np.ones(1)

    def _joining(self, state: str, power: int) -> Floats:
        """Those who are first counted at each year's start, or at the end of the last.

        For `entrants`, it is their pay in the part of the year before that they worked.
        """
        cohorts = self.careers.cohorts
        cells = self.careers.cells if state in ("active", "entrants") else cohorts.members.of(state)
        joins = cells["joins"].to_numpy() if "joins" in cells else np.zeros(len(cells), np.int64)
        sums = cells[_SUMS[power]].fillna(0).to_numpy()
        if state == "entrants":
            sums = sums * (cells["service"].fillna(0).to_numpy() + joins) * (joins > 0)
        count = len(cohorts.sex)
        joining = np.bincount(
            joins * count + cohorts.place(cells), sums, (cohorts.years + 1) * count
        )
        return joining.astype(np.float64).reshape(-1, 1, count)


def _some(values: Floats) -> Floats:
    return np.where(values > 0, values, 1)
