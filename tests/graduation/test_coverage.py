"""95% bands hold the true rate 92-98% of the time, over ages and seeded simulations."""

import numpy as np
import pytest
from tests.graduation.truths import AGES, bumpy, gompertz, makeham, simulated_fits, standard_of

from lifetally.graduation import (
    Brass,
    Gompertz,
    Kernel,
    Makeham,
    MovingAverage,
    Multiplier,
    PSpline,
    WhittakerHenderson,
)


@pytest.mark.slow
@pytest.mark.parametrize("dispersion", [1, 3])
@pytest.mark.parametrize(
    ("method", "force", "scale"),
    [
        (PSpline(), bumpy, 3),
        (PSpline(), gompertz, 1),
        (PSpline(smoothing="bic"), bumpy, 1),
        (PSpline(), makeham, 0.05),
        (WhittakerHenderson(), bumpy, 1),
        (Gompertz(), gompertz, 1),
        (Makeham(), makeham, 1),
        (Multiplier(standard_of(makeham)), makeham, 1),
        (Brass(standard_of(makeham)), makeham, 1),
        (Kernel(), bumpy, 1),
        (MovingAverage(), bumpy, 3),
    ],
    ids=lambda value: getattr(value, "label", None),
)
def test_bands_cover_the_truth(method, force, scale, dispersion):
    rng, q = np.random.default_rng(7), -np.expm1(-force(AGES + 0.5))
    bands = [fit.band() for fit in simulated_fits(200, rng, method, force, dispersion, scale)]
    covered = np.mean([(lower <= q) & (q <= upper) for lower, upper in bands])
    assert 0.92 <= covered <= 0.98


@pytest.mark.slow
def test_bands_that_ignore_overdispersion_do_not():
    rng, q = np.random.default_rng(7), -np.expm1(-bumpy(AGES + 0.5))
    method = PSpline(overdispersion=False)
    bands = [fit.band() for fit in simulated_fits(40, rng, method, bumpy, 3, 3)]
    assert np.mean([(lower <= q) & (q <= upper) for lower, upper in bands]) < 0.88
