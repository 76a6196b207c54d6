"""The chart of `lifetally graduate`."""

from collections.abc import Mapping

import pandas as pd

from lifetally.report.figures.marks import NOT_FROM_ZERO, label, mark, number
from lifetally.report.theme import HEIGHT, PALETTE, SEX_COLOURS, WIDTH
from lifetally.report.vega import Spec


def fit_chart(fits: Mapping[str, pd.DataFrame], method: str, level: float) -> Spec:
    """Crude rates as dots and graduated rates as lines in their bands, on a logarithmic scale.

    Each frame is a `Fit.to_frame()`, under the name of its group.
    """
    frame = pd.concat(fit.assign(group=name) for name, fit in fits.items())
    frame = frame[["group", "age", "crude", "graduated", "lower", "upper"]]
    # A logarithmic scale has no place for an age without exits.
    frame = frame.assign(crude=frame["crude"].where(frame["crude"] > 0))
    drawn = frame[["crude", "graduated"]].to_numpy().ravel()
    drawn = drawn[drawn > 0]
    scale = {"type": "log", "domain": [drawn.min() / 2, min(drawn.max() * 2, 1)], "nice": False}
    colours = [SEX_COLOURS.get(name.removeprefix("sex="), "") for name in fits]
    rows = frame.to_dict("records")
    shared = {
        "x": number("age", title="Age", scale=NOT_FROM_ZERO, axis={"format": "d"}),
        "color": label(
            "group",
            scale={"domain": list(fits), "range": colours if all(colours) else list(PALETTE)},
            legend={"title": None, "symbolOpacity": 1} if len(fits) > 1 else None,
        ),
    }

    def rate(column: str) -> Spec:
        y = number(column, title="Probability of exit, q", scale=scale, axis={"tickCount": 5})
        return {**shared, "y": y}

    tooltip = [number(name) for name in ("age", "crude", "graduated")]
    return {
        "data": {"values": rows},
        "layer": [
            mark("area", {**rate("lower"), "y2": {"field": "upper"}}, opacity=0.2, clip=True),
            mark("line", rate("graduated"), clip=True),
            mark("circle", {**rate("crude"), "tooltip": tooltip}, size=24),
        ],
        "width": WIDTH,
        "height": HEIGHT,
        "title": {
            "text": f"Rates graduated by {method}",
            "subtitle": f"Dots are crude rates; the band is {100 * level:g}%.",
        },
    }
