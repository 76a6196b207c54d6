"""A study's life tables by level, by amount and by duration."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from lifetally.dictionary import factors as spec
from lifetally.errors import InputError
from lifetally.factors.ae import LIVES
from lifetally.factors.levels import levels_of
from lifetally.factors.risks import Risks
from lifetally.factors.tables import Borrowed, Whole, select_ratios, select_table, ultimate_table
from lifetally.graduation import CannotFitError
from lifetally.stages.factors.cells import CELL, pooled
from lifetally.stages.tabulate.parts import Parts
from lifetally.study import Study
from lifetally.tables import LifeTable
from lifetally.terms import ALL, CENTRE_OF_AGE_BASIS

Tables = Mapping[tuple[str, str], LifeTable]


def life_parts(
    study: Study,
    cells: pd.DataFrame,
    tables: Tables,
    by_amount: dict[tuple[str, str, str], LifeTable],
) -> Parts:
    """The rows of each table. Those by amounts are also put in `by_amount`."""
    for labels, whole, part in _parts(study, cells, tables):
        table, (light, heavy) = part.table, part.limits
        if labels["weight"] != LIVES:
            by_amount[labels["weight"], labels["state"], labels["sex"]] = table
        rows = pd.DataFrame({**labels, "age": table.ages, "qx": table.qx, "ex": table.ex})
        yield spec.LIFE_TABLES_BY_FACTOR, rows
        quoted = rows.assign(
            ex_lower=heavy.ex,
            ex_upper=light.ex if part.events else np.nan,
            difference=table.ex - whole.ex,
            events=part.events,
            credibility=part.credibility,
        )
        yield spec.LIFE_EXPECTANCY_BY_FACTOR, quoted[quoted["age"].isin(study.tables.quote_ages)]


def _parts(
    study: Study, cells: pd.DataFrame, tables: Tables
) -> Iterator[tuple[dict[str, str], LifeTable, Borrowed]]:
    """Each level of all the states together, and each amount in each state that is paid it."""
    for factor in (*study.factors, ALL):
        summed = pooled(study, cells, CELL if factor == ALL else [*CELL, factor])
        for (state, sex), table in tables.items():
            if (state == ALL) == (factor == ALL) or (own := _rows(summed, state, sex)).empty:
                continue
            whole = Whole(table, own, CENTRE_OF_AGE_BASIS[study.age_basis])
            codes, levels = levels_of(own[factor]) if factor != ALL else (np.zeros(len(own)), [ALL])
            for at, level in enumerate(levels):
                for weight in study.amounts if factor == ALL else [LIVES]:
                    labels = {"state": state, "sex": sex, "factor": factor, "level": level}
                    with suppress(CannotFitError):
                        name = _name(table, {} if factor == ALL else {factor: level}, weight)
                        part = whole.part(name, codes == at, weight)
                        yield labels | {"weight": weight}, table, part


def select_parts(study: Study, cells: pd.DataFrame, risks: Risks, tables: Tables) -> Parts:
    levels = risks.relative_risks().query("factor == 'duration'")
    summed = pooled(study, cells, [*CELL, "duration"])
    summed["duration"] = summed["duration"].cat.codes
    for (state, sex), table in tables.items():
        if not (own := _rows(summed, state, sex)).empty:
            with suppress(CannotFitError):
                ratios = select_ratios(levels[levels["group"] == state], study.select_years)
                rows = select_table(ultimate_table(table, own, ratios), ratios)
                yield spec.SELECT_TABLES, rows.assign(state=state, sex=sex)


def part_table(
    study: Study,
    cells: pd.DataFrame,
    table: LifeTable,
    group: tuple[str, str],
    levels: Mapping[str, object],
    amount: str | None,
) -> LifeTable:
    """The table of a (state, sex) for the lives that have all these levels, by lives or amount."""
    own = _rows(cells, *group)
    chosen = np.ones(len(own), bool)
    for factor, level in levels.items():
        _one_of("The factor", factor, list(study.factors))
        codes, names = levels_of(own[factor])
        chosen &= codes == _one_of(f"The level of {factor}", str(level), names)
    if amount is not None:
        _one_of("`amount`", amount, list(study.amounts))
    whole, weight = Whole(table, own, CENTRE_OF_AGE_BASIS[study.age_basis]), amount or LIVES
    return whole.part(_name(table, levels, weight), chosen, weight).table


def _name(table: LifeTable, levels: Mapping[str, object], weight: str) -> str:
    said = [f"{factor} {level}" for factor, level in levels.items()]
    return ", ".join([table.name, *said, *[f"weighted by {weight}"] * (weight != LIVES)])


def _one_of(what: str, given: str, known: list[str]) -> int:
    if given not in known:
        raise InputError(f"{what} is {given!r}. The study has: {', '.join(known) or 'none'}.")
    return known.index(given)


def _rows(cells: pd.DataFrame, state: str, sex: str) -> pd.DataFrame:
    wanted = [
        (cells[key] == value) | (value == ALL) for key, value in (("state", state), ("sex", sex))
    ]
    return cells[wanted[0] & wanted[1]]
