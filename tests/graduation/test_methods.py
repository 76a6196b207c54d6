"""Laws, relational and local methods, and what every method must do."""

import numpy as np
import pytest
from tests.graduation.truths import (
    AGES,
    bumpy,
    exact,
    gompertz,
    makeham,
    simulate,
    simulated_fits,
    standard_of,
)

from lifetally.errors import InputError
from lifetally.graduation import (
    Brass,
    CannotFitError,
    Credibility,
    Experience,
    Gompertz,
    GompertzMakeham,
    GompertzPieces,
    HeligmanPollard,
    Kannisto,
    Kernel,
    Linear,
    Makeham,
    MovingAverage,
    Multiplier,
    PSpline,
    Standard,
    Weibull,
    compare,
    graduate,
)
from lifetally.graduation.catalogue import METHODS, method_named, settings_of

TABLE = standard_of(makeham)
NAMES = [name if name != "gm" else "gm-1-3" for name in METHODS]


def built(name):
    needed = {"table": TABLE} if "table" in settings_of(name) else {}
    return method_named(name, breaks=[50] if name == "gompertz-pieces" else None, **needed)


def kannisto(x):
    return 1 / (1 + np.exp(-0.11 * x) / 2e-4)


def heligman_pollard(x):
    y = np.maximum(x - 0.5, 1e-12)
    odds = 0.0015 ** ((y + 0.02) ** 0.11) + 0.001 * np.exp(-11 * np.log(y / 21) ** 2)
    return np.log1p(odds + 5e-5 * 1.1**y)


def gm(x):
    t = (x - 70) / 50
    return 0.001 + 0.0004 * t + np.exp(-3.5 + 4.5 * t - 0.4 * t**2)


def brass(x):
    alive = np.cumprod([1, *(1 - TABLE.q)])[1:]
    logit = -0.2 + 1.1 * 0.5 * np.log((1 - alive) / alive)
    return -np.diff(np.log([1, *1 / (1 + np.exp(2 * logit))]))[x.astype(int)]


def pieces(x):
    return np.exp(np.where(x < 50, -7 + 0.05 * (x - 20), -5 + 0.1 * (x - 50)))


@pytest.mark.parametrize(
    ("method", "force", "parameters"),
    [
        (Gompertz(), gompertz, [6e-5, 1.09]),
        (Gompertz(regression=True), gompertz, [6e-5, 1.09]),
        (Makeham(), makeham, [6e-4, 3e-5, 1.1]),
        (Weibull(), lambda x: 2e-10 * x**4.5, [2e-10, 4.5]),
        (Weibull(regression=True), lambda x: 2e-10 * x**4.5, [2e-10, 4.5]),
        (Kannisto(), kannisto, [2e-4, 0.11]),
        (Kannisto(regression=True), kannisto, [2e-4, 0.11]),
        (GompertzMakeham(2, 3), gm, [0.001, 0.0004, -3.5, 4.5, -0.4]),
        (GompertzPieces(breaks=[50]), pieces, [-7, 0.05, -5, 0.1]),
        (Multiplier(TABLE), lambda x: 0.7 * makeham(x), [0.7]),
        (Linear(TABLE), lambda x: -np.log(1 - 3e-4 + 0.8 * np.expm1(-makeham(x))), [3e-4, 0.8]),
        (Brass(TABLE), brass, [-0.2, 1.1]),
    ],
    ids=lambda value: getattr(value, "label", ""),
)
def test_a_law_gives_back_its_own_parameters(method, force, parameters):
    fit = graduate(exact(force), method)
    assert fit.parameters.estimate.tolist() == pytest.approx(parameters, rel=1e-4)


def test_heligman_pollard_gives_back_all_eight_parameters():
    fit = graduate(exact(heligman_pollard, np.arange(91)), HeligmanPollard())
    truth = {"A": 0.0015, "B": 0.02, "C": 0.11, "D": 0.001, "E": 11, "F": 21, "G": 5e-5, "H": 1.1}
    found = dict(zip(fit.parameters.parameter, fit.parameters.estimate, strict=True))
    assert found == pytest.approx(truth, rel=1e-4)


