"""XTbML, the format of the Society of Actuaries' tables."""

import codecs
import re
import xml.etree.ElementTree as ET
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from lifetally.errors import InputError
from lifetally.tables.life import LifeTable

MOST_BYTES = 20_000_000
PROJECTION_SCALE = "22"
# The codes of ContentType that are death rates. The collection also has lapses, claims and so on.
MORTALITY = {"1", "2", "3", "4", "57", "78", "83", "84", "85"}


@dataclass(frozen=True)
class Grid:
    """One table of a file: its axes, and the value at each point that has one."""

    axes: tuple[str, ...]
    values: Mapping[tuple[int, ...], float]
    about: str


@dataclass(frozen=True)
class Document:
    """An XTbML file."""

    name: str
    source: str
    code: str
    kind: str
    grids: tuple[Grid, ...]

    def life_table(self, *, select: int | None = None, part: int | None = None) -> LifeTable:
        """The aggregate or ultimate table, or that of a life selected at age `select`.

        `part`, from 1, chooses among a file's several tables by age.
        """
        if self.code and self.code not in MORTALITY:
            raise InputError(
                f"{self.name} holds {self.kind}, not death rates. Choose another table."
            )
        q, name = self._by_age(part), self.name
        if select is not None:
            q = {age: rate for age, rate in q.items() if age > select} | self._selected(select)
            name = f"{name}, selected at {select}"
        elif not q:
            raise InputError(
                f"{self.name} has no table by age alone. If it is a select table, "
                "give the age at selection, as in `#select=40`."
            )
        ages, values = list(q), list(q.values())
        survivors = values[0] > 1 and values == sorted(values, reverse=True)
        make = LifeTable.from_l if survivors else LifeTable.from_q
        table = make(ages, values, name=name, source=self.source)
        if select is None and any(len(grid.axes) == 2 for grid in self.grids):
            note = "These are the ultimate rates of a select table."
            return replace(table, assumptions=(note, *table.assumptions))
        return table

    def _by_age(self, part: int | None) -> dict[int, float]:
        grids = [grid for grid in self.grids if grid.axes == ("age",)]
        if part is None and len(grids) <= 1:
            return {age: rate for grid in grids for (age,), rate in grid.values.items()}
        if part is None or not 1 <= part <= len(grids):
            listed = "; ".join(f"{n}: {grid.about[:120]}" for n, grid in enumerate(grids, 1))
            raise InputError(
                f"{self.name} holds {len(grids)} tables by age. Choose one, as in `#part=1` "
                f"({listed})."
            )
        return {age: rate for (age,), rate in grids[part - 1].values.items()}

    def _selected(self, select: int) -> dict[int, float]:
        grids = [grid for grid in self.grids if grid.axes == ("age", "duration")]
        if not grids:
            raise InputError(f"{self.name} is not a select table. Leave `select` out.")
        cells = {point: rate for grid in grids for point, rate in grid.values.items()}
        first = min(duration for _, duration in cells)
        q = {select + t - first: rate for (age, t), rate in cells.items() if age == select}
        if not q:
            ages = [age for age, _ in cells]
            raise InputError(
                f"{self.name} has no lives selected at {select}. "
                f"Give one of its ages at selection, {min(ages)} to {max(ages)}."
            )
        return q


