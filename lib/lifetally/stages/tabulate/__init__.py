"""The tabulate stage: from graduated rates to life tables, and all that is read off them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from lifetally.dictionary import tables as spec
from lifetally.dictionary.spec import TableSpec
from lifetally.errors import InputError
from lifetally.rates import Rates
from lifetally.stages.tabulate.moves import (
    closures_by_duration,
    move_rates,
    state_chances,
    state_table,
)
from lifetally.stages.tabulate.service import retirement_shares, service_table, working_life
from lifetally.study import Study
from lifetally.study.tables import ClosureName, Tables
from lifetally.tables import Improvement, LifeTable, abridge, compare, project_cohort
from lifetally.tables.closure import Closure
from lifetally.terms import ALL, DECREMENTS, SEXES, STATES
from lifetally.user_tables.source import (
    closure_named,
    load_improvement,
    load_table,
    naming,
    table_files,
)

_FITTED = "fitted"
_PENSION_AGE = 60
_DEATHS_ABOVE_LAST_AGE = 10
# A smooth ln m never leaves its usual yearly rise by so much: this is a break.
_JUMP = 0.25

Parts = Iterator[tuple[TableSpec, pd.DataFrame]]


@dataclass(frozen=True)
class Tabulated:
    """The life tables by (state, sex), the stage's result tables, and what needs attention."""

    life_tables: Mapping[tuple[str, str], LifeTable]
    frames: Mapping[str, pd.DataFrame]
    warnings: Sequence[str]


def check(study: Study) -> list[str]:
    """The mistakes in [tables] that only the files can show."""
    problems: list[str] = []
    for key, name in _named(study.tables).items():
        try:
            with naming(f"{study.path}: `tables.{key}`"):
                (load_improvement if key == "improvement" else load_table)(name, study.folder)
        except InputError as error:
            problems += error.problems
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
    return [path for name in names for path in table_files(name, study.folder)]


def _named(settings: Tables) -> dict[str, str]:
    names = {key: getattr(settings, key) for key in ("standard", "standard_female", "improvement")}
    return {key: str(name) for key, name in names.items() if name not in (None, _FITTED)}


def tabulate(
    study: Study,
    rates: Mapping[tuple[str, str, str], Rates],
    exposure: pd.DataFrame,
    retirements: pd.DataFrame,
    followed: Mapping[str, pd.DataFrame] | None = None,
) -> Tabulated:
    """Every table that the experience supports. Any other is left out, with a warning.

    `followed` is what `moves.count_moves` gave, if lives were followed between states.
    """
    tables: dict[tuple[str, str], LifeTable] = {}
    parts: dict[str, list[pd.DataFrame]] = {table.name: [] for table in spec.TABLES}
    warnings: list[str] = []
    for sex in (*SEXES, ALL):
        own = exposure if sex == "all" else exposure[exposure["sex"] == sex]
        retired = retirements if sex == "all" else retirements[retirements["sex"] == sex]
        found = [
            *_life_tables(study, rates, own, sex, tables, warnings),
            *_service(study, rates, own, retired, sex),
            *_between_states(study, own, followed or {}, sex, warnings),
        ]
        for table, frame in found:
            if not frame.empty:
                parts[table.name].append(frame.assign(sex=sex))
    if not any(state == "all" for state, _ in tables):
        warnings.append("There is no life table, since no death rates could be graduated.")
    frames = {
        table.name: table.conform(pd.concat(parts[table.name] or [pd.DataFrame()]))
        for table in spec.TABLES
    }
    return Tabulated(tables, frames, list(dict.fromkeys(warnings)))


