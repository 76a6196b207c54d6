"""From a file as it is published to one frame, with a column for each quantity."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from lifetally.errors import InputError
from lifetally.files.spelling import fold
from lifetally.files.vocabulary import HEADERS, LOOSE_HEADERS, header_key
from lifetally.user_tables.ages import age_column, read_bounds
from lifetally.user_tables.choosing import choose
from lifetally.user_tables.databases import by_quantity, quantity_column, with_year
from lifetally.user_tables.frame import find_column
from lifetally.user_tables.names import VALUE, is_age, without_quantity, without_sex
from lifetally.user_tables.parts import find_parts, joined
from lifetally.user_tables.select import long_select
from lifetally.user_tables.sheets import Sheet, read_sheets
from lifetally.user_tables.source import Source

_ABOUT_THE_TABLE = ("column", "as", "per", "part", "select", "ages")
_USUAL = ("graduated", "qx", "lx", "mx", "px", "deaths", "events", "improvement")
_PERSONAL = re.compile(r"(?<!at_)birth|born|(?<!up)(?<!ref_)date|تولد|تاریخ")
_DEATHS = re.compile(r"(?<![a-z])deaths|فوت", re.IGNORECASE)
_EXPOSURE = re.compile(r"(?<![a-z])exposure|در معرض|اکسپوژر", re.IGNORECASE)
_RATES = re.compile(r"rate|probabilit|life table|نرخ|احتمال|per 1", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Tidy:
    """A table's frame, the choices that are still to pick its rows, and how it was read."""

    frame: pd.DataFrame
    filters: dict[str, str]
    title: str
    age: str | None
    column: str | None = None
    chosen: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def read_tidy(source: Source, named: Sequence[str] = (), *, counts: bool = False) -> Tidy:
    """The table that a source means. `named` are the columns that options have named.

    With `counts`, deaths and exposure are wanted, so no one column is a table by itself.
    """
    tidy = _of_one_file(source, named, counts)
    frame = tidy.frame
    if (other := source.companion()) is None or tidy.age is None:
        return tidy
    lacks = [name for name in ("deaths", "exposure") if not find_column(frame, name)]
    if "exposure" in source.choices:
        lacks = ["exposure"]
        frame = frame.rename(columns={_counts(tidy, "deaths"): "deaths"})
    elif len(lacks) != 1:
        return tidy
    second = _of_one_file(
        replace(source.without("exposure"), text=str(other), path=other), (), False
    )
    note = f"The column `{lacks[0]}` comes from {other.name}."
    frame = _merged(replace(tidy, frame=frame), second, lacks[0])
    return replace(tidy, frame=frame, column=None, notes=(*tidy.notes, note))


def _of_one_file(source: Source, named: Sequence[str], counts: bool) -> Tidy:
    assert source.path is not None
    sheets = read_sheets(source.path)
    filters = _filters(source)
    first = sheets[0]
    title = " ".join(first.title)
    if len(sheets) == 1 and _is_of_people(first.frame) and not quantity_column(first):
        age = age_column(first.frame, guess=False)
        return _with_column(Tidy(first.frame, filters, title, age), source)
    sheets = [long_select(by_quantity(with_year(sheet), filters), source) for sheet in sheets]
    source = _with_row_labels(source, sheets)
    filters = _filters(source)
    age = age_column(sheets[0].frame)
    notes = _guesses(sheets[0], age)
    as_it_is = Tidy(sheets[0].frame, filters, title, age, notes=notes)
    if len(sheets) == 1 and (age is None or _is_ordinary(sheets[0], source, named)):
        return _with_column(as_it_is, source)
    parts = find_parts(sheets, named)
    loose = all(p.sheet.plain and _unnamed(p.columns) for p in parts) and len(sheets) == 1
    apart = any(part.sex or part.year for part in parts) or "column" in source.choices
    if not parts or (loose and (len(parts) == 1 or (counts and not apart))):
        return _counted(_with_column(as_it_is, source), source)
    chosen = choose(parts, source)
    frame = joined(chosen.parts)
    tidy = Tidy(
        frame,
        filters | chosen.filters,
        chosen.parts[0].title,
        str(frame.columns[0]),
        chosen.column or _unnamed(chosen.parts[0].columns),
        chosen.said,
        notes,
    )
    return _counted(tidy, source)


def _filters(source: Source) -> dict[str, str]:
    """The choices that pick rows."""
    about = (*_ABOUT_THE_TABLE, *["exposure"] * (source.companion() is not None))
    return {key: value for key, value in source.choices.items() if key not in about}


def _unnamed(columns: dict[str, str]) -> str | None:
    """A table's only column, if its header does not say what it holds."""
    return next((name for name in columns if name.startswith(VALUE) and len(columns) == 1), None)


def _is_of_people(frame: pd.DataFrame) -> bool:
    """A row for each person is never taken apart, and no message lists its cells."""
    fields = {(HEADERS | LOOSE_HEADERS).get(header_key(str(column))) for column in frame.columns}
    dated = any(_PERSONAL.search(str(column)) for column in frame.columns)
    is_table = any(is_age(str(column)) for column in frame.columns) and not dated
    return not is_table and (dated or bool(fields - {None, "sex", "status"}))


