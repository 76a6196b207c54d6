"""The pieces of Vega-Lite that the commands' charts share.

These charts need what a report's `Chart` does not have: fractions on the x axis, steps, and a
panel for each product.
"""

from typing import Any

from lifetally.report.vega import Spec

WHOLE_NUMBERS = {"format": "d", "tickMinStep": 1}
NOT_FROM_ZERO = {"zero": False}


def number(field: str, **settings: Any) -> Spec:
    """A column of numbers, for an axis or a tooltip."""
    return {"field": field, "type": "quantitative", **settings}


def label(field: str, **settings: Any) -> Spec:
    """A column of names, for a colour, a panel or a tooltip."""
    return {"field": field, "type": "nominal", **settings}


def mark(kind: str, encoding: Spec, **style: Any) -> Spec:
    """One layer of a chart."""
    return {"mark": {"type": kind, **style}, "encoding": encoding}
