"""What a correct pipeline must find, worked out from the lives and never from the files."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lifetally.rates import Bools, Ints
from lifetally.simulation.basis import CLOSING, EARLY_YEARS, FORCES, LAGS, MOVES, true_force
from lifetally.simulation.days import NEVER, first_day, last_day
from lifetally.simulation.defects import DEFECTS, SOUND, Planted
from lifetally.simulation.lives import PENSIONS, Lives
from lifetally.terms import DECREMENTS, SEXES

Record = dict[str, object]


def forces(moves: bool) -> pd.DataFrame:
    """Each force at every half year of exact age, which serves all three age bases."""
    ages = np.arange(15, 110.5, 0.5)
    return pd.concat(
        pd.DataFrame({"state": state, "decrement": decrement, "sex": sex, "age": ages}).assign(
            force=true_force(state, decrement, sex, ages)
        )
        for state, decrement in [*FORCES, *(MOVES if moves else [])]
        for sex in SEXES
    )


def closures() -> pd.DataFrame:
    """The force of closure, other than by death or recovery, by whole years since a case began."""
    return pd.DataFrame(
        {"kind": kind, "duration": duration, "force": early if duration < EARLY_YEARS else late}
        for kind, (early, late) in CLOSING.items()
        for duration in range(100)
    )


def lags(history: bool) -> pd.DataFrame:
    return pd.DataFrame(
        {"decrement": decrement, "lag": lag, "share": float(lag == 0) if history else share}
        for decrement, shares in LAGS.items()
        for lag, share in enumerate(shares)
    )


def ledger(planted: Planted, files: Ints, names: Sequence[str], extract: int) -> Iterator[Record]:
    """A life's first row, in order of file, is used; its other rows are merged into it."""
    kept = ~planted.quarantined
    first_file = np.full(len(files), len(names))
    np.minimum.at(first_file, planted.right["life"][kept], files[kept])
    read, quarantined, used = (
        np.bincount(each, minlength=len(names)) for each in (files, files[~kept], first_file)
    )
    for file, name in enumerate(names):
        yield {
            "extract": extract,
            "file": name,
            "rows_read": read[file],
            "rows_merged": read[file] - quarantined[file] - used[file],
            "rows_quarantined": quarantined[file],
            "rows_used": used[file],
        }


def defects(planted: Planted, files: Ints, names: Sequence[str], extract: int) -> Iterator[Record]:
    for file, name in enumerate(names):
        kinds = planted.kind[(files == file) & (planted.kind != SOUND)]
        for kind, rows in zip(*np.unique(kinds, return_counts=True), strict=True):
            defect = DEFECTS[kind]
            place = {"extract": extract, "file": name}
            yield {**place, "kind": defect.name, "action": defect.action, "rows": rows}


def experience(lives: Lives, years: range) -> Iterator[Record]:
    """Each year's exits and days: as they happened, and as the last extract knows them."""
    known = lives.copy()
    known["exit"][lives["exit_known"] > years[-1]] = NEVER
    known["death"][lives["death_known"] > years[-1]] = NEVER
    for position, sex in enumerate(SEXES):
        for state, decrement in FORCES:
            these = lives["sex"] == position
            if state != "active":
                these &= lives["cause"] == PENSIONS[state]
            true, reported = (_spells(each, these, state, decrement) for each in (lives, known))
            for year in years:
                cell = {"year": year, "sex": sex, "state": state, "decrement": decrement}
                counts = (*_count(*true, year), *_count(*reported, year))
                names = ("events", "days", "events_reported", "days_reported")
                yield {**cell, **dict(zip(names, counts, strict=True))}


def _spells(lives: Lives, these: Bools, state: str, decrement: str) -> tuple[Ints, Ints, Ints]:
    """The first and last days in a state, and the days of the exits by one decrement."""
    exits = lives["exit"][these]
    if state == "active":
        by_this = lives["cause"][these] == DECREMENTS.index(decrement)
        return lives["entry"][these], exits, exits[by_this]
    deaths = lives["death"][these]
    return exits + 1, np.minimum(deaths, lives["closed"][these]), deaths


def _count(starts: Ints, ends: Ints, exits: Ints, year: int) -> tuple[int, int]:
    first, last = first_day(year), last_day(year)
    days = np.minimum(ends, last) - np.maximum(starts, first) + 1
    return int(np.sum((exits >= first) & (exits <= last))), int(days.clip(0).sum(dtype=np.int64))
