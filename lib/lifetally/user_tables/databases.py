"""Downloads from statistical databases, which have a row for each quantity, age, sex and place."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lifetally.files.spelling import fold
from lifetally.user_tables.ages import age_column
from lifetally.user_tables.frame import find_column
from lifetally.user_tables.names import (
    MAIN,
    sex_label,
    without_quantity,
    without_scale,
    without_sex,
    year_label,
)
from lifetally.user_tables.sheets import Sheet

_VALUES = ("factvaluenumeric", "numeric", "obsvalue", "value", "valeur", "valor", "wert", "مقدار")
YEARS = ("p", "per", "period", "time", "yr")
_REMARKS = re.compile(r"flag|obs_status|symbol|note|comment|islatest")
_MOST_QUANTITIES = 30


def with_year(sheet: Sheet) -> Sheet:
    """A column such as `time` is the year, if it holds years, and ages repeat for each of them."""
    frame = sheet.frame
    names = [name for name in YEARS if name in frame and frame[name].dtype == float]
    years = [name for name in names if frame[name].isin(range(1300, 2200)).all()]
    if not years or find_column(frame, "year"):
        return sheet
    if (age := age_column(frame)) is None or not frame[age].duplicated().any():
        return sheet
    return _with_key(sheet, "year", years[0])


def _with_key(sheet: Sheet, name: str, column: str) -> Sheet:
    """The column keeps its own name too, so that rows can be chosen by either."""
    frame = sheet.frame.copy()
    frame.insert(0, name, frame[column])
    return replace(sheet, frame=frame, headings={name: (name,), **sheet.headings})


def quantity_column(sheet: Sheet) -> str | None:
    """The column that says which quantity each row's number is."""
    frame = sheet.frame
    if not _value_columns(sheet):
        return None
    for column in (str(c) for c in frame.columns if frame[c].dtype == object):
        labels = frame[column].unique()
        # `M` among sexes is no central rate.
        if len(labels) <= _MOST_QUANTITIES and not all(map(sex_label, labels)):
            main = [name for name in map(_name, labels) if MAIN.match(name)]
            # One label such as `insured population`, among others, names a group of lives.
            is_table = len(main) > 1 or len(labels) == 1 or any(name[1] == "x" for name in main)
            if main and is_table and len(set(main)) == len(main):
                return column
    return None


def by_quantity(sheet: Sheet, filters: Collection[str]) -> Sheet:
    """A column for each quantity, where a file has a row for each and `filters` picks none."""
    column = quantity_column(sheet)
    if column is None or find_column(sheet.frame[[column]], *filters):
        return sheet
    values, whole = _value_columns(sheet), _with_sex(sheet)
    frame = whole.frame
    age = age_column(frame.drop(columns=[column, *values]))
    if age is None or not (keys := _keys(frame, age, column, values)):
        return sheet
    row = frame.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    firsts = ~pd.Series(row).duplicated().to_numpy()
    headings = {key: whole.headings[key] for key in keys}
    cells = {}
    for label in filter(_name, frame[column].unique()):
        own = (frame[column] == label).to_numpy()
        for value in values:
            over = whole.headings[value] if _is_labelled(whole.headings[value]) else ()
            name = "_".join([*over, _name(label)]).replace(" ", "_")
            numbers = pd.Series(frame[value].to_numpy()[own], row[own])
            cells[name] = numbers.reindex(row[firsts]).to_numpy()
            headings[name] = (*over, _name(label))
    wide = frame.loc[firsts, keys]
    wide = pd.concat([wide, pd.DataFrame(cells, wide.index)], axis=1)
    wide.attrs = {**frame.attrs, "sparse": True}
    plain = not any(_is_labelled(whole.headings[value]) for value in values)
    return replace(sheet, frame=wide, headings=headings, plain=plain)


def _name(label: object) -> str:
    """The usual name and scale of a label's quantity, or nothing if it names none."""
    scale, rest = without_scale(str(label))
    name = without_quantity(rest)[0] or ""
    return f"{name} per {scale}" if scale > 1 and name in ("qx", "mx") else name


def _is_labelled(heading: Sequence[str]) -> bool:
    return any(year_label(cell) or without_sex(cell)[0] in ("male", "female") for cell in heading)


def _value_columns(sheet: Sheet) -> list[str]:
    """The one column of numbers, or else a column for each year or sex."""
    columns = {fold(str(column)): str(column) for column in sheet.frame.columns}
    if named := [columns[name] for name in _VALUES if name in columns]:
        return named[:1]
    labelled = [column for column in columns.values() if _is_labelled(sheet.headings[column])]
    if not labelled:
        return [columns["total"]] if "total" in columns else []
    return [c for c in columns.values() if c in labelled or any(map(sex_label, sheet.headings[c]))]


def _with_sex(sheet: Sheet) -> Sheet:
    """A column of any name is the sex, if it holds nothing but sexes."""
    frame = sheet.frame
    for column in [] if find_column(frame, "sex") else map(str, frame.columns):
        labels = frame[column].unique()
        if frame[column].dtype == object and len(labels) <= 3:
            sexes = set(map(sex_label, labels))
            if None not in sexes and sexes & {"male", "female"} and len(labels[0]) > 1:
                return _with_key(sheet, "sex", column)
    return sheet


def _keys(frame: pd.DataFrame, age: str, quantity: str, values: Sequence[str]) -> list[str]:
    """The columns that tell tables and ages apart, and those that only name them in other ways.

    Units, flags and the codes of series are left out. There are none if some row is repeated.
    """
    others = [str(c) for c in frame.columns if c not in (quantity, *values)]
    others = [column for column in others if not _REMARKS.search(column)]
    codes = pd.DataFrame({c: pd.factorize(frame[c])[0] for c in (quantity, *others)})
    keys = [age, *filter(None, (find_column(frame, name) for name in ("sex", "year")))]
    shared = min(2, codes[quantity].nunique())
    for column in sorted(others, key=lambda name: codes[name].nunique()):
        if not (repeats := codes.duplicated([*keys, quantity]).sum()):
            break
        is_number = frame[column].dtype == float and (frame[column] % 1 > 0).any()
        if not is_number and np.median(codes.groupby(column)[quantity].nunique()) >= shared:
            keys += [column] * int(codes.duplicated([*keys, quantity, column]).sum() < repeats)
    if codes.duplicated([*keys, quantity]).any():
        return []
    count = len(codes.drop_duplicates(keys))
    named = [c for c in others if frame[c].dtype == object or c in keys]
    return [c for c in named if c in keys or len(codes.drop_duplicates([*keys, c])) == count]
