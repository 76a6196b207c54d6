"""Published data. Each test says whether its figures are printed in the source or recomputed.

A recomputed figure was worked out from the source's data, apart from this package.
"""

import numpy as np
import pandas as pd
import pytest
from examples import sso_study

from lifetally.graduation import (
    Experience,
    GompertzPieces,
    PSpline,
    actual_to_expected,
    assess,
    graduate,
)
from lifetally.graduation.poisson import deviance
from lifetally.rates import Rates


def test_bic_on_japanese_women_aged_80_is_camardas(public):
    """Camarda's MortalitySmooth vignette prints 316.2 and 12.34. The other two are recomputed."""
    japan = pd.read_csv(public / "japan_female_age80.csv")
    method = PSpline(
        segments=11,
        margin=0.01,
        smoothing="bic",
        candidates=10 ** np.arange(-4, 6.1, 0.5),
        overdispersion=False,
    )
    fit = graduate(Experience.from_arrays(japan.year, japan.deaths, japan.exposure), method)
    assert fit.smoothing == pytest.approx(316.2, abs=0.05)
    assert fit.edf == pytest.approx(10.361, abs=0.0005)
    assert fit.deviance == pytest.approx(575.36, abs=0.005)
    assert fit.deviance / (57 - fit.edf) == pytest.approx(12.34, abs=0.005)


@pytest.mark.parametrize(
    ("decrement", "sex", "breaks", "fitted", "unseen"),
    [
        ("death", "male", [], 131, 609),
        ("death", "male", [61], 57, 583),
        ("disability", "male", [], 77, 129),
        ("disability", "male", [61], 48, 120),
        ("death", "all", [], 140, 671),
        ("death", "all", [61], 69, 649),
        ("death", "female", [], 41, 58),
    ],
)
def test_sso_deviances_come_out(reference, decrement, sex, breaks, fitted, unseen):
    """Recomputed from the SSO study's data, with its exposure taken as the Poisson exposure."""
    table = pd.read_csv(reference / "sso_experience_1390_1393.csv")
    experience = Experience.from_frame(table, sso_study.EVENTS[decrement], f"{decrement}_exposure")
    fit = graduate(experience.select(sex=sex, years=range(1390, 1393)), PSpline(breaks=breaks))
    newest = experience.select(sex=sex, year=1393).counts()
    expected = newest.exposure * fit.rates.m
    expected *= newest.events.sum() / expected.sum()
    assert (round(fit.deviance), round(deviance(newest.events, expected))) == (fitted, unseen)


def test_the_sso_mens_jump_at_61_is_found_and_then_allowed_for():
    """Recomputed from the SSO study's deaths and exposures."""
    men = sso_study.experience_of("death", "male").select(years=range(1390, 1393))
    assert graduate(men, PSpline()).suggested_break == 61
    fit = graduate(men, PSpline(breaks=[61]))
    assert fit.suggested_break is None
    assert fit.edf == pytest.approx(14.4, abs=0.05)
    crude = fit.to_frame().set_index("age").crude
    assert (1000 * crude[[60, 61]]).round(1).tolist() == [13.6, 22.9]


def test_sso_deaths_fall_short_year_by_year():
    """Recomputed from the SSO study's deaths and exposures."""
    deaths = sso_study.experience_of("death", "all")
    pooled = deaths.select(years=range(1390, 1393)).counts()
    crude = Rates(pooled.ages, pooled.events / pooled.exposure, centre=0)
    by_year = actual_to_expected(deaths, crude, "year")
    assert by_year.ae.round(3).tolist() == [1.104, 0.987, 0.921, 0.815]


def test_the_oil_funds_chi_square_and_deviations(reference):
    """Recomputed from the oil fund's table. Its paper prints 18.9975 and −2.555, in error."""
    table = pd.read_csv(reference / "oil_fund_graduation_test.csv")
    battery = assess(table.age, table.actual, table.expected, pool=False)
    assert battery["chi-square"].statistic == pytest.approx(15.122, abs=0.0005)
    assert battery.by_age().deviation.sum() == pytest.approx(1.320, abs=0.0005)


def test_regression_on_tehrans_groups_gives_the_two_slopes(reference):
    """Recomputed from Meshkani's rates. His paper prints other slopes, 0.0965 and 0.079."""
    table = pd.read_csv(reference / "tehran_men_1369_1371.csv").query("30 <= age <= 80")
    experience = Experience.from_arrays(table.age, table.m_per_1000, [1000] * 11, centre=2.5)
    fit = graduate(experience, GompertzPieces(breaks=[65], regression=True))
    found = fit.parameters.set_index("parameter").estimate.round(3)
    assert (found["slope_from_30"], found["slope_from_65"]) == (0.082, 0.072)


def test_the_published_graduation_has_the_recomputed_deviances():
    """The rates are the SSO study's. Their deviances are recomputed: the study gives none."""
    scores = sso_study.contest().set_index(["decrement", "sex"])
    published = scores[["published_fitted", "published_1393"]].round()
    assert published.loc["death", "male"].tolist() == [232, 635]
    assert published.loc["disability", "male"].tolist() == [81, 131]
    assert published.loc["death", "all"].tolist() == [328, 735]


def test_we_beat_the_published_graduation_for_men_and_for_all():
    scores = sso_study.contest().query("sex != 'female'")
    assert len(scores) == 4
    assert (scores.ours_fitted < scores.published_fitted).all()
    assert (scores.ours_1393 < scores.published_1393).all()


@pytest.mark.slow
def test_the_example_prints_the_study(capsys):
    sso_study.main()
    out = capsys.readouterr().out
    for expected in ("TD 88-90", "disability", "female", "13.595", "16.86", "0.815"):
        assert expected in out
