"""`lifetally forecast`."""

from lifetally.cli.forecast.options import forecast

__all__ = ["forecast"]
