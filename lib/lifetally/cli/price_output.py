"""How `lifetally price` hands over its answer."""

import json
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from lifetally.cli.output import console, print_table, say
from lifetally.errors import InputError
from lifetally.pricing.results import Result, Row, as_frame


@dataclass(frozen=True)
class Answer:
    """A result, its JSON, and how to draw it with `report.figures.prices`, a slow import."""

    result: Result
    summary: Row
    draw: Callable[[ModuleType], Any] | None = None


def check_files(output: Path | None, chart: Path | None, inputs: Sequence[Path]) -> None:
    """Refuse, before any work, a file that cannot be written or must not be."""
    if chart:
        from lifetally.report.saving import check_chart_path

        check_chart_path(chart)
    if output is None:
        return
    if output.suffix.lower() in (".xlsx", ".xls", ".parquet"):
        raise InputError(f"{output}: prices are written as CSV or JSON. End the name with one.")
    if output.is_dir() or not output.parent.is_dir():
        raise InputError(f"{output}: name a file in a folder that exists.")
    read = output.exists() and any(path.exists() and path.samefile(output) for path in inputs)
    if read or (chart and chart.resolve() == output.resolve()):
        raise InputError(f"{output}: the command already uses this file. Name another --output.")


def deliver(answer: Answer, *, as_json: bool, output: Path | None, chart: Path | None) -> None:
    if chart and answer.draw:
        from lifetally.report.figures import prices
        from lifetally.report.saving import save_chart

        save_chart(answer.draw(prices), chart)
        say(f"Drew {chart}")
    if output:
        as_json = as_json or output.suffix.lower() == ".json"
        output.write_text(_text(answer, as_json), encoding="utf-8", newline="")
        say(f"Wrote {output}")
    elif as_json or not sys.stdout.isatty():
        sys.stdout.write(_text(answer, as_json))
    else:
        _print_for_people(answer.result)


def _text(answer: Answer, as_json: bool) -> str:
    if as_json:
        whole = answer.summary | asdict(answer.result.basis)
        return json.dumps(whole, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    from lifetally.dictionary.spec import to_csv

    return to_csv(answer.result.to_frame())


def _print_for_people(result: Result) -> None:
    """The basis once, above the figures; and a lone row down the page."""
    screen, rows = console(stderr=False), result.rows()
    screen.print("\n".join(result.basis.lines()), end="\n\n")
    if len(rows) > 1:
        frame = as_frame(rows).drop(columns="conventions", errors="ignore")
        print_table(frame.dropna(axis="columns", how="all"))
        return
    width = max(map(len, rows[0]))
    for name, value in rows[0].items():
        if value is not None:
            shown = value
            if isinstance(value, float):
                shown = f"{value:,.2f}" if abs(value) >= 1000 else f"{value:.6g}"
            screen.print(f"{name:<{width}}  {shown}")