def test_parameters_are_at_exact_ages_on_any_basis():
    fit = graduate(exact(gompertz, centre=0), Gompertz())
    assert fit.parameters.estimate[0] == pytest.approx(6e-5)
    assert fit.rates.centre == 0


def test_likelihood_satisfies_its_own_equations():
    fit = graduate(simulate(np.random.default_rng(1), scale=0.02), Gompertz())
    assert (fit.counts.events == 0).any()
    excess = fit.counts.events - fit.expected
    assert [excess.mean(), (excess * AGES).mean()] == pytest.approx([0, 0], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "force"),
    [(Makeham(), makeham), (Gompertz(regression=True), gompertz), (Brass(TABLE), brass)],
)
def test_standard_errors_match_the_spread_of_estimates(method, force):
    rng = np.random.default_rng(4)
    fits = simulated_fits(400, rng, method, force, dispersion=2, scale=10)
    found = np.array([[parameter[1:] for parameter in fit.curve.parameters] for fit in fits])
    assert found[:, :, 1].mean(axis=0) == pytest.approx(found[:, :, 0].std(axis=0), rel=0.12)


def test_makehams_constant_is_never_negative():
    fit = graduate(exact(lambda x: gompertz(x) - 2e-4), Makeham())
    assert 0 <= fit.parameters.estimate[0] < 1e-8


def test_credibility_goes_part_of_the_way_from_the_standard():
    expected = makeham(AGES + 0.5).sum()
    experience = exact(lambda x: 2 * makeham(x), exposure=1082.2 / 4 / 2 / expected)
    fit = graduate(experience, Credibility(TABLE))
    assert fit.rates.m == pytest.approx(1.5 * makeham(AGES + 0.5), rel=1e-4)


def test_credibility_without_exits_is_the_standard_with_a_band():
    fit = graduate(Experience.from_arrays([40, 41], [0, 0], [300, 200]), Credibility(TABLE))
    assert fit.rates.q == pytest.approx(TABLE.q[40:42])
    assert (fit.band()[1] > 2 * fit.rates.q).all()


def test_the_moving_average_has_hendersons_weights():
    events = np.full(41, 1000.0)
    events[20] += 1000
    fit = graduate(Experience.from_arrays(range(41), events, [1000] * 41), MovingAverage())
    weights = [0.240, 0.214, 0.147, 0.065, 0.000, -0.028, -0.019, 0]
    assert fit.rates.m[20:28] - 1 == pytest.approx(weights, abs=6e-4)


def test_the_moving_average_keeps_a_parabola_at_the_ends_and_in_gaps():
    def force(x):
        return 0.001 + 1e-5 * (x - 30) ** 2

    fit = graduate(exact(force, np.delete(AGES, [7, 30, 31])), MovingAverage(width=9))
    assert fit.rates.m == pytest.approx(force(AGES + 0.5))


def test_the_kernel_is_a_weighted_gompertz_fit_at_each_age():
    counts = simulate(np.random.default_rng(5)).counts()
    weights = np.exp(-0.5 * ((AGES - 50) / 4) ** 2)
    near = Experience.from_arrays(AGES, weights * counts.events, weights * counts.exposure + 1e-8)
    whole = Experience.from_arrays(AGES, counts.events, counts.exposure)
    local = graduate(near, Gompertz()).rates.m[30]
    assert graduate(whole, Kernel(width=4)).rates.m[30] == pytest.approx(local, rel=1e-4)


@pytest.mark.parametrize("name", NAMES)
def test_every_method_fills_the_rates_and_widens_its_band_outside_the_data(name):
    experience = simulate(np.random.default_rng(6), makeham, scale=3)
    rates = graduate(experience, built(name), extend_to=[95]).rates
    assert rates.ages.tolist() == list(range(20, 96))
    assert rates.extrapolated.tolist() == [age > 80 for age in rates.ages]
    assert rates.events.sum() == experience.rows.events.sum()
    assert np.linalg.eigvalsh(rates.log_covariance).min() > -1e-9
    spread = np.sqrt(rates.log_covariance.diagonal()[-16:])
    assert (np.diff(spread * rates.m[-16:]) > 0).all()
    # The odds of exit, and the standard's survivors, level off: ln m then has less room to err.
    if name not in ("heligman-pollard", "brass"):
        assert (np.diff(spread) > 0).all()


