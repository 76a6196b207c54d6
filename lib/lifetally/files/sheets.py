"""Workbooks. A sheet becomes CSV with a line for each row, so that one parser serves all."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from python_calamine import (
    CalamineError,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from lifetally.errors import InputError
from lifetally.files import limits

_EXACT_BELOW = 1e15
"""A spreadsheet keeps 15 digits of a number."""
_OPENING_BYTES = 1 << 20
_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_DIMENSION = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')


def visible_sheets(content: bytes, name: str) -> list[str]:
    with _opened(content, name) as workbook:
        sheets = [
            sheet.name
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
        _refuse_sprawl(content, name)
    if not sheets:
        raise InputError(f"{name}: the workbook has no visible sheet. Unhide the one to read.")
    return sheets


def sheet_as_csv(content: bytes, sheet: str, name: str) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    with _opened(content, name) as workbook:
        rows = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    writer.writerows(map(_as_text, row) for row in rows)
    return text.getvalue().encode()


def abridged(content: bytes) -> bytes | None:
    """A copy of an .xlsx workbook with only the first rows of its long sheets, if it has any."""
    if not content.startswith(b"PK"):
        return None
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as whole, zipfile.ZipFile(copy, "w") as short:
        long = [
            part.filename
            for part in whole.infolist()
            if _SHEET.fullmatch(part.filename) and part.file_size > 2 * _OPENING_BYTES
        ]
        if not long:
            return None
        for name in dict.fromkeys(whole.namelist()):
            with whole.open(name) as stream:
                part = stream.read(_OPENING_BYTES if name in long else -1)
            if name in long:
                rows, end, _ = part.rpartition(b"</row>")
                if not end or b"</sheetData>" in rows:
                    return None
                part = rows + b"</row></sheetData></worksheet>"
            short.writestr(name, part)
    return copy.getvalue()


def _as_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.replace("\n", " ").replace("\r", " ")
    if isinstance(cell, float | int) and abs(cell) >= _EXACT_BELOW:
        return f"{cell:.14E}"
    if isinstance(cell, float):
        # A fourth decimal shows that the point of 1.234 is no thousands separator.
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return str(cell)


@contextmanager
def _opened(content: bytes, name: str) -> Iterator[CalamineWorkbook]:
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            yield workbook
    except PasswordError:
        raise InputError(f"{name}: the workbook has a password. Save it without one.") from None
    except (CalamineError, zipfile.BadZipFile):
        raise InputError(
            f"{name}: the workbook is damaged, or has a password. Save it again, as .xlsx or CSV."
        ) from None


def _refuse_sprawl(content: bytes, name: str) -> None:
    """A sheet is loaded as a full grid, so one stray cell far away would exhaust the memory."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for part in archive.namelist():
            if not _SHEET.fullmatch(part):
                continue
            with archive.open(part) as stream:
                stated = _DIMENSION.findall(stream.read(4096))
            if stated and _area(iter(stated)) <= limits.SHEET_CELLS:
                continue
            # The stated size counts cells that are only formatted.
            sheet = archive.read(part)
            filled = (cell.groups() for cell in _FILLED_CELL.finditer(sheet))
            if re.search(rb'<c r="[A-Z]{2}', sheet) and _area(filled) > limits.SHEET_CELLS:
                raise InputError(
                    f"{name}: a sheet spans more than the limit of {limits.SHEET_CELLS:,} cells. "
                    "Delete stray cells far from the table, or save the table as CSV."
                )


def _area(cells: Iterator[tuple[bytes, ...]]) -> int:
    last_column, height = b"", 0
    for column, row in cells:
        last_column, height = max(last_column, column.rjust(3, b"@")), max(height, int(row))
    return height * sum(26**at * (letter - 64) for at, letter in enumerate(last_column[::-1]))
