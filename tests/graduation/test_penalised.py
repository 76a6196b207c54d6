import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.optimize import minimize
from tests.graduation.truths import AGES, bumpy, exact, gompertz, simulate

from lifetally.errors import InputError
from lifetally.graduation import (
    CannotFitError,
    Experience,
    PSpline,
    WhittakerHenderson,
    graduate,
)


@pytest.fixture(scope="module")
def experience():
    return simulate(np.random.default_rng(0))


def textbook(counts, basis, weight):
    """The formulas as they are written, with no care for speed or stability."""
    differences = np.diff(np.eye(basis.shape[1]), 2, axis=0)
    penalty = weight * differences.T @ differences
    log_m = np.log((counts.events + 0.5) / counts.exposure)
    for _ in range(12):
        due = counts.exposure * np.exp(log_m)
        hessian = basis.T * due @ basis + penalty
        a = np.linalg.solve(hessian, basis.T @ (due * log_m + counts.events - due))
        log_m = basis @ a
    covariance = basis @ np.linalg.inv(hessian) @ basis.T
    deviance = 2 * (counts.events * np.log(counts.events / due) - counts.events + due).sum()
    edf, n = covariance.diagonal() @ due, len(due)
    determinants = np.linalg.slogdet(hessian)[1] - len(differences) * np.log(weight)
    criteria = {
        "reml": deviance + a @ penalty @ a + determinants,
        "aic": deviance + 2 * edf,
        "bic": deviance + np.log(n) * edf,
        "gcv": n * deviance / (n - edf) ** 2,
    }
    return log_m, covariance, edf, criteria


SPLINES = BSpline.design_matrix(AGES, np.arange(11, 90, 3.0), 3).toarray()


@pytest.mark.parametrize(("kind", "basis"), [(PSpline, SPLINES), (WhittakerHenderson, np.eye(61))])
def test_a_given_smoothing_gives_the_textbook_fit(experience, kind, basis):
    fit = graduate(experience, kind(smoothing=300, overdispersion=False))
    log_m, covariance, edf, _ = textbook(experience.counts(), basis, 300)
    assert np.log(fit.rates.m) == pytest.approx(log_m, abs=1e-7)
    assert fit.rates.log_covariance == pytest.approx(covariance, abs=1e-8)
    assert fit.edf == pytest.approx(edf)


@pytest.mark.parametrize("criterion", ["reml", "aic", "bic", "gcv"])
def test_each_criterion_finds_the_minimum_of_a_fine_grid(experience, criterion):
    fit = graduate(experience, PSpline(smoothing=criterion, overdispersion=False))
    weights = [fit.smoothing, *np.logspace(0, 6, 40)]
    scores = [textbook(experience.counts(), SPLINES, weight)[3][criterion] for weight in weights]
    assert scores[0] <= min(scores) * (1 + 1e-5)


@pytest.mark.parametrize("dimension", [2, 3.5, 12])
def test_a_given_dimension_is_met(experience, dimension):
    fit = graduate(experience, PSpline(dimension=dimension))
    assert fit.edf == pytest.approx(dimension, abs=1e-3)


def test_a_dimension_out_of_reach_is_refused(experience):
    with pytest.raises(CannotFitError, match="from 2 to a little below 23"):
        graduate(experience, PSpline(dimension=40))


@pytest.mark.parametrize(
    "method", [PSpline(), WhittakerHenderson(breaks=[50]), PSpline(monotone="rising")]
)
def test_fitted_exits_sum_to_actual_exits(experience, method):
    fit = graduate(experience, method)
    assert fit.expected.sum() == pytest.approx(fit.counts.events.sum(), rel=1e-7)


