"""Exits and exposures from a user's file, ready to graduate."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lifetally.errors import InputError, refuse
from lifetally.files.spelling import clean
from lifetally.graduation import Experience
from lifetally.graduation.arguments import MAX_AMOUNT, MAX_LABEL, in_words
from lifetally.rates import Floats
from lifetally.terms import ALL, CENTRE_OF_AGE_BASIS, AgeBasis
from lifetally.user_tables.ages import read_bounds
from lifetally.user_tables.frame import find_column, numbers
from lifetally.user_tables.rows import Rows, label_keys, read_rows
from lifetally.user_tables.source import Source, naming

_SHOWN = 5


@dataclass(frozen=True)
class Selection:
    """Which rows to use, and the columns to group them `by`. An empty choice keeps every row.

    `where` has pairs of a column and a value. `known` is the share of each year's exits that has
    been reported so far.
    """

    sex: str | None = None
    years: Sequence[int] = ()
    ages: Sequence[int] = ()
    where: Sequence[tuple[str, str]] = ()
    by: Sequence[str] = ()
    known: Mapping[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Data:
    """A file's name, its experience, and the names that the `by` columns have in that."""

    source: str
    experience: Experience
    by: Sequence[str]
    notes: Sequence[str] = ()
    """How the file was read."""


def read_experience(
    path: Path,
    selection: Selection | None = None,
    *,
    events: str | None = None,
    exposure: str | None = None,
    initial: bool = False,
    age_basis: AgeBasis = "birthday",
) -> Data:
    """The chosen rows of a file, in any layout. The numbers in its other rows are not checked.

    The path may end with `#` and choices. `exposure` names a column, or a second file.
    """
    selection = selection or Selection()
    place = Source.parse(str(path)) if "#" in str(path) else Source(str(path), path, {})
    place = replace(place, path=place.path or Path(place.text))
    place, exposure = place.with_exposure(exposure)
    rows = read_rows(place, [name for name in (events, exposure) if name], counts=True)
    table, source = rows.frame, rows.place
    usual = ("initial_exposure" if initial else "central_exposure", "exposure")
    if not initial and not rows.find(*usual) and (other := rows.find("population", "person_years")):
        exposure = exposure or other
    names = [
        rows.age_column or _column(table, "the ages", None, "age"),
        _column(table, "--events", events, "events", "deaths"),
        _column(table, "--exposure", exposure, *usual),
    ]
    if len(set(names)) < 3:
        raise InputError(f"{source}: age, --events and --exposure must be three different columns.")
    if names[2] == ("central_exposure" if initial else "initial_exposure"):
        cure = "Remove" if initial else "Add"
        raise InputError(f"{source}: the exposure is `{names[2]}`. {cure} --initial.")
    rows = _chosen(_without_totals(rows, selection), selection)
    table, notes = rows.frame, list(rows.notes)
    by = list(dict.fromkeys(_column(table, "--by", name) for name in selection.by))
    for name in by:
        if name in names:
            raise InputError(f"{source}: cannot group --by `{name}`. Name another column.")
        _filled(table, name)

    frame = pd.DataFrame(
        {name: _labels(table[name]) for name in table if name not in names}, table.index
    )
    renamed = {}
    if year := find_column(table, "year"):
        # Years such as 1390/91 are labels like any others.
        numbered = selection.known or selection.years or table[year].dtype.kind == "f"
        renamed[year] = "year" if numbered else "year_label"
        if numbered:
            frame[year] = _amounts(table, year, whole=True)
    frame = frame.rename(columns=renamed)
    frame["age"] = _amounts(table, names[0], whole=True)
    for name in names[1:]:
        frame[name] = _amounts(table, name)
    if names[2] == "central_exposure" and "initial_exposure" in frame and names[1] == "events":
        frame["initial_exposure"] = _amounts(table, "initial_exposure")
    with naming(source):
        experience = Experience.from_frame(
            frame, names[1], names[2], initial=initial, centre=CENTRE_OF_AGE_BASIS[age_basis]
        )
        if selection.known:
            refuse(
                f"--known names {year}, which is not among the years used "
                f"({in_words(experience.years) or 'there is no `year` column'}). Name one that is."
                for year in selection.known
                if year not in experience.years
            )
            experience = experience.as_reported(selection.known)
    kind = "initial" if initial else "central"
    notes.insert(0, f"The exits are `{names[1]}`, and the {kind} exposure is `{names[2]}`.")
    return Data(source, experience, [renamed.get(name, name) for name in by], notes)


