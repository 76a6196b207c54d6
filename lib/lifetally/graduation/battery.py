"""The tests of a graduation, each with a plain verdict."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import comb
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import bdtr, chdtrc, kolmogorov, ndtr

from lifetally.errors import InputError
from lifetally.graduation.arguments import MAX_SPAN, amounts, check_number
from lifetally.graduation.poisson import ENOUGH_EXPECTED
from lifetally.graduation.results import Result
from lifetally.rates import Floats, Ints

SIGNIFICANCE = 0.05
# Rates may bend on a scale of four years: third differences of ln m up to 1/4³.
_ROUGHEST = 1 / 4**3
# Infancy and the accident hump really do bend faster.
_SMOOTH_FROM = 25


class Finding(NamedTuple):
    test: str
    statistic: float
    p_value: float
    verdict: str
    meaning: str


@dataclass(frozen=True, eq=False)
class Deviations:
    """Actual and expected exits in groups of neighbouring ages."""

    first_ages: Ints
    last_ages: Ints
    actual: Floats
    expected: Floats
    edf: float
    dispersion: float

    @property
    def z(self) -> Floats:
        return (self.actual - self.expected) / np.sqrt(self.dispersion * self.expected)


@dataclass(frozen=True, eq=False, repr=False)
class Battery(Result):
    """What each test found."""

    deviations: Deviations
    findings: tuple[Finding, ...]

    def __getitem__(self, test: str) -> Finding:
        return {finding.test: finding for finding in self.findings}[test]

    @property
    def failed(self) -> list[str]:
        return [finding.test for finding in self.findings if finding.verdict == "fail"]

    @property
    def verdict(self) -> str:
        """`passed`, `doubtful`, `failed` or `untested`.

        Among so many tests one may fail by chance, so `failed` needs a p-value under 5% shared
        among them all. Chi-square alone does not fail a fit whose bands allow for overdispersion.
        """
        tested = [found for found in self.findings if not np.isnan(found.p_value)]
        excused = "chi-square" if self.deviations.dispersion > 1 else None
        if any(f.p_value < SIGNIFICANCE / len(tested) and f.test != excused for f in tested):
            return "failed"
        if self["chi-square"].verdict == "untested":
            return "untested"
        return "doubtful" if self.failed else "passed"

    def by_age(self) -> pd.DataFrame:
        """The table that the tests are worked from."""
        groups = self.deviations
        return pd.DataFrame(
            {
                "age": groups.first_ages,
                "last_age": groups.last_ages,
                "actual": groups.actual,
                "expected": groups.expected,
                "deviation": groups.actual - groups.expected,
                "standard_deviation": np.sqrt(groups.dispersion * groups.expected),
                "z": groups.z,
                "z_squared": groups.z**2,
                "ae_percent": 100 * groups.actual / groups.expected,
            }
        )

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(list(self.findings))

    def describe(self) -> str:
        return self.verdict + (f" (fails {', '.join(self.failed)})" if self.failed else "")


def assess(
    ages: ArrayLike,
    actual: ArrayLike,
    expected: ArrayLike,
    *,
    edf: float = 0,
    dispersion: float = 1,
    pool: bool = True,
) -> Battery:
    """Test expected exits against actual ones, whoever worked them out.

    `edf` is the number of parameters fitted to these same exits. With `pool`, neighbouring ages
    are joined until 5 exits are expected.
    """
    check_number("edf", edf, 0, MAX_SPAN)
    check_number("dispersion", dispersion, 1, 1e15)
    labels = amounts("ages", ages, whole=True).astype(np.int64)
    seen, due = amounts("actual", actual), amounts("expected", expected)
    if not len(labels) == len(seen) == len(due) == len(set(labels)):
        raise InputError("Give each age once, with one actual and one expected number.")
    if not due.any() or (not pool and seen[due == 0].any()):
        raise InputError(
            "`expected` is 0 where exits are to be tested. Check it, or pool the ages."
        )
    order = np.argsort(labels)
    order = order[(seen + due)[order] > 0]
    labels, seen, due = labels[order], seen[order], due[order]
    starts = _group_starts(due) if pool else np.arange(len(due))
    ends = np.append(starts[1:], len(due)) - 1
    sums = (np.add.reduceat(column, starts) for column in (seen, due))
    groups = Deviations(labels[starts], labels[ends], next(sums), next(sums), edf, dispersion)
    return Battery(groups, tuple(finding for test in TESTS for finding in test(groups)))


def smoothness(ages: Ints, log_m: Floats, breaks: list[int]) -> Finding:
    """The largest third difference of ln m at adult ages, apart from those across a break."""
    third, starts = np.abs(np.diff(log_m, 3)), ages[:-3]
    judged = starts >= _SMOOTH_FROM
    for age in breaks:
        judged &= (starts >= age) | (starts + 3 < age)
    if not judged.any():
        return _untested("smoothness", f"It needs four ages in a row from {_SMOOTH_FROM} on.")
    worst = int(np.argmax(np.where(judged, third, -1)))
    if third[worst] <= _ROUGHEST:
        return Finding("smoothness", third[worst], np.nan, "pass", "The rates run smoothly.")
    meaning = f"The rates bend sharply near age {starts[worst] + 2}: smooth more, or allow a break."
    return Finding("smoothness", third[worst], np.nan, "fail", meaning)


def _group_starts(expected: Floats) -> Ints:
    starts, total = [0], 0.0
    for place, due in enumerate(expected):
        total += due
        if total >= ENOUGH_EXPECTED:
            starts.append(place + 1)
            total = 0.0
    # The ages left over at the end join the last full group.
    return np.array(starts[:-1] or [0])


def _judge(test: str, statistic: float, p_value: float, good: str, bad: str) -> Finding:
    verdict, meaning = ("fail", bad) if p_value < SIGNIFICANCE else ("pass", good)
    return Finding(test, float(statistic), float(min(p_value, 1)), verdict, meaning)


def _untested(test: str, why: str = "There are too few exits or ages for this test.") -> Finding:
    return Finding(test, np.nan, np.nan, "untested", why)


def _chi_square(groups: Deviations) -> Iterator[Finding]:
    """On Poisson variance: divided by a dispersion from the same residuals, it could not fail."""
    freedom = len(groups.z) - groups.edf
    if freedom < 1:
        yield _untested("chi-square")
        return
    statistic = groups.dispersion * (groups.z**2).sum()
    on = f"on {freedom:.1f} degrees of freedom"
    bad = f"The deviations are larger than Poisson chance, {on}."
    if groups.dispersion > 1:
        bad += f" The bands and other tests allow for a dispersion of {groups.dispersion:.2f}."
    good = f"The deviations are no larger than chance, {on}."
    yield _judge("chi-square", statistic, float(chdtrc(freedom, statistic)), good, bad)


def _standardised_deviations(groups: Deviations) -> Iterator[Finding]:
    """The z counted in classes that the normal law makes equally likely."""
    size = len(groups.z)
    classes = min(size // ENOUGH_EXPECTED, 6)
    if classes < 3 or size - groups.edf < 5:
        yield _untested("standardised deviations")
        return
    # Fitting draws the curve towards the data, and so shrinks the residuals.
    z = groups.z * np.sqrt(size / (size - groups.edf))
    counted, _ = np.histogram(ndtr(z), bins=classes, range=(0, 1))
    statistic = ((counted - size / classes) ** 2).sum() * classes / size
    beyond = f"{(np.abs(z) > 2).sum()} of {size} lie beyond ±2."
    yield _judge(
        "standardised deviations",
        statistic,
        chdtrc(classes - 1, statistic),
        f"The residuals look normal; {beyond}",
        f"The residuals do not look normal; {beyond}",
    )


def _signs(groups: Deviations) -> Iterator[Finding]:
    above, size = int((groups.z > 0).sum()), int((groups.z != 0).sum())
    if size < 6:
        yield _untested("signs")
        return
    count = f"Actual exceeds expected in {above} of {size} groups"
    fault = "low" if 2 * above > size else "high"
    p_value = 2 * float(bdtr(min(above, size - above), size, 0.5))
    bad = f"{count}: the rates are too {fault} at most ages."
    yield _judge("signs", above, p_value, f"{count}, as chance allows.", bad)


def _runs(groups: Deviations) -> Iterator[Finding]:
    """Stevens's test: the exact chance of so few runs of positive deviations."""
    signs = groups.z[groups.z != 0] > 0
    above, below = int(signs.sum()), int((~signs).sum())
    if min(above, below) < 2 or len(signs) < 8:
        yield _untested("runs", "It needs eight groups, and two deviations of each sign.")
        return
    runs = int((np.diff(signs.astype(int), prepend=0) == 1).sum())
    ways = sum(comb(above - 1, t - 1) * comb(below + 1, t) for t in range(1, runs + 1))
    yield _judge(
        "runs",
        runs,
        ways / comb(above + below, above),
        "The signs of the deviations are well mixed.",
        "Deviations of one sign come in long runs: the curve misses the shape of the data.",
    )


