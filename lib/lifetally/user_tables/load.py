"""A life table or a scale of improvement, from a standard table's name, a file or a study.

The reader of users' files needs pandas, which is slow to import. A standard table loads without it.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from lifetally.errors import InputError
from lifetally.tables import AbridgedTable, Improvement, LifeTable, expand
from lifetally.tables.checks import OLDEST_AGE
from lifetally.tables.improvement import scale_of
from lifetally.user_tables.source import Source


def load_table(name_or_path: str, folder: Path = Path()) -> LifeTable:
    """A table by single ages, with paths taken from `folder`.

    A study's folder gives its table for all states and both sexes. An abridged table is expanded.
    A table that ends before all have died is left open.
    """
    return load_with_warnings(name_or_path, folder)[0]


def load_with_warnings(name_or_path: str, folder: Path = Path()) -> tuple[LifeTable, list[str]]:
    """The table of `load_table`, and what is doubtful in it."""
    source = Source.parse(name_or_path, folder)
    if source.is_xtbml:
        found = source.xtbml_table()
    else:
        from lifetally.user_tables.life import read_life_table
        from lifetally.user_tables.rows import read_rows

        found = read_life_table(read_rows(source))
    table = found.table
    return expand(table) if isinstance(table, AbridgedTable) else table, found.warnings


def in_whole_years(table: LifeTable) -> LifeTable:
    """A table whose open last group is spread over single ages, since a price needs each year.

    The group's force, 1 / e, is held until one in a billion of it is left, or to the oldest age.
    """
    if not table.closed or table.ax[-1] <= 1:
        return table
    force, last = 1 / table.ax[-1], int(table.ages[-1])
    more = min(int(np.ceil(np.log(1e9) / force)), OLDEST_AGE - last)
    note = f"The open group's force, {force:.4g} a year, is held from age {last} to {last + more}."
    return replace(
        table,
        ages=np.arange(table.ages[0], last + more + 1),
        qx=np.concatenate([table.qx[:-1], np.full(more, -np.expm1(-force)), [1]]),
        ax=np.append(table.ax[:-1], np.full(more + 1, 0.5)),
        extrapolated=np.append(table.extrapolated[:-1], np.ones(more + 1, bool)),
        assumptions=(*table.assumptions, note),
    )


def load_improvement(text: str, folder: Path = Path()) -> Improvement:
    """A flat rate such as `1.5%`, a scale by name or number, or a file.

    The file holds a scale, experience, or q by year and age, as a forecast does.
    """
    if match := re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*[%٪]\s*", text):
        if abs(float(match[1])) > 25:
            raise InputError(f"An improvement of {text} a year is not credible. Give under 25%.")
        return Improvement.flat(float(match[1]) / 100)
    if re.fullmatch(r"\s*[-+]?(\d*\.\d+|\d)\s*", text):
        raise InputError(f"The improvement is {text!r}. Write it with a percent sign, as in 1.5%.")
    source = Source.parse(text, folder)
    if source.is_xtbml:
        return scale_of(source.document())
    from lifetally.user_tables.improvement import read_improvement
    from lifetally.user_tables.rows import read_rows

    rows = read_rows(source)
    if rows.column is None and all(map(rows.find, ("year", "qx"))) and not rows.find("deaths"):
        from lifetally.user_tables.history import read_history

        return read_history(text, folder).improvement()
    return read_improvement(rows)
