"""The default method, against simulated rates that are known and against R's mgcv."""

import numpy as np
import pandas as pd
import pytest
from benchmarks import bands, contest
from tests.graduation.truths import AGES, bumpy, exact, gompertz, simulate

from lifetally.graduation import Adaptive, CannotFitError, Experience, graduate


def jumping(x):
    return bumpy(x) * np.where(x >= 61, 1.6, 1) * np.where(x >= 45, 0.7, 1)


def test_a_straight_line_is_followed_and_extended():
    fit = graduate(exact(gompertz), extend_to=[10, 95])
    assert fit.method == Adaptive()
    assert fit.rates.m == pytest.approx(gompertz(np.arange(10, 96) + 0.5), rel=1e-5)


def test_extending_leaves_the_fit_as_it_was():
    experience = simulate(np.random.default_rng(2), scale=3)
    inside, extended = graduate(experience), graduate(experience, extend_to=[5, 100])
    kept = ~extended.rates.extrapolated
    assert extended.rates.m[kept] == pytest.approx(inside.rates.m, rel=0.003)
    variance = extended.curve.covariance.diagonal()
    assert (np.diff(variance[-20:]) > 0).all()


def test_jumps_are_found_applied_and_reported():
    fit = graduate(simulate(np.random.default_rng(1), jumping, scale=30))
    assert fit.parameters.parameter.tolist() == ["jump_at_45", "jump_at_61"]
    assert (abs(fit.parameters.estimate - [0.7, 1.6]) < 3 * fit.parameters.standard_error).all()
    near = np.isin(AGES, [44, 45, 60, 61])
    assert fit.rates.m[near] == pytest.approx(jumping(AGES[near] + 0.5), rel=0.04)
    assert "break at 45; break at 61;" in fit.describe()
    assert fit.suggested_break is None


def test_given_breaks_are_the_only_ones_and_another_is_suggested():
    experience = simulate(np.random.default_rng(1), jumping, scale=30)
    fit = graduate(experience, Adaptive(breaks=[61]))
    assert (fit.curve.breaks, fit.suggested_break) == ([61], 45)
    assert not graduate(experience, Adaptive(breaks=[])).curve.breaks


def test_ssos_men_keep_their_jump_at_61(reference):
    table = pd.read_csv(reference / "sso_experience_1390_1393.csv")
    deaths = Experience.from_frame(table, "deaths", "death_exposure", initial=True, centre=0)
    fit = graduate(deaths.select(sex="male", years=range(1390, 1393)))
    rates = fit.to_frame().set_index("age").loc[60:61]
    assert fit.curve.breaks == [61]
    assert rates.graduated.to_numpy() == pytest.approx(rates.crude, rel=0.04)


@pytest.mark.parametrize("year", range(1390, 1394))
def test_one_year_of_ssos_men_is_enough_to_find_the_jump(reference, year):
    table = pd.read_csv(reference / "sso_experience_1390_1393.csv")
    deaths = Experience.from_frame(table, "deaths", "death_exposure", initial=True, centre=0)
    assert 61 in graduate(deaths.select(sex="male", year=year)).curve.breaks


def test_a_small_population_keeps_its_infant_mortality(public):
    rows = pd.read_csv(public / "ew_male_deaths_exposures.csv").query("year == 2000")
    rng, truth = np.random.default_rng(0), (rows.deaths / rows.exposure).to_numpy()
    samples = rng.binomial(rows.deaths.round().astype(int), 0.005, (8, len(rows)))
    found = np.mean(
        [
            graduate(Experience.from_arrays(rows.age, deaths, rows.exposure * 0.005)).rates.m
            for deaths in samples
        ],
        axis=0,
    )
    # The eight samples hold 75 infant deaths, which gives a standard error of 12%.
    assert found[0] == pytest.approx(truth[0], rel=0.25)
    assert found[1:15].sum() == pytest.approx(truth[1:15].sum(), rel=0.4)


def test_no_infant_deaths_give_a_rate_above_zero_and_a_band_that_allows_some():
    ages = np.arange(80)
    deaths = np.round(500 * gompertz(ages))
    first = graduate(Experience.from_arrays(ages, deaths, np.full(80, 500))).to_frame().iloc[0]
    assert 0 < first.graduated < 1 / 500 < first.upper


def test_a_fit_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr("lifetally.graduation.averaging._MAX_STEPS", 0)
    with pytest.raises(CannotFitError, match="adaptive fit did not converge"):
        graduate(exact(bumpy))


@pytest.mark.slow
def test_it_predicts_unseen_data_as_well_as_the_better_fit_of_mgcv(studies):
    ratios = contest.ratios(pd.read_csv(studies / "graduation_contest/cases.csv"))
    assert len(ratios) == 18
    assert np.exp(np.log(ratios).mean()) <= 1
    assert ratios.max() <= 1.15


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "exits", "dispersion"),
    [
        ("Gompertz", 10_000, 1),
        ("Makeham", 500, 1),
        ("hump and wave", 10_000, 3),
        ("from birth", 10_000, 1),
        ("disability", 200_000, 3),
    ],
)
def test_bands_cover_smooth_rates_and_breaks_are_seldom_false(shape, exits, dispersion):
    found = bands.trial(shape, exits, dispersion, 100)
    assert 0.92 <= found["covered"] <= 0.98
    assert found["false_breaks"] <= 0.05
