"""Graduation by reference to a standard table."""

from dataclasses import dataclass, replace

import numpy as np

from lifetally.graduation import poisson
from lifetally.graduation.arguments import in_words
from lifetally.graduation.experience import Counts
from lifetally.graduation.method import Curve, Method, Parameter
from lifetally.graduation.parametric import Formula, Numbers, Parametric
from lifetally.graduation.results import CannotFitError
from lifetally.graduation.standard import HasQx, Standard, as_standard
from lifetally.rates import Floats


@dataclass(frozen=True)
class _Relational(Method):
    table: Standard | HasQx

    def __post_init__(self) -> None:
        object.__setattr__(self, "table", self._table)

    @property
    def _table(self) -> Standard:
        return as_standard(self.table, self.name)

    def _standard(self, counts: Counts) -> Floats:
        m = self._table.m(counts.ages, counts.centre)
        if (m <= 0).any():
            raise CannotFitError(
                f"The rate of {self._table.name} is 0 at age {in_words(counts.ages[m <= 0])}, "
                "so this method cannot use it. Leave those ages out."
            )
        return m


@dataclass(frozen=True)
class Multiplier(_Relational, Parametric):
    """m = β × the standard's m, so that β is the overall A/E."""

    name = "multiplier"

    def formula(self, counts: Counts) -> Formula:
        m = self._standard(counts)
        return Formula(
            m=lambda theta: np.exp(theta[0]) * m,
            named=lambda theta: {"beta": np.exp(theta[0])},
            starts=[[np.log(counts.events.sum() / (counts.exposure @ m))]],
        )

    def curve(self, counts: Counts) -> Curve:
        return _with_tilt(super().curve(counts), counts)


@dataclass(frozen=True)
class Linear(_Relational, Parametric):
    """q = α + β × the standard's q."""

    name = "linear"

    def formula(self, counts: Counts) -> Formula:
        m = self._standard(counts)
        q = -np.expm1(-m)
        least = q[counts.seen].min()
        ratio = min(counts.events.sum() / (counts.exposure @ m), 0.9 / q[counts.seen].max())
        # Searched for as the lowest rate and β, so that a bound keeps every rate positive.
        return Formula(
            m=lambda theta: -np.log1p(-least * theta[0] - theta[1] * (q - least)),
            named=lambda theta: {"alpha": least * (theta[0] - theta[1]), "beta": theta[1]},
            starts=[[ratio, ratio]],
            lower=[ratio / 1000, -np.inf],
        )


@dataclass(frozen=True)
class Brass(_Relational, Parametric):
    """Y = α + β × the standard's Y, where Y = ½·ln((1 − l)/l) and l is 1 at its first age."""

    name = "brass"

    def formula(self, counts: Counts) -> Formula:
        ratio = counts.events.sum() / (counts.exposure @ self._standard(counts))
        hazards = np.array(self._table.hazards(counts.ages, counts.centre))
        log_odds = np.log(np.maximum(np.expm1(hazards), 1e-300))

        def m(theta: Numbers) -> Numbers:
            start, end = np.exp(2 * theta[0] + theta[1] * log_odds) * (hazards > 0)
            return np.asarray(np.log1p((end - start) / (1 + start)))

        return Formula(
            m=m,
            named=lambda theta: {"alpha": theta[0], "beta": theta[1]},
            starts=[[np.log(ratio) / 2, 1]],
            lower=[-np.inf, 0.01],
        )


@dataclass(frozen=True)
class Credibility(_Relational):
    """m = (Z × A/E + 1 − Z) × the standard's m, with Z = √(exits / the full standard).

    Full credibility puts A/E within `tolerance` with probability `level`. It works with no exits.
    """

    name = "credibility"
    level: float = 0.9
    tolerance: float = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        poisson.full_credibility(self.level, self.tolerance)

    def curve(self, counts: Counts) -> Curve:
        standard = self._standard(counts)
        actual, expected = float(counts.events.sum()), float(counts.exposure @ standard)
        z = float(poisson.credibility(actual, self.level, self.tolerance)[0])
        ae = actual / expected
        ratio = z * ae + 1 - z
        phi = self._dispersion(counts, ae * standard, 1)
        sampling = phi * max(actual, 1) / expected**2
        # The blend errs by its share of the noise, and by the part of the gap that it ignores.
        error = np.sqrt(z**2 * sampling + (1 - z) ** 2 * ((ae - 1) ** 2 + sampling))
        covariance = np.full((len(standard),) * 2, (error / ratio) ** 2)
        parameters = [Parameter("beta", ratio, float(error)), Parameter("credibility", z, 0.0)]
        curve = Curve(np.log(ratio * standard), covariance, z, phi, parameters=parameters)
        return _with_tilt(curve, counts)


def _with_tilt(curve: Curve, counts: Counts) -> Curve:
    """Widen the band outside the data, by the slope against the standard that they leave open."""
    expected = counts.exposure * np.exp(curve.log_m)
    offsets = counts.ages - np.average(counts.ages, weights=expected)
    variance = curve.dispersion / max(float(expected @ offsets**2), 1)
    reach = counts.beyond * np.sign(offsets)
    return replace(curve, covariance=curve.covariance + variance * np.outer(reach, reach))
