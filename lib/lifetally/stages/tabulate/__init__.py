"""The tabulate stage: from graduated rates to life tables, and all that is read off them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from lifetally.dictionary import tables as spec
from lifetally.dictionary.soundness import FINDINGS
from lifetally.dictionary.verdicts import with_verdicts
from lifetally.errors import InputError
from lifetally.quality.verdict import Evidence, findings
from lifetally.rates import Rates
from lifetally.stages import improvement
from lifetally.stages.context import Run
from lifetally.stages.evidence import evidence, trusted
from lifetally.stages.results import ExposureSummed, Written
from lifetally.stages.tabulate.life import life_parts
from lifetally.stages.tabulate.moves import move_parts
from lifetally.stages.tabulate.service import service_parts
from lifetally.stages.working import Working, read_working
from lifetally.study import Study
from lifetally.study.tables import Tables
from lifetally.tables import LifeTable
from lifetally.terms import ALL, SEXES
from lifetally.user_tables.load import load_table
from lifetally.user_tables.source import naming, table_files
from lifetally.warehouse.folders import fitted_by, read_csv, stage_folder, write_stage


@dataclass(frozen=True)
class Tabulated:
    """The life tables by (state, sex), the stage's result tables, and what needs attention."""

    life_tables: Mapping[tuple[str, str], LifeTable]
    frames: Mapping[str, pd.DataFrame]
    warnings: Sequence[str]


def step(run: Run) -> Written:
    study = run.study
    exposed, moved = stage_folder(study, "expose"), stage_folder(study, "moves")
    exposure, working = read_csv(exposed, "exposure"), read_working(study, exposed)
    followed = {name: read_csv(moved, name) for name in run.result("moves", Written).root}
    allowances = run.result("exposure", ExposureSummed).allowances
    rates = trusted(fitted_by(study, "graduate"), allowances, study.tables)
    made = tabulate(study, rates, exposure, working, followed, evidence(run))
    return Written(write_stage(study, "tabulate", made.frames, made.warnings, made.life_tables))


def check(study: Study) -> list[str]:
    """The mistakes in [tables] that only the files can show."""
    problems: list[str] = []
    for key, name in _named(study.tables).items():
        try:
            with naming(f"{study.path}: `tables.{key}`"):
                load_table(name, study.folder)
        except InputError as error:
            problems += error.problems
    problems += improvement.check(study)
    if study.tables.between_states and study.columns.policy_id is False:
        problems.append(
            f"{study.path}: `tables.between_states` follows lives by their IDs, and the study says "
            "policy_id = false. Remove one of the two."
        )
    if study.tables.cohorts and study.tables.improvement is None:
        problems.append(
            f'{study.path}: `tables.cohorts` needs `tables.improvement`. Add one, such as "1%".'
        )
    return problems + [
        f"{study.path}: `tables.cohorts` has {born}. Give years of the {study.calendar} calendar."
        for born in study.tables.cohorts
        if born not in study.calendar_rules.years
    ]


def inputs(study: Study) -> list[Path]:
    """The user's files that the stage reads."""
    names = _named(study.tables).values()
    standards = [path for name in names for path in table_files(name, study.folder)]
    return standards + improvement.inputs(study)


def _named(settings: Tables) -> dict[str, str]:
    names = {key: getattr(settings, key) for key in ("standard", "standard_female")}
    return {key: str(name) for key, name in names.items() if name is not None}


def tabulate(
    study: Study,
    rates: Mapping[tuple[str, str, str], Rates],
    exposure: pd.DataFrame,
    working: Working,
    followed: Mapping[str, pd.DataFrame] | None = None,
    known: Evidence | None = None,
) -> Tabulated:
    """Every table that the experience supports. Any other is left out, with a warning.

    `followed` is what `moves.count_moves` gave, if lives were followed between states. `known`
    is what the earlier stages found against the tables.
    """
    tables: dict[tuple[str, str], LifeTable] = {}
    parts: dict[str, list[pd.DataFrame]] = {table.name: [] for table in spec.TABLES}
    warnings: list[str] = []
    for sex in (*SEXES, ALL):
        own = exposure if sex == "all" else exposure[exposure["sex"] == sex]
        found = [
            *life_parts(study, rates, own, sex, tables, warnings),
            *service_parts(study, rates, working, sex),
            *move_parts(study, own, followed or {}, sex, warnings),
        ]
        for table, frame in found:
            if not frame.empty:
                parts[table.name].append(frame.assign(sex=sex))
    if not any(state == "all" for state, _ in tables):
        warnings.append("There is no life table, since no death rates could be graduated.")
    judged = findings(known or Evidence(), tables)
    for name in (spec.LIFE_TABLES.name, spec.LIFE_EXPECTANCY.name):
        parts[name] = [with_verdicts(frame, judged) for frame in parts[name]]
    frames = {
        table.name: table.conform(pd.concat(parts[table.name] or [pd.DataFrame()]))
        for table in spec.TABLES
    } | {FINDINGS.name: judged}
    return Tabulated(tables, frames, list(dict.fromkeys(warnings)))
