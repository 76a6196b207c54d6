"""`lifetally price`."""

from lifetally.cli.price.options import price

__all__ = ["price"]
