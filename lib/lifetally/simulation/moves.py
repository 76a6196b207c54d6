"""Returns to work, recoveries and closures. Each further spell of work is a life on the same ID."""

import numpy as np
from numpy.random import Generator

from lifetally.rates import Ints
from lifetally.simulation.basis import CLOSING, EARLY_YEARS
from lifetally.simulation.days import DAYS_A_YEAR, NEVER, first_day, last_day, year_of
from lifetally.simulation.lives import (
    DISABILITY,
    RETIREMENT,
    WITHDRAWAL,
    Lives,
    draw_exit,
    finish,
    work,
)


def with_moves(seed: int, block: int, lives: Lives, years: range, horizon: int) -> Lives:
    """These lives, and their spells that begin by the end of the year `horizon`.

    Each year's entrants are drawn apart, so further `years` leave the earlier ones as they were.
    """
    cohort = np.maximum(year_of(lives["entry"]), years[0] - 1)
    parts = []
    for year in np.unique(cohort):
        random, spells = np.random.default_rng([seed, block, 3, year]), lives[cohort == year]
        while len(spells):
            back = _close(random, spells, first_day(years[0]))
            parts.append(spells)
            returns = back <= last_day(horizon)
            spells = spells[returns]
            spells["entry"] = back[returns]
            spells["closed"] = spells["survivors_closed"] = NEVER
            work(random, spells, spells["entry"])
            finish(random, spells, years[0])
    return np.concatenate(parts)


def _close(random: Generator, lives: Lives, first: int) -> Ints:
    """Close the cases of these lives, in place, and give the day on which each next works."""
    cause, start = lives["cause"], np.maximum(lives["exit"] + 1, first)
    lapse = np.full(len(lives), NEVER)
    for kind, decrement in (("retirement", RETIREMENT), ("disability", DISABILITY)):
        these = cause == decrement
        lapse[these] = _draw_closure(random, kind, lives["exit"][these], start[these])
    recovery = draw_exit(random, lives, start, "disabled", "recovery")
    recovery[cause != DISABILITY] = NEVER
    closed = np.minimum(lapse, recovery)
    outlives = closed < lives["death"]
    lives["closed"][outlives] = closed[outlives]
    lives["death"][outlives] = NEVER
    lives["death_known"][outlives] = year_of(lives["death"][outlives])
    # The report of a closure brings with it the pension that came before.
    lives["exit_known"] = np.minimum(lives["exit_known"], year_of(lives["closed"]))
    death = lives["death"]
    lives["survivors_closed"] = _draw_closure(random, "survivors", death, death)

    inactive_from = np.where(outlives, closed, lives["exit"]) + 1
    back = draw_exit(random, lives, inactive_from, "inactive", "return") + 1
    recovers, inactive = outlives & (recovery <= lapse), outlives | (cause == WITHDRAWAL)
    return np.select([recovers, inactive], [inactive_from, back], NEVER)


def _draw_closure(random: Generator, kind: str, began: Ints, start: Ints) -> Ints:
    """The day on which a case that is open at the start closes."""
    early, late = CLOSING[kind]
    early_left = np.maximum(EARLY_YEARS - (start - began) / DAYS_A_YEAR, 0)
    hazard = random.exponential(size=len(start))
    wait = np.where(
        hazard < early * early_left,
        hazard / early,
        early_left + (hazard - early * early_left) / late,
    )
    return np.minimum(start + (wait * DAYS_A_YEAR).astype(np.int64), NEVER)
