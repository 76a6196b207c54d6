"""The check on months with too few deaths."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr

from lifetally.calendars import Calendar, Period, pack
from lifetally.quality.register.basis import Basis
from lifetally.quality.register.curve import effects
from lifetally.quality.register.finding import Finding, graded, is_material
from lifetally.terms import ALL, SEXES

# A year has 77 runs of months, so each is held to a strict chance. An extract that was taken early
# is the usual cause, so the runs that end the newest year are held to a milder one.
_CHANCE, _CHANCE_AT_THE_END = 1e-5, 5e-4
_USUAL = 0.6
"""Seasons alone never bring some months' deaths below this share of the others'."""
_MISSING = 0.3
"""If the whole year lacks less than this share of what some months lack, dates were moved."""


class _Gap(NamedTuple):
    chance: float
    first: int
    last: int
    deaths: int
    expected: float


def months_short_of_deaths(basis: Basis, calendar: Calendar) -> Iterator[Finding]:
    """In each year, the run of months whose deaths fall furthest below those of the others."""
    rows = basis.counted
    deaths = rows[(rows["decrement"] == "death") & (rows["doubt"] != "vanished")]
    deaths = deaths[~deaths["year"].isin(basis.incomplete)]
    gaps, missing, moved = {}, {}, {}
    for year, extract, days in _months(basis, calendar):
        if year not in basis.by_year.index:
            continue
        own = deaths[deaths["year"] == year].groupby("month")["spells"].sum()
        weights = days * _share_known(basis, deaths, extract).reindex(days.index)
        usual = _usual_deaths(basis, year)
        gap = _widest_gap(own.reindex(days.index, fill_value=0), weights, usual, basis, year)
        if not gap:
            continue
        short = gap.expected - gap.deaths
        # With no earlier year to show in which months, the late deaths may be just these.
        awaited = own.sum() * (1 / basis.by_year["known"][year] - 1)
        is_first = year == basis.by_year.index[0]
        if not is_material(short, own.sum()) or (is_first and short - awaited < _MISSING * short):
            continue
        # Deaths that were only given another month's date are not missing from the year.
        if usual - own.sum() < _MISSING * short:
            moved[year] = short, _years_late(own, weights)
        else:
            gaps[year], missing[year] = gap, min(short, usual - own.sum())
    if moved:
        yield _dates_moved(basis, moved)
    if not gaps:
        return
    year = max(gaps, key=lambda year: (missing[year], year))
    gap, lives = gaps[year], sum(missing.values())
    effect = effects(basis.cells, basis.with_more_deaths(pd.Series(missing, dtype=float)))
    yield Finding(
        name="months_short_of_deaths",
        verdict=graded(effect, lives, basis.deaths()),
        lives=round(lives),
        effects=effect,
        years=list(gaps),
        values={"year": year, **gap._asdict()},
        figures={year: gap.deaths / gap.expected for year, gap in gaps.items()},
    )


def _years_late(deaths: "pd.Series[int]", weights: "pd.Series[float]") -> float:
    """The years, in all, by which the deaths lie later in their year than is usual."""
    when = pd.Series(np.arange(len(weights)) / 12, weights.index)
    return float((deaths * (when - float(np.average(when, weights=weights)))).sum())


def _dates_moved(basis: Basis, moved: Mapping[int, tuple[float, float]]) -> Finding:
    """A life expectancy is too high by as much as the average death is dated too late."""
    lives, late = np.sum(list(moved.values()), axis=0)
    effect = dict.fromkeys((*SEXES, ALL), float(late / basis.cells["deaths"].sum()))
    return Finding(
        name="death_dates_heaped",
        verdict=graded(effect, lives, basis.deaths()),
        lives=round(lives),
        effects=effect,
        years=list(moved),
    )


def _months(basis: Basis, calendar: Calendar) -> Iterator[tuple[int, int, "pd.Series[int]"]]:
    """Each year with its extract, and the days of each of its months that the extract covers."""
    for delivery in basis.deliveries:
        period = delivery.period
        by_year = {year: _days(period, year, calendar) for year in period.years}
        if not basis.is_history:
            # A fiscal year has months of two calendar years.
            days = pd.concat(by_year.values()).groupby(level=0, sort=False).sum()
            by_year = {delivery.year: days}
        yield from ((year, delivery.year, days) for year, days in by_year.items())


def _days(period: Period, year: int, calendar: Calendar) -> "pd.Series[int]":
    days = {}
    for month in range(1, 13):
        first = max(period.first, pack(year, month, 1))
        last = min(period.last, pack(year, month, calendar.month_length(year, month)))
        if first <= last:
            days[month] = calendar.day(last) - calendar.day(first) + 1
    return pd.Series(days)


def _share_known(basis: Basis, deaths: pd.DataFrame, extract: int) -> "pd.Series[float]":
    """By month, the share of earlier years' deaths that was known after as many extracts."""
    earlier = deaths[deaths["extract"] < extract]
    in_time = earlier["reported"] - earlier["extract"] <= basis.extracts[-1] - extract
    known, every = (
        rows.groupby("month")["spells"].sum().reindex(range(1, 13), fill_value=0)
        for rows in (earlier[in_time], earlier)
    )
    return (known + 0.1) / (every + 0.1)


def _usual_deaths(basis: Basis, year: int) -> float:
    """The deaths that the other years' rates would give this one; infinite if there are none."""
    others = basis.by_year.drop(year)
    if not others["deaths"].sum():
        return np.inf
    level = others["deaths"].sum() / others["expected"].sum()
    return float(level * basis.by_year["expected"][year])


def _widest_gap(
    deaths: "pd.Series[int]", weights: "pd.Series[float]", usual: float, basis: Basis, year: int
) -> _Gap | None:
    total, months = int(deaths.sum()), list(deaths.index)
    counts = np.append(0, np.cumsum(deaths.to_numpy()))
    shares = np.append(0, np.cumsum(weights.to_numpy())) / weights.sum()
    gaps = []
    for start, stop in combinations(range(len(months) + 1), 2):
        if stop - start == len(months):
            continue
        inside, share = int(counts[stop] - counts[start]), shares[stop] - shares[start]
        # An epidemic in the other months must not make these look empty.
        expected = share * min((total - inside) / (1 - share), usual)
        at_the_end = stop == len(months) and year == basis.years[-1]
        chance = bdtr(inside, total, share)
        if inside < _USUAL * expected and chance < (_CHANCE_AT_THE_END if at_the_end else _CHANCE):
            # Chances too small for a float are ranked by the deaths that are short.
            rank = chance or inside - expected
            gaps.append(_Gap(rank, months[start], months[stop - 1], inside, expected))
    return min(gaps, default=None)
