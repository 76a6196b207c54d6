"""The charts of `lifetally price`. Each states its basis under its title."""

import textwrap
from typing import Any

import numpy as np

from lifetally.pricing.distributions import Distribution
from lifetally.pricing.fuzzy import FuzzyPrice, FuzzyResult
from lifetally.pricing.results import Basis, Row, Sheet, rows_of
from lifetally.report.figures.marks import NOT_FROM_ZERO, WHOLE_NUMBERS, label, mark, number
from lifetally.report.theme import BLUE, GREY, HEIGHT, WIDTH
from lifetally.report.vega import Spec

_MOST_STEPS = 200
_SIZE = {"width": WIDTH, "height": HEIGHT}


def membership_chart(result: FuzzyResult) -> Spec:
    """The membership function of each premium, or of a portfolio's value."""
    panels = []
    shown = [name for name in result.numbers if name.endswith(("premium", "value"))]
    for name in shown:
        cuts = result[name]
        outline = {
            "value": np.concatenate([cuts.lower, cuts.upper[::-1]]),
            "alpha": np.concatenate([cuts.alphas, cuts.alphas[::-1]]),
            "order": np.arange(2 * len(cuts.alphas)),
        }
        encoding = {
            "x": number("value", title=_in_words(name), scale=NOT_FROM_ZERO, axis={"tickCount": 6}),
            "y": number("alpha", title="Membership, α", scale={"domain": [0, 1]}),
            "order": number("order"),
            "tooltip": [number("alpha"), number("value")],
        }
        size = {"width": WIDTH // min(len(shown), 2), "height": 240}
        panels.append(_data(rows_of(outline)) | mark("line", encoding, point=True) | size)
    return {"concat": panels, "columns": 2, "title": _title("Membership function", result.basis)}


def distribution_chart(crisp: Distribution, fuzzy: FuzzyPrice | None = None) -> Spec:
    """The distribution function of the present value; if fuzzy, with its widest cut around it."""
    axes = {
        "x": number("value", title="Present value"),
        "y": number("cumulative", title="Probability of at most this", scale={"domain": [0, 1]}),
    }
    values = _thinned(crisp.values)
    steps = [{"value": values[0], "cumulative": 0.0}]
    steps += [{"value": value, "cumulative": crisp.cdf(value)} for value in values]
    layers = [_data(steps) | mark("line", axes, interpolate="step-after")]
    title = "Distribution of the present value"
    if fuzzy:
        outcomes = fuzzy.outcomes()
        alpha = outcomes["alpha"][0]
        widest = outcomes["alpha"] == alpha
        ends = np.unique([outcomes["lower"][widest], outcomes["upper"][widest]])
        band = []
        for value in _thinned(ends):
            lower, upper = fuzzy.cdf(value, alphas=[alpha]).cut(alpha)
            band.append({"value": value, "cumulative": lower, "upper": upper})
        between = {**axes, "y2": {"field": "upper"}}
        area = mark("area", between, interpolate="step-after", color=BLUE, opacity=0.2)
        layers.insert(0, _data(band) | area)
        title += f", with its cut at α = {alpha:g}"
    return {"layer": layers, "title": _title(title, crisp.basis), **_SIZE}


def reserves_chart(sheet: Sheet) -> Spec:
    names = [name for name in ("reserve", "gross_reserve") if name in sheet.columns]
    rows = [
        {"year": row["year"], "kind": _in_words(name), "reserve": row[name]}
        for row in sheet.rows()
        for name in names
    ]
    encoding = {
        "x": number("year", title="Years from issue", axis=WHOLE_NUMBERS),
        "y": number("reserve", title="Reserve"),
        "color": label("kind", title=None, sort=None),
        "tooltip": [number("year"), number("reserve")],
    }
    line = _data(rows) | mark("line", encoding, point=True)
    return {**line, "title": _title("Reserves", sheet.basis), **_SIZE}


def comparison_chart(sheet: Sheet) -> Spec:
    """By age: each table's difference from the first, or with one table the premium itself."""
    rows, figure, axis = sheet.rows(), "single_premium", "Single premium"
    title = "Single premiums"
    compared = "difference_percent" in sheet.columns
    if compared:
        base = rows[0]["table"]
        rows = [row for row in rows if row["table"] != base]
        figure, axis = "difference_percent", "Difference, %"
        title += f": difference from {base}"
    points = [
        {
            "age": row["age"],
            "product": row["product"],
            "term": f"{row['term']} years" if row["term"] else "For life",
            "table": row["table"] if compared else "",
            "figure": row[figure],
        }
        for row in rows
    ]
    tables, products, ages = ({at[key] for at in points} for key in ("table", "product", "age"))
    encoding: Spec = {
        "x": number("age", title="Age", scale=NOT_FROM_ZERO, axis=WHOLE_NUMBERS),
        "y": number("figure", title=axis),
        "color": label("term", title="Term", sort=None),
        "tooltip": [label("table"), number("age"), label("term"), number("figure", title=axis)],
    }
    if len(tables) > 1:
        # A legend of points cannot show dashes, and a line needs two ages.
        encoding["strokeDash"] = label("table", title="Table", sort=None)
        if len(ages) == 1:
            encoding["strokeDash"]["legend"] = None
            encoding["shape"] = label("table", title="Table")
    lines = mark("line", encoding, point=len(tables) == 1 or len(ages) == 1)
    zero = mark("rule", {"y": {"datum": 0}}, color=GREY)
    columns = 2 if len(products) == 4 else min(len(products), 3)
    return {
        **_data(points),
        "facet": label("product", title=None, sort=None),
        "spec": {"layer": [zero, lines], "width": max(WIDTH // columns, 240), "height": 220},
        "columns": columns,
        "resolve": {"scale": {"y": "independent"}},
        "title": _title(title, sheet.basis),
    }


def _data(rows: list[Row]) -> Spec:
    return {"data": {"values": rows}}


def _title(text: str, basis: Basis) -> Spec:
    lines = [line for words in basis.lines() for line in textwrap.wrap(words, 115, max_lines=4)]
    return {"text": text, "subtitle": lines}


def _in_words(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _thinned(values: Any) -> list[float]:
    """Evenly spaced values of a rising array, where it has more than a chart can show."""
    if len(values) > _MOST_STEPS:
        values = np.linspace(values[0], values[-1], _MOST_STEPS)
    return [float(value) for value in values]
