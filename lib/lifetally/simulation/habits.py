"""The same fund, as registers with different habits would deliver it."""

from collections.abc import Iterator

import numpy as np

from lifetally.rates import Floats
from lifetally.simulation.days import (
    DAYS_A_YEAR,
    EARLIEST_BIRTH_YEAR,
    NEVER,
    first_day,
    last_day,
    year_of,
)
from lifetally.simulation.lives import DEATH, PENSIONS, Lives, draw_exit
from lifetally.simulation.rows import CODE, EMPTY, Rows
from lifetally.terms import STATES

HABITS = {
    "late_listed": "reports 30% of deaths a year late, and lists those lives meanwhile",
    "late_dropped": "reports 30% of deaths a year late, and drops those lives meanwhile",
    "year_end": "lists a pensioner who dies only as dead",
    "vanishing": "drops a fifth of its dead with no death row",
    "no_pensioners": "sends the deaths of pensioners, but no pensioners",
    "half_year": "took its newest extract at the end of the sixth month",
    "renumbered": "changed its IDs in the middle year",
    "ghosts": "never hears of 5% of the deaths over 70, and has not for twenty years",
    "shock": "has 40% more deaths in the middle year",
    "undated_deaths": "leaves 15% of deaths undated",
    "one_extract": "sends only its newest extract, with 30% of deaths still to be reported",
}

_LATE, _VANISHING, _UNDATED, _UNNOTICED, _SHOCK = 0.3, 0.2, 0.15, 0.05, 0.4
_GHOSTS_FROM_AGE, _GHOST_YEARS = 70, 20
_DAYS_IN_SIX_MONTHS = 186
_IDS = 10**10
_UNKNOWN = int(year_of(np.array([NEVER]))[0])
"""The year in which a register hears of a death that it never hears of."""


def mistakes(habit: str | None, years: range, is_special: bool) -> Iterator[str]:
    """`is_special` is true for a history, and for a fund with moves."""
    if habit is None:
        return
    if habit not in HABITS:
        yield f"`habit` is {habit!r}. Use one of: {', '.join(HABITS)}."
    if is_special or len(years) < 2:
        yield "A `habit` needs two or more `years`, and neither `history` nor `moves`."


def files(habit: str | None, usual: tuple[str, ...]) -> tuple[str, ...]:
    """The names of the files that it sends."""
    unsent = [f"{state}.csv" for state in PENSIONS] if habit == "no_pensioners" else []
    return tuple(name for name in usual if name not in unsent)


def living(habit: str | None, seed: int, block: int, fund: Lives, years: range) -> Lives:
    """The lives themselves. Only `shock` changes them."""
    if habit != "shock":
        return fund
    random, year, fund = np.random.default_rng([seed, block, 7]), _middle(years), fund.copy()
    # A second force of death in that year alone, at a share of the first.
    for state in STATES:
        pensioner = state != "active"
        start = np.maximum(fund["exit"] + 1 if pensioner else fund["entry"], first_day(year))
        end = fund["death"] if pensioner else fund["exit"]
        lower = fund.copy()
        lower["log_risk"] += np.log(_SHOCK)
        day = draw_exit(random, lower, np.minimum(start, last_day(year)), state, "death")
        dies = (start <= last_day(year)) & (day <= last_day(year)) & (day < end)
        dies &= fund["cause"] == PENSIONS[state] if pensioner else True
        fund["death"][dies], fund["death_known"][dies] = day[dies], year
        fund["exit_known"][dies] = np.minimum(fund["exit_known"][dies], year)
        if not pensioner:
            fund["exit"][dies], fund["cause"][dies], fund["silent"][dies] = day[dies], DEATH, False
    return fund


def recorded(habit: str | None, fund: Lives, years: range) -> Lives:
    """The lives as the register knows them."""
    if habit is None:
        return fund
    fund, lot = fund.copy(), _lot(fund)
    if habit in ("late_listed", "late_dropped", "one_extract"):
        fund["death_known"] = year_of(fund["death"]) + (lot < _LATE)
    if habit == "half_year":
        cut = first_day(years[-1]) + _DAYS_IN_SIX_MONTHS
        for date, known in (("death", "death_known"), ("exit", "exit_known")):
            fund[known] = np.maximum(fund[known], (fund[date] >= cut) * (years[-1] + 1))
        fund = fund[fund["entry"] < cut]
    if habit == "ghosts":
        fund = _with_ghosts(fund, lot, years)
    if habit == "vanishing":
        fund["death_known"] = np.where(lot < _VANISHING, _UNKNOWN, fund["death_known"])
    by_pension = np.minimum(fund["exit_known"], fund["death_known"])
    fund["exit_known"] = np.where(fund["cause"] == DEATH, fund["death_known"], by_pension)
    return fund


def in_extract(habit: str | None, listed: Lives, year: int, years: range) -> Lives:
    """Of the lives that an ordinary register would list, those that this one does."""
    unreported = (listed["death"] <= last_day(year)) & (listed["death_known"] > year)
    if habit == "late_dropped":
        return listed[~unreported]
    if habit == "vanishing":
        return listed[~(unreported & (_lot(listed) < _VANISHING))]
    if habit == "renumbered" and year >= _middle(years):
        listed = listed.copy()
        listed["policy_id"] = (listed["policy_id"] + _IDS // 2) % _IDS
    return listed


def as_delivered(habit: str | None, listed: Lives, rows: Rows, year: int) -> Rows:
    """The rows of those lives, as this register writes them."""
    is_pension = np.isin(rows["status"], [CODE[state] for state in PENSIONS])
    if habit == "no_pensioners":
        return rows[~is_pension]
    if habit == "year_end":
        return np.compress(~(is_pension & (listed["death_known"][rows["life"]] <= year)), rows)
    if habit == "undated_deaths":
        undated = (rows["status"] == CODE["dead"]) & (_lot(listed)[rows["life"]] < _UNDATED)
        rows = rows.copy()
        rows["status_date"][undated] = EMPTY
    return rows


def _with_ghosts(fund: Lives, lot: Floats, years: range) -> Lives:
    """Some old pensioners stay listed for good, as did their like in the years before."""
    old = fund["death"] - fund["birth"] >= _GHOSTS_FROM_AGE * DAYS_A_YEAR
    dying = np.isin(fund["cause"], list(PENSIONS.values())) & old
    fund["death_known"][dying & (lot < _UNNOTICED)] = _UNKNOWN
    # The fund is stationary, so the first year's dead stand for those of each earlier year.
    first_year = np.flatnonzero(dying & (year_of(fund["death"]) == years[0]))
    back = (lot[first_year] / _UNNOTICED).astype(int) + 1
    earlier, back = fund[first_year][back <= _GHOST_YEARS], back[back <= _GHOST_YEARS]
    for date in ("birth", "entry", "exit"):
        earlier[date] -= (back * DAYS_A_YEAR).astype(np.int32)
    earlier["policy_id"] = (earlier["policy_id"] + _IDS // 2) % _IDS
    earlier["exit_known"], earlier["death_known"] = year_of(earlier["exit"]), _UNKNOWN
    earlier["death"] = NEVER
    return np.concatenate([fund, earlier[earlier["birth"] >= first_day(EARLIEST_BIRTH_YEAR)]])


def _lot(lives: Lives) -> Floats:
    """A number from 0 to 1 for each life, the same in every extract."""
    return np.asarray(lives["policy_id"] % 9973 / 9973)


def _middle(years: range) -> int:
    return years[len(years) // 2]
