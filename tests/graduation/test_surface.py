import numpy as np
import pytest
from tests.graduation.truths import bumpy, counts, gompertz

from lifetally.errors import InputError
from lifetally.graduation import (
    CannotFitError,
    Experience,
    Gompertz,
    PSpline,
    WhittakerHenderson,
    graduate_surface,
)


def surface_of(force, ages, years, exposure, draw=lambda expected: expected):
    year, age = (grid.ravel() for grid in np.meshgrid(years, ages, indexing="ij"))
    truth = force(age + 0.5, year - years[0])
    experience = Experience.from_arrays(age, draw(exposure * truth), exposure + 0 * age, years=year)
    return experience, truth


@pytest.mark.parametrize("kind", [PSpline, WhittakerHenderson])
def test_a_steady_improvement_comes_back_across_a_break_and_a_missing_year(kind):
    def force(x, t):
        return gompertz(x) * np.where(x > 61, 1.5, 1) * 0.98**t

    years = [1390, 1391, 1392, 1394, 1395]
    experience, _ = surface_of(force, range(50, 71), years, 1e5)
    surface = graduate_surface(experience, kind(breaks=[61]), extend_to=[75])
    frame = surface.to_frame()
    assert frame.m.to_numpy() == pytest.approx(force(frame.age + 0.5, frame.year - 1390), rel=1e-4)
    assert frame.query("year > 1390").improvement.to_numpy() == pytest.approx(0.02, abs=1e-5)
    assert frame.query("year == 1390").improvement.isna().all()
    assert (np.diff(surface.rates(1393).log_covariance.diagonal()[-6:]) > 0).all()


@pytest.mark.parametrize(
    "method", [PSpline(overdispersion=False), WhittakerHenderson(overdispersion=False)]
)
def test_the_banded_fit_is_the_dense_one_at_its_reml_optimum(method):
    rng, ages, years = np.random.default_rng(1), np.arange(20, 36), np.arange(1, 10)
    experience, _ = surface_of(
        lambda x, t: bumpy(x) * np.exp(0.1 * np.sin(t / 1.5)), ages, years, 3e5, rng.poisson
    )
    surface = graduate_surface(experience, method)
    by_year, by_age = method.columns(years, 1, 9), method.columns(ages, 20, 35)
    basis, events = np.kron(by_year, by_age), experience.rows.events.to_numpy()
    year_eye, age_eye = np.eye(by_year.shape[1]), np.eye(by_age.shape[1])
    bends = np.kron(year_eye, np.diff(age_eye, 2, 0)), np.kron(np.diff(year_eye, 2, 0), age_eye)

    def dense(smoothing):
        penalty = sum(weight * d.T @ d for weight, d in zip(smoothing, bends, strict=True))
        log_m = np.log(events / 3e5)
        for _ in range(8):
            due = 3e5 * np.exp(log_m)
            hessian = basis.T * due @ basis + penalty
            a = np.linalg.solve(hessian, (due * log_m + events - due) @ basis)
            log_m = basis @ a
        determinants = np.linalg.slogdet(hessian)[1] - np.log(np.linalg.eigvalsh(penalty)[4:]).sum()
        reml = 2 * (due - events * log_m).sum() + a @ penalty @ a + determinants
        return reml, log_m, basis @ np.linalg.solve(hessian, basis.T)

    reml, log_m, covariance = dense(surface.smoothing)
    frame = surface.to_frame()
    assert np.log(frame.m.to_numpy()) == pytest.approx(log_m, abs=1e-6)
    assert surface.edf == pytest.approx(covariance.diagonal() @ (3e5 * np.exp(log_m)), abs=1e-3)
    assert surface.rates(2).log_covariance == pytest.approx(covariance[16:32, 16:32], abs=1e-9)
    upper = -np.expm1(-np.exp(log_m + 1.959964 * np.sqrt(covariance.diagonal())))
    assert frame.upper.to_numpy() == pytest.approx(upper, rel=1e-5)
    error = np.sqrt(covariance[16, 16] + covariance[0, 0] - 2 * covariance[0, 16])
    assert frame.improvement_lower[16] == pytest.approx(
        1 - np.exp(log_m[16] - log_m[0] + 1.959964 * error), abs=1e-6
    )
    for factors in ([2, 1], [0.5, 1], [1, 2], [1, 0.5]):
        assert reml < dense(np.multiply(surface.smoothing, factors))[0]


@pytest.mark.slow
@pytest.mark.parametrize("dispersion", [1, 3])
def test_bands_cover_a_true_surface(dispersion):
    rng, covered = np.random.default_rng(2), []
    for _ in range(30):
        experience, truth = surface_of(
            lambda x, t: bumpy(x) * np.exp(-0.02 * t + 0.05 * np.sin(t / 3 + x / 15)),
            range(30, 70),
            range(1380, 1395),
            3e4,
            lambda expected: counts(rng, expected, dispersion),
        )
        frame, q = graduate_surface(experience).to_frame(), -np.expm1(-truth)
        covered.append(((frame.lower <= q) & (q <= frame.upper)).mean())
    assert 0.92 <= np.mean(covered) <= 0.98


def test_a_stricter_criterion_smooths_more():
    rng = np.random.default_rng(3)
    experience, _ = surface_of(
        lambda x, t: bumpy(x) * np.exp(0.1 * np.sin(t)),
        range(20, 45),
        range(1, 13),
        1e5,
        rng.poisson,
    )
    aic, bic, stiff = (
        graduate_surface(experience, PSpline(smoothing=rule)).edf for rule in ("aic", "bic", 1e9)
    )
    assert aic > bic > stiff == pytest.approx(4, abs=0.01)


def test_what_a_surface_cannot_do_is_refused():
    def table(ages, years):
        return surface_of(lambda x, t: 0.01 + 0 * x, range(ages), range(1, years + 1), 1e3)[0]

    with pytest.raises(CannotFitError, match="needs exits in three"):
        graduate_surface(table(10, 2))
    with pytest.raises(InputError, match="limit of 12,500 cells"):
        graduate_surface(table(120, 120))
    with pytest.raises(InputError, match="pspline or whittaker"):
        graduate_surface(table(10, 5), Gompertz())
    with pytest.raises(InputError, match="monotone"):
        graduate_surface(table(10, 5), PSpline(monotone="rising"))
