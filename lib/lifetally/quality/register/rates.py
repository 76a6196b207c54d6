"""The checks on death rates: by year, by state, by sex, and as a whole."""

import math
from collections.abc import Collection, Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import pdtr

from lifetally.graduation.poisson import deviance
from lifetally.quality.measures import women_to_men
from lifetally.quality.register.basis import Basis
from lifetally.quality.register.curve import curves_by_sex, effects, expectancies, lightest
from lifetally.quality.register.finding import FEWEST_LIVES, Finding, graded
from lifetally.tables.plausibility import OLD_AGE
from lifetally.terms import ALL, SEXES

_BEYOND_CHANCE = 3.5  # standard errors
_YEARS_FOR_A_TREND = 6
_ORDINARY_YEAR, _NONE = 0.1, 0.05
_EPIDEMIC = (0.75, 1.75)
"""An A/E within these may be true, so it never makes a table unsound."""

_YOUNG, _PENSIONERS, _CHANCE = 55, 65, 0.001
_HEALTHIEST = 0.2
"""No state's death rates are below this share of a curve through the ages from 65."""
_NO_POPULATION = 1.1
"""Women's death rates are nowhere this many times men's."""

_USUAL_E60, _E60_PER_LOG_RATE = 21, 9
_FEWEST_OLD_DEATHS = 20


def years_that_stand_out(basis: Basis, explained: Collection[int]) -> Iterator[Finding]:
    """Years whose deaths are far from the level of the others, apart from those `explained`."""
    years = basis.by_year[(basis.by_year["expected"] > 0) & ~basis.by_year.index.isin(explained)]
    odd: dict[int, tuple[float, float]] = {}
    # The furthest year is set aside first, so that it does not make the others look odd.
    while len(years) > 1:
        scores = {int(year): _against_the_others(years, year) for year in years.index}
        year = max(scores, key=lambda year: scores[year][0]) if len(years) > 2 else max(scores)
        # Years with hardly a death are at fault, even if they are most of the years.
        empty = [y for y, (z, n, due) in scores.items() if z >= _BEYOND_CHANCE and n < _NONE * due]
        year = min(empty, default=year)
        z, actual, expected = scores[year]
        if z < _BEYOND_CHANCE or abs(actual - expected) <= _ORDINARY_YEAR * expected:
            break
        odd[year], years = (actual, expected), years.drop(year)
    if not odd:
        return
    ratios = {year: actual / expected for year, (actual, expected) in sorted(odd.items())}
    lives = round(sum(abs(actual - expected) for actual, expected in odd.values()))
    effect = effects(basis.cells, basis.cells[~basis.cells["year"].isin(odd)])
    could_be_true = all(_EPIDEMIC[0] <= ratio <= _EPIDEMIC[1] for ratio in ratios.values())
    furthest = next(iter(odd))
    yield Finding(
        name="year_stands_out",
        verdict="qualified" if could_be_true else graded(effect, lives, basis.deaths()),
        lives=lives,
        effects=effect,
        years=list(ratios),
        values={"year": furthest, "ratio": ratios[furthest]},
        figures=ratios,
    )


