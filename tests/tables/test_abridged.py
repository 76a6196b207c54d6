import numpy as np
import pandas as pd
import pytest
from tests.tables import truth

from lifetally.errors import InputError
from lifetally.tables import AbridgedTable, abridge, expand, fit_law, standard_table

approx = pytest.approx
GROUPS = [0, 1, *range(5, 86, 5)]
METHODS = ["pclm", "osculatory", "gompertz", "weibull", "polynomial"]


@pytest.fixture(scope="module")
def tehran(reference):
    men = pd.read_csv(reference / "tehran_men_1369_1371.csv")
    ax = np.where(men.age == 0, 0.13, np.nan)
    return AbridgedTable.from_m(men.age, men.m_per_1000 / 1000, ax=ax, separation="midpoint")


def test_tehrans_men_live_65_203_years(tehran):
    """Recomputed from Meshkani's rates. His paper prints 65.167."""
    assert tehran.ex[0] == approx(65.203, abs=0.0005)


def test_tehrans_gompertz_slopes_are_those_of_a_plain_regression(tehran):
    assert fit_law(tehran, "gompertz", 33, 64).slope == approx(0.082, abs=0.001)
    assert fit_law(tehran, "gompertz", 64).slope == approx(0.072, abs=0.0005)


def test_austria_1992_has_every_published_figure(public):
    """As printed by Preston, Heuveline and Guillot."""
    book = pd.read_csv(public / "austria_males_1992_abridged.csv")
    table = AbridgedTable.from_deaths(book.age, book.deaths, book.population, ax=book.nax)
    for ours, printed in ((table.lx, book.lx), (table.dx, book.ndx), (table.Lx, book.nLx)):
        assert ours.round().tolist() == printed.tolist()
    assert table.ex[0] == approx(72.889, abs=0.0005)


def test_the_default_factors_give_the_united_nations_expectations_for_iran(public):
    rates = pd.read_csv(public / "iran_un_wpp_abridged_mx.csv")
    keys = ["revision", "sex", "period"]
    published = pd.read_csv(public / "iran_un_wpp_e0.csv").set_index(keys).e0
    for key, rows in rates.groupby(keys):
        ours = AbridgedTable.from_m(rows.age, rows.mx, sex=key[1]).ex[0]
        assert ours == approx(published[key], abs=0.005 if key[2] >= "1990" else 0.06)


def test_several_years_of_deaths_are_averaged_in_any_order_of_rows():
    table = AbridgedTable.from_deaths([65, 60, 70], [[4, 6], [1, 3], [9, 11]], [100, 100, 50])
    assert table.mx == approx([0.02, 0.05, 0.2])


def test_a_high_rate_stays_a_probability_where_the_midpoint_rule_fails():
    """The closed form: q = 1 − exp(−5 × 0.6)."""
    for rule in ("constant-force", "greville"):
        table = AbridgedTable.from_m([90, 95], [0.6, 0.6], separation=rule)
        assert table.qx[0] == approx(0.950213, abs=1e-6)
    with pytest.raises(InputError, match=r"age 90.*pass 1"):
        AbridgedTable.from_m([90, 95], [0.6, 0.6], separation="midpoint")


def test_a_table_that_begins_at_20_has_no_infant_rule():
    table = AbridgedTable.from_m([20, 25, 30], [0.01] * 3)
    assert table.ex == approx(100)
    assert table.qx[:2] == approx(1 - np.exp(-0.05))


def test_abridging_keeps_survivors_and_expectations():
    table = standard_table("TD 88-90")
    grouped = abridge(table)
    assert grouped.ages.tolist() == [0, 1, *range(5, 101, 5)]
    assert grouped.lx == approx(table.lx[grouped.ages])
    assert grouped.ex == approx(table.ex[grouped.ages])


@pytest.mark.parametrize("last_ex", [None, truth.expectancy(85)])
def test_grouped_probabilities_give_the_laws_expectation(last_ex):
    ages = np.arange(20, 86, 5)
    table = AbridgedTable.from_q(ages, 1 - truth.survival(ages, 5), last_ex=last_ex)
    assert table.qx[:-1] == approx(1 - truth.survival(ages[:-1], 5))
    assert table.ex[0] == approx(truth.expectancy(20), abs=0.02)
    assert table.extrapolated[-1] == (last_ex is None)


@pytest.mark.parametrize(
    ("m", "ax", "said"),
    [
        ([0.01, 0.02, 0], None, "age 30.*needs some deaths"),
        ([0.01, 0.02, 0.1], [2.5, 6, 0], "age 25, ax is 6"),
        ([2.7, 3.6, 28], None, "per 1,000"),
    ],
)
def test_an_impossible_abridged_table_is_refused(m, ax, said):
    with pytest.raises(InputError, match=said):
        AbridgedTable.from_m([20, 25, 30], m, ax=ax)


@pytest.mark.parametrize("method", METHODS[:4])
def test_a_level_rate_stays_level_at_single_ages(method):
    grouped = AbridgedTable.from_m(range(0, 90, 5), [0.02] * 18)
    single = expand(grouped, method)
    assert single.mx == approx(0.02)
    assert abridge(single, grouped.ages).mx == approx(0.02)


@pytest.mark.parametrize("method", METHODS[:2])
def test_each_groups_deaths_are_kept_and_e0_barely_moves(tehran, method):
    single = expand(tehran, method)
    assert abridge(single, tehran.ages).dx == approx(tehran.dx)
    assert single.ex[0] == approx(tehran.ex[0], abs=0.1)
    assert single.expectancy(85) == approx(1 / 0.2828)
    assert single.ages[single.extrapolated][0] == 85


def test_the_default_finds_a_real_tables_single_ages_again():
    real = standard_table("TD 88-90")
    assert expand(abridge(real, GROUPS)).qx[:95] == approx(real.qx[:95], rel=0.15)


@pytest.mark.parametrize(
    ("method", "within"),
    [("pclm", 0.002), ("gompertz", 0.02), ("polynomial", 0.01), ("osculatory", 0.04)],
)
def test_single_ages_are_those_of_the_law_behind_the_groups(method, within):
    law = truth.gompertz()
    assert expand(abridge(law, GROUPS), method).qx[35:80] == approx(law.qx[35:80], rel=within)


def test_weibulls_law_is_found_again():
    ages = np.arange(30, 91, 5)
    table = AbridgedTable.from_m(ages, 2e-11 * (ages + 2.5) ** 5)
    assert expand(table, "weibull").mx[:60] == approx(2e-11 * np.arange(30.5, 90) ** 5)


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.filterwarnings("error")
def test_a_small_populations_noisy_groups_keep_their_deaths(method, seed):
    expected = abridge(standard_table("TD 88-90"), GROUPS).mx
    deaths = np.random.default_rng(seed).poisson(expected * 500)
    grouped = AbridgedTable.from_deaths(GROUPS, deaths, [500] * 19)
    single = expand(grouped, method)
    assert (deaths == 0).any()
    assert abridge(single, GROUPS).dx == approx(grouped.dx)
    assert single.ex[0] == approx(grouped.ex[0], abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"method": "spline"}, "not a method"),
        ({"method": "gompertz", "pieces": [30, 32]}, "piece from age 30"),
        ({"method": "polynomial", "degree": 40}, "degree is 40"),
    ],
)
def test_an_expansion_that_cannot_be_made_is_refused(tehran, arguments, said):
    with pytest.raises(InputError, match=said):
        expand(tehran, **arguments)
