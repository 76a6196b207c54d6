"""The tables that users give to `graduate`, `table` and `price`."""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lifetally.errors import InputError, refuse
from lifetally.files.grid import Grid, read_grid
from lifetally.files.numerals import Mark, clean_column, empty_cells, parse_numbers, possible_marks
from lifetally.files.sources import Source, find_sources
from lifetally.files.spelling import clean, fold
from lifetally.files.vocabulary import is_header
from lifetally.user_tables.names import OTHER_NAMES

_KNOWN = {fold(name) for key, names in OTHER_NAMES.items() for name in (key, *names)} | {"x"}
_SHOWN_FAULTS = 5


def read_table(path: Path) -> pd.DataFrame:
    """Read a table in any form that an extract may take.

    `-` is standard input, and `book.xlsx!Sheet` one sheet of several. Headers are in lower case
    with `_` for spaces; the index holds line numbers; `attrs["source"]` names the file. A column
    of numbers is float64, with NaN where empty. Any other column is text, as is one whose digits
    a float would lose (`0071`).
    """
    with opened(path) as (name, sources):
        grids = [grid for source in sources if (grid := read_grid(source, is_known))]
    return frame_of(only_grid(name, grids))


def frame_of(grid: Grid) -> pd.DataFrame:
    """A grid of text as a frame, as `read_table` describes it."""
    refuse(grid.faults)
    if not len(grid.lines):
        raise InputError(f"{grid.name}: the table has a header but no rows. Add them.")
    columns = {
        name: column
        for name, title, column in zip(
            column_names(grid.header), grid.header, map(clean_column, grid.columns), strict=True
        )
        if title or not empty_cells(column).all()
    }
    # A column is judged by its distinct cells, and only if it begins as numbers do.
    distinct = {
        name: column.dictionary_encode()
        for name, column in columns.items()
        if not pc.any(pc.match_substring_regex(column[:100], r"^\pL{5}")).as_py()
    }
    marks = {name: possible_marks(cells.dictionary) for name, cells in distinct.items()}
    usual = _usual_mark(grid, {found[0] for found in marks.values() if len(found) == 1})
    index = pd.Index(grid.lines, name="line")
    values = {name: _floats(cells, marks[name], usual) for name, cells in distinct.items()}
    frame = pd.DataFrame(
        {
            name: _texts(column) if (found := values.get(name)) is None else found
            for name, column in columns.items()
        },
        index=index,
    )
    frame.attrs.update(source=grid.name, decimal_mark=usual)
    return frame


def find_column(frame: pd.DataFrame, *names: str) -> str | None:
    """The column that has the first of these names to be found, however it is spelt."""
    columns = [str(column) for column in frame.columns]
    others = [other for name in names for other in OTHER_NAMES.get(name, [])]
    for name in (*names, *others):
        exact = name if name in columns else _header(name)
        found = [column for column in columns if column == exact] or [
            column for column in columns if fold(name) and fold(column) == fold(name)
        ]
        if found and (len(found) > 1 or f"{found[0]}#2" in columns):
            raise InputError(f"{_source(frame)}: two columns are named `{name}`. Rename one.")
        if found:
            return found[0]
    return None


def numbers(
    frame: pd.DataFrame, name: str, *aliases: str, allow_empty: bool = False, quote: bool = True
) -> NDArray[np.float64]:
    """A column of finite numbers. An empty cell is refused, or with `allow_empty` is NaN.

    Without `quote`, no message shows a cell: it may be personal.
    """
    source, column = _source(frame), find_column(frame, name, *aliases)
    if column is None:
        raise InputError(
            f"{source}: there is no column `{name}`. The columns are "
            f"{', '.join(map(str, frame.columns))}. Name one of them `{name}`."
        )
    cells = frame[column]
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(np.float64, copy=True, na_value=np.nan)
        empty = np.isnan(values)
    else:
        text = clean_column(pa.array(cells.fillna("").astype(str), pa.string()))
        values, empty = _parse_settled(frame, column, text, quote), empty_cells(text)
    faulty = np.flatnonzero(~np.isfinite(values) & ~(empty & allow_empty))
    problems = [
        f"{source}, line {frame.index[at]}: `{column}` is "
        + ("empty" if empty[at] else f"{_shown(cells.iloc[at], quote)}, which is not a number")
        + ". Write a number there, or remove the row."
        for at in faulty[:_SHOWN_FAULTS]
    ]
    if len(faulty) > _SHOWN_FAULTS:
        problems.append(
            f"{source}: `{column}` has no number in {len(faulty) - _SHOWN_FAULTS:,} more rows."
        )
    refuse(problems)
    return values


def _source(frame: pd.DataFrame) -> str:
    return str(frame.attrs.get("source", "the table"))


def _shown(cell: object, quote: bool) -> str:
    return repr(str(cell)[:40]) if quote else "text"


