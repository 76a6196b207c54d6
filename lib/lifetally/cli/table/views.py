"""Each form of `lifetally table`: from the options to an answer."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import get_args

import pandas as pd

from lifetally.cli.given import Given
from lifetally.cli.table.answer import Answer
from lifetally.cli.table.life import life_answer, read_life, with_radix
from lifetally.errors import InputError
from lifetally.tables import search_tables
from lifetally.tables.service import Within
from lifetally.terms import ALL
from lifetally.user_tables.decrements import kind_of_decrements, read_moves, read_service_table
from lifetally.user_tables.found import Found
from lifetally.user_tables.records import kind_of_records, read_careers, read_cases, read_cohort
from lifetally.user_tables.rows import Rows, read_rows
from lifetally.user_tables.source import Source, naming, table_files

_YEARS = "1390-1393"


def answer(given: Given) -> Answer:
    given.refuse_empty()
    if given.has("search"):
        found = _search(given.text("search"), given.has("source"))
    elif given.has("source"):
        found = _table(given)
    else:
        raise InputError(
            "No table is named. Give a file or a standard table, as in `lifetally table "
            "'TD 88-90'`, or find one with `lifetally table --search WORDS`."
        )
    given.refuse_untaken(found.what)
    return found


def files_read(given: Given) -> list[Path]:
    """The user's files that these options name."""
    names = [given.text(name) for name in ("source", "compare", "closure", "improvement")]
    names.append(given.text("exposure"))
    files = [path for name in names if name for path in table_files(name)]
    if given.text("kind") == "service" and files:
        files += filter(None, [Source.parse(names[0]).service_table().path])
    return files


def _search(words: str, with_source: bool) -> Answer:
    if with_source:
        raise InputError("--search takes no table. Put all the words in quotes, as 'france male'.")
    rows = [asdict(listing) for listing in search_tables(words)]
    frame = pd.DataFrame(rows, columns=["number", "name", "kind", "nation"])
    note = f"{len(rows):,} found. " + ("Use a name or number." if rows else "Try fewer words.")
    return Answer("a search", "Standard tables", frame, [note])


def _table(given: Given) -> Answer:
    source, kind = Source.parse(given.text("source")), given.take("kind", str)
    if source.is_xtbml:
        if kind not in (None, "life", "cohort"):
            raise InputError(f"{source.text} is a life table. Leave --kind {kind} out.")
        if given.has("year") and source.document().has_years:
            source = source.choose(year=given.text("year"))
        return life_answer(given, source.xtbml_table(), ALL)
    if kind == "service":
        source = source.service_table()
    source, exposure = source.with_exposure(given.take("exposure", str))
    named = [name for name in (given.take("events", str), exposure) if name]
    # With --improvement, the year is the table's own, whether or not its file has such a column.
    year = None if given.has("improvement") else given.take("year", str)
    rows = read_rows(source.choose(sex=given.take("sex", str), year=year), named)
    if given.has("year") and given.has("improvement") and rows.find("year"):
        rows = rows.having("year", given.text("year"))
    with naming(rows.place):
        chosen = rows.column or given.has("events", "exposure")
        kind = kind or (None if chosen else kind_of_records(rows) or kind_of_decrements(rows))
    if kind in (None, "life") or (kind == "cohort" and given.has("improvement")):
        return life_answer(given, read_life(given, rows, exposure), rows.sex)
    given.cannot_use(["events", "exposure"], f"with --kind {kind}")
    return {"cohort": _cohort, "service": _service, "states": _states, "cases": _cases}[kind](
        given, rows
    )


def _cohort(given: Given, rows: Rows) -> Answer:
    born, observed = given.span("born", "1280-1290"), given.span("observed", _YEARS)
    with naming(rows.place):
        cohort, notes = read_cohort(rows, born, observed)
    table = replace(cohort.table, source=rows.name, assumptions=(*notes, *cohort.table.assumptions))
    return life_answer(given, Found(table, warnings=list(cohort.warnings)), rows.sex)


def _service(given: Given, rows: Rows) -> Answer:
    assumption: Within = given.one_of("assumption", get_args(Within), "constant-force")
    with naming(rows.place):
        table, note = read_service_table(rows, given.take("independent", bool, False), assumption)
    if (age := given.take("age", int)) is not None:
        table = table.starting_at(age)
    table = with_radix(given, table)
    notes = [
        note,
        f"Assumption for each decrement within a year of age: {assumption.replace('-', ' ')}.",
    ]
    frame = table.to_frame()
    if "retirement" in table.decrements and (retired := frame["retirement"].sum()):
        frame["share_of_retirements"] = frame["retirement"] / retired
        notes.append(f"The mean age at retirement is {table.mean_age_at('retirement')[0]:.2f}.")
    lines = {name: f"q_{name}" for name in table.decrements}
    return Answer("a service table", rows.name, frame, notes, lines=lines, axis="Dependent rate")


def _states(given: Given, rows: Rows) -> Answer:
    notes = ["Each rate is a force, constant within the year of age."]
    of_moves = kind_of_decrements(rows) == "states"
    observed = None if of_moves else given.span("observed", _YEARS)
    with naming(rows.place):
        table, read = (read_moves(rows), []) if of_moves else read_careers(rows, observed)
    usual = "active" if "active" in table.states else table.states[0]
    chances = table.occupancy(given.text("start_in", usual).lower(), given.take("age", int))
    columns = {f"{origin}_to_{target}": m for (origin, target), m in table.rates.items()}
    columns |= {f"years_{state}": years for state, years in (table.exposure or {}).items()}
    frame = chances.merge(pd.DataFrame({"age": table.ages, **columns}), on="age", how="left")
    lines, axis = {state: state for state in table.states}, "Chance of being in the state"
    return Answer(
        "a table of states", rows.name, frame, [*read, *notes], lines=lines, axis=axis, log=False
    )


def _cases(given: Given, rows: Rows) -> Answer:
    observed = given.span("observed", _YEARS)
    with naming(rows.place):
        frame, notes = read_cases(rows, observed)
    lines, axis = {"kind": "still_open"}, "Share still open"
    return Answer(
        "a table of pension cases", rows.name, frame, notes, lines=lines, axis=axis, log=False
    )
