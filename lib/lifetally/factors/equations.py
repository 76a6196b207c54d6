"""The equations of ln m = s(age) + Xβ, for a million cells.

A cell is a point (an age on one curve) and a profile (a level of each factor). There are far fewer
of each than there are cells, so the design matrix is never built.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve

from lifetally.rates import Bools, Floats, Ints

# A level that only the data's gaps hold in place would make the equations singular.
_LEAST_STIFFNESS = 1e-9


@dataclass(frozen=True, eq=False)
class FactorEquations:
    """The coefficients are those of the curves, and then β. The cells are in order of `points`."""

    points: Ints
    profiles: Ints
    used: Bools
    curves: Floats
    """A row for each point."""
    stiffness: Floats
    """The penalty on the square of each of the curves' coefficients."""
    effects: sparse.csr_array
    """A row for each profile."""

    @property
    def size(self) -> int:
        return int(self.curves.shape[1] + self.effects.shape[1])

    @property
    def free(self) -> int:
        return self.size - int(np.count_nonzero(self.stiffness)) - int(self.aliases.shape[1])

    @cached_property
    def aliases(self) -> Floats:
        """Columns that span the changes of the coefficients that change no rate."""
        information = self.information(self.used.astype(float))
        loose = np.flatnonzero(self._penalties <= _LEAST_STIFFNESS)
        part = information[np.ix_(loose, loose)]
        scale = np.sqrt(np.where(part.diagonal() > 0, part.diagonal(), 1))
        sizes, directions = np.linalg.eigh(part / np.outer(scale, scale))
        found = np.zeros((self.size, int((sizes < 1e-10).sum())))
        found[loose] = np.linalg.qr(directions[:, sizes < 1e-10] / scale[:, None])[0]
        return found

    def predict(self, a: Floats) -> Floats:
        of_curves, beta = np.split(a, [self.curves.shape[1]])
        by_profile = self.effects @ beta
        return np.asarray((self.curves @ of_curves)[self.points] + by_profile[self.profiles])

    def roughness(self, a: Floats) -> float:
        return float(a @ self._penalty @ a)

    def step(self, a: Floats, weights: Floats, excess: Floats) -> tuple[Floats, float]:
        by_point, by_profile = self._sums(excess)
        score = np.concatenate([by_point @ self.curves, self.effects.T @ by_profile])
        root = self._root(weights)
        step = cho_solve((root, True), score - self._penalty @ a, check_finite=False)
        penalised = self.stiffness[self.stiffness > 0]
        return step, float(2 * np.log(root.diagonal()).sum() - np.log(penalised).sum())

    def edf(self, weights: Floats) -> float:
        return float(np.sum(self.covariance(weights) * self.information(weights)))

    def covariance(self, weights: Floats) -> Floats:
        return np.asarray(cho_solve((self._root(weights), True), np.eye(self.size)))

    def information(self, weights: Floats) -> Floats:
        """X'·diag(weights)·X."""
        by_point, by_profile = self._sums(weights)
        shape = len(by_point), len(by_profile)
        grid = sparse.csr_array((weights, self.profiles, self._starts), shape=shape)
        across = self.curves.T @ (grid @ self.effects).toarray()
        among = (self.effects.T @ self.effects.multiply(by_profile[:, None]).tocsr()).toarray()
        return np.block([[(self.curves.T * by_point) @ self.curves, across], [across.T, among]])

    @cached_property
    def _starts(self) -> Ints:
        return np.searchsorted(self.points, np.arange(len(self.curves) + 1))

    @cached_property
    def _penalties(self) -> Floats:
        return np.concatenate([self.stiffness, np.full(self.effects.shape[1], _LEAST_STIFFNESS)])

    @cached_property
    def _penalty(self) -> Floats:
        """Holding the aliases at zero picks one of the solutions, which all give the same rates."""
        return np.asarray(np.diag(self._penalties) + self.aliases @ self.aliases.T)

    def _sums(self, values: Floats) -> tuple[Floats, Floats]:
        return (
            np.asarray(np.bincount(self.points, values, len(self.curves)), float),
            np.asarray(np.bincount(self.profiles, values, self.effects.shape[0]), float),
        )

    def _root(self, weights: Floats) -> Floats:
        return np.asarray(np.linalg.cholesky(self.information(weights) + self._penalty))
