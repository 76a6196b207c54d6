"""The workbook that asks the supplier about rejected rows."""

import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO

import xlsxwriter

from lifetally.extracts.corrections.read import ANSWER, fingerprint
from lifetally.extracts.corrections.rounds import load_corrections
from lifetally.extracts.fields import FIELDS, PLAIN, SOURCES
from lifetally.extracts.layout import Layout
from lifetally.extracts.raw import raw_rows
from lifetally.extracts.trait_fields import traits_of
from lifetally.study import Study

ROWS_PER_SHEET = 1_000_000

_INSTRUCTIONS = (
    "Each row of the Queries sheet is a record that could not be used, with the reason and the "
    "values as they were delivered.",
    "Write the right values in the yellow columns. Fill in only what is wrong or missing: an empty "
    "cell keeps the delivered value, or an earlier correction.",
    "Write dates with the year first, such as {date}; sex as male or female; and status as active, "
    "withdrawn, retired, disabled, dead or closed.",
    "To take away the date of an event that did not happen, write delete.",
    "You may sort, filter and delete rows. Leave the header, and the columns file, line and "
    "fingerprint, as they are.",
    "This workbook holds personal data. Send it only as you would send the extracts.",
)
_PERSIAN_INSTRUCTIONS = (
    "هر ردیف برگهٔ Queries رکوردی است که قابل استفاده نبوده است؛ با علت و مقادیر دریافتی.",
    "مقدار درست را در ستون‌های زرد بنویسید. فقط مقادیر نادرست یا خالی را وارد کنید.",
    "تاریخ را مانند {date} بنویسید؛ جنسیت را مرد یا زن؛ و وضعیت را شاغل، ترک کار، بازنشسته، "
    "ازکارافتاده یا فوتی.",
    "برای پاک کردن تاریخ رویدادی که رخ نداده است، بنویسید حذف.",
    "سرستون‌ها و ستون‌های file و line و fingerprint را تغییر ندهید.",
    "این فایل اطلاعات شخصی دارد. آن را فقط از مسیر امن بفرستید.",
)


@dataclass(frozen=True)
class Query:
    """A question about one row. `sha256` is that of the file on disk."""

    extract: int
    layout: Layout
    sha256: str
    line: int
    reasons: Sequence[str]


def write_queries(path: Path, study: Study, queries: Sequence[Query]) -> None:
    """Write the workbook, whole or not at all, for its owner alone to read."""
    path.parent.mkdir(parents=True, exist_ok=True)
    layouts = {query.layout.name: query.layout for query in queries}
    present = {field for layout in layouts.values() for field in layout.positions}
    present |= {FIELDS[field].gives or field for field in present}
    fields = [field for field in FIELDS if field in PLAIN or field in present]
    fields += dict.fromkeys(trait.label for trait in traits_of(study))
    rows = _rows(study, queries, fields)
    # The rows pass through temporary files, which should not leave the folder.
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".queries-") as scratch:
        handle, draft = tempfile.mkstemp(dir=scratch)
        with os.fdopen(handle, "wb") as stream:
            _write_workbook(stream, scratch, study, _widths(fields), rows, len(queries))
        Path(draft).replace(path)


def _widths(fields: Sequence[str]) -> dict[str, int]:
    """The workbook's columns, and the width of each."""
    return {
        "extract": 9,
        "file": 30,
        "line": 10,
        "reason": 44,
        **dict.fromkeys(fields, 14),
        **{ANSWER + field: 19 for field in fields if field not in SOURCES},
        "earlier_corrections": 40,
        "whole_row": 40,
        "fingerprint": 29,
    }


def _rows(
    study: Study, queries: Sequence[Query], fields: Sequence[str]
) -> Iterator[list[str | int]]:
    by_file: defaultdict[tuple[int, str], list[Query]] = defaultdict(list)
    for query in queries:
        by_file[query.extract, query.layout.name].append(query)
    hashes = {study.name_of(one.layout.path): one.sha256 for one, *_ in by_file.values()}
    labels = {trait.slot: trait.label for trait in traits_of(study)}
    earlier = defaultdict(list)
    for cell in load_corrections(study, hashes).cells:
        said = f"{labels.get(cell.field, cell.field)}: {cell.text} ({cell.round})"
        earlier[cell.file, cell.line].append(said)
    for (year, name), asked in sorted(by_file.items()):
        delivered = raw_rows(asked[0].layout, {query.line for query in asked})
        for query in sorted(asked, key=lambda query: query.line):
            row = delivered.get(query.line, {})
            yield [
                year,
                name,
                query.line,
                "; ".join(query.reasons),
                *(row.get(field, "") for field in fields),
                *("" for field in fields if field not in SOURCES),
                "; ".join(dict.fromkeys(earlier.get((name, query.line), ()))),
                row.get("row", ""),
                fingerprint(query.sha256, name, query.line),
            ]


def _write_workbook(
    stream: IO[bytes],
    scratch: str,
    study: Study,
    widths: dict[str, int],
    rows: Iterator[list[str | int]],
    count: int,
) -> None:
    book = xlsxwriter.Workbook(stream, {"constant_memory": True, "tmpdir": scratch})
    # Cells formatted as text keep leading zeros, and do not take 1403/02/31 for a Gregorian date.
    text = book.add_format({"num_format": "@"})
    answer = book.add_format({"num_format": "@", "bg_color": "#FFF8D0", "border": 4})
    number = book.add_format({"num_format": "0"})
    heading = book.add_format({"bold": True, "bottom": 1})
    for page in range(max(1, -(-count // ROWS_PER_SHEET))):
        sheet = book.add_worksheet(f"Queries {page + 1}" if page else "Queries")
        for at, (title, width) in enumerate(widths.items()):
            sheet.set_column(at, at, width, answer if title.startswith(ANSWER) else text)
            sheet.write_string(0, at, title, heading)
        sheet.freeze_panes(1, 0)
        last = 0
        for last, row in enumerate(islice(rows, ROWS_PER_SHEET), 1):
            for at, cell in enumerate(row):
                if isinstance(cell, int):
                    sheet.write_number(last, at, cell, number)
                elif cell:
                    sheet.write_string(last, at, _inert(cell), text)
        sheet.autofilter(0, 0, last, len(widths) - 1)
    notes = book.add_worksheet("Instructions")
    notes.set_column(0, 0, 110)
    persian = study.calendar == "persian"
    date = study.calendar_rules.format(13650412 if persian else 19860703)
    for at, line in enumerate((*_INSTRUCTIONS, *(_PERSIAN_INSTRUCTIONS if persian else ()))):
        style = {"text_wrap": True, "reading_order": 1 if line.isascii() else 2}
        notes.write_string(at, 0, line.format(date=date), book.add_format(style))
    book.close()


def _inert(cell: str) -> str:
    """XlsxWriter takes `<r>…</r>` for ready-made XML; a space before it keeps it text."""
    return f" {cell}" if cell.startswith("<r>") else cell
