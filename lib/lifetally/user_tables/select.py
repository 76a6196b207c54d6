"""A user's select table: a column for each duration, or a row for each age and duration."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.files.spelling import clean, fold
from lifetally.rates import Floats, Ints
from lifetally.tables.select import ULTIMATE, SelectRates, how_selected
from lifetally.user_tables.ages import age_column, bounds
from lifetally.user_tables.names import VALUE, is_age, without_scale
from lifetally.user_tables.sheets import Sheet
from lifetally.user_tables.source import STUDY_SELECT, Source

_NUMBERED = re.compile(
    r"(?:dur(?:ation)?s?|d|(?:policy ?)?year|t|سال|مدت)?[ _.]?"
    r"(\d{1,2})(\+| (?:and|or) (?:over|more))?"
)
_SYMBOL = re.compile(r"q[ _]?[({]?\[x(-\d+)?\](?:\+(\d+))?[)}]?")
_ULTIMATE = re.compile(r"ult(imate|\.)?|نهایی|q[ _]?[({]?x(\+\d+)?[)}]?")
_ATTAINED = re.compile(r"attained|\[x ?- ?[t\d]\]|durations \d", re.IGNORECASE)
_AT_SELECTION = re.compile(r"selection|issue|entry|select.age|\[x\]|ورود|صدور", re.IGNORECASE)
_OF_A_STUDY = ["state", "sex", "age", "duration", "qx"]
_LAST = 999
"""The duration that stands for the ultimate rates."""


def long_select(sheet: Sheet, source: Source) -> Sheet:
    """A sheet with a row for each age and duration, if it has a column for each duration."""
    frame = sheet.frame
    durations = {
        column: found
        for column, cells in sheet.headings.items()
        if column in frame and cells and (found := _duration(cells[-1])) is not None
    }
    numbered = sorted(set(durations.values()) - {_LAST})
    is_select = numbered and numbered[0] < 2 and len(set(durations.values())) > 1
    asked = fold(source.choices.get("column", ""))
    if (
        not is_select
        or numbered[-1] - numbered[0] >= len(numbered)
        or asked in map(fold, durations)
    ):
        return sheet
    # The attained age may follow the ultimate rates, as a second column of ages.
    spare = [c for c, h in sheet.headings.items() if h and re.fullmatch(r"x ?\+ ?\d+", h[-1])]
    ages = [str(c) for c in frame.columns if is_age(str(c)) and c not in spare]
    age = ages[0] if ages else age_column(frame.drop(columns=spare))
    if age is None:
        return sheet
    words = " ".join(" ".join(sheet.headings[column]) for column in (age, *durations))
    listed = _listing(words, " ".join(sheet.title)) or ""
    keys = [c for c in frame.columns if c not in (*durations, *spare, *ages[1:])]
    pieces, headings = [], {column: sheet.headings[column] for column in keys}
    for duration in sorted(set(durations.values())):
        piece = frame[keys].assign(duration=float(duration))
        for column in (column for column, held in durations.items() if held == duration):
            over = sheet.headings[column][:-1]
            over = tuple(cell for cell in over if not re.search("dur|year|ult|select", cell, re.I))
            scale, _ = without_scale(sheet.headings[column][-1])
            heading = (*over, VALUE if scale == 1 else f"{VALUE} per {scale}")
            name = "_".join(heading).lower().replace(" ", "_")
            piece[name], headings[name] = frame[column], heading
        pieces.append(piece)
    long = pd.concat(pieces)
    long.attrs = {**frame.attrs, "select": listed or "assumed"}
    title = (*sheet.title, "qx")
    return replace(sheet, frame=long, headings=headings | {"duration": ("duration",)}, title=title)


def _duration(header: str) -> int | None:
    text = clean(without_scale(header)[1]).lower().strip(" ()")
    text += ")" * (text.count("(") - text.count(")"))
    if match := _SYMBOL.fullmatch(text.replace(" ", "")):
        return int(match[2] or 0)
    if match := _NUMBERED.fullmatch(text):
        return _LAST if match[2] else int(match[1])
    return _LAST if _ULTIMATE.fullmatch(text) else None


def _listing(headers: str, title: str) -> str | None:
    for text in (headers, title):
        if _ATTAINED.search(text):
            return "attained"
        if _AT_SELECTION.search(text):
            return "selection"
    return None


def selected_rates(
    frame: pd.DataFrame, source: Source, title: str, age: str, duration: str, q: Floats
) -> tuple[dict[int, float], list[str], list[str]]:
    """The rates by age of the life that `select=` names, or else the ultimate; notes; warnings.

    The last duration is the ultimate one. A wide table may have none, and then ends with its row.
    """
    wide = frame.attrs.get("select")
    is_a_studys = source.path is not None and source.path.name == STUDY_SELECT and not wide
    stated = source.choices.get("ages", "attained" if is_a_studys else None)
    if stated not in (None, "attained", "selection"):
        raise InputError(f"`ages={stated}` is not known. Write ages=attained or ages=selection.")
    listed = stated or (wide if wide != "assumed" else None) or _listing(age, title)
    if not listed and list(frame.columns) == _OF_A_STUDY:
        listed = "attained"
    attained = listed == "attained" if listed else not wide
    ages, durations = _whole(frame[age], "age"), _whole(frame[duration], "duration")
    steps = np.unique(durations)
    has_ultimate = not wide or steps[-1] == _LAST
    period = len(steps) - has_ultimate
    if (np.diff(steps[:period]) != 1).any() or steps[0] > 1:
        raise InputError(
            f"Its durations are {', '.join(map(str, steps[:8]))}. "
            "Give every duration, from 0 or 1 to the ultimate one."
        )
    last, known = (durations == steps[-1]) & has_ultimate, ~np.isnan(q)
    cells: dict[tuple[int, ...], float] = {
        (int(x), int(t)): float(rate)
        for x, t, rate in zip(*(a[known & ~last] for a in (ages, durations, q)), strict=True)
    }
    shift = 0 if attained else period
    ultimate = dict(zip((ages[known & last] + shift).tolist(), q[known & last], strict=True))
    rates = SelectRates.of(cells, ultimate, attained=attained)
    how, other = ("attained age", "selection") if attained else ("age at selection", "attained")
    doubt = (
        f"{frame.attrs['source']}: nothing says how this select table is listed, so its ages are "
        f"taken as the {how}. If they are not, use `{source.spelt(f'ages={other}')}`."
    )
    warnings = [] if listed else [doubt]
    if (asked := source.choices.get("select")) is None:
        if not ultimate:
            choice = source.spelt(f"select={min(rates.select, default=[40])[0]}")
            raise InputError(f"It has no ultimate rates. Give the age at selection: `{choice}`.")
        return ultimate, [ULTIMATE], warnings
    if not asked.isdecimal():
        raise InputError(f"`select={asked}` is not an age. Write it as in select=40.")
    return rates.selected_at(int(asked)), [how_selected(int(asked), attained=attained)], warnings


def _whole(cells: "pd.Series[str]", what: str) -> Ints:
    found = []
    for line, cell in cells.items():
        text = f"{cell:g}" if isinstance(cell, float) else cell
        pair = (
            (_LAST, 0) if what == "duration" and _ULTIMATE.fullmatch(text.lower()) else bounds(text)
        )
        if pair is None:
            raise InputError(f"In line {line}, the {what} is {text[:20]!r}. Write a whole number.")
        found.append(int(pair[0]))
    return np.array(found, np.int64)