def _life_tables(
    study: Study,
    rates: Mapping[tuple[str, str, str], Rates],
    exposure: pd.DataFrame,
    sex: str,
    tables: dict[tuple[str, str], LifeTable],
    warnings: list[str],
) -> Parts:
    settings = study.tables
    name = settings.standard_female if sex == "female" else None
    standard = load_table(str(name or settings.standard), study.folder)
    for state in (ALL, *STATES):
        if (graduated := rates.get((state, "death", sex))) is None:
            continue
        title = f"The table of {state} lives ({'both sexes' if sex == 'all' else sex})"
        closures = _closures(settings, graduated, standard, sex)
        chosen, table, failures = _first_that_fits(graduated, closures, settings.closure, title)
        if failures:
            outcome = f"is closed by `{chosen}`" if table else "could not be made"
            warnings.append(f"The life table of {state} lives, {sex}, {outcome}. {failures[0]}")
        if table is None:
            continue
        tables[state, sex] = table
        lower, upper = table.ex_limits() or (np.nan, np.nan)
        frame = table.to_frame().assign(state=state, ex_lower=lower, ex_upper=upper)
        yield spec.LIFE_TABLES, frame
        yield spec.ABRIDGED_TABLES, abridge(table).to_frame().assign(state=state)
        if state == "all":
            start = closures[chosen].start
            yield spec.LIFE_EXPECTANCY, _expectancy(frame, standard, settings.quote_ages, start)
            yield spec.CLOSURES, _between_closures(graduated, closures, chosen, settings)
            try:
                yield from _against(table, standard)
                yield from _cohorts(study, table, exposure, warnings)
            except InputError as error:
                warnings.append(f"A table for {sex} is left out. {error}")


def _closures(settings: Tables, rates: Rates, standard: LifeTable, sex: str) -> dict[str, Closure]:
    """Each closure, all from the same age, so that they can be compared."""
    observed = rates.ages if rates.extrapolated is None else rates.ages[~rates.extrapolated]
    first, end = int(rates.ages[0]), int(observed.max(initial=rates.ages[0])) + 1
    fitted = None
    if settings.fit_ages and first <= settings.fit_ages[0] and settings.fit_ages[1] < end:
        fitted = range(settings.fit_ages[0], settings.fit_ages[1] + 1)
    if settings.close_from is not None and settings.close_from > first:
        start = min(settings.close_from, end)
    elif fitted is not None:
        start = fitted.stop
    elif rates.events is not None and rates.events.any():
        above = np.cumsum(rates.events[::-1])[::-1]
        enough = above >= min(_DEATHS_ABOVE_LAST_AGE, above[0] / 4)
        start = min(int(rates.ages[enough][-1]) + 1, end)
    else:
        start = end
    fitted = fitted or _after_break(rates, start)
    return {
        name: closure_named(name, standard, sex, fitted, start) for name in get_args(ClosureName)
    }


def _after_break(rates: Rates, start: int) -> range | None:
    """The ages between a break and the closure, if a law fitted as usual would span the break."""
    near = (rates.ages < start) & (rates.ages >= start - Closure.usual_ages) & (rates.m > 0)
    rises = np.diff(np.log(rates.m[near]))
    jumps = rates.ages[near][1:][np.abs(rises - np.median(rises)) > _JUMP] if rises.size else []
    # Moving the rates to exact ages spreads a break over the ages on either side of it.
    ages = range(int(jumps[-1]) + (rates.centre > 0.5), start) if len(jumps) else range(0)
    return ages if len(ages) >= Closure.fewest_ages else None


def _closed(rates: Rates, closure: Closure, name: str = "The table") -> LifeTable:
    # Wild rates at thin ages that the closure replaces must not stop the table being made.
    replaced = rates.ages >= max(closure.start or 0, *closure.ages or [0]) + 1
    tamed = replace(rates, m=np.where(replaced, np.minimum(rates.m, 1), rates.m))
    return LifeTable.from_rates(tamed, closure, name=name)


def _first_that_fits(
    rates: Rates, closures: Mapping[str, Closure], wanted: str, title: str
) -> tuple[str, LifeTable | None, list[str]]:
    failures: list[str] = []
    for name in dict.fromkeys([wanted, "standard", "denuit-goderniaux"]):
        try:
            return name, _closed(rates, closures[name], title), failures
        except InputError as error:
            failures.append(str(error))
    return wanted, None, failures


def _expectancy(
    frame: pd.DataFrame, standard: LifeTable, ages: Sequence[int], start: int | None
) -> pd.DataFrame:
    beyond = (frame["Lx"] * frame["extrapolated"])[::-1].cumsum()
    standard_ex = frame["age"].map(standard.to_frame().set_index("age")["ex"])
    return frame.assign(
        standard=standard.name,
        standard_ex=standard_ex,
        difference=frame["ex"] - standard_ex,
        extrapolated_from=start,
        share_extrapolated=beyond / frame["Tx"],
    )[frame["age"].isin(ages)]


