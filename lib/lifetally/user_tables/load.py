"""A life table or a scale of improvement, from a standard table's name, a file or a study.

The reader of users' files needs pandas, which is slow to import. A standard table loads without it.
"""

import re
from pathlib import Path

from lifetally.errors import InputError
from lifetally.tables import AbridgedTable, Improvement, LifeTable, expand
from lifetally.tables.improvement import scale_of
from lifetally.user_tables.source import Source


def load_table(name_or_path: str, folder: Path = Path()) -> LifeTable:
    """A table by single ages, with paths taken from `folder`.

    A study's folder gives its table for all states and both sexes. An abridged table is expanded.
    A table that ends before all have died is left open.
    """
    source = Source.parse(name_or_path, folder)
    if source.is_xtbml:
        return source.xtbml_table()
    from lifetally.user_tables.life import read_life_table
    from lifetally.user_tables.rows import read_rows

    table = read_life_table(read_rows(source)).table
    return expand(table) if isinstance(table, AbridgedTable) else table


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
    from lifetally.user_tables.life import read_improvement
    from lifetally.user_tables.rows import read_rows

    rows = read_rows(source)
    if rows.column is None and all(map(rows.find, ("year", "qx"))) and not rows.find("deaths"):
        from lifetally.user_tables.history import read_history

        return read_history(text, folder).improvement()
    return read_improvement(rows)
