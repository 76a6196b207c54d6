"""From yearly membership extracts to audited exposures, life tables and prices."""

from lifetally.version import __version__

__all__ = ["__version__"]
