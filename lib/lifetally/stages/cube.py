"""Cube: the tallies by factor become `exposure_by_factor`, one extract at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifetally.errors import InputError, LifetallyError
from lifetally.extracts.traits.summary import RARE
from lifetally.factors.levels import UNKNOWN, combined, levels_of
from lifetally.quality.register import policy
from lifetally.rates import Floats, Ints
from lifetally.stages.context import Run
from lifetally.stages.results import Written
from lifetally.stages.tallies import read_factor_tally, read_tally
from lifetally.study import Study
from lifetally.study.factors import MAX_CELLS
from lifetally.terms import DECREMENTS, SEXES, STATES, Sex
from lifetally.warehouse import delta, schemas
from lifetally.warehouse.atomic import replacing_folder
from lifetally.warehouse.cube import LEFT, cube_file, write_cube
from lifetally.warehouse.folders import read_csv, stage_folder

_SEXES, _STATES = sorted(SEXES), sorted(STATES)
_DOUBTED = ["extract", "sex", "age", "state", "doubt"]
# A sum of amounts below this share of its terms is what rounding left of rows taken back.
_RESIDUE = 1e-12


@dataclass(frozen=True)
class Levels:
    """A factor's levels in order, and the level of each number that the records hold."""

    names: list[str]
    stored: Mapping[int, str]

    def places(self, column: "pd.Series[int]") -> Ints:
        codes, numbers = pd.factorize(column)
        names = [*(self.stored.get(int(number), RARE) for number in numbers), UNKNOWN]
        return np.array([self.names.index(name) for name in names])[codes]


def step(run: Run) -> Written:
    study, path = run.study, cube_file(run.study)
    _refuse_if_too_fine(study)
    levels = {name: _levels(run, name) for name in study.factors}
    named = {"sex": _SEXES, "state": _STATES} | {name: own.names for name, own in levels.items()}
    with replacing_folder(path.parent) as draft:
        cells = write_cube(draft / path.name, _parts(run, levels), named)
    return Written({"cells": cells})


def _refuse_if_too_fine(study: Study) -> None:
    if (cells := delta.count(study.warehouse, schemas.FACTOR_TALLY)) > MAX_CELLS:
        raise InputError(
            f"{study.path}: [factors] and duration split the study into {cells:,} cells, and the "
            f"limit is {MAX_CELLS:,}. Remove a factor, use fewer `bands`, or lower "
            "`duration.select_years`."
        )


def _levels(run: Run, name: str) -> Levels:
    factor, slot = run.study.factors[name], run.study.factor_slots[name]
    if factor.cuts:
        cuts = [f"{cut:.2f}".rstrip("0").rstrip(".") for cut in factor.cuts]
        between = (f"{low} to <{high}" for low, high in pairwise(cuts))
        names = [f"<{cuts[0]}", *between, f"{cuts[-1]}+"]
    elif factor.bands:
        names = [str(band + 1) for band in range(factor.bands)]
    else:
        stored = run.level_names(slot)
        names = levels_of(pd.Series([*stored.values(), UNKNOWN]))[1][:-1]
        return Levels(list(dict.fromkeys([*names, RARE, UNKNOWN])), stored)
    return Levels([*names, UNKNOWN], dict(enumerate(names)))


def _parts(run: Run, levels: Mapping[str, Levels]) -> Iterator[pd.DataFrame]:
    study, totals = run.study, np.zeros(2, np.int64)
    counted = _doubts_that_count(study)
    for extract in run.extracts:
        cells = _cells(study, _settled(read_factor_tally(study, extract.year), counted), levels)
        totals += cells["days"].sum(), sum(cells[f"{d}:events"].sum() for d in DECREMENTS)
        yield cells
    plain = read_csv(stage_folder(study, "expose"), "exposure")
    days, exits = plain.loc[plain["decrement"] == "death", "days"].sum(), plain["events"].sum()
    if totals.tolist() != [days, exits]:
        raise LifetallyError(
            f"{study.warehouse}: exposure by factor has {totals[0]:,} days and {totals[1]:,} "
            f"exits, and the study has {days:,} and {exits:,}. Run again with --force."
        )


def _doubts_that_count(study: Study) -> pd.DataFrame:
    """Each kind of doubtful spell that the plain study counts, and its state `counted_as`."""
    tally = read_tally(study)
    listed = tally[_DOUBTED].assign(sex=tally["sex"].map(lambda sex: Sex[sex].value))
    kept = policy.counted(tally, study.register_)
    return listed.join(kept["state"].rename("counted_as"), how="inner").dropna().drop_duplicates()


def _settled(tally: pd.DataFrame, counted: pd.DataFrame) -> pd.DataFrame:
    """The rows that count, with `state` as a place in the list of states."""
    doubtful = tally["doubt"].notna().to_numpy()
    state = pd.Categorical(tally["state"], _STATES).codes.copy()
    rows = tally.loc[doubtful, _DOUBTED].astype({"state": object, "doubt": object})
    found = rows.merge(counted, how="left", on=_DOUBTED)
    state[doubtful] = pd.Categorical(found["counted_as"], _STATES).codes
    tally["state"] = state
    return tally if (state >= 0).all() else tally[state >= 0]


def _cells(study: Study, tally: pd.DataFrame, levels: Mapping[str, Levels]) -> pd.DataFrame:
    sexes = np.array([-1, *(_SEXES.index(sex.name) for sex in Sex)])
    keys = {
        "year": tally["year"].to_numpy(),
        "sex": sexes[tally["sex"].to_numpy()],
        "age": tally["age"].to_numpy(),
        "state": tally["state"].to_numpy(),
        **{name: own.places(tally[study.factor_slots[name]]) for name, own in levels.items()},
        "duration": tally["duration"].to_numpy(),
    }
    cell, rows = combined(*keys.values(), in_order=True)
    length = tally["year_length"].to_numpy()

    def summed(column: str, among: Ints | slice = slice(None), *, years: bool = False) -> Floats:
        values = tally[column].to_numpy(float)[among] / (length[among] if years else 1)
        sums, sizes = (np.bincount(cell[among], v, len(rows)) for v in (values, np.abs(values)))
        return np.where(np.abs(sums) > _RESIDUE * sizes, sums, 0.0)

    cells: dict[str, NDArray[Any]] = {
        name: key[rows].astype(np.int32) for name, key in keys.items()
    }
    cells["days"] = summed("days").astype(np.int64)
    cells["central_exposure"] = summed("days", years=True)
    for name, slot in study.amount_slots.items():
        cells[f"{name}_exposure"] = summed(f"{slot}_days", years=True)
        cells[f"{name}_square_exposure"] = summed(f"{slot}_square_days", years=True)
    for decrement in DECREMENTS:
        exits = np.flatnonzero(tally["exit"] == decrement)
        cells[f"{decrement}:events"] = summed("spells", exits).astype(np.int64)
        cells[f"{decrement}:{LEFT}"] = summed("days_left", exits, years=True)
        for name, slot in study.amount_slots.items():
            cells[f"{decrement}:{name}_events"] = summed(f"{slot}_spells", exits)
            cells[f"{decrement}:{name}_{LEFT}"] = summed(f"{slot}_days_left", exits, years=True)
    exposed = cells["days"] != 0
    return pd.DataFrame({name: values[exposed] for name, values in cells.items()}, copy=False)
