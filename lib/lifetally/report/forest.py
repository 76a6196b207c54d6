"""A forest plot in Vega-Lite: a named row for each estimate, with its limits as a line."""

from typing import Any

import numpy as np

from lifetally.report import theme
from lifetally.report.chart import Chart
from lifetally.report.language import Language

Spec = dict[str, Any]

_ROOM = 7
"""Pixels between two estimates in one row."""
_TICKS = (0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10)


def forest_spec(chart: Chart, language: Language, *, legend: bool = False) -> Spec:
    """Each layer is the points of one series, between the columns `lower` and `upper`."""
    names = [language.isolated(row) for row in chart.rows]
    axis = {"title": None, "ticks": False, "domain": False, "grid": True, "labelLimit": 220}
    y = {"field": "_name", "type": "nominal", "scale": {"domain": names}, "axis": axis}
    x = _ratios(chart, language)
    tooltip: list[Spec] = [{"field": "_name", "type": "nominal", "title": " "}]
    layers: list[Spec] = [
        {
            "data": {"values": [{"at": 1}]},
            "mark": {"type": "rule", "color": theme.GREY, "strokeDash": [2, 3], "aria": False},
            "encoding": {"x": {**x, "field": "at"}},
        }
    ]
    for at, layer in enumerate(chart.legend):
        kept: list[Spec] = [{"field": name, "equal": value} for name, value in layer.where.items()]
        transform = [{"filter": test} for test in (*kept, {"field": layer.y, "gt": 0})]
        shift = _ROOM * (at - (len(chart.legend) - 1) / 2)
        mark = {"color": layer.colour, "clip": True, "aria": False, "yOffset": shift}
        titles = {layer.y: (layer.label, chart.y.format)}
        titles |= {name: (each.title, each.format) for name, each in chart.details.items()}
        said = [
            {"field": name, "type": "quantitative", "title": language.text(title), "format": form}
            for name, (title, form) in titles.items()
        ]
        point: Spec = {"x": {**x, "field": layer.y}, "y": y, "tooltip": [*tooltip, *said]}
        if legend and len(chart.legend) > 1:
            scale = {"range": [each.colour for each in chart.legend]}
            key = {"orient": "right", "title": None}
            point["color"] = {"datum": language.text(layer.label), "scale": scale, "legend": key}
        limits = {"x": {**x, "field": "lower"}, "x2": {"field": "upper"}, "y": y}
        line = {**mark, "type": "rule", "strokeWidth": 1.75}
        dot = {**mark, "type": "circle", "size": 60, "opacity": 1}
        layers.append({"transform": transform, "mark": line, "encoding": limits})
        layers.append({"transform": transform, "mark": dot, "encoding": point})
    values = [{"row": row, "_name": name} for row, name in enumerate(names)]
    source = {"data": {"values": values}, "key": "row", "fields": ["_name"]}
    return {"transform": [{"lookup": chart.x, "from": source}], "layer": layers}


def _ratios(chart: Chart, language: Language) -> Spec:
    """A log axis that holds every point. Limits are cut where they would squeeze the points."""
    points, lower, upper = (
        np.concatenate([[1.0], *(chart.values(layer, name or layer.y) for layer in chart.legend)])
        for name in (None, "lower", "upper")
    )
    low = max(lower.min(), points.min() / 2) / 1.05
    high = min(upper.max(), points.max() * 2) * 1.05
    axis: Spec = {
        "title": language.isolated(chart.y.title),
        "format": ",.6~f",
        "labelOverlap": True,
    }
    if high / low > 100:
        axis["values"] = [10.0**power for power in range(-6, 7) if low <= 10.0**power <= high]
    elif high / low > 2.5:
        axis["values"] = [tick for tick in _TICKS if low <= tick <= high]
    else:
        axis["values"] = [tenth / 10 for tenth in range(4, 26) if low <= tenth / 10 <= high]
    scale = {"type": "log", "domain": [float(low), float(high)], "nice": False}
    return {"type": "quantitative", "scale": scale, "axis": axis}
