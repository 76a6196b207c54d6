"""The penalised equations of a surface, kept as a band.

The coefficients form a grid, by age and by year. Each meets only its near neighbours, so H is
banded, and a solve costs in proportion to the number of ages.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.linalg.lapack import dtbtrs

from lifetally.graduation.bases import Basis
from lifetally.rates import Floats, Ints


class Grid:
    """What the equations share at every smoothing: where each product of columns falls in H."""

    def __init__(self, by_age: Basis, by_year: Basis) -> None:
        self.by_age, self.by_year = by_age, by_year
        self.shape = (by_age.columns.shape[1], by_year.columns.shape[1])
        (ages, self._age_products), (years, self._year_products) = map(_pairs, (by_age, by_year))
        row, column = (ages[end][:, None] * self.shape[1] + years[end] for end in (0, 1))
        self._lower = row >= column
        self._places = ((row - column)[self._lower], column[self._lower])
        rough_age, rough_year = (b.differences.T @ b.differences for b in (by_age, by_year))
        self._penalties = (
            np.outer(rough_age[ages], years[0] == years[1]),
            np.outer(ages[0] == ages[1], rough_year[years]),
        )
        self.stiffness = (_stiffness(by_age), _stiffness(by_year))

    def root(self, weights: Floats, smoothing: tuple[float, float]) -> Floats:
        """The lower Cholesky factor of H, in LAPACK's banded form."""
        cells = weights.reshape(len(self._age_products), -1)
        entries = self._age_products.T @ cells @ self._year_products
        entries += smoothing[0] * self._penalties[0] + smoothing[1] * self._penalties[1]
        band = np.zeros((self._places[0].max() + 1, self.shape[0] * self.shape[1]), order="F")
        band[self._places] = entries[self._lower]
        return np.asarray(cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False))


@dataclass(frozen=True, eq=False)
class SurfaceEquations:
    """The equations at one λ for age and one for year. Cells run through the years of each age."""

    grid: Grid
    smoothing: tuple[float, float]

    @property
    def size(self) -> int:
        return int(np.prod(self.grid.shape))

    @property
    def free(self) -> int:
        return int(np.prod([(stiffness == 0).sum() for stiffness in self.grid.stiffness]))

    def predict(self, a: Floats) -> Floats:
        grid = self.grid
        return (grid.by_age.columns @ a.reshape(grid.shape) @ grid.by_year.columns.T).ravel()

    def roughness(self, a: Floats) -> float:
        return float(np.dot(self.smoothing, [(bends**2).sum() for bends in self._bends(a)]))

    def step(self, a: Floats, weights: Floats, excess: Floats) -> tuple[Floats, float]:
        ages, years = self.grid.by_age, self.grid.by_year
        (for_age, for_year), (age_bends, year_bends) = self.smoothing, self._bends(a)
        score = ages.columns.T @ excess.reshape(len(ages.columns), -1) @ years.columns
        score -= (
            for_age * ages.differences.T @ age_bends + for_year * year_bends @ years.differences
        )
        root = self.grid.root(weights, self.smoothing)
        step = cho_solve_banded((root, True), score.ravel(), check_finite=False)
        penalty = np.add.outer(for_age * self.grid.stiffness[0], for_year * self.grid.stiffness[1])
        return step, float(2 * np.log(root[0]).sum() - np.log(penalty[penalty > 0]).sum())

    def edf(self, weights: Floats) -> float:
        """trace(H⁻¹X'WX) is the slope of ln det H in ln W, which needs no inverse."""
        more, less = (
            self.grid.root(weights * np.exp(by), self.smoothing) for by in (0.005, -0.005)
        )
        return float(2 * np.log(more[0] / less[0]).sum() / 0.01)

    def spread(self, root: Floats, ages: Floats, years: Floats) -> Floats:
        """R, whose R'R is the covariance of ln m at these rows of the two bases, before φ."""
        used = np.flatnonzero(ages.any(axis=0))
        first, width = used[0] * self.grid.shape[1], len(ages) * len(years)
        # The solution is zero until the first coefficient that these cells use.
        cells = np.zeros((self.size - first, width), order="F")
        block = np.kron(ages[:, used[0] : used[-1] + 1], years).T
        cells[: len(block)] = block
        return np.asarray(dtbtrs(root[:, first:], cells, uplo="L", overwrite_b=True)[0])

    def _bends(self, a: Floats) -> tuple[Floats, Floats]:
        table = a.reshape(self.grid.shape)
        return self.grid.by_age.differences @ table, table @ self.grid.by_year.differences.T


def _pairs(basis: Basis) -> tuple[tuple[Ints, Ints], Floats]:
    """The pairs of columns that meet in the data or in the penalty, and their products."""
    reach = np.abs(np.vstack([basis.columns, basis.differences])) > 1e-13
    first, second = np.nonzero(reach.T @ reach)
    return (first, second), basis.columns[:, first] * basis.columns[:, second]


def _stiffness(basis: Basis) -> Floats:
    singular = np.linalg.svd(basis.differences, compute_uv=False)
    return np.pad(singular**2, (0, basis.columns.shape[1] - len(singular)))
