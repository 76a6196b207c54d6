"""Mortality by age and year from a user's file, ready to forecast."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from lifetally.errors import InputError, refuse
from lifetally.files.spelling import clean
from lifetally.forecast import History
from lifetally.rates import Floats
from lifetally.terms import ALL
from lifetally.user_tables.quantity import kind_of
from lifetally.user_tables.rows import Rows, read_rows
from lifetally.user_tables.source import Source, naming

_YEAR = ("year", "period", "time")
_DEATHS = ("deaths", "events")
_EXPOSURE = ("exposure", "central_exposure", "population", "person_years")
_SHOWN = 5


def read_history(
    text: str,
    folder: Path = Path(),
    *,
    sex: str | None = None,
    ages: range | None = None,
    years: range | None = None,
    centre: float = 0.5,
) -> History:
    """Deaths with exposure, or else rates, by year or period. An open last group is left out.

    The choice `year=1990-2020` keeps the years, or the periods, whose middles lie in that span.
    """
    source = Source.parse(text, folder)
    if source.is_xtbml:
        raise InputError(f"{source.text} is not a file of rates by year and age. Check the path.")
    choices = {**({"sex": sex} if sex else {}), **source.choices}
    if span := re.fullmatch(r"(\d{4}) ?- ?(\d{4})", clean(choices.get("year", ""))):
        years = range(int(span[1]), int(span[2]) + 1)
        del choices["year"]
    rows = read_rows(replace(source, choices=choices))
    with naming(rows.place):
        if rows.find("decrement") and "decrement" not in choices:
            rows = rows.having("decrement", "death")
        frame = _cells(rows, ages, years)
        return History.from_frame(frame, centre=centre, name=rows.name)


def _cells(rows: Rows, ages: range | None, years: range | None) -> pd.DataFrame:
    year = rows.find(*_YEAR)
    if year is None:
        raise InputError("There is no column `year`. A forecast needs rows for each year and age.")
    given = rows.ages()
    cells = {"year": _middles(rows, year), "age": given.starts}
    frame: pd.DataFrame = pd.DataFrame(cells, rows.frame.index)
    keep = frame["age"] < frame["age"].max() + (not (given.grouped or given.open_ended))
    for name, span in (("age", ages), ("year", years)):
        if span is not None:
            keep &= frame[name].between(span[0], span[-1])
            if not keep.any():
                raise InputError(
                    f"No row has its {name} in {span[0]}-{span[-1]}. "
                    f"Choose from {frame[name].min():g} to {frame[name].max():g}."
                )
    whole, rows = rows, rows.where(keep)
    frame = pd.DataFrame(frame[keep])
    deaths, exposure = rows.find(*_DEATHS), rows.find(*_EXPOSURE)
    counted = deaths and exposure and rows.column is None
    rate = rows.column or rows.find("mx", "nmx", "m") or rows.find("qx", "q")
    if not counted and rate is None:
        raise InputError(
            "No column is `mx` or `qx`, or `deaths` with `exposure`. It has: "
            f"{', '.join(map(str, rows.frame.columns))}. Rename them."
        )
    columns = [str(column) for column in ((deaths, exposure) if counted else (rate,))]
    pooled = ("sex", "state") if counted else ()
    rows.must_be_one_table(*columns, pooled=(year, *pooled))
    values = [_amounts(rows, column) for column in columns]
    if counted:
        return frame.assign(deaths=values[0], exposure=values[1])
    if values[0].max() > 10:
        raise InputError(f"`{rate}` reaches {values[0].max():g}. Give rates per life, as 0.012.")
    if (kind := kind_of(whole, str(rate))[0]) in ("l", "p"):
        raise InputError(f"`{rate}` is not a column of death rates. Choose one of `mx` or `qx`.")
    if kind == "m":
        return frame.assign(mx=values[0])
    if given.grouped:
        raise InputError("Age groups need central rates `mx`, or `deaths` with `exposure`.")
    return frame.assign(mx=-np.log1p(-np.where(values[0] < 1, values[0], 0)))


def _middles(rows: Rows, column: str) -> Floats:
    """Each row's year, or the middle of a period such as 1950-1955."""
    cells = rows.frame[column]
    if pd.api.types.is_numeric_dtype(cells):
        return _amounts(rows, column)
    ends = cells.fillna("").map(clean).str.extract(r"^(\d{4})(?: ?[-–/] ?(\d{4}))?$").astype(float)
    refuse(
        f"{rows.place}, line {line}: `{column}` is {cells[line]!r}. Write 1990, or 1990-1995."
        for line in cells.index[ends[0].isna()][:_SHOWN]
    )
    # A fiscal year such as 1990/1991 is known by its first year.
    return np.where(ends[1] > ends[0] + 1, (ends[0] + ends[1]) / 2, ends[0])


def _amounts(rows: Rows, column: str) -> Floats:
    values = rows.numbers(column)
    refuse(
        f"{rows.place}, line {line}: `{column}` is negative. Correct it."
        for line in rows.frame.index[values < 0][:_SHOWN]
    )
    return values


def study_history(
    crude: pd.DataFrame, by_year: pd.DataFrame, sex: str, state: str, centre: float
) -> History:
    """A study's deaths in the years that it graduates, from `crude_rates` and `ae_by_year`.

    Each year's exposure is scaled by the share of its deaths that is known. Otherwise deaths that
    are not yet reported would pass for improvement.
    """
    chosen = "decrement == 'death' and sex == @sex and state == @state"
    years = by_year.query(chosen)
    cells = crude.query(chosen).merge(years[years["used"]][["year", "share_known"]], on="year")
    if cells.empty:
        raise InputError(
            f"The study has no graduated deaths for sex {sex!r} and state {state!r}. "
            "The table `graduations` lists those that it has."
        )
    frame = cells.assign(deaths=cells["events"], exposure=cells["exposure"] * cells["share_known"])
    named = [word for word in (sex, state) if word != ALL]
    name = f"the study ({', '.join(named)})" if named else "the study"
    return History.from_frame(frame, centre=centre, name=name)
