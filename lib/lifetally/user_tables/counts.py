"""The columns of deaths and of exposure in a user's table."""

import re

from lifetally.files.spelling import fold
from lifetally.user_tables.rows import Rows

DEATHS = ("deaths", "events")
EXPOSURE = (
    "exposure",
    "central_exposure",
    "population",
    "initial_exposure",
    "pop",
    "person_years",
)
POOLED = ("year", "sex")
"""Counts are added over these, where rates must be chosen."""


def deaths_columns(rows: Rows, named: str | None) -> list[str]:
    """The column of deaths, or one for each year, as in `deaths_1370`."""
    if column := rows.find(*([named] if named else DEATHS)):
        return [column]
    pattern = re.escape(fold(named)) if named else "deaths|فوت"
    return [
        str(c) for c in rows.frame.columns if re.fullmatch(rf"({pattern})\d{{4}}", fold(str(c)))
    ]


def exposure_column(rows: Rows, named: str | None) -> str | None:
    dated = [
        c for c in rows.frame.columns if re.fullmatch(r"(population|جمعیت)\d{4}", fold(str(c)))
    ]
    if named:
        return rows.find(named)
    return rows.find(*EXPOSURE) or (str(dated[0]) if len(dated) == 1 else None)
