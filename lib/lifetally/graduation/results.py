"""What every result can do, and how a calculation declines to give one."""

from abc import ABC, abstractmethod

import pandas as pd

from lifetally.errors import InputError
from lifetally.notebook import as_html


class CannotFitError(InputError):
    """This calculation is not possible with these data. It may be with another series."""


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
        return as_html(self.describe(), [], self.to_frame())
