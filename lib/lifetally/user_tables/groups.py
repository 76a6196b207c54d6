"""An abridged table from a user's file of age groups."""

from dataclasses import replace

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Floats
from lifetally.tables import AbridgedTable, checks
from lifetally.user_tables.counts import deaths_columns, exposure_column
from lifetally.user_tables.found import Found, Reading
from lifetally.user_tables.rows import Rows


def read_groups(rows: Rows, starts: Floats, kind: str, values: Floats, reading: Reading) -> Found:
    if kind == "m":
        return Found(
            groups_from_m(rows, starts, values, reading),
            warnings=_disagreements(rows, starts, values),
        )
    last_ex = None
    if rows.find("ex"):
        last_ex = float(rows.numbers("ex", allow_empty=True)[np.argmax(starts)])
    ages, (values,) = checks.by_age(starts, values, single=False)
    if kind == "q" and values[-1] < 1:
        raise InputError(
            f"At age {ages[-1]}, q is {values[-1]:g}, but grouped ages must end with an open "
            "group, whose q is 1. Add that group; or if these are single ages, give every age. "
            f"If they are central rates, use `{rows.source.spelt('as=m')}`."
        )
    make = AbridgedTable.from_l if kind == "l" else AbridgedTable.from_q
    rule = reading.separation or "greville"
    return Found(make(ages, values, last_ex=last_ex, separation=rule, sex=rows.sex))


def groups_from_m(rows: Rows, starts: Floats, m: Floats, reading: Reading) -> AbridgedTable:
    ax = np.full(len(starts), np.nan)
    notes: tuple[str, ...] = ()
    is_whole = {"lx", "Lx"} <= set(rows.frame) and len(rows.frame) == len(starts)
    if (column := rows.find("nax", "ax")) and len(rows.frame) == len(starts):
        ax = rows.numbers(column, allow_empty=True)
    elif is_whole and not (reading.separation or rows.column):
        m, ax = _as_printed(rows, starts, m)
        notes = ("The rates and the years lived are those that its columns `lx` and `Lx` imply.",)
    if reading.infant is not None:
        if not {0, 1} <= set(starts):
            raise InputError("The table has no group for age 0 alone. Leave --infant out.")
        ax[starts == 0] = reading.infant
    rule = reading.separation or "greville"
    table = AbridgedTable.from_m(starts, m, ax=ax, separation=rule, sex=rows.sex)
    return replace(table, assumptions=(*notes, *table.assumptions))


def _as_printed(rows: Rows, starts: Floats, m: Floats) -> tuple[Floats, Floats]:
    """Each group's m and separation factor from l and L, which give the publisher's own e.

    Where under 100 die, rounding spoils them, and the file's m stands.
    """
    order, back = np.argsort(starts), np.argsort(np.argsort(starts))
    lx, lived = (rows.numbers(name, allow_empty=True)[order] for name in ("lx", "Lx"))
    deaths, width = -np.diff(lx, append=0), np.diff(starts[order])
    with np.errstate(all="ignore"):
        ax = (lived[:-1] - width * lx[1:]) / deaths[:-1]
        sound = (deaths >= 100) & np.append((ax > 0) & (ax < width), lived[-1] > 0)
        rates = np.where(sound, deaths / lived, m[order])
    return rates[back], np.append(np.where(sound[:-1], ax, np.nan), np.nan)[back]


def _disagreements(rows: Rows, starts: Floats, m: Floats) -> list[str]:
    """A warning if a file's rates are not its deaths over its population."""
    deaths, exposure = deaths_columns(rows, None), exposure_column(rows, None)
    if not deaths or exposure is None:
        return []
    died = np.mean([rows.numbers(column, allow_empty=True) for column in deaths], axis=0)
    astray = np.abs(m * rows.numbers(exposure, allow_empty=True) - died) > 0.1 * died + 1
    doubt = (
        f"{rows.place}: at {checks.name_ages(starts[astray].astype(np.int64))}, the rate differs "
        "by over 10% from deaths / population. The table uses the rates."
    )
    return [doubt] if astray.any() else []
