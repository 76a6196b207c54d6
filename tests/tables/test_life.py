from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.tables import truth

from lifetally.errors import InputError
from lifetally.rates import Rates
from lifetally.tables import Kannisto, LifeTable
from lifetally.terms import CENTRE_OF_AGE_BASIS

approx = pytest.approx


def test_a_small_table_has_the_columns_worked_by_hand():
    table = LifeTable.from_q([62, 60, 61], [1, 0.1, 0.5])
    assert table.lx == approx([100_000, 90_000, 45_000])
    assert table.dx == approx([10_000, 45_000, 45_000])
    assert table.Lx == approx([95_000, 67_500, 22_500])
    assert table.Tx == approx([185_000, 90_000, 22_500])
    assert table.ex == approx([1.85, 1, 0.5])
    assert table.curtate_ex == approx([1.35, 0.5, 0])
    assert table.mx == approx([10 / 95, 2 / 3, 2])


def test_the_force_and_the_expectation_are_those_of_the_law():
    table = truth.gompertz()
    assert table.mu[1:100] == approx(truth.force(range(1, 100)), rel=0.002)
    assert table.expectancy(40) == approx(truth.expectancy(40), abs=0.001)


def test_the_oil_funds_printed_expectations_follow_from_its_survivors(reference):
    printed = pd.read_csv(reference / "oil_fund_life_table.csv")
    table = LifeTable.from_l(printed.age, printed.lx)
    assert table.lx == approx(printed.lx)
    assert table.ex == approx(printed.ex, abs=0.01)


def test_survivors_cut_short_do_not_all_die_at_the_last_age():
    table = LifeTable.from_l([60, 61, 62], [1000, 900, 720])
    assert not table.closed
    assert table.qx == approx([0.1, 0.2])
    assert table.to_frame()["ex"].isna().all()
    with pytest.raises(InputError, match="not closed"):
        table.expectancy(60)


def test_central_rates_come_back_and_an_open_group_lives_one_over_m():
    table = LifeTable.from_m(range(20, 30), [0.01] * 10, open_ended=True)
    assert table.mx == approx(0.01)
    assert table.ex == approx(100)


@pytest.mark.parametrize(
    ("assumption", "expected"),
    [("uniform", 0.944444), ("constant-force", 0.8**0.25), ("balducci", 0.9 / 0.95)],
)
def test_survival_within_a_year_follows_the_assumption(assumption, expected):
    table = LifeTable.from_q([95, 96], [0.2, 1])
    assert table.survival(95.5, 0.25, assumption) == approx(expected, abs=1e-6)
    assert table.survival(95, np.array([0, 1, 2, 50.0]), assumption) == approx([1, 0.8, 0, 0])


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(st.floats(0, 0.99), min_size=4, max_size=30),
    st.tuples(*[st.floats(0, 1.3)] * 3),
    st.sampled_from(["uniform", "constant-force", "balducci"]),
)
def test_identities_hold_for_any_table(q, times, assumption):
    table, (age, first, second) = LifeTable.from_q(range(len(q) + 1), [*q, 1]), times
    assert table.dx.sum() == approx(table.radix)
    assert table.ex == approx(table.curtate_ex + 0.5)
    assert table.survival(age, first + second, assumption) == approx(
        table.survival(age, first, assumption) * table.survival(age + first, second, assumption)
    )


@pytest.mark.parametrize(
    ("make", "ages", "values", "said"),
    [
        (LifeTable.from_q, [40, 41], [0.1, -0.1], "age 41, q is -0.1"),
        (LifeTable.from_q, [40, 41], [0.9, 2.85], "age 41, q is 2.85.*per 1,000"),
        (LifeTable.from_q, [40, 41], [np.nan, 0.1], "age 40, q is missing"),
        (LifeTable.from_q, [40, 41], [0.1, np.inf], "age 41, q is inf"),
        (LifeTable.from_q, [40, 41, 42], [0.1, 1, 0.2], "age 41.*later ages follow"),
        (LifeTable.from_q, [40, 42], [0.1, 0.1], "missing age 41"),
        (LifeTable.from_q, [40, 40], [0.1, 0.1], "repeats age 40"),
        (LifeTable.from_q, [40.5], [0.1], "40.5 is not an age"),
        (LifeTable.from_q, [1e12], [0.1], "is not an age"),
        (LifeTable.from_q, [40, 41], [0.1], "one value for each"),
        (LifeTable.from_q, [], [], "no ages"),
        (LifeTable.from_l, [40, 41, 42], [100, 90, 95], "age 42.*cannot rise"),
        (LifeTable.from_l, [40, 41], [0, 0], "first l must be above 0"),
        (LifeTable.from_m, [40, 41], [1.9, 3.2], "age 41, m is 3.2.*per 1,000"),
    ],
)
def test_an_impossible_table_is_refused_with_the_age_and_the_cause(make, ages, values, said):
    with pytest.raises(InputError, match=said):
        make(ages, values)


