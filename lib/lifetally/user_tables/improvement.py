"""A scale of improvement from a user's file."""

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.tables import Improvement, checks
from lifetally.user_tables.counts import DEATHS, EXPOSURE, POOLED
from lifetally.user_tables.names import VALUE
from lifetally.user_tables.quantity import scaled
from lifetally.user_tables.rows import Rows
from lifetally.user_tables.source import naming


def read_improvement(rows: Rows) -> Improvement:
    """Rates by age, or by age and year; or else the trend of deaths by year and age."""
    with naming(rows.place):
        ages = rows.ages().starts
        column = rows.column or rows.find("improvement", VALUE)
        if column is None:
            rows.must_be_one_table(*DEATHS, *EXPOSURE, pooled=POOLED)
            counts = rows.numbers(*DEATHS), rows.numbers(*EXPOSURE)
            return Improvement.fit(rows.numbers("year"), ages, *counts)
        year = rows.find("year")
        if year is None or rows.frame[year].nunique() == 1:
            rows.must_be_one_table(column)
            return Improvement.by_age(ages, scaled(rows, column), rows.name)
        rows.must_be_one_table(column, pooled=("year",))
        cells = pd.Series(scaled(rows, column), [ages, rows.numbers(year)]).unstack()
        whole, _ = checks.by_age(cells.index)
        if (np.diff(cells.columns) != 1).any():
            raise InputError("Its years have gaps. Give the rates of every year.")
        return Improvement(whole, cells.to_numpy(), cells.columns.to_numpy(np.int64), rows.name)
