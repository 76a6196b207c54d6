"""The rows of a user's file that make one table."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from lifetally.errors import InputError
from lifetally.files.spelling import clean, fold
from lifetally.files.vocabulary import TOTALS
from lifetally.rates import Floats
from lifetally.terms import ALL
from lifetally.user_tables.ages import Ages, parts_of_a_year, read_ages
from lifetally.user_tables.choosing import menu
from lifetally.user_tables.frame import find_column, numbers
from lifetally.user_tables.names import MAIN, sex_label, without_sex
from lifetally.user_tables.source import Source
from lifetally.user_tables.tidying import no_column, read_tidy

_FEW_TABLES = 12

Spelling = Callable[[str], str]
"""Two labels are the same if this gives the same text for both."""


@dataclass(frozen=True)
class Rows:
    """The chosen rows of a file. `sex` is theirs, if the choices or the file say."""

    frame: pd.DataFrame
    source: Source
    sex: str = ALL
    chosen: tuple[str, ...] = ()
    column: str | None = None
    age_column: str | None = None
    title: str = ""
    notes: tuple[str, ...] = ()
    """How the file was read, where that was a matter of judgement."""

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

    def where(self, keep: "pd.Series[bool]") -> "Rows":
        return replace(self, frame=self.frame[keep])

    def having(self, key: str, *values: str, spelling: Spelling = fold) -> "Rows":
        """The rows with any of these values, or spans of whole numbers, in a column."""
        return _filtered(self, key, values, spelling)

    def ages(self) -> Ages:
        """The ages, as numbers or as labels such as `<1`, `1-4` and `85+`."""
        return read_ages(self.frame, self.age_column)

    def must_be_one_table(self, *values: str, pooled: tuple[str, ...] = ()) -> None:
        """Refuse rows that hold several tables, told apart by columns that are not `pooled`."""
        age, frame = self.age_column, self.frame
        keys = [column for column in (age, *map(self.find, pooled)) if column is not None]
        if age is None or not frame.duplicated(keys).any():
            return
        others = [str(column) for column in frame.columns if column not in (*keys, *values)]
        # Labels have few values, and a column of rates has many.
        apart: list[str] = []
        # Of a name and its code, the name is offered.
        for column in sorted(others, key=lambda c: (frame[c].nunique(), _is_code(frame[c], c))):
            repeats = frame.duplicated([*keys, *apart]).sum()
            fewer = repeats - frame.duplicated([*keys, *apart, column]).sum()
            is_rate = frame[column].dtype == float and (frame[column] % 1 > 0).any()
            tells_apart = fewer and frame.groupby([*keys, *apart])[column].nunique().median() > 1
            if tells_apart and not is_rate and frame[column].nunique() <= len(frame) / 2:
                apart.append(column)
        if apart:
            names = "` and `".join(map(_key, apart))
            raise InputError(f"It holds a table for each `{names}`. {self._menu(apart)}")
        at = int(frame.duplicated(keys).argmax())
        raise InputError(
            f"{self.place}, line {frame.index[at]}: age {_label(frame[age].iloc[at])} is repeated. "
            "Keep one row for each age."
        )

    def _menu(self, columns: list[str]) -> str:
        tables, year, years = self.frame[columns].dropna().drop_duplicates(), self.find("year"), []
        if year in columns and len(tables) > _FEW_TABLES:
            years = sorted(map(_label, tables[year].unique()))
            rest = [column for column in columns if column != year]
            tables = tables.sort_values(str(year), kind="stable")
            tables = tables.drop_duplicates(rest, keep="last") if rest else tables[-1:]
        choices = [",".join(map(_choice, columns, row)) for row in tables.itertuples(index=False)]
        return menu(self.source, choices, years)


def read_rows(source: Source, named: Sequence[str] = (), *, counts: bool = False) -> Rows:
    """The rows that a source's choices pick. `named` are the columns that options have named.

    The rows whose state or sex is `all` are the default, where there are any. With `counts`, as
    for a graduation, every row is kept.
    """
    tidy = read_tidy(source, named, counts=counts)
    rows = Rows(tidy.frame, source, ALL, tidy.chosen, tidy.column, tidy.age, tidy.title, tidy.notes)
    filters = dict(tidy.filters)
    for key in () if counts else ("state", "sex"):
        column = rows.find(key)
        if column and key not in filters and ALL in label_keys(rows.frame[column]).array:
            filters[key] = ALL
    for key, value in filters.items():
        rows = rows.having(key, value)
    sexes = set(label_keys(rows.frame[column])) if (column := rows.find("sex")) else set()
    if len(sexes) == 1:
        rows = replace(rows, sex=sex_label(sexes.pop()) or ALL)
    if (age := rows.age_column) and not pd.api.types.is_numeric_dtype(rows.frame[age]):
        rows = rows.where(~label_keys(rows.frame[age]).isin(TOTALS))
        rows = rows.where(~parts_of_a_year(rows.frame[age]))
    if rows.frame.attrs.get("sparse"):
        rows = _with_data(rows)
    if rows.frame.empty:
        raise InputError(f"{rows.place}: its only row is a total. Give a row for each age.")
    return rows


def _with_data(rows: Rows) -> Rows:
    """A database lists the ages of all its tables, with no numbers where this one has none."""
    cells = rows.frame[[column for column in rows.frame if MAIN.match(str(column))]]
    if not (given := (cells.notna() & ~cells.isin([""])).any(axis=1)).any():
        raise InputError(f"{rows.place}: it has no numbers for {rows.name}. Choose another table.")
    return rows.where(given)


def _filtered(rows: Rows, key: str, values: Sequence[str], spelling: Spelling) -> Rows:
    column = rows.find(key)
    if column is None and key == "sex" and (sex := sex_label(values[0])):
        return _of_one_sex(rows, sex)
    cells = rows.frame[column or no_column(rows.frame, key)]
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
    sexes = {str(column): without_sex(str(column))[0] for column in rows.frame.columns}
    own = [column for column, named in sexes.items() if named == sex]
    if rows.column is None and len(own) == 1:
        rows = replace(rows, column=own[0], chosen=(*rows.chosen, own[0]))
    elif rows.column is None and set(sexes.values()) - {None, ALL}:
        no_column(rows.frame, sex)
    titled = sexes.get(rows.column or "") or without_sex(rows.title)[0]
    if ALL not in (sex, titled) and titled not in (None, sex):
        raise InputError(
            f"{rows.place}: its headers say that it is the {titled} table. "
            f"Give the {sex} table, or leave the sex out."
        )
    return replace(rows, sex=sex)


def _is_code(cells: "pd.Series[str]", name: str) -> bool:
    return (cells.dtype == float and name != "year") or name.endswith("code")


def _choice(column: str, cell: object) -> str:
    return f"{_key(column)}={' '.join(re.sub('[,=#]', ' ', _label(cell)).split())}"


def _key(column: str) -> str:
    """A column's name with nothing that has a meaning after `#`."""
    return re.sub(r"_*[,=#*][,=#*_]*", "_", column).strip("_")


def _label(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _listed(cells: "pd.Series[str]") -> str:
    labels = [_label(cell)[:30] for cell in cells.dropna().unique()]
    return ", ".join(labels if len(labels) <= 8 else [*labels[:3], "...", labels[-1]])


def _is_sex(cells: "pd.Series[str]") -> bool:
    return find_column(pd.DataFrame(columns=[cells.name]), "sex") is not None


def label_keys(cells: "pd.Series[str]", spelling: Spelling = fold) -> "pd.Series[str]":
    """A column's labels in one spelling each. In a column of sex, `M` and `آقا` are `male`."""
    is_sex = _is_sex(cells)
    texts = {cell: _label(cell) for cell in cells.unique()}
    return cells.map(
        {cell: (is_sex and sex_label(text)) or spelling(text) for cell, text in texts.items()}
    )


def labels(cells: "pd.Series[str]") -> "pd.Series[str]":
    """A column of names in lower case, with one spelling for each; empty where there is none."""
    spelt: dict[str, str] = {}
    first = {
        cell: spelt.setdefault(fold(_label(cell)), clean(_label(cell)).lower())
        for cell in cells.dropna().unique()
    }
    return cells.map(first).astype(object).where(cells.notna(), "")
