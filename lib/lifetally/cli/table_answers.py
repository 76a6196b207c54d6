"""Each form of `lifetally table`: from the options to an answer."""

from dataclasses import asdict, replace
from typing import get_args

import pandas as pd

from lifetally.cli.table_life import life_answer, read_life, with_radix
from lifetally.cli.table_output import Answer
from lifetally.cli.table_request import Request
from lifetally.errors import InputError
from lifetally.tables import search_tables
from lifetally.tables.service import Within
from lifetally.user_tables.decrements import kind_of_decrements, read_moves, read_service_table
from lifetally.user_tables.life import Found
from lifetally.user_tables.records import kind_of_records, read_careers, read_cases, read_cohort
from lifetally.user_tables.rows import Rows, read_rows
from lifetally.user_tables.source import Source, naming

_YEARS = "1390-1393"


def answer(request: Request) -> Answer:
    if request.has("search"):
        found = _search(request.take("search"), request.has("source"))
    elif request.has("source"):
        found = _table(request)
    else:
        raise InputError(
            "No table is named. Give a file or a standard table, as in `lifetally table "
            "'TD 88-90'`, or find one with `lifetally table --search WORDS`."
        )
    request.finish(found.what)
    return found


def _search(words: str, with_source: bool) -> Answer:
    if with_source:
        raise InputError("--search takes no table. Put all the words in quotes, as 'france male'.")
    rows = [asdict(listing) for listing in search_tables(words)]
    frame = pd.DataFrame(rows, columns=["number", "name", "kind", "nation"])
    note = f"{len(rows):,} found. " + ("Use a name or number." if rows else "Try fewer words.")
    return Answer("a search", "Standard tables", frame, [note])


def _table(request: Request) -> Answer:
    source, kind = Source.parse(request.take("source")), request.take("kind")
    if source.is_xtbml:
        if kind not in (None, "life", "cohort"):
            raise InputError(f"{source.text} is a life table. Leave --kind {kind} out.")
        return life_answer(request, Found(source.xtbml_table()), "all")
    if kind == "service" and source.path and source.path.name == "life_tables.csv":
        source = replace(source, path=source.path.with_name("service_table.csv"))
    rows = read_rows(source.choose(sex=request.take("sex")))
    # With --improvement, the year is the table's own, whether or not its file has such a column.
    if request.has("year") and (rows.find("year") or not request.has("improvement")):
        rows = rows.having("year", request.take("year"))
    with naming(rows.place):
        chosen = rows.column or request.has("events", "exposure")
        kind = kind or (None if chosen else kind_of_records(rows) or kind_of_decrements(rows))
    if kind in (None, "life") or (kind == "cohort" and request.has("improvement")):
        return life_answer(request, read_life(request, rows), rows.sex)
    return {"cohort": _cohort, "service": _service, "states": _states, "cases": _cases}[kind](
        request, rows
    )


def _cohort(request: Request, rows: Rows) -> Answer:
    born, observed = request.span("born", "1280-1290"), request.span("observed", _YEARS)
    with naming(rows.place):
        cohort, notes = read_cohort(rows, born, observed)
    table = replace(cohort.table, source=rows.name, assumptions=(*notes, *cohort.table.assumptions))
    return life_answer(request, Found(table, warnings=list(cohort.warnings)), rows.sex)


def _service(request: Request, rows: Rows) -> Answer:
    assumption = request.one_of("assumption", get_args(Within), "constant-force")
    with naming(rows.place):
        table, note = read_service_table(rows, request.take("independent", False), assumption)
    if request.has("age"):
        table = table.starting_at(request.take("age"))
    table = with_radix(request, table)
    notes = [note, f"Within a year of age, each decrement is {assumption.replace('-', ' ')}."]
    frame = table.to_frame()
    if "retirement" in table.decrements and (retired := frame["retirement"].sum()):
        frame["share_of_retirements"] = frame["retirement"] / retired
        notes.append(f"The mean age at retirement is {table.mean_age_at('retirement')[0]:.2f}.")
    lines = {name: f"q_{name}" for name in table.decrements}
    return Answer("a service table", rows.name, frame, notes, lines=lines, axis="Dependent rate")


def _states(request: Request, rows: Rows) -> Answer:
    notes = ["Each rate is a force, constant within the year of age."]
    of_moves = kind_of_decrements(rows) == "states"
    observed = None if of_moves else request.span("observed", _YEARS)
    with naming(rows.place):
        table, read = (read_moves(rows), []) if of_moves else read_careers(rows, observed)
    usual = "active" if "active" in table.states else table.states[0]
    chances = table.occupancy(request.take("start_in", usual).lower(), request.take("age"))
    columns = {f"{origin}_to_{target}": m for (origin, target), m in table.rates.items()}
    columns |= {f"years_{state}": years for state, years in (table.exposure or {}).items()}
    frame = chances.merge(pd.DataFrame({"age": table.ages, **columns}), on="age", how="left")
    lines, axis = {state: state for state in table.states}, "Chance of being in the state"
    return Answer("states", rows.name, frame, [*read, *notes], lines=lines, axis=axis, log=False)


def _cases(request: Request, rows: Rows) -> Answer:
    observed = request.span("observed", _YEARS)
    with naming(rows.place):
        frame, notes = read_cases(rows, observed)
    lines, axis = {"kind": "still_open"}, "Share still open"
    return Answer("pension cases", rows.name, frame, notes, lines=lines, axis=axis, log=False)
