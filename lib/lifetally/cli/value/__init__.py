"""`lifetally value`."""

from lifetally.cli.value.options import value

__all__ = ["value"]
