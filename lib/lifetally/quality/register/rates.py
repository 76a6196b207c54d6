"""The checks on death rates: from year to year, at the oldest ages, and as a whole."""

import math
from collections.abc import Collection, Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import expit

from lifetally.graduation.poisson import deviance
from lifetally.quality.register.basis import Basis
from lifetally.quality.register.curve import Logistic, effects, expectancies
from lifetally.quality.register.finding import Finding, graded
from lifetally.rates import Floats
from lifetally.terms import ALL, SEXES

_BEYOND_CHANCE = 3.5  # standard errors
_YEARS_FOR_A_TREND = 6
_ORDINARY_YEAR = 0.1
_EPIDEMIC = (0.75, 1.75)
"""An A/E within these may be true, so it never makes a table unsound."""

_TRUSTED_AGES, _TAILS = (60, 79), (85, 90, 95, 100)
_CLOSE_BETWEEN = (75, 90)
_SHARE_UNNOTICED = 0.1

_USUAL_E60, _E60_PER_LOG_RATE = 21, 9
_OLD, _FEWEST_OLD_DEATHS = 75, 20


def years_that_stand_out(basis: Basis, explained: Collection[int]) -> Iterator[Finding]:
    """Years whose deaths are far from the level of the others, apart from those `explained`."""
    years = basis.by_year[(basis.by_year["expected"] > 0) & ~basis.by_year.index.isin(explained)]
    odd: dict[int, tuple[float, float]] = {}
    # The furthest year is set aside first, so that it does not make the others look odd.
    while len(years) > 1:
        scores = {int(year): _against_the_others(years, year) for year in years.index}
        year = max(scores, key=lambda year: scores[year][0]) if len(years) > 2 else max(scores)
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


def old_age_rates_flatten(basis: Basis) -> Iterator[Finding]:
    """Too few deaths at the oldest ages, against a curve through the ages before them.

    The dead whom a register never hears of stay on it, and come to outnumber the living.
    """
    cells = basis.cells.groupby(["sex", "age"], as_index=False)[["deaths", "exposure"]].sum()
    cells["rate"] = _lightest(cells["age"].to_numpy(float))
    curves = {}
    for sex, own in cells.groupby("sex"):
        if curve := Logistic.fit(own[own["age"].between(*_TRUSTED_AGES)]):
            curves[str(sex)], fitted = curve, curve.rates(own["age"].to_numpy(float))
            cells.loc[own.index, "rate"] = np.maximum(own["rate"], fitted)
    cells["expected"] = cells["rate"] * cells["exposure"]
    tails = {age: cells[cells["age"] >= age] for age in _TAILS}
    shortfalls = {age: _shortfall(tail, curves) for age, tail in tails.items()}
    if max(shortfalls.values()) < _BEYOND_CHANCE:
        return
    beyond_chance = {age: tails[age] for age, z in shortfalls.items() if z >= _BEYOND_CHANCE}
    ratios = {age: t["deaths"].sum() / t["expected"].sum() for age, t in beyond_chance.items()}
    age = min(ratios, key=ratios.__getitem__)
    start, lives = _last_sound_age(cells)
    closed = cells.assign(deaths=cells["deaths"].mask(cells["age"] >= start, cells["expected"]))
    yield Finding(
        name="old_age_rates_flatten",
        lives=round(lives / basis.cells["year"].nunique()),
        effects=effects(cells, closed),
        values={"age": age, "ratio": float(ratios[age]), "start": start},
        figures={basis.years[-1]: float(ratios[age])},
    )


def _lightest(ages: Floats) -> Floats:
    """Rates below any known population's: 0.018 at 80, 0.057 at 90 and 0.17 at 100."""
    return np.asarray(expit(-4 + 0.12 * (ages - 80)))


def _shortfall(tail: pd.DataFrame, curves: dict[str, Logistic]) -> float:
    """By how many standard errors the deaths fall short, allowing for the curves' own error."""
    actual, expected = tail["deaths"].sum(), tail["expected"].sum()
    if actual >= expected:
        return 0.0
    variance = sum(
        curves[str(sex)].variance(own["age"].to_numpy(float), own["exposure"].to_numpy(float))
        for sex, own in tail.groupby("sex")
        if sex in curves
    )
    return math.log(expected / (actual + 0.5)) / math.sqrt(1 / expected + variance / expected**2)


def _last_sound_age(cells: pd.DataFrame) -> tuple[int, float]:
    """The age from which the unnoticed dead may be a tenth of the lives, and their years listed.

    The deaths at an age show how many are truly alive. The rest of its exposure is the unnoticed.
    """
    ages = cells.assign(alive=cells["deaths"] / cells["rate"]).groupby("age")[["exposure", "alive"]]
    summed = ages.sum()
    unnoticed = (summed["exposure"] - summed["alive"])[summed.index >= _TAILS[0]]
    at_one_age = unnoticed[unnoticed.index >= _TAILS[1]].rolling(5, min_periods=1).sum().max() / 5
    sound = summed.index[summed["exposure"] * _SHARE_UNNOTICED >= at_one_age]
    start = int(np.clip(max(sound, default=0) + 1, *_CLOSE_BETWEEN))
    return start, max(float(unnoticed.sum()), 0)


def impossible_expectancy(basis: Basis) -> Iterator[Finding]:
    """The quick e(60) of the sex that is furthest from the usual, less three standard errors."""
    old = basis.cells[basis.cells["age"] >= _OLD].groupby("sex")["deaths"].sum()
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
    old, elderly = (exposure[exposure.index >= age].sum() for age in (_OLD, 60))
    if basis.deaths() and not has_pensioners and old <= 0.02 * elderly:
        yield Finding(name="active_lives_only")