def _against_the_others(years: pd.DataFrame, year: int) -> tuple[float, float, float]:
    """How many standard errors a year lies from the others; its deaths; and those expected."""
    own, others = years.loc[year], years.drop(year)
    when = others.index.to_numpy(float)
    levels = np.log((others["deaths"] + 0.5) / (others["expected"] + 0.5)).to_numpy()
    slope, leverage = 0.0, 0.0
    if len(years) >= _YEARS_FOR_A_TREND:
        # Theil and Sen's line, which one odd year does not move.
        pairs = combinations(zip(when, levels, strict=True), 2)
        slope = float(np.median([(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairs]))
        leverage = (year - when.mean()) ** 2 / when.var()
    expected = own["expected"] * math.exp(np.median(levels + slope * (year - when)))
    # The others' level is a median, and the share known of a recent year is an estimate too.
    noise = math.pi / 2 * (1 + leverage) + (1 - own["known"]) / own["known"]
    spread = 1 + expected * noise / max(others["deaths"].sum(), 1)
    misfit = deviance(np.array([own["deaths"]]), np.array([expected]))
    return math.sqrt(misfit / spread), float(own["deaths"]), float(expected)


def state_short_of_deaths(basis: Basis) -> Iterator[Finding]:
    """A state with fewer deaths than even the healthiest lives would have.

    Its deaths are not delivered, or are recorded as withdrawals. In a register of pensioners
    alone, the months before each pension are exposed, though no death in them would be listed.
    """
    rows = basis.by_state[~basis.by_state["year"].isin(basis.incomplete)]
    ages = rows["age"].to_numpy(float)
    usual = least = lightest(ages)
    for sex, curve in curves_by_sex(basis.cells[basis.cells["age"] >= _PENSIONERS]).items():
        usual = np.maximum(usual, curve.rates(ages) * (rows["sex"] == sex))
        least = np.maximum(least, curve.lowest(ages) * (rows["sex"] == sex))
    rows = rows.assign(expected=usual * rows["exposure"], least=least * rows["exposure"])
    states = rows.groupby("state")[["deaths", "expected", "least"]].sum()
    short = states[pdtr(states["deaths"], _HEALTHIEST * states["least"]) < _CHANCE]
    if short.empty:
        return
    state = str((short["expected"] - short["deaths"]).idxmax())
    deaths, expected, _ = short.loc[[state]].to_numpy()[0]
    lacking = rows["state"].isin(short.index)
    effect = effects(rows, rows.assign(deaths=rows["deaths"].mask(lacking, rows["expected"])))
    # Life expectancy at 60 does not show what is wrong with the ages before it.
    young = rows.loc[lacking & (rows["age"] < _YOUNG), "expected"].sum() >= 2 * FEWEST_LIVES
    yield Finding(
        name="state_short_of_deaths",
        verdict="unsound" if young else graded(effect, expected - deaths, basis.deaths()),
        lives=round(expected - deaths),
        effects={} if young else effect,
        values={"state": state, "deaths": int(deaths), "expected": float(expected)},
        figures={basis.years[-1]: float(deaths / expected)},
        tables=state if len(short) == 1 else "every",
    )


def women_die_faster(basis: Basis) -> Iterator[Finding]:
    """Over all the years, and beyond chance, at the same states and ages."""
    cells = basis.by_state.groupby(["sex", "state", "age"], as_index=False).sum()
    named = cells.rename(columns={"deaths": "events", "exposure": "central_exposure"})
    if (least := women_to_men(named, _BEYOND_CHANCE) or 0) <= 1:
        return
    swapped = basis.cells.assign(
        sex=basis.cells["sex"].map(dict(zip(SEXES, reversed(SEXES), strict=True)))
    )
    yield Finding(
        name="women_die_faster",
        verdict="unsound" if least > _NO_POPULATION else "qualified",
        effects=effects(basis.cells, swapped),
        values={"ratio": women_to_men(named, 0) or least},
        sexes=SEXES,
    )


def impossible_expectancy(basis: Basis) -> Iterator[Finding]:
    """The quick e(60) of the sex that is furthest from the usual, less three standard errors."""
    old = basis.cells[basis.cells["age"] >= OLD_AGE].groupby("sex")["deaths"].sum()
    found, limits = expectancies(basis.cells), {}
    for sex in (sex for sex in SEXES if sex in found and old.get(sex, 0) >= _FEWEST_OLD_DEATHS):
        reach = 3 * _E60_PER_LOG_RATE / math.sqrt(old[sex])
        limits[sex] = float(np.clip(_USUAL_E60, found[sex] - reach, found[sex] + reach))
    if limits:
        sex = max(limits, key=lambda sex: abs(limits[sex] - _USUAL_E60))
        yield Finding(
            name="impossible_expectancy",
            verdict="unsound",
            values={"ex": found[sex]},
            figures={basis.years[-1]: limits[sex]},
            sexes=(sex, ALL),
        )


def no_old_lives(basis: Basis) -> Iterator[Finding]:
    """A register whose lives leave it as they grow old, as one of active members does."""
    exposure = basis.cells.groupby("age")["exposure"].sum()
    has_pensioners = (basis.counted["state"] != "active").any()
    old, elderly = (exposure[exposure.index >= age].sum() for age in (OLD_AGE, 60))
    if basis.deaths() and not has_pensioners and old <= 0.02 * elderly:
        yield Finding(name="active_lives_only")
