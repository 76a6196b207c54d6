"""Rows of cells as the bytes of a workbook or a dBase table, written apart from the reader."""

import io
import struct

import xlsxwriter
from tests.extracts.studies import zipped


def xlsx(sheets, hidden=()):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
            if name in hidden:
                sheet.hide()
    return content.getvalue()


def ods(rows):
    """A pair is a date cell: what it stores, and what it shows."""

    def cell(value):
        if isinstance(value, tuple):
            kind, shown = f'"date" office:date-value="{value[0]}"', value[1]
        else:
            kind, shown = '"string"', value
        start = f"<table:table-cell office:value-type={kind}>"
        return f"{start}<text:p>{shown}</text:p></table:table-cell>"

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Sheet1">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": "<a/>"})


def dbf(header, rows, width=12):
    """dBase III, with columns of text in Windows-1256."""
    sizes = len(rows), 33 + 32 * len(header), 1 + width * len(header)
    start = struct.pack("<4BIHH20x", 3, 124, 1, 1, *sizes)
    fields = b"".join(struct.pack("<11sc4xB15x", n[:10].encode(), b"C", width) for n in header)
    cells = (b"".join(str(cell).encode("cp1256").ljust(width) for cell in row) for row in rows)
    return start + fields + b"\r" + b"".join(b" " + row for row in cells) + b"\x1a"
