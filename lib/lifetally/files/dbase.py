"""dBase and FoxPro tables. A table becomes CSV, with its header on line 1."""

import csv
import io
import struct
from itertools import islice

from lifetally.errors import InputError

_VERSIONS = b"\x03\x04\x05\x30\x31\x32\x43\x63\x83\x8b\xcb\xf5\xfb"
_SIZES = struct.Struct("<4xIHH")
_TEXTUAL = "CNFDLM"


def is_dbase(start: bytes) -> bool:
    """Whether a file opens with a version, a date, and the sizes of a header and a record."""
    if len(start) < 16 or start[0] not in _VERSIONS or start[2] > 12 or start[3] > 31:
        return False
    _, header, record = _SIZES.unpack_from(start)
    return header > 64 and record > 1 and start[12:14] == b"\0\0"


def dbase_as_csv(content: bytes, name: str, most_rows: int | None = None) -> bytes:
    """The records that are not marked as deleted. Text keeps its bytes, whatever its code page."""
    import shapefile

    count, header, record = _SIZES.unpack_from(content)
    if len(content) < header + count * record:
        raise InputError(f"{name}: the dBase file is cut short. Copy or export it again.")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    try:
        table = shapefile.Reader(dbf=io.BytesIO(content), encoding="latin-1")
        writer.writerow(field[0] for field in table.fields[1:])
        writer.writerows(map(_as_text, row) for row in islice(table.iterRecords(), most_rows))
    except (shapefile.ShapefileException, struct.error, LookupError, ValueError):
        raise InputError(
            f"{name}: the dBase file is damaged, or has a type of column other than "
            f"{', '.join(_TEXTUAL)}. Export it again, as CSV."
        ) from None
    return text.getvalue().encode("latin-1")


def _as_text(cell: object) -> str:
    return "" if cell is None else str(cell).replace("\n", " ").replace("\r", " ")
