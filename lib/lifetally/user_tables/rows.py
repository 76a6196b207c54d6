"""The rows of a user's file that make one table, and their ages."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.files.spelling import clean, fold, quoted, words
from lifetally.files.vocabulary import SEX_LABELS, TOTALS
from lifetally.rates import Floats
from lifetally.tables.checks import by_age
from lifetally.terms import ALL
from lifetally.user_tables.frame import find_column, numbers, read_table
from lifetally.user_tables.source import Source

_AGE = ("age", "x", "age group", "agegroup", "گروه سنی", "گروه سن")
# In a header these words seldom name a sex: `m` is a rate, and `sum` an amount.
_NO_SEX_IN_A_HEADER = ("m", "f", "sum", "جمع")
_ABOUT_A_COLUMN = ("column", "as", "per")
_LABELS = (
    r"(?P<start>\d+)(?:\.0+)?",
    r"(?P<start>\d+) ?(?:-|to|تا) ?(?P<last>\d+)",
    r"(?P<start>\d+) ?(?P<open>\+|plus|(?:and|or|&) (?:over|above|older|more)|به بالا|و بیشتر)",
    r"(?P<open>\+|>=|≥) ?(?P<start>\d+)",
    r"(?:<|under|کمتر از|زیر) ?(?P<below>\d+)",
)

Spelling = Callable[[str], str]
"""Two labels are the same if this gives the same text for both."""


@dataclass(frozen=True)
class Ages:
    """Where each row's ages begin, and whether the rows are groups or end with an open one."""

    starts: Floats
    grouped: bool
    open_ended: bool


@dataclass(frozen=True)
class Rows:
    """The chosen rows of a file. `sex` is theirs, if the choices or the file say."""

    frame: pd.DataFrame
    source: Source
    sex: str = ALL
    chosen: tuple[str, ...] = ()
    column: str | None = None

    @property
    def place(self) -> str:
        return str(self.frame.attrs["source"])

    @property
    def name(self) -> str:
        name = Path(self.source.text).name.strip("-") or self.place
        return f"{name} ({', '.join(self.chosen)})" if self.chosen else name

    def find(self, *names: str) -> str | None:
        return find_column(self.frame, *names)

    def numbers(self, name: str, *aliases: str, allow_empty: bool = False) -> Floats:
        return numbers(self.frame, name, *aliases, allow_empty=allow_empty)

    @property
    def age_column(self) -> str | None:
        return self.find(*_AGE)

    def where(self, keep: "pd.Series[bool]") -> "Rows":
        return replace(self, frame=self.frame[keep])

    def having(self, key: str, *values: str, spelling: Spelling = fold) -> "Rows":
        """The rows with any of these values, or spans of whole numbers, in a column."""
        return _filtered(self, key, values, spelling)

    def ages(self) -> Ages:
        """The ages, as numbers or as labels such as `<1`, `1-4` and `85+`."""
        column = self.age_column
        if column is None or pd.api.types.is_numeric_dtype(self.frame[column]):
            starts = self.numbers(*_AGE)
            return Ages(starts, self._are_groups(starts), False)
        bounds = np.array(
            [self._bounds(line, text) for line, text in self.frame[column].fillna("").items()]
        )
        starts, stops = bounds.T
        if np.isnan(stops[starts < starts.max()]).all():
            open_ended = bool(np.isposinf(stops).any())
            return Ages(starts, self._are_groups(starts), open_ended)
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

    def _bounds(self, line: object, text: str) -> tuple[float, float]:
        """A label's first age, and the age after its last: NaN if it does not say."""
        label = re.sub(r"\s*(years?|yrs?|ساله?)\s*", " ", clean(text).lower()).strip()
        for pattern in _LABELS:
            if match := re.fullmatch(pattern, label):
                found = match.groupdict()
                if "below" in found:
                    return 0, float(found["below"])
                stop = float(found["last"]) + 1 if "last" in found else np.nan
                return float(found["start"]), np.inf if "open" in found else stop
        shown = quoted(label) if label else "empty"
        raise InputError(
            f"{self.place}, line {line}: the age is {shown}. "
            "Write a whole age, or a group such as `1-4` or `85+`."
        )

    def _are_groups(self, starts: Floats) -> bool:
        """Whether bare ages begin groups, or are single ages of which some may be missing."""
        ages, _ = by_age(np.unique(starts), single=False)
        width = np.diff(ages)
        if (
            (width == 1).all()
            or (ages[1:][width == 1] > 5).any()
            or (ages[1:][width > 1] < 5).any()
        ):
            return False
        if (narrower := np.flatnonzero(np.diff(width) < 0)).size:
            at = narrower[0]
            raise InputError(
                f"The group from age {ages[at]} is wider than the next, so age "
                f"{ages[at] + width[at + 1]} seems to be missing. Add it, or label each group "
                f"with its ages, as in `{ages[at]}-{ages[at + 1] - 1}`."
            )
        return True

    def must_be_one_table(self, *values: str, pooled: tuple[str, ...] = ()) -> None:
        """Refuse rows that hold several tables, told apart by a column that is not `pooled`."""
        age = self.age_column
        known = [age, *(self.find(name) for name in pooled)]
        keys = [column for column in known if column is not None]
        if age is None or not self.frame.duplicated(keys).any():
            return
        for column in map(str, self.frame.columns):
            cells = self.frame[column]
            labels = cells.dropna().unique()
            if column not in (*keys, *values) and 1 < len(labels) <= len(cells) / 2:
                tells_apart = self.frame.groupby(keys)[column].nunique().median() > 1
                if tells_apart:
                    raise InputError(
                        f"It holds a table for each `{column}` ({_listed(cells)}). Choose one, as "
                        f"in `{self.source.text}#{column}={_label(labels[0])}`; join several "
                        "choices with commas."
                    )
        line = self.frame.index[self.frame.duplicated(keys)][0]
        raise InputError(
            f"{self.place}, line {line}: age {_label(self.frame[age][line])} is repeated. "
            "Keep one row for each age."
        )


