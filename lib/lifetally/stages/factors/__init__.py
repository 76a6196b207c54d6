"""Factors: rates are compared by factor, amount and duration, from the cube and the life tables."""

from collections.abc import Mapping

import pandas as pd

from lifetally.dictionary import factors as spec
from lifetally.dictionary.verdicts import with_verdicts
from lifetally.errors import InputError
from lifetally.extracts.records import Repair
from lifetally.graduation import CannotFitError
from lifetally.stages.context import Run
from lifetally.stages.factors.cells import cells_of
from lifetally.stages.factors.life import Tables, life_parts, part_table, select_parts
from lifetally.stages.factors.risks import ae_parts, fitted, risk_parts, risk_warnings
from lifetally.stages.results import Written
from lifetally.stages.tabulate.parts import Parts
from lifetally.study import Study
from lifetally.tables import LifeTable
from lifetally.terms import DECREMENTS
from lifetally.warehouse.folders import fitted_by, read_csv, stage_folder, write_stage

_LEAST_EXITS = 10
_MOST_ASSUMED = 0.05
_UNDATED = (
    f"Over {_MOST_ASSUMED:.0%} of the entry dates are assumed, so the duration of active lives is "
    "taken as unknown, and they have no select table. Ask the supplier for the true dates."
)


def step(run: Run) -> Written:
    study, tables = run.study, fitted_by(run.study, "tabulate")
    parts: dict[str, list[pd.DataFrame]] = {table.name: [] for table in spec.TABLES}
    by_amount: dict[tuple[str, str, str], LifeTable] = {}
    undated = _entries_assumed(run)
    warnings = [_UNDATED] * undated
    for decrement in DECREMENTS:
        cells = cells_of(study, decrement)
        if undated:
            cells["duration"] = cells["duration"].mask(cells["state"] == "active")
        if not cells["events"].any():
            continue
        found = [*life_parts(study, cells, tables, by_amount)] if decrement == "death" else []
        try:
            found += _comparisons(study, cells, decrement, tables, warnings)
        except CannotFitError as refusal:
            warnings.append(f"There are no relative risks of {decrement}. {refusal}")
        for table, frame in found:
            if not frame.empty:
                parts[table.name].append(frame.assign(decrement=decrement))
    findings = read_csv(stage_folder(study, "tabulate"), "findings")
    frames = {}
    for table in spec.TABLES:
        rows = pd.concat(parts[table.name] or [pd.DataFrame()])
        is_judged = "verdict" in table.columns and not rows.empty
        frames[table.name] = table.conform(with_verdicts(rows, findings) if is_judged else rows)
    return Written(write_stage(study, "factors", frames, dict.fromkeys(warnings), by_amount))


def _entries_assumed(run: Run) -> bool:
    defects = (defect for e in run.extracts for defect in run.validated(e.year).defects)
    assumed = sum(rows for _, kind, _, rows in defects if kind == Repair.assumed_entry_date.name)
    return assumed > _MOST_ASSUMED * run.rows_with("active", "withdrawn", "dead")


def _comparisons(
    study: Study, cells: pd.DataFrame, decrement: str, tables: Tables, warnings: list[str]
) -> Parts:
    if cells["events"].sum() < _LEAST_EXITS:
        raise CannotFitError(f"There are fewer than {_LEAST_EXITS} exits.")
    yield from ae_parts(study, cells, decrement)
    risks = fitted(study, cells, decrement)
    yield from risk_parts(cells, risks)
    warnings += risk_warnings(decrement, risks)
    if decrement == "death":
        yield from select_parts(study, cells, risks, tables)


def tables_by_amount(study: Study, amount: str) -> dict[tuple[str, str], LifeTable]:
    """The life tables weighted by an amount, by (state, sex), for the states that are paid it."""
    made = fitted_by(study, "factors")
    return {(state, sex): table for (name, state, sex), table in made.items() if name == amount}


def table_of_part(
    study: Study, group: tuple[str, str], levels: Mapping[str, object], amount: str | None
) -> LifeTable:
    """The table of a (state, sex) for the lives that have all these levels, by lives or amount."""
    if not (study.factors or study.amounts):
        raise InputError(f"{study.path} has no [factors] or [amounts]. Add them, and run it.")
    whole = fitted_by(study, "tabulate")[group]
    return part_table(study, cells_of(study, "death"), whole, group, levels, amount)