def _column(table: pd.DataFrame, purpose: str, name: str | None, *usual: str) -> str:
    names = usual if name is None else (name,)
    if (found := find_column(table, *names)) is None:
        cure = f"Name one with {purpose}." if purpose[0] == "-" else f"Call one `{names[0]}`."
        if purpose == "--exposure":
            cure = "Name one with --exposure, or give that option a file of exposure."
        raise InputError(
            f"{table.attrs['source']}: there is no column `{'` or `'.join(names)}`. "
            f"The columns are {', '.join(table.columns)}. {cure}"
        )
    return found


def _without_totals(rows: Rows, selection: Selection) -> Rows:
    """A file's total of the sexes is left out where they are to be added, or graduated, apart."""
    sex = rows.find("sex")
    chosen = [name for name, _ in selection.where]
    if sex is None or selection.sex or sex in map(rows.find, chosen):
        return rows
    keys = label_keys(rows.frame[sex])
    # Where a file has rows for each sex itself, to add them to their total is refused later.
    if set(keys) != {"male", "female", ALL} or not rows.frame.index.has_duplicates:
        return rows
    return rows.where(keys != ALL)


def _with_whole_ages(rows: Rows, ages: Sequence[int]) -> Rows:
    """Labels such as `60-61` as first ages. An open group has no one age, so it is left out."""
    age = str(rows.age_column)
    if rows.frame[age].dtype.kind == "f":
        return rows
    starts, stops = read_bounds(rows.frame, age)
    frame, notes = rows.frame.assign(**{age: starts})[~np.isposinf(stops)], rows.notes
    if frame.empty:
        raise InputError(f"{rows.place}: its only age is an open group. Give a row for each age.")
    if (stops - starts)[np.isfinite(stops)].max(initial=1) > 1:
        notes += ("Each group of ages is labelled by its first age.",)
    opened = starts[np.isposinf(stops)]
    if opened.size and (not ages or opened[0] in ages):
        notes += (f"The open group, {opened[0]:g} and over, is left out: it has no one age.",)
    return replace(rows, frame=frame, notes=notes)


def _chosen(rows: Rows, selection: Selection) -> Rows:
    table = rows.frame
    wanted: dict[str, list[str]] = {}
    if selection.sex is not None:
        wanted[_column(table, "the sex", None, "sex")] = [selection.sex]
    for name, value in selection.where:
        wanted.setdefault(_column(table, "--where", name), []).append(value)
    for name, values in wanted.items():
        _filled(rows.frame, name)
        rows = rows.having(name, *values, spelling=_spelling)
    rows = _with_whole_ages(rows, selection.ages)
    table = rows.frame
    spans = ("--year", "year", selection.years), ("--ages", "age", selection.ages)
    for option, name, listed in spans:
        if listed:
            column = rows.age_column if name == "age" else None
            held = _amounts(table, column or _column(table, f"the {name}s", None, name), whole=True)
            absent = set(listed) - set(held)
            if len(absent) == len(set(listed)) or (absent and name == "year"):
                raise InputError(
                    f"{rows.place}: no chosen row has {name} {in_words(absent)}. "
                    f"Give {option} from: {in_words(held)}."
                )
            table = table[np.isin(held, listed)]
    return replace(rows, frame=table)


def _labels(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """A column as names of groups: whole numbers without a point, and one spelling of each text."""
    if column.dtype.kind == "f":
        whole = (column.abs() < 1e15) & (column % 1 == 0)
        return column.astype("int64") if whole.all() else column
    texts = column.fillna("")
    return texts.groupby(label_keys(texts, _spelling)).transform("first")


def _filled(table: pd.DataFrame, name: str) -> "pd.Series[Any]":
    """A column to select or group by. A row without a label would go astray unnoticed."""
    refuse(
        f"{table.attrs['source']}, line {line}: `{name}` is empty. Fill it in, or remove the row."
        for line in table.index[table[name].isna() | (table[name] == "")][:_SHOWN]
    )
    return table[name]


def _spelling(label: str) -> str:
    """Signs are kept, since `A+` and `A-` are two groups."""
    text = " ".join(unicodedata.normalize("NFKC", clean(label)).casefold().split())
    return re.sub(r"^(\d+)\.0+$", r"\1", text).rstrip(".")


def _amounts(table: pd.DataFrame, name: str, *, whole: bool = False) -> Floats:
    values = numbers(table, name)
    most = MAX_LABEL if whole else MAX_AMOUNT
    wrong = (values < 0) | (values > most) | (whole & (values % 1 != 0))
    refuse(
        f"{table.attrs['source']}, line {line}: `{name}` is {value:g}. "
        f"Make it {'a whole number' if whole else 'a number'} from 0 to {most:g}."
        for line, value in zip(table.index[wrong][:_SHOWN], values[wrong], strict=False)
    )
    return values
