"""`lifetally graduate`."""

from lifetally.cli.graduate.options import graduate

__all__ = ["graduate"]
