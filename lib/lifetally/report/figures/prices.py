"""The charts of `lifetally price`. Each states its basis under its title."""

import textwrap
from typing import Any

import altair as alt
import numpy as np

from lifetally.pricing.distributions import Distribution
from lifetally.pricing.fuzzy import FuzzyPrice, FuzzyResult
from lifetally.pricing.results import Basis, Row, Sheet, rows_of
from lifetally.report.theme import BLUE, GREY, HEIGHT, WIDTH

_MOST_STEPS = 200


def membership_chart(result: FuzzyResult) -> Any:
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
        panels.append(
            _chart(rows_of(outline))
            .mark_line(point=True)
            .encode(
                alt.X("value:Q", title=_label(name)).scale(zero=False).axis(tickCount=6),
                alt.Y("alpha:Q", title="Membership, α").scale(domain=[0, 1]),
                order="order:Q",
                tooltip=["alpha:Q", "value:Q"],
            )
            .properties(width=WIDTH // min(len(shown), 2), height=240)
        )
    return alt.concat(*panels, columns=2, title=_title("Membership function", result.basis))


def distribution_chart(crisp: Distribution, fuzzy: FuzzyPrice | None = None) -> Any:
    """The distribution function of the present value; if fuzzy, with its widest cut around it."""
    x = alt.X("value:Q", title="Present value")
    y = alt.Y("cumulative:Q", title="Probability of at most this").scale(domain=[0, 1])
    values = _thinned(crisp.values)
    steps = [{"value": values[0], "cumulative": 0.0}]
    steps += [{"value": value, "cumulative": crisp.cdf(value)} for value in values]
    layers = [_chart(steps).mark_line(interpolate="step-after").encode(x, y)]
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
        area = _chart(band).mark_area(interpolate="step-after", color=BLUE, opacity=0.2)
        layers.insert(0, area.encode(x, y, y2="upper:Q"))
        title += f", with its cut at α = {alpha:g}"
    return alt.layer(*layers, title=_title(title, crisp.basis), width=WIDTH, height=HEIGHT)


def reserves_chart(sheet: Sheet) -> Any:
    names = [name for name in ("reserve", "gross_reserve") if name in sheet.columns]
    rows = [
        {"year": row["year"], "kind": _label(name), "reserve": row[name]}
        for row in sheet.rows()
        for name in names
    ]
    return (
        _chart(rows)
        .mark_line(point=True)
        .encode(
            alt.X("year:Q", title="Years from issue").axis(format="d", tickMinStep=1),
            alt.Y("reserve:Q", title="Reserve"),
            alt.Color("kind:N", title=None, sort=None),
            tooltip=["year:Q", "reserve:Q"],
        )
        .properties(title=_title("Reserves", sheet.basis), width=WIDTH, height=HEIGHT)
    )


def comparison_chart(sheet: Sheet) -> Any:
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
    lines = (
        alt.Chart()
        .mark_line(point=True)
        .encode(
            alt.X("age:Q", title="Age").scale(zero=False).axis(format="d", tickMinStep=1),
            alt.Y("figure:Q", title=axis),
            alt.Color("term:N", title="Term", sort=None),
            tooltip=["table:N", "age:Q", "term:N", alt.Tooltip("figure:Q", title=axis)],
        )
    )
    if len(tables) > 1:
        # A legend of points cannot show dashes, and a line needs two ages.
        dashes = alt.StrokeDash("table:N", title="Table", sort=None)
        lines = lines.mark_line(point=len(ages) == 1).encode(strokeDash=dashes)
        if len(ages) == 1:
            lines = lines.encode(
                strokeDash=dashes.legend(None), shape=alt.Shape("table:N", title="Table")
            )
    zero = alt.Chart().mark_rule(color=GREY).encode(y=alt.datum(0))
    columns = 2 if len(products) == 4 else min(len(products), 3)
    return (
        alt.layer(zero, lines, data={"values": points})
        .properties(width=max(WIDTH // columns, 240), height=220)
        .facet(alt.Facet("product:N", title=None, sort=None), columns=columns)
        .resolve_scale(y="independent")
        .properties(title=_title(title, sheet.basis))
    )


def _chart(rows: list[Row]) -> Any:
    return alt.Chart({"values": rows})


def _title(text: str, basis: Basis) -> alt.Title:
    lines = [line for words in basis.lines() for line in textwrap.wrap(words, 115, max_lines=4)]
    return alt.Title(text, subtitle=lines)


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _thinned(values: Any) -> list[float]:
    """Evenly spaced values of a rising array, where it has more than a chart can show."""
    if len(values) > _MOST_STEPS:
        values = np.linspace(values[0], values[-1], _MOST_STEPS)
    return [float(value) for value in values]