def _serial_correlations(groups: Deviations) -> Iterator[Finding]:
    """One-sided, since smoothing itself makes neighbouring residuals a little opposed."""
    centred = groups.z - groups.z.mean()
    for lag in (1, 2, 3):
        test = f"serial correlation {lag}"
        if len(centred) < lag + 7 or centred @ centred < 1e-12:
            yield _untested(test)
            continue
        correlation = centred[:-lag] @ centred[lag:] / (centred @ centred)
        yield _judge(
            test,
            correlation,
            ndtr(-correlation * np.sqrt(len(centred))),
            f"Residuals {lag} apart do not move together.",
            f"Residuals {lag} apart move together: the curve is too stiff.",
        )


def _kolmogorov_smirnov(groups: Deviations) -> Iterator[Finding]:
    """The widest gap between the distributions by age of actual and of expected exits."""
    total = groups.actual.sum()
    if len(groups.z) < 3 or total == 0:
        yield _untested("Kolmogorov-Smirnov")
        return
    gaps = np.abs(np.cumsum(groups.actual / total - groups.expected / groups.expected.sum()))
    statistic = gaps.max() * np.sqrt(total / groups.dispersion)
    yield _judge(
        "Kolmogorov-Smirnov",
        statistic,
        kolmogorov(statistic),
        "Exits are spread over the ages as expected.",
        f"Exits are not spread as expected, on the two sides of age "
        f"{groups.last_ages[gaps.argmax()]}.",
    )