@pytest.mark.parametrize("kind", [PSpline, WhittakerHenderson])
def test_breaks_recover_true_jumps(kind):
    def force(x):
        return gompertz(x) * np.where(x > 61, 1.6, 1) * np.where(x > 40, 0.8, 1)

    fit = graduate(exact(force), kind(breaks=[61, 40]))
    assert fit.rates.m == pytest.approx(force(AGES + 0.5), rel=1e-5)
    assert fit.parameters.parameter.tolist() == ["jump_at_40", "jump_at_61"]
    assert fit.parameters.estimate.tolist() == pytest.approx([0.8, 1.6], rel=1e-5)


def test_a_break_without_exits_on_both_sides_is_ignored_with_a_remark(experience):
    fit = graduate(experience, PSpline(breaks=[90]))
    assert fit.rates.m == pytest.approx(graduate(experience, PSpline()).rates.m)
    assert "break at 90 is ignored" in fit.remarks[0]


@pytest.mark.parametrize(("direction", "sign"), [("rising", 1), ("falling", -1)])
def test_a_monotone_fit_is_the_constrained_optimum(direction, sign):
    events, exposure = np.array([30, 22, 18, 25, 21, 40, 55, 48.0])[::sign], np.full(8, 1000.0)
    experience = Experience.from_arrays(range(20, 28), events, exposure)
    fit = graduate(experience, WhittakerHenderson(smoothing=5, monotone=direction))
    best = minimize(
        lambda x: 2 * (exposure @ np.exp(x) - events @ x) + 5 * (np.diff(x, 2) ** 2).sum(),
        np.full(8, -3.5),
        constraints={"type": "ineq", "fun": lambda x: sign * np.diff(x)},
        tol=1e-11,
    )
    assert np.log(fit.rates.m) == pytest.approx(best.x, abs=1e-4)
    assert (sign * np.diff(fit.rates.m)).min() == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("kind", [PSpline, WhittakerHenderson])
def test_extrapolating_leaves_the_fit_as_it_was_and_goes_on_straight(experience, kind):
    plain, longer = (graduate(experience, kind(), extend_to=ages) for ages in ([], [10, 100]))
    assert longer.rates.m[10:71] == pytest.approx(plain.rates.m, rel=1e-3)
    assert np.diff(np.log(longer.rates.m[-15:]), 2) == pytest.approx(0, abs=1e-8)
    assert longer.rates.ages[longer.rates.extrapolated].tolist() == [
        *range(10, 20),
        *range(81, 101),
    ]


def test_dispersion_is_recovered_and_scales_the_covariance():
    rng = np.random.default_rng(2)
    experiences = [simulate(rng, dispersion=4, scale=5) for _ in range(20)]
    fits = [graduate(experience, PSpline()) for experience in experiences]
    assert np.mean([fit.dispersion for fit in fits]) == pytest.approx(4, rel=0.12)
    wide, narrow = (
        graduate(experiences[0], PSpline(smoothing=100, overdispersion=allowed))
        for allowed in (True, False)
    )
    assert wide.rates.log_covariance == pytest.approx(wide.dispersion * narrow.rates.log_covariance)


@pytest.mark.parametrize("exposure", [1e-1, 1e3, 1e11])
def test_the_scale_of_the_data_is_no_obstacle(exposure):
    fit = graduate(exact(gompertz, exposure=exposure), PSpline())
    assert fit.rates.m == pytest.approx(gompertz(AGES + 0.5), rel=1e-3)


def test_infancy_is_suggested_as_a_break():
    experience = exact(lambda x: np.where(x < 1, 0.02, bumpy(x)), np.arange(80), exposure=1e5)
    assert graduate(experience, PSpline()).suggested_break == 1


@pytest.mark.parametrize(
    "settings",
    [
        {"smoothing": "best"},
        {"smoothing": np.nan},
        {"smoothing": -1},
        {"dimension": np.inf},
        {"breaks": 61},
        {"breaks": [60.5]},
        {"monotone": True},
        {"segments": 10**9},
        {"dimension": 5, "smoothing": 10},
    ],
)
def test_a_bad_setting_is_refused_by_name(settings):
    with pytest.raises(InputError, match=f"`{next(iter(settings))}`"):
        PSpline(**settings)
