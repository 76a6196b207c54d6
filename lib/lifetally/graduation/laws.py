"""Laws of mortality. In each, x is the exact age at the middle of the rate year."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from lifetally.errors import InputError
from lifetally.graduation.arguments import check_ages, check_number
from lifetally.graduation.bases import usable_breaks
from lifetally.graduation.experience import Counts
from lifetally.graduation.method import Curve
from lifetally.graduation.parametric import Formula, Numbers, Parametric, line_through
from lifetally.graduation.results import CannotFitError
from lifetally.rates import Floats


@dataclass(frozen=True, kw_only=True)
class _Linear(Parametric):
    """A law that is a straight line on some scale.

    With `regression`, the line is fitted to the crude rates by unweighted least squares.
    """

    regression: bool = False

    @abstractmethod
    def _columns(self, counts: Counts) -> Floats: ...

    @abstractmethod
    def _named(self, theta: Numbers, counts: Counts) -> Mapping[str, Any]: ...

    def _to_line(self, m: Floats) -> Floats:
        return np.log(m)

    def _from_line(self, line: Numbers) -> Numbers:
        return np.asarray(np.exp(line))

    @property
    def label(self) -> str:
        return f"{self.name} by regression" if self.regression else self.name

    def formula(self, counts: Counts) -> Formula:
        columns = self._columns(counts)
        return Formula(
            m=lambda theta: self._from_line(columns @ theta),
            named=lambda theta: self._named(theta, counts),
            starts=[line_through(columns, counts)],
        )

    def curve(self, counts: Counts) -> Curve:
        if not self.regression:
            return super().curve(counts)
        line = self._to_line(counts.events / counts.exposure)
        usable = np.isfinite(line)
        columns = self._columns(counts)[usable]
        if len(columns) <= columns.shape[1] or np.linalg.matrix_rank(columns) < columns.shape[1]:
            raise CannotFitError(
                f"Too few exits: {self.label} needs a usable crude rate at "
                f"{columns.shape[1] + 1} ages, and found {len(columns)}. Fit by likelihood."
            )
        estimator = np.linalg.pinv(columns)
        theta = estimator @ line[usable]
        formula = self.formula(counts)
        if lost := int((counts.seen & ~usable).sum()):
            remark = f"The regression leaves out {lost} ages whose rate is off its scale: a bias."
            formula = replace(formula, remarks=[*formula.remarks, remark])
        # The textbook errors take every age as equally precise. These use each one's own variance.
        m = formula.m(theta)
        slope = self._from_line(columns @ theta + 1e-30j).imag * 1e30
        spread = estimator * np.sqrt(m[usable] / counts.exposure[usable]) / slope
        information = np.linalg.inv(np.linalg.qr(spread.T, mode="r")).T
        return self._curve(formula, theta, information, self._dispersion(counts, m, len(theta)))


@dataclass(frozen=True, kw_only=True)
class Gompertz(_Linear):
    """μ = B·c^x."""

    name = "gompertz"

    def _columns(self, counts: Counts) -> Floats:
        return _straight(counts)

    def _named(self, theta: Numbers, counts: Counts) -> Mapping[str, Any]:
        return {"B": np.exp(theta[0]), "c": np.exp(theta[1])}


@dataclass(frozen=True, kw_only=True)
class Weibull(_Linear):
    """μ = k·x^n."""

    name = "weibull"

    def _columns(self, counts: Counts) -> Floats:
        if counts.ages[0] + counts.centre == 0:
            raise CannotFitError("Weibull's law has no rate at exact age 0. Leave that age out.")
        return np.vander(np.log(counts.ages + counts.centre), 2, increasing=True)

    def _named(self, theta: Numbers, counts: Counts) -> Mapping[str, Any]:
        return {"k": np.exp(theta[0]), "n": theta[1]}


@dataclass(frozen=True, kw_only=True)
class Kannisto(_Linear):
    """μ = a·e^(bx) / (1 + a·e^(bx)), which levels off below 1."""

    name = "kannisto"

    def _columns(self, counts: Counts) -> Floats:
        return _straight(counts)

    def _named(self, theta: Numbers, counts: Counts) -> Mapping[str, Any]:
        return {"a": np.exp(theta[0]), "b": theta[1]}

    def _to_line(self, m: Floats) -> Floats:
        return np.log(m / (1 - m))

    def _from_line(self, line: Numbers) -> Numbers:
        return np.asarray(1 / (1 + np.exp(-line)))


@dataclass(frozen=True, kw_only=True)
class GompertzPieces(_Linear):
    """ln μ = level + slope·(x − the piece's first age), with a new piece at each of `breaks`."""

    name = "gompertz-pieces"
    breaks: Sequence[int] = ()

    def __post_init__(self) -> None:
        check_ages("breaks", self.breaks)
        if not len(self.breaks):
            raise InputError("gompertz-pieces needs `breaks`: the ages at which new pieces begin.")

    def formula(self, counts: Counts) -> Formula:
        breaks, remarks = usable_breaks(counts, self.breaks)
        return replace(super().formula(counts), breaks=breaks, remarks=remarks)

    def _firsts(self, counts: Counts) -> list[int]:
        return [counts.span[0], *usable_breaks(counts, self.breaks)[0]]

    def _columns(self, counts: Counts) -> Floats:
        firsts = self._firsts(counts)
        columns = []
        for first, (low, high) in zip(firsts, pairwise([0, *firsts[1:], np.inf]), strict=True):
            inside = (counts.ages >= low) & (counts.ages < high)
            if (counts.events[inside] > 0).sum() < 2:
                raise CannotFitError(
                    f"Too few exits: the piece from age {first} needs some at two ages. "
                    "Move or remove a break."
                )
            columns += [inside, inside * (counts.ages + counts.centre - first)]
        return np.column_stack(columns).astype(float)

    def _named(self, theta: Numbers, counts: Counts) -> Mapping[str, Any]:
        names = [f"{n}_from_{age}" for age in self._firsts(counts) for n in ("level", "slope")]
        return dict(zip(names, theta, strict=True))


@dataclass(frozen=True, kw_only=True)
class Makeham(Parametric):
    """μ = A + B·c^x, with A not negative."""

    name = "makeham"

    def formula(self, counts: Counts) -> Formula:
        columns = _straight(counts)
        level, slope = line_through(columns, counts)
        least = np.exp(columns[counts.seen] @ [level, slope]).min()
        return Formula(
            m=lambda theta: least * theta[0] + np.exp(columns @ theta[1:]),
            named=lambda theta: {
                "A": least * theta[0],
                "B": np.exp(theta[1]),
                "c": np.exp(theta[2]),
            },
            starts=[[0.5, level, slope]],
            lower=[0, -np.inf, -np.inf],
        )


@dataclass(frozen=True)
class GompertzMakeham(Parametric):
    """GM(r, s): μ = a polynomial of r terms + exp(one of s terms), both in (x − 70)/50."""

    name = "gm"
    r: int
    s: int

    def __post_init__(self) -> None:
        check_number("r", self.r, 0, 4, whole=True)
        check_number("s", self.s, 2, 8, whole=True)

    @property
    def label(self) -> str:
        return f"gm-{self.r}-{self.s}"

    def formula(self, counts: Counts) -> Formula:
        r, s = int(self.r), int(self.s)
        powers = np.vander((counts.ages + counts.centre - 70) / 50, max(r, s), increasing=True)
        names = [*(f"a{i}" for i in range(r)), *(f"b{i}" for i in range(s))]
        # With a polynomial part there may be several optima, so a plain Gompertz is tried too.
        guesses = [line_through(powers[:, :terms], counts) for terms in {s, 2 if r else s}]
        return Formula(
            m=lambda theta: powers[:, :r] @ theta[:r] + np.exp(powers[:, :s] @ theta[r:]),
            named=lambda theta: dict(zip(names, theta, strict=True)),
            starts=[np.pad(guess, (r, s - len(guess))) for guess in guesses],
        )


@dataclass(frozen=True, kw_only=True)
class HeligmanPollard(Parametric):
    """q/(1 − q) = A^((y + B)^C) + D·exp(−E·ln²(y/F)) + G·H^y, at the year's first age y.

    The first term, of childhood, is left out unless the data begin by age 5.
    """

    name = "heligman-pollard"

    def formula(self, counts: Counts) -> Formula:
        youngest = counts.span[0]
        if youngest > 25:
            raise CannotFitError(
                f"Heligman-Pollard's hump needs ages from 25 or under, and these begin at "
                f"{youngest}. Use makeham or kannisto."
            )
        y = np.maximum(counts.ages + counts.centre - 0.5, 0)
        log_y = np.log(np.maximum(y, 1e-9))
        adult = counts.over(min(35, counts.span[1] - 2), counts.span[1])
        g, h = line_through(_straight(adult), adult) if adult.seen.any() else (-10.0, 0.1)
        hump = np.exp(g + 22 * h)
        # Each parameter's first guess and bounds. All but D are searched for as logarithms.
        ranges = {
            "D": (1, 0, np.inf),
            "E": np.log([8, 0.5, 100]),
            "F": np.log([21, 12, 45]),
            "G": (g, -np.inf, 0),
            "H": (h, -1, 1),
        }
        if childhood := youngest <= 5:
            child = {"A": [1e-3, 1e-8, 0.9], "B": [0.02, 1e-8, 2], "C": [0.11, 1e-3, 1]}
            ranges = {name: np.log(values) for name, values in child.items()} | ranges

        def named(theta: Numbers) -> dict[str, Any]:
            pairs = zip(ranges, theta, strict=True)
            return {name: hump * value if name == "D" else np.exp(value) for name, value in pairs}

        def m(theta: Numbers) -> Numbers:
            p = named(theta)
            odds = p["D"] * np.exp(-p["E"] * (log_y - np.log(p["F"])) ** 2) + p["G"] * p["H"] ** y
            if childhood:
                odds = odds + p["A"] ** ((y + p["B"]) ** p["C"])
            return np.asarray(np.log1p(odds))

        start, lower, upper = np.array(list(ranges.values())).T
        remarks = [] if childhood else ["The childhood term is left out: no age is under 6."]
        return Formula(m, named, [start], lower, upper, remarks=remarks)


def _straight(counts: Counts) -> Floats:
    return np.vander(counts.ages.astype(float) + counts.centre, 2, increasing=True)
