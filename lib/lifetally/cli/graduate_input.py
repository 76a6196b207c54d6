"""What `lifetally graduate` is given: its table, the rows to use, and the methods."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lifetally.cli.ranges import whole_numbers
from lifetally.errors import InputError, refuse
from lifetally.files.spelling import clean, fold
from lifetally.graduation import Experience, Method, Standard
from lifetally.graduation.arguments import MAX_AMOUNT, MAX_LABEL, in_words
from lifetally.graduation.catalogue import method_named, settings_of
from lifetally.rates import Floats
from lifetally.terms import CENTRE_OF_AGE_BASIS
from lifetally.user_tables.frame import find_column, numbers, read_table

_SEXES = {
    "male": ("m", "man", "men", "males", "مرد", "مردان", "مذکر"),
    "female": ("f", "woman", "women", "females", "زن", "زنان", "مونث"),
    "all": ("total", "both", "کل", "جمع"),
}
_SEX_OF = {fold(word): sex for sex, words in _SEXES.items() for word in (sex, *words)}
_SHOWN = 5


@dataclass(frozen=True)
class Selection:
    """The options that choose, group and scale rows, as they were typed."""

    sex: str | None
    years: Sequence[str]
    ages: str | None
    where: Sequence[str]
    by: Sequence[str]
    known: Sequence[str]


@dataclass(frozen=True)
class Data:
    source: str
    experience: Experience
    by: Sequence[str]


def read(
    path: Path,
    events: str | None,
    exposure: str | None,
    initial: bool,
    age_basis: str,
    selection: Selection,
) -> Data:
    """The chosen rows. Only they need hold good numbers."""
    table = read_table(path)
    source = str(table.attrs["source"])
    usual = ("initial_exposure" if initial else "central_exposure", "exposure")
    names = [
        _column(table, "the ages", None, "age"),
        _column(table, "--events", events, "events", "deaths"),
        _column(table, "--exposure", exposure, *usual),
    ]
    if len(set(names)) < 3:
        raise InputError(f"{source}: age, --events and --exposure must be three different columns.")
    if names[2] == ("central_exposure" if initial else "initial_exposure"):
        cure = "Remove" if initial else "Add"
        raise InputError(f"{source}: the exposure is `{names[2]}`. {cure} --initial.")
    table = _chosen(table, selection)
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
    with about(source):
        experience = Experience.from_frame(
            frame, names[1], names[2], initial=initial, centre=CENTRE_OF_AGE_BASIS[age_basis]
        )
        if selection.known:
            experience = experience.as_reported(_shares(selection.known, experience.years))
    return Data(source, experience, [renamed.get(name, name) for name in by])


@contextmanager
def about(source: str) -> Iterator[None]:
    """Name the file in whatever is refused."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{source}: {problem}" for problem in error.problems)) from None


def standard(name: str | None) -> Standard | None:
    if name is None:
        return None
    from lifetally.user_tables.load import load_table

    table = load_table(name)
    return Standard(table.ages, table.qx, name)


def methods(
    names: Sequence[str], table: Standard | None, overdispersion: bool, given: Mapping[str, object]
) -> list[Method]:
    """Each method with the settings that it takes. One that none takes is refused."""
    names = [part for name in names for part in re.split(r",(?!\s*\d)", name)] or ["pspline"]
    taken = {key for name in names for key in settings_of(name)}
    built = []
    for name in dict.fromkeys(names):
        own = settings_of(name)
        settings = {key: value for key, value in given.items() if key in own or key not in taken}
        if "table" in own:
            settings["table"] = table
        try:
            built.append(method_named(name, overdispersion=overdispersion, **settings))
        except InputError as error:
            raise InputError(*map(as_options, error.problems)) from None
    return built


def as_options(message: str) -> str:
    """A message of the library, with its settings named as they are typed here."""
    options = {"breaks": "break-at", "extend_to": "extend"}
    settings = "breaks|extend_to|smoothing|dimension|monotone|width|regression|table|level|band"
    return re.sub(f"`({settings})`", lambda found: f"--{options.get(found[1], found[1])}", message)