def _cumulative_deviations(groups: Deviations) -> Iterator[Finding]:
    """In thirds of the ages, since over all of them a Poisson fit has none by construction."""
    places = np.arange(len(groups.z))
    bands = np.array_split(places, 3) if len(places) >= 3 else []
    if groups.edf == 0:
        bands.append(places)
    if not bands:
        yield _untested("cumulative deviations")
        return
    expected = np.array([groups.expected[band].sum() for band in bands])
    excess = np.array([groups.actual[band].sum() for band in bands]) - expected
    z = excess / np.sqrt(groups.dispersion * expected)
    worst = int(np.abs(z).argmax())
    ages = f"{groups.first_ages[bands[worst][0]]}-{groups.last_ages[bands[worst][-1]]}"
    yield _judge(
        "cumulative deviations",
        z[worst],
        2 * len(bands) * ndtr(-abs(z[worst])),
        "No band of ages has too many or too few exits.",
        f"At ages {ages} the rates are too {'low' if z[worst] > 0 else 'high'}.",
    )


TESTS: tuple[Callable[[Deviations], Iterator[Finding]], ...] = (
    _chi_square,
    _standardised_deviations,
    _signs,
    _runs,
    _serial_correlations,
    _kolmogorov_smirnov,
    _cumulative_deviations,
)
