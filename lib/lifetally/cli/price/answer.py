"""How `lifetally price` hands over its answer."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from types import ModuleType
from typing import Any

from lifetally.cli.output import Target, console, print_table
from lifetally.pricing.results import Result, Row, as_frame


@dataclass(frozen=True)
class Answer:
    """A result, its JSON, and how to draw it with `report.figures.prices`, a slow import."""

    result: Result
    summary: Row
    draw: Callable[[ModuleType], Any] | None = None


def deliver(answer: Answer, target: Target) -> None:
    if target.chart and answer.draw:
        from lifetally.report.figures import prices

        target.draw(answer.draw(prices))
    if target.for_a_person:
        _print_for_people(answer.result)
    else:
        target.write(_text(answer, target.format == ".json"))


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
