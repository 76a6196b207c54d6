"""What `lifetally table` does to a life table: the options for each step, in order."""

from dataclasses import asdict, replace
from typing import TypeVar, get_args

from lifetally.cli.given import Given
from lifetally.cli.table.answer import Answer
from lifetally.errors import InputError
from lifetally.tables import (
    AbridgedTable,
    LifeTable,
    ServiceTable,
    abridge,
    compare,
    expand,
    project_cohort,
)
from lifetally.tables.expansion import Method
from lifetally.tables.separation import Separation
from lifetally.terms import AgeBasis
from lifetally.user_tables.closing import Closing, at_exact_ages, close_table
from lifetally.user_tables.found import Found, Reading
from lifetally.user_tables.life import read_life_table
from lifetally.user_tables.load import load_improvement, load_with_warnings
from lifetally.user_tables.rows import Rows
from lifetally.user_tables.source import naming

_CLOSING = ("closure", "fit_ages", "close_from")

Table = TypeVar("Table", LifeTable, AbridgedTable, ServiceTable)


def read_life(given: Given, rows: Rows, exposure: str | None) -> Found:
    reading = Reading(given.take("events", str), exposure, given.take("initial", bool, False))
    with naming(rows.place):
        grouped = rows.ages().grouped
    if grouped:
        rule: Separation = given.one_of("separation", get_args(Separation), "greville")
        stated = rule if given.has("separation") else None
        reading = replace(reading, separation=stated, infant=given.number("infant", 0, 1))
    return read_life_table(rows, reading)


def with_radix(given: Given, table: Table) -> Table:
    return replace(table, radix=given.number("radix", 0, 1e15) or table.radix)


def life_answer(given: Given, found: Found, sex: str) -> Answer:
    table, warnings = found.table, list(found.warnings)
    if isinstance(table, AbridgedTable):
        if not given.has("single_ages", "method", "compare", "improvement", "age", *_CLOSING):
            return _abridged_answer(with_radix(given, table), warnings)
        table = _expanded(given, table)
    else:
        table = at_exact_ages(table, given.one_of("age_basis", get_args(AgeBasis), "birthday"))
    given.take("single_ages", bool)
    table, doubts = close_table(table, _closing(given), sex=sex, exposure=found.exposure)
    warnings += doubts
    if given.has("improvement"):
        table = _projected(given, table)
    if (age := given.take("age", int)) is not None:
        table = table.starting_at(age)
    if given.has("compare"):
        standard, doubts = load_with_warnings(given.text("compare"))
        return _compared(table, standard, warnings + doubts)
    table = with_radix(given, table)
    if given.take("abridged", bool):
        return _abridged_answer(abridge(table), warnings)
    notes, lines = [table.source, *table.assumptions], {table.name: "qx"}
    return Answer(
        "a table by single ages", table.name, table.to_frame(), notes, warnings, lines, table=table
    )


def _abridged_answer(table: AbridgedTable, warnings: list[str]) -> Answer:
    notes, lines = [table.source, *table.assumptions], {table.name: "mx"}
    frame = table.to_frame()
    return Answer("an abridged table", table.name, frame, notes, warnings, lines, "Central rate, m")


def _expanded(given: Given, table: AbridgedTable) -> LifeTable:
    method: Method = given.one_of("method", get_args(Method), "pclm")
    if method in ("pclm", "osculatory"):
        return expand(table, method)
    degree = given.take("degree", int, 4) if method == "polynomial" else 4
    return expand(table, method, pieces=given.ages("pieces", "30"), degree=degree)


def _closing(given: Given) -> Closing:
    closing = Closing(given.take("closure", str))
    if not closing.is_fitted:
        return closing
    ages, start = given.span("fit_ages", "70-85"), given.take("close_from", int)
    return replace(closing, fit_ages=ages, start=start)


def _projected(given: Given, table: LifeTable) -> LifeTable:
    born, years = given.span("born", "1360"), given.span("year", "1390-1392")
    if born is None or years is None or len(born) > 1:
        raise InputError(
            "--improvement needs one year of birth and the year of the table. "
            "Add them, as in --born 1360 --year 1400."
        )
    improvement = load_improvement(given.text("improvement"))
    return project_cohort(table, improvement, base_year=(years[0] + years[-1]) / 2, born=born[0])


def _compared(table: LifeTable, standard: LifeTable, warnings: list[str]) -> Answer:
    comparison = compare(table, standard)
    crossings = comparison.crossings
    places = ", ".join(f"{crossing.becomes} from {crossing.age:.1f}" for crossing in crossings)
    note = (
        f"The rates cross: those of the first table are {places}."
        if places
        else "The rates never cross."
    )
    return Answer(
        "a comparison",
        f"{table.name} against {standard.name}",
        comparison.to_frame(),
        [*table.assumptions, f"{standard.name}: {' '.join(standard.assumptions)}", note],
        warnings,
        {table.name: "qx", standard.name: "standard_qx"},
        more={"crossings": [asdict(crossing) for crossing in crossings]},
    )
