"""How `lifetally table` hands over its answer."""

import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lifetally.cli.output import Target, print_table, say, warn
from lifetally.dictionary.spec import to_csv
from lifetally.errors import InputError
from lifetally.tables import LifeTable, to_xtbml

FORMATS = (".csv", ".xlsx", ".xml", ".xtbml", ".json")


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


def deliver(answer: Answer, target: Target) -> None:
    if target.chart and not answer.lines:
        raise InputError(f"There is no chart of {answer.what}. Leave --chart out.")
    content = _content(answer, target.format)
    notes = [note for note in answer.notes if note and note not in answer.name]
    say("\n".join([answer.name, *(f"  {note}" for note in notes)]))
    for warning in answer.warnings:
        warn(warning)
    if target.chart:
        from lifetally.report.figures.tables import lines_chart

        target.draw(
            lines_chart(answer.frame, answer.lines, answer.name, answer.axis, log=answer.log)
        )
    if target.for_a_person:
        print_table(answer.frame)
    else:
        target.write(content)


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
            f"XTbML can hold only a life table by single ages, and the result is {answer.what}. "
            "Write .csv or .xlsx. If the table has age groups, you can add --single-ages."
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
