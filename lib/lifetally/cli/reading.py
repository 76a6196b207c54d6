"""`price` and `graduate` say how they read each table, as `table` does above its rows."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from lifetally.cli.output import say, warn
from lifetally.errors import InputError
from lifetally.tables import LifeTable
from lifetally.user_tables.load import in_whole_years, load_with_warnings


def tell(name: str, notes: Sequence[str], warnings: Sequence[str] = ()) -> None:
    say("\n".join([name, *(f"  {note}" for note in notes)]))
    for warning in warnings:
        warn(warning)


@contextmanager
def advising_on(names: Sequence[str]) -> Iterator[None]:
    """Where there is one table, the advice to close `FILE` names it, so that it can be pasted."""
    try:
        yield
    except InputError as error:
        if len(names) != 1:
            raise
        command = f"`lifetally table {shlex.quote(names[0])} "
        problems = (text.replace("`lifetally table FILE ", command) for text in error.problems)
        raise InputError(*problems) from None


def table_as_read(name: str, *, for_prices: bool = False) -> LifeTable:
    """The table of this name, once standard error has been told how it was read."""
    table, warnings = load_with_warnings(name)
    table = in_whole_years(table) if for_prices else table
    tell(table.name, table.assumptions, warnings)
    return table
