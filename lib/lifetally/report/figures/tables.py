"""The chart of `lifetally table`."""

import textwrap
from collections.abc import Mapping

import pandas as pd

from lifetally.report.figures.marks import NOT_FROM_ZERO, WHOLE_NUMBERS, label, mark, number
from lifetally.report.theme import HEIGHT, WIDTH
from lifetally.report.vega import Spec

_ACROSS = {"age": "Age", "duration": "Years since the case began"}


def lines_chart(
    frame: pd.DataFrame, lines: Mapping[str, str], title: str, axis: str, *, log: bool
) -> Spec:
    """A line for each label of `lines`, from its column; dashed where it is extrapolated.

    A label that is itself a column of text gives a line for each of its values.
    """
    across = next(name for name in _ACROSS if name in frame)
    parts = []
    for name, column in lines.items():
        named = name in frame and frame[name].dtype == object
        part = pd.DataFrame(
            {
                "x": frame[across],
                "y": frame[column],
                "line": frame[name] if named else name,
                "beyond": frame.get("extrapolated", False),
            }
        )
        # A logarithmic axis has no zero, and a last q of 1 is a convention.
        parts.append(part[(part["y"] > 0) & (part["y"] != 1)] if log else part)
    points = pd.concat(parts, ignore_index=True)
    legend = {} if points["line"].nunique() > 1 else {"legend": None}
    scale = {"type": "log" if log else "linear"}
    encoding = {
        "x": number("x", title=_ACROSS[across], scale=NOT_FROM_ZERO, axis=WHOLE_NUMBERS),
        "y": number("y", title=axis, scale=scale, axis={"format": "~g"}),
        "color": label("line", title=None, sort=None, **legend),
        "tooltip": [
            label("line", title="Line"),
            number("x", title=_ACROSS[across]),
            number("y", title=axis, format=".4~g"),
        ],
    }
    observed = {**mark("line", encoding), "transform": [{"filter": "!datum.beyond"}]}
    subtitle = "Dashed where extrapolated." if points["beyond"].any() else ""
    return {
        "data": {"values": points.to_dict("records")},
        "layer": [mark("line", encoding, strokeDash=[4, 3]), observed],
        "title": {"text": textwrap.wrap(title, 80, max_lines=3), "subtitle": subtitle},
        "width": WIDTH,
        "height": HEIGHT,
    }