def _parse_settled(
    frame: pd.DataFrame, column: str, text: pa.Array, quote: bool
) -> NDArray[np.float64]:
    marks = possible_marks(text)
    usual = frame.attrs.get("decimal_mark", ".")
    if (differ := _undecided(text, marks, usual)).size:
        at = int(differ[0])
        cell = repr(text[at].as_py()) if quote else "a number with a comma or point in it"
        raise InputError(
            f"{_source(frame)}, line {frame.index[at]}: `{column}` is {cell}, and "
            "the column does not show whether that mark is for decimals or for thousands. "
            "Write the numbers without thousands separators, and save the table with commas "
            "between columns and a point for decimals."
        )
    return parse_numbers(text, usual if usual in marks else marks[0])


def _undecided(text: pa.Array, marks: list[Mark], usual: Mark | None) -> NDArray[np.intp]:
    """The cells whose value turns on a decimal mark that nothing settles."""
    if len(marks) == 1 or usual:
        return np.empty(0, np.intp)
    point, comma = (np.nan_to_num(parse_numbers(text, mark)) for mark in marks)
    return np.flatnonzero(point != comma)


def _usual_mark(grid: Grid, shown: set[Mark]) -> Mark | None:
    """The decimal mark for columns that show none: that of the others, if they agree."""
    if shown:
        return shown.pop() if len(shown) == 1 else None
    # Where the comma is the decimal mark, spreadsheets do not separate with commas.
    return "." if grid.separator in ", " else None


def _floats(
    cells: pa.DictionaryArray, marks: list[Mark], usual: Mark | None
) -> NDArray[np.float64] | None:
    text = cells.dictionary
    if pc.any(pc.match_substring_regex(text, r"^(0\d+|\d{16,})$")).as_py():
        return None
    values = parse_numbers(text, usual if usual and usual in marks else marks[0])
    if (np.isnan(values) & ~empty_cells(text)).any() or _undecided(text, marks, usual).size:
        return None
    return np.asarray(values[cells.indices.to_numpy()])


def _texts(column: pa.Array) -> NDArray[np.object_]:
    return np.asarray(column.to_pandas())


def _header(title: str) -> str:
    return re.sub(r"\s+", "_", clean(title).lower())


def column_names(header: Sequence[str]) -> Iterator[str]:
    """A name for each column. `L(x)` beside `l(x)` is `Lx`, since it is another quantity."""
    names = [_header(title) or f"column_{at}" for at, title in enumerate(header, 1)]
    symbols = [re.sub(r"^n(?=[^x])|[\W_]", "", clean(title)) for title in header]
    for symbol in ("Lx", "Dx", "Mx", "Ax"):
        if symbol in symbols and symbol.lower() in symbols:
            pair = (symbol, symbol.lower())
            names = [s if s in pair else name for name, s in zip(names, symbols, strict=True)]
    for at, name in enumerate(names):
        earlier = names[:at].count(name)
        yield f"{name}#{earlier + 1}" if earlier else name


@contextmanager
def opened(path: Path) -> Iterator[tuple[str, list[Source]]]:
    """A file's name and its sheets or members: all of them, or the one named after `!`."""
    name, part = "standard input" if str(path) == "-" else path.name, None
    if not path.exists() and "!" in name:
        name, _, part = name.partition("!")
        path = path.with_name(name)
    if str(path) != "-" and not path.exists():
        raise InputError(f"{path}: there is no such file. Check the path.")
    with _on_disk(path) as file:
        sources = find_sources(file, name)
        chosen = [source for source in sources if part in (None, source.sheet, source.member)]
        if not chosen:
            raise _not_clear(name, [source.name for source in sources])
        yield name, chosen


def only_grid(name: str, grids: list[Grid]) -> Grid:
    """The one sheet that has rows, and headers that are known."""
    for fits in (lambda g: len(g.lines), lambda g: any(map(is_known, g.header))):
        grids = list(filter(fits, grids)) or grids
    if len(grids) > 1:
        raise _not_clear(name, [grid.name for grid in grids])
    if not grids:
        raise InputError(
            f"{name}: it is empty, or has no header. Begin it with a row that names its columns, "
            "such as `age,qx`."
        )
    return grids[0]


def _not_clear(name: str, parts: Sequence[str]) -> InputError:
    choices = ", ".join(f"`{part}`" for part in parts)
    return InputError(f"{name}: the table to read is not clear. Give one of {choices}.")


def is_known(title: str) -> bool:
    return fold(title) in _KNOWN or is_header(title)


@contextmanager
def _on_disk(path: Path) -> Iterator[Path]:
    """A file that can be read twice, which a pipe cannot."""
    if str(path) != "-" and (path.is_file() or path.is_dir()):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "table")
        if str(path) == "-":
            _copy(sys.stdin.buffer, copy)
        else:
            with path.open("rb") as pipe:
                _copy(pipe, copy)
        yield copy


def _copy(stream: IO[bytes], path: Path) -> None:
    with path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
