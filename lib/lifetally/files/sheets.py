"""Workbooks. A sheet becomes CSV with a line for each row, so that one parser serves all."""

import csv
import datetime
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
_EARLY_CELL = re.compile(
    rb'<table:table-cell [^<>]*office:date-value="(?:0|1[0-5])[^<>]*(?<!/)>(?=\s*<text:p)'
)
_EARLY_DATE = "\0early date\0"
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')


def sheet_names(content: bytes, name: str) -> tuple[list[str], list[str]]:
    """The visible sheets, and the hidden ones."""
    with _opened(content, name) as workbook:
        sheets = [one for one in workbook.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
        _refuse_sprawl(content, name)
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if not visible:
        raise InputError(f"{name}: the workbook has no visible sheet. Unhide the one to read.")
    return visible, [sheet.name for sheet in sheets if sheet.name not in visible]


def sheet_as_csv(content: bytes, sheet: str, name: str) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    with _opened(content, name) as workbook:
        rows = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    writer.writerows(map(_as_text, row) for row in rows)
    if _EARLY_DATE in (written := text.getvalue()):
        raise InputError(
            f"{name}: it has date cells before the year 1600, as when Solar Hijri dates are typed "
            "in as dates. Spreadsheets store those up to ten days from what they show. Save the "
            "sheet as CSV, or format the dates as text."
        )
    return written.encode()


def _as_shown(content: bytes) -> bytes:
    """An .ods workbook in which each early date cell is the text that it shows.

    LibreOffice takes 1402-05-10 for a Julian date, and stores the Gregorian 1402-05-19.
    """
    if not content.startswith(b"PK"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as whole:
        if "content.xml" not in whole.namelist():
            return content
        cells, count = _EARLY_CELL.subn(_as_text_cell, whole.read("content.xml"))
        if not count:
            return content
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as shown:
            for part in dict.fromkeys(whole.namelist()):
                shown.writestr(part, cells if part == "content.xml" else whole.read(part))
    return copy.getvalue()


def _as_text_cell(cell: re.Match[bytes]) -> bytes:
    return re.sub(rb'office:date-value="[^"]*"', b"", cell[0]).replace(b'="date"', b'="string"')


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
    return _EARLY_DATE if isinstance(cell, datetime.date) and cell.year < 1600 else str(cell)


@contextmanager
def _opened(content: bytes, name: str) -> Iterator[CalamineWorkbook]:
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(_as_shown(content))) as workbook:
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
