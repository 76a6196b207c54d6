"""`price` and `graduate` say how they read each table, as `table` does above its rows."""

from collections.abc import Sequence

from lifetally.cli.output import say, warn
from lifetally.tables import LifeTable
from lifetally.user_tables.load import in_whole_years, load_with_warnings


def tell(name: str, notes: Sequence[str], warnings: Sequence[str] = ()) -> None:
    say("\n".join([name, *(f"  {note}" for note in notes)]))
    for warning in warnings:
        warn(warning)


def table_as_read(name: str, *, for_prices: bool = False) -> LifeTable:
    """The table of this name, once standard error has been told how it was read."""
    table, warnings = load_with_warnings(name)
    table = in_whole_years(table) if for_prices else table
    tell(table.name, table.assumptions, warnings)
    return table
