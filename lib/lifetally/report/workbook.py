"""Every table of a results folder, as one Excel workbook."""

import datetime
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from lifetally.dictionary.catalogue import TABLES
from lifetally.dictionary.spec import TableSpec
from lifetally.report import theme
from lifetally.report.folder import Results
from lifetally.report.language import ENGLISH, PERSIAN, say, term

# Numbers that label a row take no thousands mark: the year 1,390 reads badly.
_LABELS = {"year", "extract", "born"}
_WIDEST = 70


def write_workbook(results: Results, path: Path) -> None:
    """A sheet of contents, a sheet for each table that has rows, and the meaning of each column.

    Cells keep the full precision of the CSV files, and text is always written as text.
    """
    provenance = results.provenance
    made = datetime.datetime.fromisoformat(provenance.made_at).replace(tzinfo=None)
    columns = [
        (spec.name, column, meaning.replace("`", ""))
        for spec in TABLES.values()
        for column, meaning in spec.columns.items()
    ]
    # Opened here, so that a full disk raises the usual OSError.
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"title": provenance.name, "created": made})
        _write_contents(book, results)
        for spec in TABLES.values():
            if not (frame := results.table(spec.name)).empty:
                _write_sheet(book, spec.name, frame)
        _write_sheet(book, "columns", pd.DataFrame(columns, columns=["table", "column", "meaning"]))


def _write_contents(book: Any, results: Results) -> None:
    provenance = results.provenance
    sheet = book.add_worksheet("contents")
    sheet.hide_gridlines(2)
    sheet.write_string(0, 0, provenance.name, book.add_format({"bold": True, "font_size": 16}))
    sheet.write_string(1, 0, f"Run {provenance.run}, {provenance.made_at}")
    if provenance.simulated:
        warning = book.add_format({"bold": True, "font_color": theme.VERMILION})
        sheet.write_string(2, 0, ENGLISH.text(say("page.simulated")), warning)
    for column, (head, width) in enumerate(
        {"table": 24, "rows": 9, "جدول": 38, "about": 100}.items()
    ):
        sheet.write_string(4, column, head, _head_format(book))
        sheet.set_column(column, column, width, book.add_format({"valign": "top"}))
    for row, spec in enumerate(TABLES.values(), 5):
        _write_entry(book, sheet, row, spec, len(results.table(spec.name)))


def _write_entry(book: Any, sheet: Any, row: int, spec: TableSpec, rows: int) -> None:
    if rows:
        link = book.add_format({"valign": "top", "font_color": theme.BLUE, "underline": 1})
        sheet.write_url(row, 0, f"internal:'{spec.name}'!A1", link, spec.name)
    else:
        sheet.write_string(row, 0, spec.name)
    sheet.write_number(row, 1, rows)
    sheet.write_string(row, 2, PERSIAN.text(term("table", spec.name)))
    wrapped = book.add_format({"text_wrap": True, "valign": "top", "indent": 1})
    sheet.write_string(row, 3, spec.about.replace("`", ""), wrapped)


def _head_format(book: Any) -> Any:
    return book.add_format({"bold": True, "font_color": "white", "bg_color": theme.INK})


def _write_sheet(book: Any, name: str, frame: pd.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    for index, column in enumerate(frame.columns):
        values = frame[column]
        is_number = values.dtype.kind in "iuf"
        longest = 10 if is_number else max(len(str(text)) for text in values.unique())
        form = book.add_format({"num_format": _number_format(values) if is_number else "@"})
        sheet.set_column(index, index, min(max(longest, len(column) + 2) + 2, _WIDEST), form)
        sheet.write_string(0, index, column, _head_format(book))
        for row, value in enumerate(values.tolist(), 1):
            if isinstance(value, bool):
                sheet.write_boolean(row, index, value)
            elif isinstance(value, str):
                sheet.write_string(row, index, value)
            elif math.isfinite(value):
                sheet.write_number(row, index, value)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), len(frame.columns) - 1)
    sheet.repeat_rows(0)
    sheet.set_paper(9)  # A4
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _number_format(column: "pd.Series[Any]") -> str:
    values = np.abs(column.to_numpy(float))
    values = values[np.isfinite(values)]
    if (values == np.round(values)).all():
        return "0" if column.name in _LABELS else "#,##0"
    return "0.000000" if np.median(values) < 1 else "#,##0.00"
