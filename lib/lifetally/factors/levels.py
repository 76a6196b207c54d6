"""The levels of a factor, in the order in which they are shown."""

import re
from typing import Any

import numpy as np
import pandas as pd

from lifetally.rates import Ints

UNKNOWN = "unknown"


def levels_of(column: "pd.Series[Any]") -> tuple[Ints, list[str]]:
    """Each row's place among the levels, and their names. An empty cell is `unknown`, and last.

    A categorical column keeps its order. Otherwise numbers are in numerical order: 2 before 10.
    """
    ordered = isinstance(column.dtype, pd.CategoricalDtype)
    codes, values = pd.factorize(column, sort=ordered)
    names = [_name(value) for value in values] + [UNKNOWN] * bool((codes < 0).any())
    distinct = list(dict.fromkeys(names))
    distinct.sort(key=lambda name: (name == UNKNOWN, [] if ordered else _natural(name)))
    place = {name: at for at, name in enumerate(distinct)}
    return np.array([place[name] for name in names], dtype=np.int64)[codes], distinct


def select_durations(duration: "pd.Series[Any]", years: int) -> "pd.Series[Any]":
    """Whole years as levels, in which all from `years` on are one: `0`, `1`, `2+`."""
    codes = np.nan_to_num(np.minimum(duration.to_numpy(float, na_value=np.nan), years), nan=-1)
    names = pd.Index([*map(str, range(years)), f"{years}+"])
    return pd.Series(pd.Categorical.from_codes(codes.astype(np.int64), names), duration.index)


def combined(*codes: Ints, in_order: bool = False) -> tuple[Ints, Ints]:
    """A number for each distinct combination of codes, and a row that has it.

    The numbers follow the order of the rows or, with `in_order`, that of the codes.
    """
    key, size = np.zeros(len(codes[0]), np.int64), 1
    for part in codes:
        least = int(part.min(initial=0))
        width = int(part.max(initial=0)) - least + 1
        if size * width >= 2**62:
            key, size = pd.factorize(key, sort=in_order)[0], len(key)
        key, size = key * width + part - least, size * width
    numbers, distinct = pd.factorize(key, sort=in_order)
    rows = np.empty(len(distinct), np.int64)
    rows[numbers] = np.arange(len(key))
    return numbers, rows


def _name(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value) or UNKNOWN


def _natural(name: str) -> list[tuple[float, str]]:
    parts = re.split(r"((?:^-)?\d{1,15}(?:\.\d+)?)", name.casefold())
    return [(float(part), "") if at % 2 else (0, part) for at, part in enumerate(parts)]
