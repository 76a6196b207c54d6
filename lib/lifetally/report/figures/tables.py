"""The chart of `lifetally table`."""

import textwrap
from collections.abc import Mapping
from typing import Any

import altair as alt
import pandas as pd

from lifetally.report.theme import HEIGHT, WIDTH

_ACROSS = {"age": "Age", "duration": "Years since the case began"}


def lines_chart(
    frame: pd.DataFrame, lines: Mapping[str, str], title: str, axis: str, *, log: bool
) -> Any:
    """A line for each label of `lines`, from its column; dashed where it is extrapolated.

    A label that is itself a column of text gives a line for each of its values.
    """
    across = next(name for name in _ACROSS if name in frame)
    parts = []
    for label, column in lines.items():
        named = label in frame and frame[label].dtype == object
        part = pd.DataFrame(
            {
                "x": frame[across],
                "y": frame[column],
                "line": frame[label] if named else label,
                "beyond": frame.get("extrapolated", False),
            }
        )
        # A logarithmic axis has no zero, and a last q of 1 is a convention.
        parts.append(part[(part["y"] > 0) & (part["y"] != 1)] if log else part)
    points = pd.concat(parts, ignore_index=True)
    colour = alt.Color("line:N", title=None, sort=None)
    base = alt.Chart({"values": points.to_dict("records")}).encode(
        alt.X("x:Q", title=_ACROSS[across]).scale(zero=False).axis(format="d", tickMinStep=1),
        alt.Y("y:Q", title=axis).scale(type="log" if log else "linear").axis(format="~g"),
        colour if points["line"].nunique() > 1 else colour.legend(None),
        tooltip=[
            alt.Tooltip("line:N", title="Line"),
            alt.Tooltip("x:Q", title=_ACROSS[across]),
            alt.Tooltip("y:Q", title=axis, format=".4~g"),
        ],
    )
    observed = base.transform_filter("!datum.beyond").mark_line()
    whole = base.mark_line(strokeDash=[4, 3])
    subtitle = "Dashed where extrapolated." if points["beyond"].any() else ""
    heading = alt.Title(textwrap.wrap(title, 80, max_lines=3), subtitle=subtitle)
    return alt.layer(whole, observed, title=heading, width=WIDTH, height=HEIGHT)
