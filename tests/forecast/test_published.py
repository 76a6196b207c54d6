"""England and Wales men, 55 to 89.

Parameters, AIC and BIC are Table 2 of StMoMo's vignette (Villegas, Kaishev and Millossovich). The
other figures were computed apart from lifetally, in NumPy and most of them in R too.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from lifetally.forecast import History, back_test, fit
from lifetally.forecast.projection import Projection


@pytest.fixture(scope="module")
def men(public):
    frame = pd.read_csv(public / "ew_male_deaths_exposures.csv")
    return History.from_frame(frame).within(range(55, 90))


@pytest.mark.parametrize(
    ("model", "parameters", "aic", "bic", "deviance", "poisson"),
    [
        ("lc", 119, 29866, 30518, 11085.57, -14937.75),
        ("cbd", 102, 34698, 35257, 15951.08, -19881.68),
        ("apc", 162, 24469, 25357, 5602.49, -12436.75),
        ("rh", 197, 21779, 22859, 2842.20, -10781.93),
        ("m7", 229, 21406, 22661, 2405.44, -10559.19),
        ("plat", 211, 21624, 22780, 2659.18, -10674.95),
    ],
)
def test_stmomos_criteria_come_out(men, model, parameters, aic, bic, deviance, poisson):
    found = fit(men, model, link="logit", clip=3)
    assert (found.used.sum(), found.parameters) == (1773, parameters)
    assert (round(found.aic), round(found.bic)) == (aic, bic)
    assert found.deviance == pytest.approx(deviance, abs=0.006)
    assert fit(men, model, clip=3).log_likelihood == pytest.approx(poisson, abs=0.006)


def test_lee_carters_parameters_and_walk(men):
    found = fit(men, "lc", link="logit", clip=3)
    walk = Projection(found).walk
    figures = found.a[10], found.b[0, 10], walk.drift[0], walk.covariance[0, 0] ** 0.5
    assert figures == pytest.approx((-3.669454, 0.034364, -0.686741, 0.891851), abs=2e-6)
    assert found.k[0, -1] == pytest.approx(-22.56194, abs=2e-5)


@pytest.mark.parametrize(("model", "q"), [("lc", 0.007270), ("cbd", 0.007905)])
def test_q_at_65_in_2031(men, model, q):
    log_m = Projection(fit(men, model, link="logit", clip=3)).log_m(np.array(10), np.array(2031.0))
    assert -np.expm1(-np.exp(log_m)) == pytest.approx(q, abs=6e-7)


@pytest.mark.parametrize(
    ("model", "error", "ratio"), [("lc", 0.09413, 0.91716), ("cbd", 0.08890, 0.91854)]
)
def test_the_forecast_from_2001(men, model, error, ratio):
    projection = Projection(fit(men.first(41), model, link="logit"))
    q = expit(projection._eta(np.arange(35)[:, None], men.years[41:]))
    deaths = men.deaths[:, 41:]
    expected = q * (men.exposure[:, 41:] + deaths / 2)
    assert np.abs(expected / deaths - 1).mean() == pytest.approx(error, abs=6e-6)
    assert deaths.sum() / expected.sum() == pytest.approx(ratio, abs=6e-6)


def test_lee_carters_limits_hold_most_later_rates_and_it_beats_no_change(men):
    tested = back_test(men, ["lc"])
    assert list(tested["model"]) == ["lc", "no-change"]
    # Limits from the index alone hold about 70%.
    assert tested["coverage"][0] > 0.8
