"""`lifetally table`."""

from lifetally.cli.table.options import table

__all__ = ["table"]
