"""The fan chart of `lifetally forecast`."""

import textwrap

import numpy as np
import pandas as pd

from lifetally.forecast import Forecast
from lifetally.report.figures.marks import NOT_FROM_ZERO, WHOLE_NUMBERS, label, mark, number
from lifetally.report.theme import HEIGHT, WIDTH
from lifetally.report.vega import Spec


def fan_chart(result: Forecast) -> Spec:
    """Past crude rates at three ages, and their forecast within three widths of limits."""
    history = result.history
    rows = np.flatnonzero(np.isin(history.middles.astype(int), result.ages))
    share = history.deaths[rows].sum(axis=1).cumsum() / history.deaths[rows].sum()
    rows = np.unique(rows[np.searchsorted(share, [0.15, 0.5, 0.85])])
    levels = sorted({0.5, 0.8, result.level})
    past, ahead = [], []
    for row in rows:
        age, seen = int(history.middles[row]), history.deaths[row] > 0
        crude = -np.expm1(-history.deaths[row, seen] / history.exposure[row, seen])
        past.append(pd.DataFrame({"year": history.years[seen], "age": age, "qx": crude}))
        ages = np.full(len(result.years), age)
        ahead += [result.at(ages, result.years, level).assign(level=level) for level in levels]
    shared = {
        "x": number("year", title="Year", scale=NOT_FROM_ZERO, axis=WHOLE_NUMBERS),
        "color": label("age", title="Age"),
    }
    title, scale = "Chance of dying within a year, q", {"type": "log", "nice": False, "padding": 8}
    rate = {**shared, "y": number("qx", title=title, scale=scale, axis={"format": "~g"})}
    fan = {**shared, "y": number("lower"), "y2": {"field": "upper"}, "detail": label("level")}
    future = pd.concat(ahead)
    layers = [
        (future, mark("area", fan, opacity=0.18)),
        (future[future["level"] == result.level], mark("line", rate)),
        (pd.concat(past), mark("circle", rate, size=18)),
    ]
    limits = ", ".join(f"{100 * level:g}%" for level in levels)
    return {
        "layer": [{**layer, "data": {"values": data.to_dict("records")}} for data, layer in layers],
        "title": {
            "text": textwrap.wrap(result.describe(), 80, max_lines=3),
            "subtitle": f"{result.fit.model.title}. Dots are crude rates. Limits: {limits}.",
        },
        "width": WIDTH,
        "height": HEIGHT,
    }
