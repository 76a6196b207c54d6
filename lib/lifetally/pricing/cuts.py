"""α-cuts of any figure, by the extension principle.

A scenario is a rate for each step of interest, and last a beta. At level α each may lie within
spread·(1 − α) of its centre, so the scenarios fill a box; a figure's α-cut is its range there.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from lifetally.errors import InputError, refuse
from lifetally.pricing.impairment import Impairment
from lifetally.pricing.interest import Interest
from lifetally.pricing.notation import not_between
from lifetally.pricing.results import Row, rows_of
from lifetally.rates import Floats

ALPHAS = tuple(level / 10 for level in range(11))
MAX_ALPHAS = 101

Figure = Callable[[Floats], Floats]
"""A value for each row of an array of scenarios."""
Slope = Literal["falls", "rises", "either"]
"""How a figure is known to move as any rate of interest rises."""

_SCENARIOS_AT_ONCE = 64
_MOST_CORNERS = 256
_MOST_MOVES = 60
# Moves along one axis, in widths of the box: across all of it, and ever finer.
_STRIDES = np.concatenate([np.arange(1, 9) / 8, 3.0 ** -np.arange(2, 12)])
_STRIDES = np.concatenate([_STRIDES, -_STRIDES])


@dataclass(frozen=True, eq=False)
class FuzzyNumber:
    """A fuzzy number by its α-cuts, which are nested: α = 0 is the widest."""

    alphas: Floats
    lower: Floats
    upper: Floats

    def cut(self, alpha: float) -> tuple[float, float]:
        """The interval at one of the levels that were computed."""
        found = np.flatnonzero(np.isclose(self.alphas, alpha, rtol=0, atol=1e-12))
        if not found.size:
            raise InputError(f"There is no cut at α = {alpha:g}. Ask for it among `alphas`.")
        return float(self.lower[found[0]]), float(self.upper[found[0]])

    def rows(self) -> list[Row]:
        return rows_of({"alpha": self.alphas, "lower": self.lower, "upper": self.upper})


@dataclass(frozen=True, eq=False)
class Box:
    """The fuzzy inputs of a price, and the levels at which to cut."""

    centre: Floats
    spread: Floats
    alphas: Floats

    @classmethod
    def of(cls, interest: Interest, impairment: Impairment, alphas: Sequence[float]) -> "Box":
        if not 1 <= len(alphas) <= MAX_ALPHAS:
            raise InputError(f"{len(alphas)} levels of α are given. Give 1 to {MAX_ALPHAS}.")
        refuse(problem for alpha in alphas for problem in not_between("alpha", alpha, 0, 1))
        return cls(
            np.array([*interest.rates, impairment.beta], float),
            np.array([*interest.spreads, impairment.spread], float),
            np.unique(np.array(alphas, float)),
        )

    def cuts(self, figure: Figure, slope: Slope = "either") -> FuzzyNumber:
        """A figure's range at each level."""
        least, most = self.ends(figure, slope, self.alphas)
        lower, upper = np.sort(_evaluate(figure, np.stack([least, most])), axis=0)
        # A scenario of an inner box lies in every outer one too.
        lower = np.minimum.accumulate(lower[::-1])[::-1]
        upper = np.maximum.accumulate(upper[::-1])[::-1]
        return FuzzyNumber(self.alphas, lower, upper)

    def feng_variance(self, mean: Figure, variance: Figure) -> float:
        """½∫(the variance at the low end + that at the high end)dα, by Gauss-Legendre.

        The ends are the scenarios with the least and the greatest mean.
        """
        nodes, weights = np.polynomial.legendre.leggauss(8)
        least, most = self.ends(mean, "falls", (nodes + 1) / 2)
        return float(weights @ (_evaluate(variance, least) + _evaluate(variance, most)) / 4)

    def ends(self, figure: Figure, slope: Slope, alphas: Floats) -> tuple[Floats, Floats]:
        """For each level, the scenario in which a figure is least, and that in which it is most."""
        reach = self.spread * (1 - alphas[:, None])
        low, high = self.centre - reach, self.centre + reach
        if slope == "either":
            boxes = [(low, high), (low, high)]
        else:
            # The rates are then known to lie at one end, and only beta is searched.
            at_high = np.column_stack([high[:, :-1], low[:, -1]]), high
            at_low = low, np.column_stack([low[:, :-1], high[:, -1]])
            boxes = [at_high, at_low] if slope == "falls" else [at_low, at_high]
        return _least(figure, *boxes[0]), _least(lambda at: -figure(at), *boxes[1])


def _least(figure: Figure, low: Floats, high: Floats) -> Floats:
    """Where a figure is least in each box: the best corner or centre, then moves along the axes."""
    free = np.flatnonzero((high > low).any(axis=0))
    if not free.size:
        return low
    count, size = low.shape
    corners = [(0,) * len(free), (1,) * len(free)]
    if 2 ** len(free) <= _MOST_CORNERS:
        corners = list(product((0, 1), repeat=len(free)))
    shares = np.full((len(corners) + 1, size), 0.5)
    shares[1:, free] = corners
    best, value = _best(figure, low[:, None] + shares * (high - low)[:, None])
    moves = np.eye(size)[free, None] * _STRIDES[:, None]
    moving = np.arange(count)
    for _ in range(_MOST_MOVES):
        here, floor, ceiling = (ends[moving, None, None] for ends in (best, low, high))
        along, _ = _best(figure, np.clip(here + moves * (ceiling - floor), floor, ceiling), here)
        together = along.sum(axis=1, keepdims=True) - (len(free) - 1) * here[:, 0]
        together = np.clip(together, floor[:, 0], ceiling[:, 0])
        found, lower = _best(figure, np.concatenate([along, together], axis=1))
        better = lower < value[moving] - 1e-12 * np.abs(lower)
        moving = moving[better]
        if not moving.size:
            break
        best[moving], value[moving] = found[better], lower[better]
    return best


def _best(figure: Figure, tried: Floats, stay: Floats | None = None) -> tuple[Floats, Floats]:
    """The scenario with the least figure along the last axis but one, and that figure."""
    if stay is not None:
        stay = np.broadcast_to(stay, tried[..., :1, :].shape)
        tried = np.concatenate([stay, tried], axis=-2)
    values = _evaluate(figure, tried)
    winner = values.argmin(axis=-1)[..., None, None]
    return np.take_along_axis(tried, winner, axis=-2)[..., 0, :], values.min(axis=-1)


def _evaluate(figure: Figure, scenarios: Floats) -> Floats:
    """A figure in each scenario, computed once for each distinct one, and in bounded memory."""
    distinct, back = np.unique(
        scenarios.reshape(-1, scenarios.shape[-1]), axis=0, return_inverse=True
    )
    starts = range(0, len(distinct), _SCENARIOS_AT_ONCE)
    values = np.concatenate([figure(distinct[at : at + _SCENARIOS_AT_ONCE]) for at in starts])
    return values[back].reshape(scenarios.shape[:-1])
