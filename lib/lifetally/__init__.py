"""From yearly membership extracts to audited exposures, life tables and prices."""

from typing import TYPE_CHECKING

from lifetally.errors import GateError, InputError
from lifetally.version import __version__

if TYPE_CHECKING:
    from lifetally.api import open_study

__all__ = ["GateError", "InputError", "__version__", "open_study"]


def __getattr__(name: str) -> object:
    """`open_study` is imported when it is first used, so that `--help` stays quick."""
    if name != "open_study":
        raise AttributeError(f"module 'lifetally' has no attribute {name!r}")
    from lifetally.api import open_study

    return open_study