AWKWARD = {
    "no exits at first": (range(40, 45), [0, 0, 0, 5, 15], [100] * 5),
    "rates above 1": (range(100, 105), [7, 8, 11, 13, 20], [10] * 5),
    "no exits": (range(20, 60), [0] * 40, [10] * 40),
    "one exit": (range(20, 60), [0] * 39 + [1], [10] * 40),
    "gaps": ([20, 21, 22, 50, 51, 52, 90], [1, 0, 2, 9, 7, 12, 30], [900] * 6 + [100]),
    "one age": ([50], [5], [100]),
    "wild": (range(20, 28), [900, 0, 0, 1, 5000, 0, 3, 0], [1e3, 1e7, 0.01, 5, 1e4, 1e6, 9, 1]),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", NAMES)
def test_awkward_data_give_finite_rates_or_a_refusal_with_a_cure(name):
    refusals = []
    for data in AWKWARD.values():
        try:
            fit = graduate(Experience.from_arrays(*data), built(name))
        except CannotFitError as refusal:
            refusals.append(str(refusal))
            continue
        frame = fit.to_frame()
        assert ((frame.lower >= 0) & (frame.lower <= frame.graduated)).all()
        assert ((frame.graduated <= frame.upper) & (frame.upper <= 1)).all()
        assert fit.summary()["verdict"] in ("passed", "doubtful", "failed", "untested")
    assert all(". " in refusal for refusal in refusals)


@pytest.mark.parametrize("case", ["no exits at first", "rates above 1", "gaps"])
def test_the_default_method_answers_on_thin_data(case):
    fit = graduate(Experience.from_arrays(*AWKWARD[case]))
    assert fit.expected.sum() == pytest.approx(sum(AWKWARD[case][1]), rel=1e-5)


def test_a_fit_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr("lifetally.graduation.scoring._MAX_STEPS", 0)
    with pytest.raises(CannotFitError, match="pspline fit did not converge"):
        graduate(exact(bumpy), PSpline())


def test_methods_are_found_by_name():
    assert method_named("GM(2, 3)") == method_named("gm-2-3") == GompertzMakeham(2, 3)
    with pytest.raises(InputError, match="Did you mean gompertz"):
        method_named("gomperts")
    with pytest.raises(InputError, match=r"no setting `breaks`.*gompertz-pieces"):
        method_named("makeham", breaks=[61])
    with pytest.raises(InputError, match="needs a standard `table`"):
        method_named("brass")


def test_a_standard_per_thousand_is_refused():
    with pytest.raises(InputError, match="Give probabilities"):
        Standard([40, 41], [2.5, 2.7])


def test_a_comparison_keeps_held_out_years_from_the_fits():
    events = np.outer([1, 1, 2], 1e5 * makeham(AGES + 0.5)).ravel()
    years = np.repeat([1390, 1391, 1392], len(AGES))
    experience = Experience.from_arrays(np.tile(AGES, 3), events, [1e5] * len(years), years=years)
    methods = [Gompertz(), Makeham(), PSpline(dimension=100)]
    table = compare(experience, methods, hold_out=[1392]).set_index("method")
    true = table.loc["makeham"]
    assert [true.deviance, true.aic, true.bic] == pytest.approx([0, 6, 3 * np.log(61)], abs=1e-4)
    assert [true.held_out_ae, true.held_out_shape_deviance] == pytest.approx([2, 0], abs=1e-4)
    doubled = 2 * (2 * np.log(2) - 1) * events[:61].sum()
    assert true.held_out_deviance == pytest.approx(doubled, rel=1e-5)
    assert table.held_out_shape_deviance["gompertz"] > 100
    assert table.verdict[["gompertz", "pspline"]].tolist() == ["failed", "refused"]
    with pytest.raises(InputError, match="1390-1392"):
        compare(experience, methods, hold_out=[1399])
