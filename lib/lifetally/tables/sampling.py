"""Draws of a table's q from the uncertainty of its graduation."""

from collections.abc import Callable

import numpy as np

from lifetally.rates import Floats
from lifetally.tables.basis import at_mid_year

Sampler = Callable[[int, np.random.Generator], Floats]


def normal_sampler(m: Floats, log_covariance: Floats, centre: float) -> Sampler:
    """Draws of q, with ln m normal."""
    # A spline's covariance is singular, so it has no Cholesky factor. The symmetric root is
    # unique, so that a seed gives the same draws whatever signs LAPACK gives the vectors.
    values, vectors = np.linalg.eigh(log_covariance)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T

    def sample(n: int, rng: np.random.Generator) -> Floats:
        drawn = m * np.exp(np.clip(rng.standard_normal((n, len(m))) @ root, -30, 30))
        return -np.expm1(-np.minimum(at_mid_year(drawn, centre), 20))

    return sample