def _is_ordinary(sheet: Sheet, source: Source, named: Sequence[str]) -> bool:
    """Whether one row of headers gives the columns that are needed their usual names."""
    columns = [str(column) for column in sheet.frame.columns]
    asked = source.choices.get("column", "")
    if not sheet.plain or "part" in source.choices:
        return False
    if asked and fold(asked) in map(fold, columns):
        return not _counts_in(source, " ".join(sheet.title)) and "exposure" not in source.choices
    if asked or any("#" in column and without_quantity(column)[0] for column in columns):
        return False
    dated = [column for column in columns if re.fullmatch(r"(population|جمعیت)\d{4}", fold(column))]
    if len(dated) == 1 or (named and all(find_column(sheet.frame, name) for name in named)):
        return True
    # A column of q under a long header is preferred to a column `lx`.
    of_q = [column for column in columns if without_quantity(column)[0] == "qx"]
    if len(of_q) == 1 and " " in " ".join(sheet.headings[of_q[0]]) and not without_sex(of_q[0])[0]:
        return bool(find_column(sheet.frame, "qx", "graduated", "deaths", "events"))
    return any(find_column(sheet.frame, name) for name in _USUAL)


def _with_column(tidy: Tidy, source: Source) -> Tidy:
    if (asked := source.choices.get("column")) is None:
        return tidy
    column = find_column(tidy.frame, asked) or no_column(tidy.frame, asked)
    return replace(tidy, column=column, chosen=(column,))


def no_column(frame: pd.DataFrame, name: str) -> str:
    raise InputError(
        f"{frame.attrs['source']}: there is no column `{name}`. "
        f"Choose one of: {', '.join(map(str, frame.columns))}."
    )


def _guesses(sheet: Sheet, age: str | None) -> tuple[str, ...]:
    if age is None or is_age(age):
        return ()
    return (f"The ages are those of the column `{' '.join(sheet.headings[age]) or age}`.",)


def _with_row_labels(source: Source, sheets: Sequence[Sheet]) -> Source:
    """A bare choice such as `Iran` picks rows, if it is a label in a column and no header."""
    headers = {fold(cell) for s in sheets for cells in s.headings.values() for cell in cells}
    frame, bare, keyed = sheets[0].frame, [], {}
    for word in filter(None, source.choices.get("column", "").split(",")):
        texts = [] if fold(word) in headers else [c for c in frame if frame[c].dtype == object]
        holders = (c for c in texts if fold(word) in map(fold, frame[c].unique()))
        if fold(word) and (column := next(holders, None)):
            keyed[str(column)] = word
        else:
            bare.append(word)
    return source.without("column").choose(column=",".join(bare) or None, **keyed)


def _counts_in(source: Source, title: str) -> str | None:
    """`deaths` or `exposure`, if a file's name or title says that its numbers are those."""
    for text in (source.path.name if source.path else "", title):
        found = [
            n for n, says in (("deaths", _DEATHS), ("exposure", _EXPOSURE)) if says.search(text)
        ]
        if len(found) == 1 and not _RATES.search(f"{text} {title}") and "as" not in source.choices:
            return found[0]
    return None


def _counted(tidy: Tidy, source: Source) -> Tidy:
    """Name a column of deaths or of exposure for what it is. Counts, unlike rates, pass 2."""
    name = _counts_in(source, tidy.title)
    if name is None or VALUE not in tidy.frame:
        return tidy
    if not pd.to_numeric(tidy.frame[VALUE], errors="coerce").max() > 2:
        return tidy
    return replace(tidy, frame=tidy.frame.rename(columns={VALUE: name}), column=None)


def _counts(tidy: Tidy, name: str) -> str:
    """The column of a file that holds deaths alone, or exposure alone."""
    others = ("events",) if name == "deaths" else ("central_exposure", "population")
    found = tidy.column or find_column(tidy.frame, name, *others, VALUE)
    return found or no_column(tidy.frame, name)


def _merged(first: Tidy, second: Tidy, name: str) -> pd.DataFrame:
    """The first file's rows, each with the second's count for its age, year and sex."""
    places = [str(tidy.frame.attrs["source"]) for tidy in (first, second)]
    mine, theirs = _keys(first), _keys(second)
    if list(mine) != list(theirs):
        raise InputError(
            f"{places[0]} is by {', '.join(mine.columns)}, "
            f"but {places[1]} is by {', '.join(theirs.columns)}. "
            "Give two files of the same layout."
        )
    rows, others = pd.MultiIndex.from_frame(mine), pd.MultiIndex.from_frame(theirs)
    if others.has_duplicates:
        line = second.frame.index[others.duplicated()][0]
        raise InputError(f"{places[1]}, line {line}: the row is repeated. Keep one for each age.")
    # One file may have more years than the other. Within a year, a lone row would bias the rates.
    for place, keys, own, other, held in zip(
        places, (mine, theirs), (rows, others), (others, rows), (theirs, mine), strict=True
    ):
        shared = keys["year"].isin(held["year"]).to_numpy() if "year" in keys else True
        if (alone := ~own.isin(other) & shared).any():
            raise InputError(
                f"{place}, line {keys.index[alone][0]}: the other file has no row for this age. "
                f"Give {' and '.join(places)} the same ages."
            )
    counts = pd.Series(second.frame[_counts(second, name)].to_numpy(), others)
    frame = first.frame.assign(**{name: counts.reindex(rows).to_numpy()})[rows.isin(others)]
    if frame.empty:
        raise InputError(f"{' and '.join(places)} have no year in common. Give two that have.")
    return frame


def _keys(tidy: Tidy) -> pd.DataFrame:
    frame = tidy.frame
    keys: dict[str, object] = {"age": read_bounds(frame, tidy.age or no_column(frame, "age"))[0]}
    if year := find_column(frame, "year"):
        keys["year"] = frame[year].astype(str).to_numpy()
    if sex := find_column(frame, "sex"):
        keys["sex"] = frame[sex].map(lambda cell: without_sex(str(cell))[0] or cell).to_numpy()
    return pd.DataFrame(keys, frame.index)
