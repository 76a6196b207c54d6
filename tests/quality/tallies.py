"""A register's tally straight from its lives, with no files and no engine, and its judgement.

The register lists everyone until the death is reported. Times are in years.
"""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
from tests.cases import registers

from lifetally.calendars import CALENDARS
from lifetally.dictionary.pipeline import RETIREMENTS
from lifetally.membership import cells
from lifetally.quality.register.assessment import assess
from lifetally.quality.register.basis import Basis
from lifetally.quality.suites import load_rules
from lifetally.quality.verdict import Evidence
from lifetally.simulation import days, lives
from lifetally.stages.evidence import trusted
from lifetally.stages.graduate import graduate
from lifetally.stages.tabulate import tabulate
from lifetally.stages.working import Working
from lifetally.study import Study
from lifetally.terms import DECREMENTS, SEXES

YEARS, NEVER = registers.YEARS, registers.NEVER
_CELL = ["year", "sex", "age", "state", "decrement", "reported", "month", "opening", "sequel"]


def old_fund(seed, size, shock=1.0):
    """About `size` lives a year of `cases/registers.py`. Most are pensioners."""
    people = registers.lives(seed, shock, round(size * 120 / 55))
    exits = people[["leaves", "retires", "dies"]]
    causes = {"leaves": "withdrawal", "retires": "retirement", "dies": "death"}
    return people.assign(exits=exits.min(axis=1), cause=exits.idxmin(axis=1).map(causes), lag=0)


def young_fund(seed, size):
    """The simulator's lives. A tenth are pensioners, and 18% of the deaths are reported late."""
    fund = lives.draw_lives(seed, 0, lives.block_sizes(size)[0], range(1390, 1394))
    times = {"born": "birth", "enters": "entry", "exits": "exit", "dies": "death"}
    return pd.DataFrame(
        {name: 2018 + (fund[day] - days.first_day(1390)) / 365.25 for name, day in times.items()}
    ).assign(
        sex=np.array(SEXES)[fund["sex"]],
        cause=np.array(DECREMENTS)[fund["cause"]],
        lag=fund["death_known"] - days.year_of(fund["death"]),
    )


def tally_of(people):
    dies = people["dies"].where(people["dies"] + people["lag"] < YEARS.stop, NEVER)
    exits = people["exits"].mask(people["cause"] == "death", dies)
    pension = people["cause"].map({"retirement": "retired", "disability": "disabled"})
    active = people.assign(state="active", start=people["enters"], end=exits)
    paid = people.assign(state=pension, start=exits, end=dies, cause="death")[pension.notna()]
    spells, pieces = pd.concat([active, paid], ignore_index=True), []
    for year in YEARS:
        birthday = year + spells["born"] % 1
        for since, until in ((year, birthday), (birthday, year + 1)):
            first, last = np.maximum(spells["start"], since), np.minimum(spells["end"], until)
            ends = spells["end"] <= until
            died = ends & (spells["cause"] == "death")
            piece = spells[["sex", "state"]].assign(
                year=year,
                age=((first + last) / 2 - spells["born"]).astype(int),
                decrement=spells["cause"].where(ends),
                reported=(year + spells["lag"]).where(died),
                month=(last % 1 * 12 // 1 + 1).where(died),
                opening=np.where(spells["start"].lt(year) & (first == year), "listed", None),
                sequel=np.where(~ends & (last == year + 1), "stays", None),
                spells=1,
                days=np.ceil(365 * (last - first) - 0.5).clip(lower=1),
                days_left=np.round(365 * (1 - (last - spells["born"]) % 1)),
            )
            pieces.append(piece[first < last])
    tally = pd.concat(pieces).groupby(_CELL, dropna=False, as_index=False).sum()
    same = {"extract": tally["year"], "events": tally["spells"], "lives": tally["spells"]}
    return tally.assign(**same, doubt=None, year_length=365)


def basis_of(tally, study):
    deaths = tally[tally["decrement"] == "death"].astype({"reported": int})
    told = deaths.groupby(["reported", "year"])["spells"].sum().rename_axis(["extract", "year"])
    reported = told.reset_index(name="exits").assign(decrement="death", reason=None)
    read = SimpleNamespace(lives=tally["spells"].sum(), deaths=0)
    deliveries = [
        SimpleNamespace(
            year=year,
            period=CALENDARS["gregorian"].year(year),
            findings=SimpleNamespace(read=read, quarantined=SimpleNamespace(deaths=0)),
            share_of_exposure_lost=0,
        )
        for year in YEARS
    ]
    return Basis(tally, reported, deliveries, study.register_)


def judged(tally, **settings):
    """The tables that the stages from `exposure` to `tabulate` give, from the deaths alone."""
    study = Study.model_validate(
        {"calendar": "gregorian", "extracts": {"files": "{year}"}} | settings
    )
    study = study.at(Path(registers.__file__).with_name("study.toml"))
    basis = basis_of(tally, study)
    exposure = cells.exposure(basis.counted)
    found = assess(basis, exposure, study.calendar_rules, load_rules(study)["exposure"])
    deaths = exposure[exposure["decrement"] == "death"].assign(state="any")
    fits = graduate(study, deaths, basis.delays, YEARS, found.allowances)
    rates = trusted(fits.rates, found.allowances, study.tables)
    evidence = Evidence(found.findings, {}, fits.frames)
    working = Working(exposure[:0], RETIREMENTS.conform(pd.DataFrame()))
    return tabulate(study, rates, deaths, working, None, evidence).frames
