"""How `lifetally table` hands over its answer."""

import io
import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from lifetally.cli.output import print_table, say, warn
from lifetally.dictionary.spec import to_csv
from lifetally.errors import InputError
from lifetally.tables import LifeTable, to_xtbml
from lifetally.user_tables.source import table_files

_FORMS = (".csv", ".txt", ".xlsx", ".xml", ".xtbml", ".json")


@dataclass(frozen=True)
class Answer:
    """A table with what is to be said of it. `lines` gives each line of its chart a column."""

    what: str
    name: str
    frame: pd.DataFrame
    notes: Sequence[str]
    warnings: Sequence[str] = ()
    lines: Mapping[str, str] = field(default_factory=dict)
    axis: str = "Chance of dying within a year, q"
    log: bool = True
    table: LifeTable | None = None
    more: Mapping[str, object] = field(default_factory=dict)


def check_files(output: Path | None, chart: Path | None, tables: Sequence[str | None]) -> None:
    """Refuse, before any work, a file that cannot be written or must not be."""
    if chart:
        from lifetally.report.saving import check_chart_path

        check_chart_path(chart)
    if output is None:
        return
    if output.suffix and output.suffix.lower() not in _FORMS:
        raise InputError(f"{output}: end a table's name with one of {', '.join(_FORMS)}.")
    if output.is_dir() or not output.parent.is_dir():
        raise InputError(
            f"{output}: that is no place for a file. Name one in a folder that exists."
        )
    read = [path for name in tables if name for path in table_files(name)]
    if output.exists() and any(output.samefile(path) for path in read):
        raise InputError(f"{output}: the table is read from this file. Name another --output.")


def deliver(answer: Answer, *, as_json: bool, output: Path | None, chart: Path | None) -> None:
    form = ".json" if as_json else output.suffix.lower() if output else ".csv"
    if output and form != output.suffix.lower() and output.suffix.lower() in _FORMS[2:]:
        raise InputError(f"{output}: --json does not fit this name. End it with .json.")
    if chart and not answer.lines:
        raise InputError(f"There is no chart of {answer.what}. Leave --chart out.")
    content = _content(answer, form)
    notes = [note for note in answer.notes if note and note not in answer.name]
    say("\n".join([answer.name, *(f"  {note}" for note in notes)]))
    for warning in answer.warnings:
        warn(warning)
    if chart:
        from lifetally.report.figures.tables import lines_chart
        from lifetally.report.saving import save_chart

        drawn = lines_chart(answer.frame, answer.lines, answer.name, answer.axis, log=answer.log)
        save_chart(drawn, chart)
        say(f"Drew {chart}")
    if output:
        output.write_bytes(content)
        say(f"Wrote {output}")
    elif as_json:
        sys.stdout.write(content.decode())
    else:
        print_table(answer.frame)


def _content(answer: Answer, form: str) -> bytes:
    if form == ".xlsx":
        return _workbook(answer)
    if form == ".json":
        rows = answer.frame.astype(object).replace({np.nan: None}).to_dict("records")
        whole = {"name": answer.name, "notes": answer.notes, "warnings": answer.warnings}
        text = json.dumps({**whole, **answer.more, "rows": rows}, indent=2, ensure_ascii=False)
        return f"{text}\n".encode()
    if form not in (".xml", ".xtbml"):
        return to_csv(answer.frame).encode()
    if answer.table is None:
        raise InputError(
            f"XTbML holds a life table by single ages, and not {answer.what}. Write .csv or "
            ".xlsx; or, for age groups, add --single-ages."
        )
    return to_xtbml(answer.table).encode()


def _workbook(answer: Answer) -> bytes:
    """A sheet with the table, and one with its notes. Text is never taken for a formula or link."""
    file = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with pd.ExcelWriter(file, engine="xlsxwriter", engine_kwargs={"options": options}) as book:
        answer.frame.to_excel(book, sheet_name="table", index=False, freeze_panes=(1, 1))
        book.sheets["table"].set_column(0, len(answer.frame.columns) - 1, 14)
        notes = pd.DataFrame({"notes": [answer.name, *answer.notes, *answer.warnings]})
        notes.to_excel(book, sheet_name="notes", index=False)
        book.sheets["notes"].set_column(0, 0, 120)
    return file.getvalue()
