"""The experience of active lives by age last birthday, from which the service table is made.

Retirements bunch on birthdays, so rates on another age basis cannot be moved to exact ages.
"""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from lifetally.study import Study
from lifetally.warehouse.folders import read_csv

BY_BIRTHDAY = "active by birthday"
"""The state under which the service table's own graduated rates are kept."""


class Working(NamedTuple):
    exposure: pd.DataFrame
    retirements: pd.DataFrame


def needs_own_rates(study: Study) -> bool:
    """Whether the service table is on another age basis than the study. In 0.1 it never was."""
    return study.age_basis != "birthday" and not study.as_in_0_1


def read_working(study: Study, folder: Path) -> Working:
    suffix = "_by_birthday" if needs_own_rates(study) else ""
    return Working(*(read_csv(folder, name + suffix) for name in Working._fields))
