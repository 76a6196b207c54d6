"""Ages as tables label them, and the column that holds them."""

import html
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.files.spelling import clean, fold, quoted
from lifetally.rates import Floats
from lifetally.tables.checks import OLDEST_AGE, by_age
from lifetally.user_tables.frame import find_column, numbers
from lifetally.user_tables.names import AGE, is_age, without_quantity

_OVER = (
    r"\+|plus|(?:and|or|&) (?:over|above|older|more|up)|(?:et|ou) plus|(?:und|oder) (?:älter|mehr)"
    r"|[yo] m[aá]s|(?:e|ou) (?:mais|più|oltre)|-|(?:و )?(?:به بالا|بیشتر|بالاتر)"
)
_LABELS = [
    re.compile(pattern)
    for pattern in (
        r"(?:y|<= ?|≤ ?)?(?P<start>\d+)(?:[.,]0+)?",
        r"y?(?P<start>\d+) ?(?:-|to|تا|à|bis) ?(?P<last>\d+)",
        rf"(?P<start>\d+) ?(?P<open>{_OVER})",
        r"(?P<open>\+|>=|≥|y_ge) ?(?P<start>\d+)",
        r"(?:<|under|unter|moins de|menos de|less than|y_lt|کمتر از|زیر) ?(?P<below>\d+)",
    )
]
_UNIT = re.compile(
    r"\s*(years?( old)?|yrs?|ساله?|سالگی|\bans?\b|jahre?n?|añ?n?os?|anni|^ages?)(?!\w)\s*"
)
_NOT_AGES = {fold(name) for name in ("n", "no", "id", "row", "index", "ردیف", "duration", "term")}


@dataclass(frozen=True)
class Ages:
    """Where each row's ages begin, and whether the rows are groups or end with an open one."""

    starts: Floats
    grouped: bool
    open_ended: bool


@lru_cache(maxsize=4096)
def bounds(text: str) -> tuple[float, float] | None:
    """A label's first age and its last: NaN if it does not say, and infinite if it is open."""
    # A label in two languages is read in the first.
    label = re.sub(r"(?<=[^\W\d]) / .*", "", clean(html.unescape(text)).lower())
    label = " ".join(_UNIT.sub(" ", re.sub(r"\b(one|یک)\b", "1", label)).split()).strip(" *")
    for pattern in _LABELS:
        if match := pattern.fullmatch(label):
            found = match.groupdict()
            if "below" in found:
                return 0, float(found["below"]) - 1
            last = np.inf if "open" in found else float(found.get("last", np.nan))
            # Persian is written from right to left, so `5-9` is often typed as `9-5`.
            start = float(found["start"])
            return (last, start) if last < start else (start, last)
    return None


def first_age(text: str) -> float | None:
    """The first age of a cell that could be an age."""
    found = bounds(text) if len(text) < 30 else None
    return found[0] if found and found[0] <= OLDEST_AGE else None


def age_column(frame: pd.DataFrame, *, guess: bool = True) -> str | None:
    """The column named as the ages; or with `guess`, the only one that runs as ages do."""
    columns = [str(column) for column in frame.columns]
    named = find_column(frame, *AGE) or next(filter(is_age, columns), None)
    # `x` may be anything, such as a count of new cases.
    if not guess or (named and (named != "x" or _runs_as_ages(frame[named]))):
        return named
    found = [
        column
        for column in columns
        if fold(column) not in _NOT_AGES
        and not without_quantity(column)[0]
        and _runs_as_ages(frame[column])
    ]
    # A column of row numbers runs so too.
    found = [column for column in found if not _counts_rows(frame[column])] or found
    # A label and its code are the same ages.
    found = found[:1] + [c for c in found[1:] if _starts(frame[c]) != _starts(frame[found[0]])]
    if len(found) > 1 and not named:
        raise InputError(
            f"{frame.attrs['source']}: `{'` and `'.join(found)}` could each be the ages. "
            "Name one of them `age`."
        )
    return found[0] if len(found) == 1 else named


def _counts_rows(cells: "pd.Series[float]") -> bool:
    return any(list(cells) == list(range(first, len(cells) + first)) for first in (0, 1))


def _starts(cells: "pd.Series[str]") -> list[float | None]:
    return [first_age(f"{c:g}" if isinstance(c, float) else str(c)) for c in cells.unique()]


