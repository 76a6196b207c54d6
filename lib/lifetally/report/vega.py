"""A `Chart` in Vega-Lite, for a page or for a file.

The specifications are written directly, and validated by the tests. Text enters them only as data,
never as an expression.
"""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from lifetally.report import theme
from lifetally.report.chart import Chart, Layer, Mark, Measure
from lifetally.report.forest import forest_spec
from lifetally.report.language import ENGLISH, Language, term

Spec = dict[str, Any]

_MARKS: dict[Mark, Spec] = {
    "line": {"type": "line", "strokeWidth": 2},
    "joined": {"type": "line", "strokeWidth": 1.5, "point": {"size": 14}},
    "dashed": {"type": "line", "strokeWidth": 1.75, "strokeDash": [5, 4]},
    "dots": {"type": "point", "filled": True, "size": 26, "opacity": 0.85},
    "rings": {"type": "point", "filled": False, "size": 20, "strokeWidth": 1, "opacity": 0.85},
    "band": {"type": "area", "opacity": 0.18},
    "range": {"type": "rule", "strokeWidth": 9, "opacity": 0.22},
    "bars": {"type": "bar"},
}
# Below this, a wild tail of a thin fit would flatten all the rest.
_WIDEST_LOG_SPAN = 1e5
# A thin line is hard to point at, and a finger is wide.
_TARGET = {"type": "circle", "size": 260, "opacity": 0, "clip": True, "aria": False}


def numbers(chart: Chart) -> pd.DataFrame:
    """The chart's data as it is drawn and downloaded, with flags as 0 and 1."""
    return chart.data.astype(dict.fromkeys(chart.data.select_dtypes(bool), int))


def page_spec(chart: Chart, language: Language) -> Spec:
    """One panel. The page adds the data and the size, and writes a legend that can wrap."""
    if chart.rows:
        return forest_spec(chart, language)
    layers, targets = [], []
    for layer in chart.legend:
        drawn = _layer(chart, layer)
        if layer.mark == "bars":
            drawn["encoding"]["tooltip"] = _tooltip(chart, layer, language)
        elif not layer.y2:
            encoding = {**drawn["encoding"], "tooltip": _tooltip(chart, layer, language)}
            targets.append({**drawn, "mark": _TARGET, "encoding": encoding})
        layers.append(drawn)
    return _panel(chart, layers + targets, language)


def file_spec(chart: Chart, *, simulated: bool) -> Spec:
    """The whole chart in English, with its title, legend and data."""
    if chart.rows:
        size = {"width": theme.WIDTH, "height": chart.height}
        panels = [forest_spec(chart, ENGLISH, legend=True) | size]
    else:
        panels = [_file_panel(chart, sex) for sex in chart.panels]
    return {
        "title": {"text": ENGLISH.text(chart.title), "subtitle": "Simulated data" * simulated},
        "data": {"values": json.loads(numbers(chart).to_json(orient="records"))},
        "hconcat": panels,
        "resolve": {"scale": {"color": "independent"}},
        "padding": 16,
        "config": {"legend": {"layout": {"right": {"direction": "vertical", "margin": 6}}}},
    }


def _file_panel(chart: Chart, sex: str | None) -> Spec:
    layers = [_layer(chart, layer) for layer in chart.legend]
    if sex == chart.panels[-1]:
        for layer, drawn in zip(chart.legend, layers, strict=True):
            drawn["encoding"]["color"] = {
                "datum": ENGLISH.text(layer.label),
                "scale": {"range": [layer.colour]},
                "legend": {"orient": "right", "title": None},
            }
    panel = _panel(chart, layers, ENGLISH)
    panel |= {"width": 400 if sex else theme.WIDTH, "height": theme.HEIGHT}
    panel["resolve"] = {"scale": {"color": "independent"}}
    if sex:
        panel["transform"].insert(0, {"filter": {"field": "sex", "equal": sex}})
        panel["title"] = {"text": ENGLISH.text(term("sex", sex)), "fontSize": 13}
    return panel


def _panel(chart: Chart, layers: list[Spec], language: Language) -> Spec:
    x, y = _x(chart, language), _y(chart, language)
    for layer in layers:
        layer["encoding"] = {**layer["encoding"], "x": x, "y": {**y, **layer["encoding"]["y"]}}
    rules = {
        "data": {"values": [{"at": value * chart.y.factor} for value in chart.rules]},
        "mark": {"type": "rule", "color": theme.GREY, "strokeDash": [2, 3], "aria": False},
        "encoding": {"y": {**y, "field": "at"}},
    }
    transform = [_scaled(name, measure, f"_{name}") for name, measure in chart.details.items()]
    if chart.has_bars:
        bars = chart.layers[0].y
        transform.append({"stack": bars, "groupby": [chart.x], "as": ["_base", "_top"]})
    return {"transform": transform, "layer": [rules, *layers] if chart.rules else layers}


