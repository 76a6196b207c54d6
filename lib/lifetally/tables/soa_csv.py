"""The CSV file that the Society of Actuaries' site gives for a table: XTbML's content, in rows."""

import csv
import re
from pathlib import Path

from lifetally.errors import InputError
from lifetally.tables.document import PROJECTION_SCALE, Document, Grid
from lifetally.tables.xtbml import MOST_BYTES, decoded

_OPENING = re.compile(r'\W*Table Name:"?([,;\t])')
_VALUES = "row\\column"


def is_soa_csv(head: bytes) -> bool:
    """Whether a file that begins with these bytes is such a download."""
    text = head.replace(b"\0", b"").decode("ascii", "ignore")
    return bool(_OPENING.match(text)) and "Table Identity:" in text


def read_soa_csv(path: Path) -> Document:
    """Lines of `Name:,value`, and under each `Row\\Column` line a row for each age."""
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path} is over {MOST_BYTES // 10**6} MB. Give a file of one table.")
    raw = path.read_bytes()
    text = decoded(raw)
    if "\ufffd" in text:
        text = raw.decode("cp1252", "replace")
    opening = _OPENING.match(text)
    reader = csv.reader(text.splitlines(), delimiter=opening[1] if opening else ",")
    # What is said of the whole file comes first, and then each table with what is said of it.
    said: list[dict[str, list[str]]] = [{}]
    tables: list[dict[tuple[int, ...], float]] = [{}]
    columns: list[str] = []
    for row in filter(any, ([cell.strip() for cell in cells] for cells in reader)):
        key = row[0].lower().rpartition(">")[2].strip(": ")
        if key == "table #":
            said.append({})
            tables.append({})
            columns = []
        elif key == _VALUES:
            columns = list(filter(None, row[1:]))
        elif columns:
            _add_row(tables[-1], row, columns, f"{path}, line {reader.line_num}")
        else:
            said[-1][key] = list(filter(None, row[1:]))
    if any(about.get("scaling factor", ["0"]) not in ([], ["0"]) for about in said):
        raise InputError(f"{path} has a Scaling Factor. Write the rates themselves, and make it 0.")
    grids = tuple(_grid(about, cells) for about, cells in zip(said, tables, strict=True) if cells)
    if not grids:
        raise InputError(f"{path} has no rates under a line `Row\\Column`. Download it again.")
    name, kind = (" ".join(said[0].get(key, [])) for key in ("table name", "content type"))
    return Document(name or path.stem, path.name, _code(kind), kind, grids)


def _add_row(
    table: dict[tuple[int, ...], float], row: list[str], columns: list[str], place: str
) -> None:
    if any(row[len(columns) + 1 :]):
        raise InputError(f"{place}: the row has more cells than `Row\\Column`. Download it again.")
    for column, cell in zip(columns, row[1:], strict=False):
        if not cell:
            continue
        try:
            point = (int(row[0]), int(column)) if len(columns) > 1 else (int(row[0]),)
            value = float(cell.replace(",", "."))
        except ValueError:
            raise InputError(
                f"{place}: {row[0][:30]!r} and {cell[:30]!r} are not an age and a rate. "
                "Write numbers there, or remove the row."
            ) from None
        if point in table:
            raise InputError(f"{place}: age {row[0]} is repeated. Keep one row for each age.")
        table[point] = value


def _grid(about: dict[str, list[str]], cells: dict[tuple[int, ...], float]) -> Grid:
    names = about.get("axisname") or ["age", "year" if max(cells)[-1] > 1000 else "duration"]
    return Grid.of(names, cells, " ".join(about.get("table description", [])))


def _code(kind: str) -> str:
    """The download gives the content's type in words alone."""
    if re.search(r"^$|mortality|life|cso", kind, re.IGNORECASE):
        return ""
    return PROJECTION_SCALE if "scale" in kind.lower() else kind
