"""What a chart of the reports shows. `vega.py` says how it is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from lifetally.rates import Floats
from lifetally.report.language import Text, say

Mark = Literal["line", "joined", "dashed", "dots", "rings", "band", "range", "bars"]


@dataclass(frozen=True)
class Measure:
    """A title with its unit, and the d3 format of a value once multiplied by `factor`."""

    title: Text
    format: str = ",.4~r"
    factor: int = 1


@dataclass(frozen=True)
class Layer:
    """One entry of the legend: column `y` of the rows that match `where`.

    A band or a range ends at `y2`.
    """

    mark: Mark
    y: str
    label: Text
    colour: str
    where: Mapping[str, object] = field(default_factory=dict)
    y2: str | None = None

    @property
    def is_backdrop(self) -> bool:
        """Whether it is drawn first, and yet belongs last in the legend."""
        return self.mark in ("band", "range", "dashed")


@dataclass(frozen=True, eq=False)
class Chart:
    """Layers against the whole numbers in column `x`, whose title is that column's head.

    Bars are stacked, in the order of the rows. With `by_sex` each sex has a panel, all on the same
    scales. `rules` are values of y to draw a line at. `details` are more columns for the tooltips.
    With `rows` it is a forest plot: `x` holds a place in that list of names.
    """

    name: str
    title: Text
    data: pd.DataFrame
    x: str
    y: Measure
    layers: Sequence[Layer]
    caption: Text | None = None
    log: bool = False
    by_sex: bool = False
    rules: Sequence[float] = ()
    details: Mapping[str, Measure] = field(default_factory=dict)
    rows: Sequence[Text] = ()

    @property
    def height(self) -> int | None:
        """In pixels, if it depends on what is drawn."""
        return 64 + len(self.rows) * (15 + 7 * len(self.legend)) if self.rows else None

    @property
    def panels(self) -> list[str | None]:
        present = set(self.data["sex"]) if self.by_sex else set()
        return [sex for sex in ("male", "female") if sex in present] or [None]

    @cached_property
    def legend(self) -> list[Layer]:
        """The layers that have something to draw."""
        return [layer for layer in self.layers if len(self.values(layer, layer.y))]

    @property
    def has_bars(self) -> bool:
        return any(layer.mark == "bars" for layer in self.layers)

    def values(self, layer: Layer, column: str) -> Floats:
        """What a layer draws of a column, in the unit of the axis."""
        values = self.data[column].to_numpy(float) * self.y.factor
        keep = np.isfinite(values) & ((values > 0) | (not self.log))
        for name, value in layer.where.items():
            keep &= self.data[name].to_numpy() == value
        drawn: Floats = values[keep]
        return drawn


def curve(data: pd.DataFrame, y: str, label: Text, colour: str, **where: object) -> list[Layer]:
    """A line that is dashed where `data` says that it is extrapolated."""
    solid = Layer("line", y, label, colour, {**where, "extrapolated": 0})
    if not data["extrapolated"].any():
        return [solid]
    # The dashes run the whole way, under the solid part, so that the two meet with no gap.
    return [Layer("dashed", y, say("chart.extrapolated", line=label), colour, where), solid]
