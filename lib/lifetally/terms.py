"""The words that every part shares: sexes, statuses, states, decrements and age bases."""

from enum import IntEnum
from typing import Literal


class Sex(IntEnum):
    """The codes are stored in warehouses."""

    male = 1
    female = 2


class Status(IntEnum):
    """What a row of an extract says of its life. The codes are stored in warehouses."""

    active = 1
    withdrawn = 2
    retired = 3
    disabled = 4
    dead = 5
    closed = 6
    """The pension case on this ID closed on the status date. The row covers no day."""


SEXES = ("male", "female")
STATES = ("active", "retired", "disabled")
"""The states in which a life is exposed."""
DECREMENTS = ("death", "disability", "retirement", "withdrawal")
ALL = "all"
"""In a result table, the total over the sexes or the states."""

AgeBasis = Literal["birthday", "calendar", "policy"]
CENTRE_OF_AGE_BASIS = {"birthday": 0.5, "calendar": 0.0, "policy": 1.0}
"""The rate labelled x estimates the force at exact age x plus this."""
