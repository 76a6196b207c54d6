from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from tests.graduation.truths import (
    AGES,
    EXPOSURE,
    bumpy,
    counts,
    exact,
    gompertz,
    simulate,
    simulated_fits,
)

from lifetally.errors import InputError
from lifetally.graduation import Gompertz, PSpline, WhittakerHenderson, assess, graduate

EXPECTED = EXPOSURE * bumpy(AGES + 0.5)


def at_most_five_percent(failures, trials):
    return max(failures.values()) <= stats.binom.ppf(0.995, trials, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 0.05])
def test_each_test_rejects_true_rates_no_more_than_its_level(scale):
    rng, due = np.random.default_rng(1), scale * EXPECTED
    batteries = [assess(AGES, counts(rng, due), due) for _ in range(1000)]
    failures = Counter(test for battery in batteries for test in battery.failed)
    assert len(failures) == 9
    assert at_most_five_percent(failures, 1000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "force", "dispersion"),
    [(PSpline(), bumpy, 1), (PSpline(), bumpy, 3), (Gompertz(), gompertz, 1)],
)
def test_each_test_rejects_a_true_fitted_model_no_more_than_its_level(method, force, dispersion):
    rng = np.random.default_rng(2)
    fits = list(simulated_fits(200, rng, method, force, dispersion, 3))
    batteries = [fit.tests() for fit in fits]
    failures = Counter(test for battery in batteries for test in battery.failed)
    failures["overall"] = sum(battery.verdict == "failed" for battery in batteries)
    failures["break"] = sum(fit.suggested_break is not None for fit in fits)
    if dispersion > 1:
        assert failures.pop("chi-square") > 190
    assert at_most_five_percent(failures, 200)


def shifted(z):
    """Exits whose residuals are about z, beyond their Poisson noise."""
    return lambda rng: counts(rng, EXPECTED + z * np.sqrt(EXPECTED))


@pytest.mark.parametrize(
    ("test", "fault"),
    [
        ("chi-square", lambda rng: counts(rng, EXPECTED, dispersion=2.5)),
        ("standardised deviations", shifted(2.5 * (-1) ** AGES)),
        ("signs", shifted(0.8)),
        ("runs", shifted(2 * np.sin(AGES / 5))),
        *((f"serial correlation {lag}", shifted(1.7 * np.sin(AGES / 6))) for lag in (1, 2, 3)),
        ("Kolmogorov-Smirnov", shifted((AGES - 55) / 25)),
        ("cumulative deviations", shifted(np.where((AGES > 40) & (AGES <= 60), 1.0, 0))),
    ],
)
def test_each_test_catches_its_fault(test, fault):
    rng = np.random.default_rng(3)
    assert sum(test in assess(AGES, fault(rng), EXPECTED).failed for _ in range(50)) >= 44


def test_smoothness_catches_a_rough_curve_but_not_a_declared_break():
    rough = graduate(simulate(np.random.default_rng(4)), WhittakerHenderson(smoothing=10))
    assert "smoothness" in rough.tests().failed
    stepped = exact(lambda x: gompertz(x) * np.where(x > 61, 1.5, 1))
    assert graduate(stepped, PSpline(breaks=[61])).tests()["smoothness"].verdict == "pass"


def test_the_two_tests_that_could_pass_by_construction_do_not():
    fit = graduate(exact(lambda x: gompertz(x) * np.exp(((x - 55) / 30) ** 2)), Gompertz())
    assert fit.dispersion > 10
    assert fit.expected.sum() == pytest.approx(fit.counts.events.sum())
    assert {"chi-square", "cumulative deviations"} <= set(fit.tests().failed)
    assert fit.tests().verdict == "failed"


def test_p_values_agree_with_other_workings():
    signs = np.array([1, 1, 1, -1, -1, -1, -1, 1, 1, -1, -1, -1])
    battery = assess(range(12), 100 + 10 * signs, [100] * 12, edf=2)
    assert battery["chi-square"].p_value == pytest.approx(stats.chi2.sf(12, 10))
    assert battery["signs"].p_value == pytest.approx(stats.binomtest(5, 12).pvalue)
    runs = [1 + (np.diff(places) > 1).sum() for places in combinations(range(12), 5)]
    assert battery["runs"].p_value == pytest.approx(np.mean(np.array(runs) <= 2))


def test_ages_are_pooled_until_five_are_expected():
    table = assess([5, 4, 3, 2, 1], [1, 9, 4, 2, 1], [1, 8, 3, 2, 1], dispersion=1.5).by_age()
    assert table.iloc[0].tolist() == pytest.approx([1, 3, 7, 6, 1, 3, 1 / 3, 1 / 9, 700 / 6])
    assert table.iloc[1, :4].tolist() == [4, 5, 10, 9]


def test_too_little_to_test_is_not_a_pass():
    battery = assess([40, 41, 42], [1, 0, 2], [1, 1, 1], edf=2)
    assert battery.verdict == "untested"
    assert set(battery.to_frame().verdict) == {"untested"}


def test_tables_that_do_not_line_up_are_refused():
    with pytest.raises(InputError, match="each age once"):
        assess([40, 40], [1, 2], [1, 2])


@pytest.mark.parametrize("method", [PSpline(), Gompertz()])
def test_a_jump_is_named_at_its_age(method):
    rng = np.random.default_rng(5)
    stepped = [
        simulate(rng, lambda x: bumpy(x) * np.where(x > 55, 1.5, 1), scale=10) for _ in "12345"
    ]
    assert [graduate(experience, method).suggested_break for experience in stepped] == [55] * 5


def test_a_laws_misfit_is_not_taken_for_a_jump():
    fit = graduate(simulate(np.random.default_rng(6), scale=30), Gompertz())
    assert (fit.tests().verdict, fit.suggested_break) == ("failed", None)
