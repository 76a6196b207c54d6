"""What an extract says of each life.

A cell is a number: a day for a date, or the negative code of a word. So any value can be planted
in any column, and a block becomes text by looking its cells up.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lifetally.rates import Ints
from lifetally.simulation.days import last_day, year_of
from lifetally.simulation.lives import PENSIONS, WITHDRAWAL, Lives
from lifetally.terms import SEXES

COLUMNS = ("policy_id", "sex", "birth_date", "entry_date", "status", "status_date")
# In order of name, as the pipeline reads them.
FILES = ("active.csv", "deceased.csv", "disabled.csv", "retired.csv")
FILES_WITH_MOVES = tuple(sorted([*FILES, "closed.csv"]))
_FILE_OF_STATUS = {
    "active": "active.csv",
    "withdrawn": "active.csv",
    "dead": "deceased.csv",
    "disabled": "disabled.csv",
    "retired": "retired.csv",
    "closed": "closed.csv",
}

UNKNOWN_SEX = "X"
IMPOSSIBLE_DATES = ("1355/13/07", "1362/07/31", "1348/04/32")
WORDS = ("", *SEXES, *_FILE_OF_STATUS, UNKNOWN_SEX, *IMPOSSIBLE_DATES)
CODE = {word: position - len(WORDS) for position, word in enumerate(WORDS)}
EMPTY = CODE[""]

Rows = NDArray[np.void]
ROW = np.dtype(
    [
        ("life", np.int32),  # a position among the extract's lives
        ("policy_id", np.int64),
        *((column, np.int32) for column in COLUMNS[1:]),
    ]
)


def listed(lives: Lives, years: range) -> Lives:
    """The lives in the extract for these years: each stays until its end has been reported."""
    left = lives["cause"] == WITHDRAWAL
    last_listed = np.where(left, lives["exit_known"] - lives["silent"], lives["death_known"])
    last_listed = np.minimum(last_listed, year_of(lives["closed"]))
    return lives[(lives["entry"] <= last_day(years[-1])) & (last_listed >= years[0])]


def rows_of(lives: Lives, year: int) -> Rows:
    """One row for each life, in order, and then a second for each pensioner reported dead."""
    rows = np.empty(len(lives), ROW)
    rows["life"] = np.arange(len(lives))
    rows["policy_id"] = lives["policy_id"]
    rows["sex"] = CODE[SEXES[0]] + lives["sex"]
    rows["birth_date"] = lives["birth"]
    rows["entry_date"] = lives["entry"]
    ended = lives["exit_known"] <= year
    status_of_cause = np.array([CODE[s] for s in ("dead", "disabled", "retired", "withdrawn")])
    rows["status"] = np.where(ended, status_of_cause[lives["cause"]], CODE["active"])
    rows["status_date"] = np.where(ended, lives["exit"], EMPTY)

    died = np.isin(lives["cause"], list(PENSIONS.values())) & (lives["death_known"] <= year)
    deaths = rows[died]
    deaths["status"] = CODE["dead"]
    deaths["status_date"] = lives["death"][died]
    return np.concatenate([rows, deaths])


def closed_rows(lives: Lives, years: range) -> Rows:
    """A row for each closure of these years. That of survivors waits for news of the death."""
    own = year_of(lives["closed"])
    survivors = np.maximum(year_of(lives["survivors_closed"]), lives["death_known"])
    closing = lives[np.isin(np.minimum(own, survivors), years)]
    rows = rows_of(closing, years[-1])[: len(closing)]
    rows["status"] = CODE["closed"]
    rows["status_date"] = np.minimum(closing["closed"], closing["survivors_closed"])
    return rows


def files_of(rows: Rows, names: Sequence[str]) -> Ints:
    """Each row's position among these files."""
    position = {name: at for at, name in enumerate(names)}
    by_word = np.array([position.get(_FILE_OF_STATUS.get(word, ""), 0) for word in WORDS])
    files: Ints = by_word[rows["status"] + len(WORDS)]
    return files
