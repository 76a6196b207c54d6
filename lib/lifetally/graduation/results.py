"""What every result can do, and how a calculation declines to give one."""

from abc import ABC, abstractmethod
from html import escape

import pandas as pd

from lifetally.errors import InputError


class CannotFitError(InputError):
    """These data cannot bear this calculation. Other series may be fine."""


class Result(ABC):
    """A result that is a table, and shows as one in a notebook."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The result as a table."""

    @abstractmethod
    def describe(self) -> str:
        """The result in a line of words."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.describe()}>"

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(index=False, na_rep="", max_rows=120, escape=True)
        return f"<p>{escape(self.describe())}</p>{table}"
