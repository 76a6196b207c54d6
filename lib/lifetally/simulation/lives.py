"""Whole lives, each drawn once: so what happens in a year does not depend on the years after it."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from lifetally.rates import Floats, Ints
from lifetally.simulation import basis
from lifetally.simulation.basis import ENTRY_AGE
from lifetally.simulation.days import (
    DAYS_A_YEAR,
    EARLIEST_BIRTH_YEAR,
    NEVER,
    end_of_year,
    first_day,
    last_day,
    year_of,
)
from lifetally.terms import DECREMENTS, SEXES, STATES

Lives = NDArray[np.void]
LIFE = np.dtype(
    [
        ("policy_id", np.int64),
        ("sex", np.int8),  # a position in SEXES
        ("birth", np.int32),
        ("entry", np.int32),
        ("exit", np.int32),  # the last active day
        ("cause", np.int8),  # a position in DECREMENTS
        ("death", np.int32),  # NEVER for a leaver, whom the fund does not follow
        ("silent", np.bool_),  # a leaver with no `withdrawn` row
        ("exit_known", np.int16),  # the year of the first extract that shows it
        ("death_known", np.int16),
        ("closed", np.int32),  # the last day of a pension that the life outlives, or NEVER
        ("survivors_closed", np.int32),
        ("log_risk", np.float32),  # it and the rest are 0 in a simulation without factors
        ("region", np.int8),
        ("trade", np.int8),
        ("grade", np.int16),
    ]
)
DEATH, DISABILITY, RETIREMENT, WITHDRAWAL = range(len(DECREMENTS))
PENSIONS = {"retired": RETIREMENT, "disabled": DISABILITY}

BLOCK = 250_000

_STEP = 0.02
_AGES = np.arange(ENTRY_AGE, 150, _STEP)
_MIDDLES = _AGES[:-1] + _STEP / 2
# Serial numbers for each block: more than its members and every year's entrants.
_SERIALS = 4_000_000
# It has no factor in common with 10**10, so the IDs are scattered and no two are the same.
_SCATTER = 387_420_489


def block_sizes(lives: int, years_listed: int = 1) -> list[int]:
    """Each block's members on the first day, so that the first extract lists about `lives`."""
    members = round(lives / (1 + _entry_rate() * years_listed))
    blocks = -(-lives // BLOCK)
    return [(members + block) // blocks for block in range(blocks)]


def draw_lives(seed: int, block: int, members: int, years: range) -> Lives:
    """One block of the fund: its members on the first day, and then each year's entrants."""
    cohorts = [_members(np.random.default_rng([seed, block, 0]), members, years[0])]
    for year in years:
        random = np.random.default_rng([seed, block, 1, year])
        cohorts.append(_entrants(random, round(members * _entry_rate()), year))
    lives = np.concatenate(cohorts)
    lives["policy_id"] = (block * _SERIALS + 1 + np.arange(len(lives))) * _SCATTER % 10**10
    lives["closed"] = lives["survivors_closed"] = NEVER
    return lives


def reported_at_once(lives: Lives) -> Lives:
    """The same lives as a history file has them: no report is late, and no leaver silent."""
    prompt = lives.copy()
    prompt["silent"] = False
    prompt["exit_known"] = year_of(lives["exit"])
    prompt["death_known"] = year_of(lives["death"])
    return prompt


@cache
def _entry_rate() -> float:
    """A year's entrants, for each member."""
    entering = sum(basis.entrants(sex, _MIDDLES).sum() for sex in SEXES)
    return float(entering / np.sum(_member_densities()))


def _member_densities() -> list[Floats]:
    return [basis.members(state, sex, _MIDDLES) for state in STATES for sex in SEXES]


def _members(random: Generator, count: int, year: int) -> Lives:
    start = first_day(year)
    born_in_time = _AGES[1:] < (start - first_day(EARLIEST_BIRTH_YEAR)) / DAYS_A_YEAR
    group, age = _draw_ages(random, count, [each * born_in_time for each in _member_densities()])
    state, sex = np.divmod(group, len(SEXES))
    active = state == STATES.index("active")
    retired = state == STATES.index("retired")
    # The past gives no exposure, so it need only be plausible.
    earliest = np.minimum(np.where(retired, 50 - 5 * sex, 22), age)
    pension_age = random.uniform(earliest, np.minimum(age, 65))
    latest_entry = np.minimum(np.where(active, age, pension_age - 1), 45)
    entry_age = ENTRY_AGE + random.random(count) ** 1.5 * (latest_entry - ENTRY_AGE)

    lives = np.zeros(count, LIFE)
    lives["sex"] = sex
    lives["birth"] = start - _days(age)
    lives["entry"] = lives["birth"] + _days(entry_age)
    work(random, lives, np.full(count, start))
    lives["exit"] = np.where(active, lives["exit"], lives["birth"] + _days(pension_age) - 1)
    lives["cause"] = np.select([active, retired], [lives["cause"], RETIREMENT], DISABILITY)
    return finish(random, lives, year)


def _entrants(random: Generator, count: int, year: int) -> Lives:
    sex, age = _draw_ages(random, count, [basis.entrants(sex, _MIDDLES) for sex in SEXES])
    lives = np.zeros(count, LIFE)
    lives["sex"] = sex
    lives["entry"] = random.integers(first_day(year), last_day(year), count, endpoint=True)
    # Only the earliest years' oldest entrants could be born too soon.
    lives["birth"] = np.maximum(lives["entry"] - _days(age), first_day(EARLIEST_BIRTH_YEAR))
    work(random, lives, lives["entry"])
    return finish(random, lives, year)


def work(random: Generator, lives: Lives, start: Ints) -> None:
    """Set how and when each active life ends: the first of four independent times."""
    days = np.array([draw_exit(random, lives, start, "active", each) for each in DECREMENTS])
    year_end = end_of_year(days[WITHDRAWAL])
    lives["silent"] = year_end - days[WITHDRAWAL] < basis.SILENT_DAYS
    days[WITHDRAWAL] = np.where(lives["silent"], year_end, days[WITHDRAWAL])
    lives["exit"], lives["cause"] = days.min(axis=0), days.argmin(axis=0)


def finish(random: Generator, lives: Lives, year: int) -> Lives:
    """Add the deaths, and the extract that reports each exit, to lives seen from a year on."""
    cause = lives["cause"]
    lives["silent"] &= cause == WITHDRAWAL
    lives["death"] = np.where(cause == DEATH, lives["exit"], NEVER)
    for state, decrement in PENSIONS.items():
        pensioners = lives[cause == decrement]
        start = np.maximum(pensioners["exit"] + 1, first_day(year))
        lives["death"][cause == decrement] = draw_exit(random, pensioners, start, state, "death")

    def lags(decrement: str, count: int) -> Ints:
        return random.choice(len(basis.LAGS[decrement]), count, p=basis.LAGS[decrement])

    lives["death_known"] = year_of(lives["death"]) + lags("death", len(lives))
    known = year_of(lives["exit"]) + lives["silent"]
    for decrement in PENSIONS.values():
        recent = (cause == decrement) & (known >= year)
        known[recent] += lags(DECREMENTS[decrement], int(recent.sum()))
    # The report of a death brings with it the pension that came before.
    lives["exit_known"] = np.where(
        cause == DEATH, lives["death_known"], np.minimum(known, lives["death_known"])
    )
    return lives


def _draw_ages(random: Generator, count: int, densities: Sequence[Floats]) -> tuple[Ints, Floats]:
    """Each life's group and exact age, from each group's density by age."""
    weights = np.concatenate(densities)
    cells = np.repeat(np.arange(len(weights)), random.multinomial(count, weights / weights.sum()))
    group, step = np.divmod(cells, len(_MIDDLES))
    return group, _AGES[step] + _STEP * random.random(count)


def draw_exit(random: Generator, lives: Lives, start: Ints, state: str, decrement: str) -> Ints:
    """The day on which the force, summed from the start, reaches a unit exponential."""
    age = (start - lives["birth"]) / DAYS_A_YEAR
    wait = np.empty(len(lives))
    for position, sex in enumerate(SEXES):
        these = lives["sex"] == position
        summed = _summed_force(state, decrement, sex)
        risk = np.exp(lives["log_risk"][these]) if decrement == "death" else 1
        target = np.interp(age[these], _AGES, summed) + random.exponential(size=these.sum()) / risk
        wait[these] = np.interp(target, summed, _AGES) - age[these]
    return start + (wait * DAYS_A_YEAR).astype(np.int64)


@cache
def _summed_force(state: str, decrement: str, sex: str) -> Floats:
    return np.append(0, np.cumsum(basis.true_force(state, decrement, sex, _MIDDLES)) * _STEP)


def _days(years: Floats) -> Ints:
    return np.ceil(years * DAYS_A_YEAR).astype(np.int64)
