"""What `lifetally table` does to a life table: expand, close, project, abridge, compare."""

from dataclasses import asdict, replace
from typing import TypeVar, get_args

import numpy as np

from lifetally.cli.table_output import Answer
from lifetally.cli.table_request import Request
from lifetally.errors import InputError
from lifetally.rates import Floats, Rates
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
from lifetally.terms import CENTRE_OF_AGE_BASIS
from lifetally.user_tables.life import Found, Reading, read_life_table
from lifetally.user_tables.load import load_improvement, load_table
from lifetally.user_tables.rows import Rows
from lifetally.user_tables.source import closure_named, naming

_LAWS = ("kannisto", "coale-kisker", "denuit-goderniaux")
_CLOSING = ("closure", "fit_ages", "close_from")

Table = TypeVar("Table", LifeTable, AbridgedTable, ServiceTable)


def read_life(request: Request, rows: Rows) -> Found:
    reading = Reading(
        request.take("events"), request.take("exposure"), request.take("initial", False)
    )
    with naming(rows.place):
        grouped = rows.ages().grouped
    if grouped:
        rule = request.one_of("separation", get_args(Separation), "greville")
        reading = replace(reading, separation=rule, infant=request.number("infant", 0, 1))
    return read_life_table(rows, reading)


def with_radix(request: Request, table: Table) -> Table:
    return replace(table, radix=request.number("radix", 0, 1e15) or table.radix)


def life_answer(request: Request, found: Found, sex: str) -> Answer:
    table, warnings = found.table, list(found.warnings)
    if isinstance(table, AbridgedTable):
        if not request.has("single_ages", "method", "compare", "improvement", "age", *_CLOSING):
            return _abridged_answer(with_radix(request, table), warnings)
        table = _expanded(request, table)
    else:
        table = _at_exact_ages(request, table)
    request.take("single_ages")
    table = _closed(request, table, found.exposure, sex, warnings)
    if request.has("improvement"):
        table = _projected(request, table)
    if request.has("age"):
        table = table.starting_at(request.take("age"))
    if request.has("compare"):
        return _compared(table, load_table(request.take("compare")), warnings)
    table = with_radix(request, table)
    if request.take("abridged"):
        return _abridged_answer(abridge(table), warnings)
    notes, lines = [table.source, *table.assumptions], {table.name: "qx"}
    return Answer(
        "a table by single ages", table.name, table.to_frame(), notes, warnings, lines, table=table
    )


def _abridged_answer(table: AbridgedTable, warnings: list[str]) -> Answer:
    notes, lines = [table.source, *table.assumptions], {table.name: "mx"}
    frame = table.to_frame()
    return Answer("an abridged table", table.name, frame, notes, warnings, lines, "Central rate, m")


def _expanded(request: Request, table: AbridgedTable) -> LifeTable:
    method = request.one_of("method", get_args(Method), "pclm")
    if method in ("pclm", "osculatory"):
        return expand(table, method)
    degree = request.take("degree", 4) if method == "polynomial" else 4
    return expand(table, method, pieces=request.ages("pieces", "30"), degree=degree)


def _at_exact_ages(request: Request, table: LifeTable) -> LifeTable:
    centre = CENTRE_OF_AGE_BASIS[request.one_of("age_basis", CENTRE_OF_AGE_BASIS, "birthday")]
    if centre == 0.5:
        return table
    if table.closed:
        raise InputError(f"{table.name} is closed, so it is by exact age. Leave --age-basis out.")
    rates = Rates(table.ages, -np.log1p(-table.qx), centre, extrapolated=table.extrapolated)
    moved = LifeTable.from_rates(rates, None)
    return replace(table, qx=moved.qx, assumptions=(*table.assumptions, moved.assumptions[0]))


def _closed(
    request: Request, table: LifeTable, exposure: Floats | None, sex: str, warnings: list[str]
) -> LifeTable:
    if table.closed and not request.has(*_CLOSING):
        return table
    text = request.take("closure", "kannisto")
    name = text.strip().lower().replace("_", "-")
    if name == "none":
        return table
    if name == "open":
        return _open_ended(table)
    closure = closure_named(
        name,
        None if name in _LAWS else _to_blend_into(text),
        sex,
        request.span("fit_ages", "70-85"),
        request.take("close_from"),
    )
    try:
        closed = table.close(closure, exposure=exposure)
    except InputError as error:
        if request.has(*_CLOSING) or not table.qx[-1]:
            raise
        warnings.append(f"{error} Here the last rate is held for all older ages.")
        return _open_ended(table)
    if not request.has(*_CLOSING):
        warnings.append(
            f"The rates end at age {table.ages[-1]}, and older ones are extrapolated. "
            "See how far e moves with --closure and --fit-ages."
        )
    return closed


def _to_blend_into(text: str) -> LifeTable:
    try:
        return load_table("TD 88-90" if text == "standard" else text)
    except InputError as error:
        raise InputError(
            f"--closure is {text!r}. Use {', '.join(_LAWS)}, open, none, or a table. {error}"
        ) from None


def _open_ended(table: LifeTable) -> LifeTable:
    if table.closed:
        return table
    last = LifeTable.from_m(table.ages[-1:], -np.log1p(-table.qx[-1:]), open_ended=True)
    return replace(
        table,
        qx=np.append(table.qx[:-1], 1),
        ax=np.append(table.ax[:-1], last.ax),
        extrapolated=np.append(table.extrapolated[:-1], True),
        assumptions=(*table.assumptions, last.assumptions[-1]),
    )


def _projected(request: Request, table: LifeTable) -> LifeTable:
    born, years = request.span("born", "1360"), request.span("year", "1390-1392")
    if born is None or years is None or len(born) > 1:
        raise InputError(
            "--improvement needs one year of birth and the year of the table. "
            "Add them, as in --born 1360 --year 1400."
        )
    improvement = load_improvement(request.take("improvement"))
    return project_cohort(table, improvement, base_year=(years[0] + years[-1]) / 2, born=born[0])


def _compared(table: LifeTable, standard: LifeTable, warnings: list[str]) -> Answer:
    comparison = compare(table, standard)
    crossings = comparison.crossings
    places = ", ".join(f"{crossing.becomes} from {crossing.age:.1f}" for crossing in crossings)
    note = f"The rates cross: the first table's are {places}." if places else "They never cross."
    return Answer(
        "a comparison",
        f"{table.name} against {standard.name}",
        comparison.to_frame(),
        [*table.assumptions, note],
        warnings,
        {table.name: "qx", standard.name: "standard_qx"},
        more={"crossings": [asdict(crossing) for crossing in crossings]},
    )
