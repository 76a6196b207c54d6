"""Tables in which no count is of fewer than `least` lives, and none can be had by subtraction.

There is one table of counts, with no totals. Each sex and state is cut once into bands of age that
are large enough, and each decrement's cells are unions of those bands. So a difference of published
figures is a sum of whole bands. Everything else is a fitted figure, rounded.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from lifetally.dictionary.outside import ESTIMATES, EXPERIENCE
from lifetally.rates import Floats, Ints
from lifetally.report.folder import Results
from lifetally.terms import ALL

DIGITS = 4
"""Fitted figures keep this many significant digits, so that a fit cannot be worked backwards."""


def outside_tables(results: Results, least: int) -> dict[str, pd.DataFrame]:
    tables = {
        EXPERIENCE.name: experience(results.table("exposure"), results.table("census"), least)
    }
    for name, columns in ESTIMATES.items():
        if (results.folder / f"{name}.csv").is_file():
            rows = _well_founded(results, name, least)
            tables[name] = _rounded(rows[[column for column in rows if column in columns]])
    return {name: rows for name, rows in tables.items() if len(rows) or name == EXPERIENCE.name}


def experience(exposure: pd.DataFrame, census: pd.DataFrame, least: int) -> pd.DataFrame:
    """Each cell has `least` exits, and `least` different lives that did not leave."""
    rows = [
        {"sex": sex, "state": state, **cell}
        for (sex, state), own in exposure.groupby(["sex", "state"])
        for cell in _cells(own, census[(census["sex"] == sex) & (census["state"] == state)], least)
    ]
    table = EXPERIENCE.conform(pd.DataFrame(rows))
    return table.astype({"first_age": "Int64", "last_age": "Int64"})


def _cells(exposure: pd.DataFrame, census: pd.DataFrame, least: int) -> Iterator[dict[str, object]]:
    ages, years = (np.unique(exposure[key]) for key in ("age", "year"))

    def by_age_and_year(rows: pd.DataFrame, column: str) -> Floats:
        grid = np.zeros((len(ages), len(years)))
        places = np.searchsorted(ages, rows["age"]), np.searchsorted(years, rows["year"])
        np.add.at(grid, places, rows[column].to_numpy(float))
        return grid

    lives = by_age_and_year(census, "lives")
    # The census counts a life once a year, so only within a year are its lives all different.
    stayed = lives - by_age_and_year(exposure, "events")
    bands = _starts(stayed, lambda by_year: min(by_year.max(), by_year.sum()) >= least)
    for decrement, own in exposure.groupby("decrement") if len(bands) else ():
        events, exposed = (by_age_and_year(own, name) for name in ("events", "central_exposure"))
        starts = bands[_starts(np.add.reduceat(events, bands), lambda exits: exits.sum() >= least)]
        for start, end in zip(starts, [*starts[1:], len(ages)], strict=False):
            yield {
                "decrement": decrement,
                "first_age": ages[start] if start else None,
                "last_age": ages[end] - 1 if end < len(ages) else None,
                "lives": int(lives[start:end].sum()),
                "events": int(events[start:end].sum()),
                "central_exposure": round(exposed[start:end].sum()),
            }


def _starts(rows: Floats, is_enough: Callable[[Floats], bool]) -> Ints:
    """Where each band of rows begins. A band ends once its sum is enough, if the rest's is too."""
    starts = [0] if is_enough(rows.sum(axis=0)) else []
    for at in range(1, len(rows)) if starts else ():
        if is_enough(rows[starts[-1] : at].sum(axis=0)) and is_enough(rows[at:].sum(axis=0)):
            starts.append(at)
    return np.array(starts, np.int64)


def _well_founded(results: Results, name: str, least: int) -> pd.DataFrame:
    """The rows of a table that were fitted to enough exits. A smaller level is not even named."""
    rows = results.table(name)
    if name == "findings":
        return rows
    # Nobody is exposed for more than a year in a year.
    years = least * results.table("exposure")["year"].nunique()
    if name == "relative_risks":
        enough = (rows["events"] >= least) & (rows["exposure"] >= years)
        keys = ["decrement", "factor", "state"]
        return _among(rows[enough], rows[enough & (rows["note"] == "base")], keys)
    if name.endswith("_by_factor"):
        parts = results.table("life_expectancy_by_factor")
        keys = ["state", "sex", "factor", "level", "weight"]
        return _among(rows, parts[parts["events"] >= least], keys)
    if name == "graduated_rates":
        rows = rows[rows["exposure"] >= years]
    series = results.table("graduations")
    rows = rows.assign(
        **{k: v for k, v in (("state", ALL), ("decrement", "death")) if k not in rows}
    )
    kept = _among(rows, series[series["events"] >= least], ["state", "decrement", "sex"])
    return kept[results.table(name).columns]


def _among(rows: pd.DataFrame, allowed: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return rows[rows.set_index(keys).index.isin(allowed.set_index(keys).index)]


def _rounded(rows: pd.DataFrame) -> pd.DataFrame:
    figures = rows.select_dtypes(float).drop(columns="amount", errors="ignore")
    return rows.assign(**figures.map(lambda value: float(f"{value:.{DIGITS}g}")))