def rule_or_number(text: str | None) -> str | float | None:
    if text is None:
        return None
    try:
        return float(text)
    except ValueError:
        return text.lower()


def _column(table: pd.DataFrame, purpose: str, name: str | None, *usual: str) -> str:
    names = usual if name is None else (name,)
    if (found := find_column(table, *names)) is None:
        cure = f"Name one with {purpose}." if purpose[0] == "-" else f"Call one `{names[0]}`."
        raise InputError(
            f"{table.attrs['source']}: there is no column `{'` or `'.join(names)}`. "
            f"The columns are {', '.join(table.columns)}. {cure}"
        )
    return found


def _chosen(table: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    source = table.attrs["source"]
    wanted: dict[str, list[str]] = {}
    if selection.sex is not None:
        wanted[_column(table, "the sex", None, "sex")] = [selection.sex]
    for condition in selection.where:
        name, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"--where is {condition!r}. Write it as COLUMN=VALUE.")
        wanted.setdefault(_column(table, "--where", name), []).append(value)
    for name, values in wanted.items():
        labels, spelling = _labels(_filled(table, name)), _spelling_of(name)
        keys = {label: spelling(label) for label in labels.unique()}
        refuse(
            f"{source}: no row chosen has `{name}` = {value!r}. "
            f"Use one of: {', '.join(map(str, list(keys)[:12]))}."
            for value in values
            if spelling(value) not in keys.values()
        )
        table = table[labels.map(keys).isin([spelling(value) for value in values])]
    ages = [] if selection.ages is None else [selection.ages]
    for option, name, texts in (("--year", "year", selection.years), ("--ages", "age", ages)):
        if listed := whole_numbers(option, texts):
            held = _amounts(table, _column(table, f"the {name}s", None, name), whole=True)
            absent = set(listed) - set(held)
            if len(absent) == len(set(listed)) or (absent and name == "year"):
                raise InputError(
                    f"{source}: no row chosen has {name} {in_words(absent)}. "
                    f"Give {option} from: {in_words(held)}."
                )
            table = table[np.isin(held, listed)]
    return table


def _labels(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """A column as names of groups: whole numbers without a point, and one spelling of each text."""
    if column.dtype.kind == "f":
        whole = (column.abs() < 1e15) & (column % 1 == 0)
        return column.astype("int64") if whole.all() else column
    texts, spelling = column.fillna(""), _spelling_of(str(column.name))
    first: dict[str, str] = {}
    return texts.map({text: first.setdefault(spelling(text), text) for text in texts.unique()})


def _filled(table: pd.DataFrame, name: str) -> "pd.Series[Any]":
    """A column to select or group by. A row without a label would go astray unnoticed."""
    refuse(
        f"{table.attrs['source']}, line {line}: `{name}` is empty. Fill it in, or remove the row."
        for line in table.index[table[name].isna() | (table[name] == "")][:_SHOWN]
    )
    return table[name]


def _spelling_of(column: str) -> Callable[[object], str]:
    return _sex if find_column(pd.DataFrame(columns=[column]), "sex") else _spelling


def _spelling(label: object) -> str:
    text = " ".join(unicodedata.normalize("NFKC", clean(str(label))).casefold().split())
    return re.sub(r"^(\d+)\.0+$", r"\1", text).rstrip(".")


def _sex(label: object) -> str:
    return _SEX_OF.get(fold(str(label)), _spelling(label))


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


def _shares(texts: Sequence[str], years: Sequence[int]) -> dict[int, float]:
    shares = {}
    for text in texts:
        parts = re.fullmatch(r"(\d{1,4}) *= *(\d*\.?\d+) *(%?)", clean(text))
        if not parts:
            raise InputError(f"--known is {text!r}. Write it as 1393=82% or 1393=0.82.")
        if int(parts[1]) not in years:
            raise InputError(
                f"--known names {parts[1]}, which is not among the years used "
                f"({in_words(years) or 'there is no `year` column'}). Name one that is."
            )
        shares[int(parts[1])] = float(parts[2]) / (100 if parts[3] else 1)
    return shares