@pytest.mark.parametrize(
    ("age", "years", "said"),
    [(59, 1, "no one aged 59"), (np.nan, 1, "aged nan"), (60, -1, "0 or more"), (60, 3, "closed")],
)
def test_survival_outside_the_table_is_refused(age, years, said):
    with pytest.raises(InputError, match=said):
        LifeTable.from_q([60, 61], [0.1, 0.2]).survival(age, years)


def test_a_table_cannot_be_changed_through_its_columns():
    with pytest.raises(ValueError, match="read-only"):
        truth.gompertz().qx[0] = 0.5


def test_markup_in_a_name_stays_text():
    page = replace(truth.gompertz(), name="<script>", source="<img>")._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "<img>" not in page


@pytest.mark.parametrize("centre", CENTRE_OF_AGE_BASIS.values())
def test_every_age_basis_gives_the_laws_own_table(centre):
    ages = np.arange(20, 101)
    table = LifeTable.from_rates(Rates(ages, truth.force(ages + centre), centre))
    assert table.qx[:81] == approx(1 - truth.survival(ages, 1), rel=0.001)


def test_the_same_simulated_lives_give_the_same_table_on_all_three_bases():
    random = np.random.default_rng(1)
    died, ages = truth.ages_at_death(random, 200_000), np.arange(50, 100)
    # A rate year begins at the birthday, up to a year before it, or up to a year after it.
    shift = random.random(len(died))
    found = {}
    for centre, clock in {0.5: died, 0.0: died + shift, 1.0: died - shift}.items():
        exposure = np.array([np.clip(clock - age, 0, 1).sum() for age in ages])
        m = np.bincount(np.maximum(clock, 0).astype(int))[ages] / exposure
        found[centre] = LifeTable.from_rates(Rates(ages, m, centre)).expectancy(60)
    assert list(found.values()) == approx([found[0.5]] * 3, abs=0.02)
    assert found[0.5] == approx(truth.expectancy(60), abs=0.07)


def test_the_limits_of_e_are_those_of_a_known_error_in_level():
    ages = np.arange(60, 111)
    m = truth.force(ages + 0.5)
    table = LifeTable.from_rates(Rates(ages, m, log_covariance=np.full((51, 51), 0.05**2)))
    lower, upper = table.ex_limits()
    # Scaling a Gompertz force is the same as shifting the age.
    shift = 1.96 * 0.05 / truth.K
    assert lower[0] == approx(truth.expectancy(60 + shift), abs=0.1)
    assert upper[0] == approx(truth.expectancy(60 - shift), abs=0.1)


def test_draws_are_seeded_closed_and_carry_their_error_through_the_closure():
    ages = np.arange(40, 71)
    rates = Rates(ages, truth.force(ages + 0.5), log_covariance=np.eye(31) / 100)
    table = LifeTable.from_rates(rates, Kannisto()).starting_at(50)
    draws = table.draws(400, seed=3)
    assert all(draw.closed and draw.ages[0] == 50 for draw in draws)
    assert draws[5].qx == approx(table.draws(400, seed=3)[5].qx)
    assert np.std([np.log(draw.qx[0]) for draw in draws]) == approx(0.1, rel=0.12)
    assert np.std([np.log(draw.qx[40]) for draw in draws]) > 0.1


def test_a_table_with_no_uncertainty_has_no_draws_or_limits():
    assert truth.gompertz().draws(5) == []
    assert truth.gompertz().ex_limits() is None
