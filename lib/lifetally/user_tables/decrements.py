"""A service table, or a model of moves between states, from a user's file of rates or counts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.rates import Floats
from lifetally.tables import ServiceTable, StateTable, checks
from lifetally.tables.service import Within
from lifetally.user_tables.quantity import scaled
from lifetally.user_tables.rows import Rows, labels

_DECREMENTS = {
    "death": ("death", "deaths", "فوت"),
    "disability": ("disability", "disabilities", "از کار افتادگی"),
    "retirement": ("retirement", "retirements", "بازنشستگی"),
    "withdrawal": ("withdrawal", "withdrawals", "ترک کار"),
}
_PREFIXES = ("q_", "independent_", "m_", "")
_SUFFIXES = ("", "_per_1000")


def kind_of_decrements(rows: Rows) -> str | None:
    """`states` or `service`, if the headers are those of such a table."""
    if rows.find("from") and rows.find("to") and not rows.find("qx", "lx", "mx", "deaths"):
        return "states"
    named = {name for prefix in _PREFIXES for name in _columns(rows, prefix)}
    return "service" if len(named) > 1 and named & {"retirement", "withdrawal"} else None


def read_service_table(
    rows: Rows, independent: bool, assumption: Within
) -> tuple[ServiceTable, str]:
    """The table, and how its columns were read.

    `q_death` is a dependent rate, `independent_death` an independent one, and `m_death` a central
    one. A bare `death` is a count beside `lx` or `exposure`, and otherwise a rate.
    """
    prefixes = ("independent_", "q_", "") if independent else _PREFIXES
    prefix = next((prefix for prefix in prefixes if _columns(rows, prefix)), None)
    if prefix is None:
        raise InputError(f"No column is a decrement. Name them from: {', '.join(_DECREMENTS)}.")
    columns = _columns(rows, prefix)
    for name in columns.values():
        rows.must_be_one_table(name)
    ages, values = rows.numbers("age", "x"), {name: scaled(rows, c) for name, c in columns.items()}
    counted = not prefix and not independent
    if counted and rows.find("lx"):
        table, kind = (
            ServiceTable.from_counts(ages, rows.numbers("lx"), values, assumption),
            "counts",
        )
    elif counted and rows.find("exposure", "central_exposure"):
        whole, years = ages.astype(np.int64), rows.numbers("exposure", "central_exposure")
        rates = {name: checks.central_rates(whole, d, years) for name, d in values.items()}
        table, kind = ServiceTable.from_m(ages, rates), "exits on central exposure"
    elif prefix == "m_":
        table, kind = ServiceTable.from_m(ages, values), "central rates"
    elif independent or prefix == "independent_":
        table, kind = ServiceTable.from_independent(ages, values, assumption), "independent rates"
    else:
        table, kind = ServiceTable.from_dependent(ages, values, assumption), "dependent rates"
    note = f"The columns {', '.join(columns.values())} are read as {kind}."
    return replace(table, assumption=assumption), note


def _columns(rows: Rows, prefix: str) -> dict[str, str]:
    found = {
        name: rows.find(*(prefix + word + suffix for suffix in _SUFFIXES for word in spellings))
        for name, spellings in _DECREMENTS.items()
    }
    columns = {name: column for name, column in found.items() if column}
    if prefix and columns:
        # With a prefix, any other decrement can be told from the rest of the file's columns.
        others = (str(c) for c in rows.frame.columns if c not in columns.values())
        columns |= {c.removeprefix(prefix): c for c in others if c.startswith(prefix)}
    return columns


def read_moves(rows: Rows) -> StateTable:
    """A row for each `age`, `from` and `to`, with a `rate`, or with `events` and `exposure`.

    A move that has no row at an age does not happen there.
    """
    origin, target = rows.find("from"), rows.find("to")
    assert origin
    assert target
    counted = rows.find("rate") is None
    states = labels(pd.concat([rows.frame[origin], rows.frame[target]]))
    cells = pd.DataFrame(
        {
            "age": rows.numbers("age", "x"),
            "from": states.iloc[: len(rows.frame)],
            "to": states.iloc[len(rows.frame) :],
            "amount": rows.numbers("events" if counted else "rate"),
            "years": rows.numbers("exposure", "central_exposure") if counted else 1.0,
        }
    )
    ages, _ = checks.by_age(cells["age"].unique())
    faults = {
        "`from` or `to` is empty. Name both states.": (cells[["from", "to"]] == "").any(axis=1),
        "this move is repeated at this age. Keep one row.": cells.duplicated(["age", "from", "to"]),
        "moves from one state at one age must have the same exposure. Correct this one.": (
            cells["years"] != cells.groupby(["age", "from"])["years"].transform("first")
        ),
    }
    for fault, wrong in faults.items():
        if wrong.any():
            raise InputError(f"{rows.place}, line {wrong.idxmax()}: {fault}")

    def by_age(part: pd.DataFrame, column: str) -> Floats:
        return part.groupby("age")[column].first().reindex(ages, fill_value=0).to_numpy(np.float64)

    moves = cells.groupby(["from", "to"], sort=False)
    amounts = {(str(a), str(b)): by_age(part, "amount") for (a, b), part in moves}
    if not counted:
        return StateTable.from_m(ages, amounts)
    years = {str(state): by_age(part, "years") for state, part in cells.groupby("from")}
    return StateTable.from_counts(ages, amounts, years)