def read_rows(source: Source) -> Rows:
    """The rows that a source's choices pick. Where `all` is a state or a sex, it is the default."""
    assert source.path is not None
    rows = Rows(read_table(source.path), source)
    filters = {key: value for key, value in source.choices.items() if key not in _ABOUT_A_COLUMN}
    if "column" in source.choices:
        named = rows.find(source.choices["column"]) or _no_column(rows, source.choices["column"])
        rows = replace(rows, column=named, chosen=(named,))
    for key in ("state", "sex"):
        column = rows.find(key)
        if column and key not in filters and ALL in label_keys(rows.frame[column]).array:
            filters[key] = ALL
    for key, value in filters.items():
        rows = rows.having(key, value)
    sexes = set(label_keys(rows.frame[column])) if (column := rows.find("sex")) else set()
    if len(sexes) == 1:
        rows = replace(rows, sex=SEX_LABELS.get(sexes.pop(), ALL))
    if (age := rows.age_column) and not pd.api.types.is_numeric_dtype(rows.frame[age]):
        rows = rows.where(~label_keys(rows.frame[age]).isin(TOTALS))
    if rows.frame.empty:
        raise InputError(f"{rows.place}: its only row is a total. Give a row for each age.")
    return rows


def _filtered(rows: Rows, key: str, values: Sequence[str], spelling: Spelling) -> Rows:
    column = rows.find(key)
    if column is None and key == "sex" and fold(values[0]) in SEX_LABELS:
        return _of_one_sex(rows, SEX_LABELS[fold(values[0])])
    cells = rows.frame[column or _no_column(rows, key)]
    held, kept = label_keys(cells, spelling), pd.Series(False, cells.index)
    asked = label_keys(pd.Series(values, name=cells.name), spelling)
    for value, wanted in zip(values, asked, strict=True):
        keep = held == wanted
        if not keep.any() and (span := re.fullmatch(r"(\d+) ?- ?(\d+)", clean(value))):
            keep = pd.to_numeric(cells, errors="coerce").between(int(span[1]), int(span[2]))
        if not keep.any() and _is_sex(cells) and wanted == ALL and held.nunique() > 1:
            return rows
        if not keep.any():
            # A file with no ages is of people, and a column of theirs may be of IDs or birth dates.
            safe = rows.age_column or key in ("sex", "status", "kind")
            cure = f"Choose one of: {_listed(cells)}." if safe else "Choose one of its values."
            raise InputError(f"{rows.place}: no chosen row has `{key}` = {value!r}. {cure}")
        kept |= keep
    return replace(rows.where(kept), chosen=(*rows.chosen, f"{key} {', '.join(values)}"))


def _of_one_sex(rows: Rows, sex: str) -> Rows:
    """A file with no column of sex has a column for each sex, or is of one sex already."""
    sexes = {
        str(column): {
            SEX_LABELS.get(word) for word in words(str(column)) if word not in _NO_SEX_IN_A_HEADER
        }
        for column in rows.frame.columns
    }
    own = [column for column, named in sexes.items() if sex in named]
    if rows.column is None and len(own) == 1:
        rows = replace(rows, column=own[0], chosen=(*rows.chosen, own[0]))
    elif rows.column is None and any(named - {None} for named in sexes.values()):
        _no_column(rows, sex)
    return replace(rows, sex=sex)


def _no_column(rows: Rows, name: str) -> str:
    raise InputError(
        f"{rows.place}: there is no column `{name}`. "
        f"Choose one of: {', '.join(map(str, rows.frame.columns))}."
    )


def _label(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _listed(cells: "pd.Series[str]") -> str:
    labels = [_label(cell)[:30] for cell in cells.dropna().unique()]
    return ", ".join(labels if len(labels) <= 8 else [*labels[:3], "...", labels[-1]])


def _is_sex(cells: "pd.Series[str]") -> bool:
    return find_column(pd.DataFrame(columns=[cells.name]), "sex") is not None


def label_keys(cells: "pd.Series[str]", spelling: Spelling = fold) -> "pd.Series[str]":
    """A column's labels in one spelling each. In a column of sex, `M` and `آقا` are `male`."""
    sexes = SEX_LABELS if _is_sex(cells) else {}
    texts = {cell: _label(cell) for cell in cells.unique()}
    return cells.map({cell: sexes.get(fold(text), spelling(text)) for cell, text in texts.items()})


def labels(cells: "pd.Series[str]") -> "pd.Series[str]":
    """A column of names in lower case, with one spelling for each; empty where there is none."""
    spelt: dict[str, str] = {}
    first = {
        cell: spelt.setdefault(fold(_label(cell)), clean(_label(cell)).lower())
        for cell in cells.dropna().unique()
    }
    return cells.map(first).astype(object).where(cells.notna(), "")
