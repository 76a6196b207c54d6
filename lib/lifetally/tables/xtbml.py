"""XTbML, the format of the Society of Actuaries' tables."""

import codecs
import re
import xml.etree.ElementTree as ET
from pathlib import Path

from lifetally.errors import InputError
from lifetally.tables.document import Document, Grid
from lifetally.tables.life import LifeTable

MOST_BYTES = 20_000_000


def read_xtbml(path: Path) -> Document:
    """Read a file's tables of one or two axes. Empty cells are left out."""
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path} is over {MOST_BYTES // 10**6} MB. Give a file of one table.")
    try:
        text = decoded(path.read_bytes())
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


def decoded(raw: bytes) -> str:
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
    names = [_text(axis, "AxisName") for axis in table.findall("MetaData/AxisDef")]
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
    return Grid.of(names, values, _text(table, "MetaData/TableDescription"))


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