def _layer(chart: Chart, layer: Layer) -> Spec:
    transform = [{"filter": {"field": name, "equal": value}} for name, value in layer.where.items()]
    steps = [*transform, {"filter": {"field": layer.y, "valid": True}}]
    if chart.log:
        steps.append({"filter": {"field": layer.y, "gt": 0}})
    steps.append(_scaled(layer.y, chart.y, "_y"))
    encoding: Spec = {"y": {"field": "_y"}}
    if layer.mark == "bars":
        encoding = {"y": {"field": "_top"}, "y2": {"field": "_base"}}
    elif layer.y2:
        steps.append(_scaled(layer.y2, chart.y, "_y2"))
        encoding["y2"] = {"field": "_y2"}
    mark = {**_MARKS[layer.mark], "color": layer.colour, "aria": False, "clip": True}
    if "point" in mark:
        mark["point"] = {**mark["point"], "color": layer.colour}
    return {"transform": steps, "mark": mark, "encoding": encoding}


def _scaled(column: str, measure: Measure, name: str) -> Spec:
    return {
        "calculate": f"isValid(datum.{column}) ? datum.{column} * {measure.factor} : null",
        "as": name,
    }


def _tooltip(chart: Chart, layer: Layer, language: Language) -> list[Spec]:
    entries = [
        (chart.x, term("column", chart.x), "d"),
        ("_y", layer.label, chart.y.format),
        *((f"_{name}", measure.title, measure.format) for name, measure in chart.details.items()),
    ]
    return [
        {"field": name, "type": "quantitative", "title": language.text(title), "format": format}
        for name, title, format in entries
    ]


def _x(chart: Chart, language: Language) -> Spec:
    title = language.isolated(term("column", chart.x))
    axis = {"title": title, "format": "d", "grid": False, "labelAngle": 0, "labelOverlap": True}
    first, last = int(chart.data[chart.x].min()), int(chart.data[chart.x].max())
    step = 1 if last - first < 10 else 5 if last - first < 45 else 10
    axis["values"] = [value for value in range(first, last + 1) if value % step == 0]
    if chart.has_bars:
        scale = {
            "domain": list(range(first, last + 1)),
            "paddingInner": 0.4 if last - first < 10 else 0.15,
            "paddingOuter": max(0.3, (4 - last + first) / 2),
        }
        axis["formatType"] = "number"
        return {"field": chart.x, "type": "ordinal", "scale": scale, "axis": axis}
    scale = {
        "domain": [first, last],
        "nice": False,
        "zero": False,
        "padding": 40 if last - first < 10 else 10,
    }
    return {"field": chart.x, "type": "quantitative", "scale": scale, "axis": axis}


def _y(chart: Chart, language: Language) -> Spec:
    unit = "~%" if chart.y.format.endswith("%") else "~f"
    axis: Spec = {"title": language.isolated(chart.y.title), "format": "," + unit, "tickCount": 6}
    axis |= {"domain": False, "ticks": False, "labelPadding": 6}
    low, high = _extent(chart)
    scale: Spec = {"domain": [low, high], "nice": True}
    if chart.log:
        low, high = max(low / 1.3, high / _WIDEST_LOG_SPAN), high * 1.3
        scale = {"type": "log", "domain": [low, high], "nice": False}
        axis |= {"values": _log_ticks(low, high), "format": ",.6" + unit}
        del axis["tickCount"]
    return {"type": "quantitative", "scale": scale, "axis": axis}


def _extent(chart: Chart) -> tuple[float, float]:
    """The range of y in all the panels. On a log scale a band may widen without end, and is cut."""
    if chart.has_bars:
        stacks = chart.data.groupby([chart.x, "sex"] if chart.by_sex else chart.x)
        return 0, float(stacks[chart.layers[0].y].sum().max()) or 1
    drawn = [
        chart.values(layer, column)
        for layer in chart.legend
        for column in (layer.y, layer.y2)
        if column and not (chart.log and layer.mark == "band")
    ]
    # An axis with no line of reference starts from zero.
    anchors = [rule * chart.y.factor for rule in chart.rules] or [0.0] * (not chart.log)
    values = np.concatenate([*drawn, anchors])
    low, high = float(values.min()), float(values.max())
    return (low, high) if low < high or chart.log else (low, low + 1)


def _log_ticks(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    steps = [1.0] if high / low > 3000 else [1, 3] if high / low > 100 else [1, 2, 5]
    if high / low < 5:
        steps = [1, 1.5, 2, 3, 4, 5, 7]
    ticks = (float(f"{step}e{power}") for power in powers for step in steps)
    return [tick for tick in ticks if low <= tick <= high]