def parts_of_a_year(cells: "pd.Series[str]") -> "pd.Series[bool]":
    """The rows for the weeks and months of infancy, where a row for age 0 follows them."""
    begins = cells.str.match(r"0 ?(day|week|month|日|週)", case=False)
    if not begins.any():
        return begins
    ends = cells.map(first_age) == 0
    return begins.astype(float).where(begins | ends).ffill().eq(1) & ends[::-1].cummax()[::-1]


def _runs_as_ages(cells: "pd.Series[str]") -> bool:
    """Whether a column has three ages or more, in regular steps, each about as often."""
    counts = cells.value_counts()
    if not 3 <= len(counts) <= OLDEST_AGE + 2:
        return False
    starts = _starts(counts.index.to_series())
    ages = sorted(start for start in starts if start is not None)
    if len(ages) < max(3, len(starts) - 1) or (len(ages) < 10 and counts.max() > 1 and ages[0] < 2):
        return False
    steps = np.diff(ages)
    return bool(
        ((steps == 1).all() or (set(steps) <= {1, 4, 5, 10} and (steps[2:] >= 5).all()))
        and counts.median() >= counts.max() / 2
    )


def read_bounds(frame: pd.DataFrame, column: str) -> tuple[Floats, Floats]:
    """Each row's first age, and the age after its last: NaN if its label does not say."""
    if pd.api.types.is_numeric_dtype(frame[column]):
        starts = numbers(frame, column)
        return starts, np.full(len(starts), np.nan)
    found = []
    for line, text in frame[column].fillna("").items():
        if (pair := bounds(text)) is None:
            raise InputError(
                f"{frame.attrs['source']}, line {line}: the age is "
                f"{quoted(text) if clean(text) else 'empty'}. "
                "Write a whole age, or a group such as `1-4` or `85+`."
            )
        found.append(pair)
    starts, lasts = np.array(found).reshape(-1, 2).T
    # In `60-61, 61-62` and `5-10, 10-15` a label ends at the exact age at which the next begins.
    spans = np.isfinite(lasts) & (lasts > starts)
    inner = lasts[spans & (starts < starts.max(initial=0))]
    exact = inner.size and np.isin(inner, starts).all()
    return starts, np.where(spans & bool(exact), lasts, lasts + 1)


def read_ages(frame: pd.DataFrame, column: str | None) -> Ages:
    """The ages, as numbers or as labels such as `<1`, `1-4`, `60-61` and `85+`."""
    if column is None:
        numbers(frame, *AGE)
    starts, stops = read_bounds(frame, str(column))
    closed = starts < starts.max()
    if not (stops - starts > 1)[closed].any():
        return Ages(starts, _are_groups(starts), bool(np.isposinf(stops).any()))
    distinct = np.unique(
        np.column_stack([starts, np.where(np.isnan(stops), starts + 1, stops)]), axis=0
    )
    for stop, following in zip(distinct[:-1, 1], distinct[1:, 0], strict=True):
        if stop != following:
            cause = f"misses age {stop:g}" if stop < following else f"repeats age {following:g}"
            raise InputError(f"The table {cause}. Give groups with no gaps and no overlaps.")
    if np.isfinite(stops[np.argmax(starts)]):
        raise InputError(
            f"The last group, from age {starts.max():g}, is closed: it has a last age. "
            f"Add an open group, labelled as in `{distinct[-1, 1]:g}+`."
        )
    return Ages(starts, True, True)


def _are_groups(starts: Floats) -> bool:
    """Whether bare ages begin groups, or are single ages of which some may be missing."""
    ages, _ = by_age(np.unique(starts), single=False)
    width = np.diff(ages)
    if (width == 1).all() or (ages[1:][width == 1] > 5).any() or (ages[1:][width > 1] < 5).any():
        return False
    if (narrower := np.flatnonzero(np.diff(width) < 0)).size:
        at = narrower[0]
        raise InputError(
            f"The group from age {ages[at]} is wider than the next, so age "
            f"{ages[at] + width[at + 1]} seems to be missing. Add it, or label each group "
            f"with its ages, as in `{ages[at]}-{ages[at + 1] - 1}`."
        )
    return True
