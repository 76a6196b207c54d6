"""Region, trade and pay, with known effects on mortality that hide one another.

Miners are older men of the south, and the centre pays best, so crude ratios mislead. All the
figures are invented.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.random import Generator
from scipy.special import ndtri

from lifetally.rates import Bools, Floats, Ints
from lifetally.simulation.days import DAYS_A_YEAR, first_day, year_of
from lifetally.simulation.forms import Form
from lifetally.simulation.lives import DISABILITY, PENSIONS, Lives, draw_exit, finish, work
from lifetally.simulation.rows import CODE, Rows

RISKS = {
    "region": {"centre": 1.0, "north": 1.0, "east": 1.1, "south": 1.3},
    "trade": {"services": 1.0, "industry": 1.15, "building": 1.3, "mining": 1.7},
    "pay": {"1": 1.35, "2": 1.15, "3": 1.0, "4": 0.85, "5": 0.65},
}
"""Each multiplies the force of death, in every state. The levels of pay are its fifths."""
FIRST_YEAR_OF_DISABILITY = 2.5
INFLATION = 0.2
HEADERS = ("region", "trade", "pay", "pension")
STUDY = """
[factors]
region = "region"
trade = "trade"
pay = { column = "pay", bands = 5 }  # fifths, within each extract

[amounts]  # rials a month
pay = "pay"
pension = "pension"
"""
_VALUATION = """
[valuation]  # invented rules, and not the law of any country
pay = "pay"
pension = "pension"
payments = 12
interest = "14%"
indexation = "10%"
pay_growth = "12%"
improvement = "1%"  # the yearly fall in mortality
accrual = "2.5%"  # of final pay, for each year of service
final_years = 2
maximum = "100%"
pension_age = 60
vesting = 10
survivors = "75%"
married = "80%"
age_gap = 4
contribution = "18%"
assets = {assets:.1e}
entrants = "replace"
"""

# It keeps the fund's mortality near that of a simulation without factors.
_LEVEL = 0.8
_REGIONS = (0.4, 0.25, 0.2, 0.15)
_PAY_BY_REGION, _PAY_BY_TRADE = np.array([0.5, 0, -0.3, -0.5]), np.array([0.2, 0, -0.7, 0.4])
_GRADES = 2000
_PAY_IN_1390, _SPREAD, _REPLACEMENT = 6e6, 0.55, 0.75


def with_factors(seed: int, block: int, lives: Lives, years: range) -> Lives:
    """The same members and entrants, each with a region, a trade and a pay, and a new future."""
    lives, start = lives.copy(), first_day(years[0])
    cohort, scale = np.where(lives["entry"] < start, 0, year_of(lives["entry"])), None
    for year in (0, *years):
        random, these = np.random.default_rng([seed, block, 9, year]), lives[cohort == year]
        scores = _draw_traits(random, these, start)
        scale = np.sort(scores) if scale is None else scale
        these["grade"] = np.searchsorted(scale, scores) * _GRADES // (len(scale) + 1)
        places = these["region"], these["trade"], these["grade"] * 5 // _GRADES
        effects = [
            np.log([*risks.values()])[at] for risks, at in zip(RISKS.values(), places, strict=True)
        ]
        these["log_risk"] = np.log(_LEVEL) + np.sum(effects, axis=0)
        active = these[these["exit"] >= start]
        work(random, active, np.maximum(active["entry"], start))
        these[these["exit"] >= start] = active
        lives[cohort == year] = _with_early_deaths(
            random, finish(random, these, year or years[0]), start
        )
    return lives


def _draw_traits(random: Generator, lives: Lives, start: int) -> Floats:
    """Set each life's region and trade, and return the score by which its pay is ranked."""
    region = lives["region"] = random.choice(len(_REGIONS), len(lives), p=_REGIONS)
    man, age = lives["sex"] == 0, (start - lives["birth"]) / DAYS_A_YEAR
    mining = (0.01 + 0.002 * age * man) * np.where(region == 3, 4, 1)
    odds = np.array([np.full(len(lives), 1.0), np.full(len(lives), 0.6), 0.05 + 0.35 * man, mining])
    chances = np.cumsum(odds, axis=0) / odds.sum(axis=0)
    trade = lives["trade"] = (random.random(len(lives)) > chances[:-1]).sum(axis=0)
    scores = _PAY_BY_REGION[region] + _PAY_BY_TRADE[trade] + 0.4 * man
    return np.asarray(scores + random.normal(size=len(lives)))


def _with_early_deaths(random: Generator, lives: Lives, start: int) -> Lives:
    """Add the extra deaths of a disability's first year. Each is reported as late as before."""
    disabled = lives[lives["cause"] == DISABILITY]
    extra = disabled.copy()
    extra["log_risk"] += np.log(FIRST_YEAR_OF_DISABILITY - 1)
    day = draw_exit(random, extra, np.maximum(extra["exit"] + 1, start), "disabled", "death")
    sooner = (day <= disabled["exit"] + 365) & (day < disabled["death"])
    death = np.where(sooner, day, disabled["death"])
    disabled["death_known"] += year_of(death) - year_of(disabled["death"])
    disabled["death"] = death
    disabled["exit_known"] = np.minimum(disabled["exit_known"], disabled["death_known"])
    lives[lives["cause"] == DISABILITY] = disabled
    return lives


def cells_of(lives: Lives, rows: Rows, year: int, form: Form) -> list[pa.Array]:
    """The cells under `HEADERS`. The row of a pensioner's death leaves them empty."""
    life = rows["life"]
    blank = (rows["status"] == CODE["dead"]) & np.isin(lives["cause"][life], [*PENSIONS.values()])
    pensioner = np.isin(rows["status"], [CODE[state] for state in PENSIONS])
    score = ndtri((np.arange(_GRADES) + 0.5) / _GRADES)
    pay = _PAY_IN_1390 * (1 + INFLATION) ** (year - 1390) * np.exp(_SPREAD * score)

    def written(texts: list[str], places: Ints, filled: Bools) -> pa.Array:
        return pa.array(form.encode([*texts, ""])).take(np.where(filled, places, len(texts)))

    return [
        written([*RISKS["region"]], lives["region"][life], ~blank),
        written([*RISKS["trade"]], lives["trade"][life], ~blank),
        written([f"{each:.0f}" for each in pay], lives["grade"][life], ~blank),
        written([f"{each:.0f}" for each in _REPLACEMENT * pay], lives["grade"][life], pensioner),
    ]


def valuation_text(lives: int, years: range) -> str:
    """A [valuation] section, whose assets are about a year's pay of all the lives."""
    return _VALUATION.format(
        assets=12 * lives * _PAY_IN_1390 * (1 + INFLATION) ** (years[-1] - 1390)
    )


def true_risks() -> pd.DataFrame:
    rows = [(name, "all", *level) for name, levels in RISKS.items() for level in levels.items()]
    rows += [
        ("duration", "disabled", "0", FIRST_YEAR_OF_DISABILITY),
        ("base", "all", "all", _LEVEL),
    ]
    return pd.DataFrame(rows, columns=["factor", "state", "level", "relative_risk"])