def read_xtbml(path: Path) -> Document:
    """Read a file's tables of one or two axes. Empty cells are left out."""
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path} is over {MOST_BYTES // 10**6} MB. Give a file of one table.")
    try:
        text = _decoded(path.read_bytes())
        if "<!ENTITY" in text:
            raise InputError(f"{path} declares XML entities, which XTbML never needs. Remove them.")
        root = ET.fromstring(text.lstrip())
    except (ET.ParseError, UnicodeError, LookupError) as error:
        raise InputError(f"{path} is not valid XML ({error}). Save or export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    grids = tuple(_grid(table, path) for table in root.findall("Table"))
    if root.tag != "XTbML" or not any(grid.values for grid in grids):
        raise InputError(f"{path} holds no XTbML table. Give a file with <XTbML> and its <Values>.")
    kind = root.find("ContentClassification/ContentType")
    return Document(
        name=_text(root, "ContentClassification/TableName") or path.stem,
        source=_text(root, "ContentClassification/TableReference") or path.name,
        code="" if kind is None else kind.get("tc", ""),
        kind=_text(root, "ContentClassification/ContentType"),
        grids=grids,
    )


def _decoded(raw: bytes) -> str:
    """A byte-order mark beats the declaration, which an editor does not change when it saves."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-le" if raw[0] else "utf-16-be")
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", raw, re.IGNORECASE)
    return raw.decode(declared[1].decode() if declared else "utf-8-sig", errors="replace")


def _text(element: ET.Element, place: str) -> str:
    return " ".join(element.findtext(place, "").split())


def _grid(table: ET.Element, path: Path) -> Grid:
    if _text(table, "MetaData/ScalingFactor") not in ("", "0", "0.0"):
        raise InputError(f"{path} has a ScalingFactor. Write the rates themselves, and make it 0.")
    names = [_text(axis, "AxisName").lower() for axis in table.findall("MetaData/AxisDef")]
    values: dict[tuple[int, ...], float] = {}
    for axis in table.findall("Values/Axis"):
        for cell in axis.iter("Y"):
            if not (text := (cell.text or "").strip()):
                continue
            labels = [label for label in (axis.get("t"), cell.get("t", "")) if label is not None]
            place = f"{path}: the value at {', '.join(labels)}"
            try:
                point, value = tuple(map(int, labels)), float(text)
            except ValueError:
                raise InputError(f"{place} is {text[:30]!r}. Write a number there.") from None
            if point in values:
                raise InputError(f"{place} is repeated. Keep one.")
            values[point] = value
    depths = {len(point) for point in values}
    if len(depths) > 1:
        raise InputError(f"{path} mixes values of one axis and of two. Export it again.")
    # Some ultimate tables declare a duration axis, but are laid out by age alone.
    axes = tuple(names or ["age"])[: max(depths, default=0)]
    return Grid(axes, values, _text(table, "MetaData/TableDescription"))


def to_xtbml(table: LifeTable) -> str:
    """A table's q as XTbML, with its source and assumptions."""
    root = ET.Element("XTbML")
    about = _add(root, "ContentClassification")
    _add(about, "TableIdentity", "0")
    _add(about, "ProviderDomain", "")
    _add(about, "ProviderName", "lifetally")
    _add(about, "TableReference", table.source)
    _add(about, "ContentType", "Life Table", tc="57")
    _add(about, "TableName", table.name)
    _add(about, "TableDescription", table.name)
    _add(about, "Comments", " ".join(table.assumptions))
    _add(about, "KeyWord", "Aggregate")
    body = _add(root, "Table")
    meta = _add(body, "MetaData")
    _add(meta, "ScalingFactor", "0")
    _add(meta, "DataType", "Floating Point", tc="2")
    _add(meta, "Nation", "Unknown", tc="0")
    _add(meta, "TableDescription", table.name)
    axis = _add(meta, "AxisDef", id="Age")
    _add(axis, "ScaleType", "Age", tc="3")
    _add(axis, "AxisName", "Age")
    _add(axis, "MinScaleValue", str(table.ages[0]))
    _add(axis, "MaxScaleValue", str(table.ages[-1]))
    _add(axis, "Increment", "1")
    values = _add(_add(body, "Values"), "Axis")
    for age, q in zip(table.ages, table.qx, strict=True):
        _add(values, "Y", repr(float(q)), t=str(age))
    ET.indent(root)
    # In ASCII, since pymort opens a file in the locale's encoding.
    text = ET.tostring(root, encoding="us-ascii").decode()
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'


def _add(parent: ET.Element, tag: str, text: str | None = None, **attributes: str) -> ET.Element:
    child = ET.SubElement(parent, tag, attributes)
    child.text = text and re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)
    return child