def _between_closures(
    rates: Rates, closures: Mapping[str, Closure], chosen: str, settings: Tables
) -> pd.DataFrame:
    rows, interest = [], settings.annuity_interest
    for name, closure in closures.items():
        try:
            table = _closed(replace(rates, log_covariance=None), closure)
        except InputError:
            continue
        age = int(np.clip(_PENSION_AGE, table.ages[0], table.ages[-1]))
        alive = table.lx[table.position(age) :]
        annuity = alive / alive[0] @ (1 + interest) ** -np.arange(len(alive))
        rows.append((name, closure.start, age, table.expectancy(age), annuity))
    frame = pd.DataFrame(rows, columns=["closure", "extrapolated_from", "age", "ex", "annuity"])
    used = frame[frame["closure"] == chosen].iloc[0]
    return frame.assign(
        chosen=frame["closure"] == chosen,
        interest=interest,
        ex_change=frame["ex"] - used["ex"],
        annuity_change=frame["annuity"] / used["annuity"] - 1,
    )


def _against(table: LifeTable, standard: LifeTable) -> Parts:
    comparison = compare(table, standard)
    yield spec.COMPARISON, comparison.to_frame().assign(standard=standard.name)
    yield spec.CROSSINGS, pd.DataFrame(comparison.crossings).assign(standard=standard.name)


def _cohorts(study: Study, table: LifeTable, exposure: pd.DataFrame, warnings: list[str]) -> Parts:
    settings = study.tables
    if settings.improvement is None:
        return
    deaths = exposure[exposure["decrement"] == "death"]
    if settings.improvement == _FITTED:
        improvement = _trend(deaths)
        columns = {"age": improvement.ages, "improvement": improvement.rates[:, 0]}
        yield spec.IMPROVEMENT, pd.DataFrame(columns)
        warnings.append(
            "The cohort tables carry the study's own trend forward for decades. Over a few years "
            "that trend is mostly chance, and deaths not yet reported pass for improvement."
        )
    else:
        improvement = load_improvement(settings.improvement, study.folder)
    base = float(np.average(deaths["year"], weights=deaths["central_exposure"]))
    for born in settings.cohorts or [int(base) - age for age in (60, 40, 20)]:
        cohort = project_cohort(table, improvement, base_year=base, born=born)
        yield spec.COHORT_TABLES, cohort.to_frame().assign(born=born)


def _trend(deaths: pd.DataFrame) -> Improvement:
    """The trend at the ages that hold the middle 90% of deaths; the others take the nearest."""
    share = deaths.groupby("age")["events"].sum().cumsum() / deaths["events"].sum()
    rich = deaths[deaths["age"].between((share >= 0.05).idxmax(), (share >= 0.95).idxmax())]
    columns = (rich[name] for name in ("year", "age", "events", "central_exposure"))
    return Improvement.fit(*columns, window=15)


def _between_states(
    study: Study,
    exposure: pd.DataFrame,
    followed: Mapping[str, pd.DataFrame],
    sex: str,
    warnings: list[str],
) -> Parts:
    if "cases" in followed and sex == "all":
        yield spec.CASE_CLOSURES, closures_by_duration(followed["cases"])
    if "absences" not in followed or exposure.empty:
        return
    absences = followed["absences"]
    own = absences if sex == "all" else absences[absences["sex"] == sex]
    try:
        table = state_table(exposure, own, closing="cases" in followed)
        yield spec.MOVES, move_rates(table)
        yield spec.STATE_CHANCES, state_chances(table, study.age_basis)
    except InputError as error:
        warnings.append(f"A table of moves between states for {sex} is left out. {error}")


def _service(
    study: Study,
    rates: Mapping[tuple[str, str, str], Rates],
    exposure: pd.DataFrame,
    retirements: pd.DataFrame,
    sex: str,
) -> Parts:
    graduated = {name: rates.get(("active", name, sex)) for name in DECREMENTS}
    table = service_table(exposure[exposure["state"] == "active"], graduated, study.age_basis)
    if table is not None:
        yield spec.SERVICE_TABLE, table.to_frame()
        yield spec.WORKING_LIFE, working_life(table)
    yield spec.RETIREMENT_AGES, retirement_shares(retirements, "age")
    yield spec.RETIREMENT_SERVICE, retirement_shares(retirements, "service")
