"""The simulated lives as actxps wants them: one clean row each, with Gregorian dates."""

from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lifetally.simulation.days import first_day, last_day, year_of
from lifetally.simulation.lives import WITHDRAWAL, Lives, block_sizes, draw_lives
from lifetally.terms import SEXES

GREGORIAN_LESS_PERSIAN = 621


def write_census(path: Path, lives: int, seed: int, years: range) -> None:
    """Write the lives that `simulate` makes of the same arguments.

    Every date moves so that the study's first Nowruz is 1 January. Otherwise four Solar Hijri
    years would span five calendar years, and actxps would have a quarter more rows to make.
    """
    blocks = [
        _census(draw_lives(seed, block, members, years), years)
        for block, members in enumerate(block_sizes(lives))
    ]
    partial = path.with_suffix(".partial")
    pq.write_table(pa.concat_tables(blocks), partial)
    partial.replace(path)


def _census(lives: Lives, years: range) -> pa.Table:
    origin = np.datetime64(date(years[0] + GREGORIAN_LESS_PERSIAN, 1, 1)) - first_day(years[0])
    left = lives["cause"] == WITHDRAWAL
    end = np.where(left, lives["exit"], lives["death"])
    in_force = end > last_day(years[-1])
    status = np.select([in_force, left], [0, 1], 2)
    return pa.table(
        {
            "pol_num": lives["policy_id"],
            "sex": pa.DictionaryArray.from_arrays(lives["sex"], list(SEXES)),
            "born": (year_of(lives["birth"]) + GREGORIAN_LESS_PERSIAN).astype(np.int16),
            "status": pa.array(["Active", "Withdrawn", "Death"]).take(status),
            "issue_date": origin + lives["entry"],
            "term_date": pa.array(origin + end, mask=in_force),
        }
    )
