from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tests.pricing.bases import (
    STEPS,
    TD,
    interests,
    methods,
    present_values,
    products,
    rates,
    seeded,
    simulate_lifetimes,
)

from lifetally.errors import InputError
from lifetally.pricing import (
    Annuity,
    Endowment,
    Impairment,
    Interest,
    PureEndowment,
    Term,
    WholeLife,
    commutation,
    distribution,
)
from lifetally.tables import LifeTable

ages = st.integers(0, 106)
frequencies = st.sampled_from([1, 4, 12, "continuous"])
OPEN = LifeTable.from_q(range(20, 72), [0.01] * 52, name="Working ages")


@seeded
@given(ages, rates, frequencies, st.sampled_from(["uniform", "constant-force"]))
def test_insurance_is_one_less_d_times_the_annuity(age, rate, m, method):
    interest, own = Interest.flat(rate), {"age": age, "frequency": m, "method": method}
    d = np.log1p(rate) if m == "continuous" else m * (1 - (1 + rate) ** (-1 / m))
    annuity = Annuity(**own).value(TD, interest)
    assert WholeLife(**own).value(TD, interest) == pytest.approx(1 - d * annuity, abs=1e-11)


@seeded
@given(st.integers(0, 80), st.integers(1, 20), st.integers(0, 5), interests(), frequencies, methods)
def test_an_endowment_is_term_plus_pure_endowment(age, term, defer, interest, m, method):
    own = {"age": age, "term": term, "defer": defer, "method": method}
    parts = Term(**own, frequency=m).value(TD, interest) + PureEndowment(**own).value(TD, interest)
    assert Endowment(**own, frequency=m).value(TD, interest) == pytest.approx(parts)


@seeded
@given(st.integers(0, 80), st.integers(1, 20), interests(), st.sampled_from([1, 12]), methods)
def test_advance_and_arrear_differ_by_the_first_and_last_instalments(
    age, term, interest, m, method
):
    due = Annuity(age=age, term=term, frequency=m, method=method)
    ends = (1 - PureEndowment(age=age, term=term).value(TD, interest)) / m
    assert due.value(TD, interest) - replace(due, arrear=True).value(TD, interest) == pytest.approx(
        ends
    )


@pytest.mark.parametrize("age", [0, 60, 106])
@pytest.mark.parametrize("beta", [0.5, 1, 30])
def test_at_zero_interest_whole_life_insurance_is_one(age, beta):
    insurance = WholeLife(age=age, impairment=Impairment(beta=beta))
    assert insurance.value(TD, Interest.flat(0)) == pytest.approx(1, abs=1e-14)


def test_continuous_payments_under_a_constant_force_have_the_closed_form():
    force, delta = -np.log(0.99), np.log(1.05)
    annuity = -np.expm1(-30 * (force + delta)) / (force + delta)
    own = {"age": 30, "term": 30, "frequency": "continuous", "method": "constant-force"}
    assert Annuity(**own).value(OPEN, Interest.flat(0.05)) == pytest.approx(annuity, rel=1e-12)
    assert Term(**own).value(OPEN, Interest.flat(0.05)) == pytest.approx(force * annuity, rel=1e-12)


def test_under_uniform_deaths_a_prompt_claim_costs_i_over_delta():
    interest = Interest.flat(0.18)
    prompt = WholeLife(age=50, frequency="continuous").value(TD, interest)
    assert prompt == pytest.approx(
        0.18 / np.log(1.18) * WholeLife(age=50).value(TD, interest), rel=1e-12
    )


def test_the_shortcut_takes_a_half_from_a_continuous_annuity():
    shortcut = Annuity(age=60, frequency="continuous", method="woolhouse").value(TD, STEPS)
    assert shortcut == pytest.approx(Annuity(age=60).value(TD, STEPS) - 0.5)


def test_growth_is_interest_at_the_net_rate():
    growing = Annuity(age=60, growth=0.1).value(TD, Interest.flat(0.155))
    assert growing == pytest.approx(Annuity(age=60).value(TD, Interest.flat(0.05)))


def test_increasing_and_decreasing_cover_add_up_to_level_cover():
    up, down = Term(age=40, term=10, increase=1), Term(age=40, term=10, amount=10, increase=-1)
    level = Term(age=40, term=10, amount=11)
    assert up.value(TD, STEPS) + down.value(TD, STEPS) == pytest.approx(level.value(TD, STEPS))


@pytest.mark.parametrize(("interest", "age"), [(Interest.flat(0.06), None), (STEPS, 40)])
def test_commutation_columns_give_the_prices(interest, age):
    at = commutation(TD, interest, age).to_frame().set_index("age")
    for contract, value in [
        (Annuity(age=40, defer=3, term=10), at.Nx[43] - at.Nx[53]),
        (Endowment(age=40, term=10), at.Mx[40] - at.Mx[50] + at.Dx[50]),
        (Annuity(age=40, increase=1), at.Sx[40]),
        (WholeLife(age=40, increase=1), at.Rx[40]),
    ]:
        assert contract.value(TD, interest) == pytest.approx(value / at.Dx[40])


def test_flat_commutation_columns_are_discounted_to_birth():
    assert commutation(OPEN, Interest.flat(0.05))["Dx"][0] == pytest.approx(100_000 * 1.05**-20)


def test_stepped_commutation_columns_need_an_age():
    with pytest.raises(InputError, match="one age"):
        commutation(TD, STEPS)


@seeded
@given(products(frequencies=(1, 2, 4)), interests())
def test_the_distribution_is_that_of_paying_each_kind_of_death_by_hand(product, interest):
    m = product.frequency
    edges = np.arange((107 - product.age) * m + 1) / m
    chances = -np.diff(np.append(TD.survival(product.age, edges[:-1], product.method), 0))
    values = present_values(product, interest, edges[1:] - 0.5 / m)
    mean = chances @ values
    outcomes = distribution(product, TD, interest)
    assert product.value(TD, interest) == pytest.approx(mean, rel=1e-10)
    assert outcomes.mean == pytest.approx(mean, rel=1e-10)
    assert outcomes.variance == pytest.approx(chances @ (values - mean) ** 2, rel=1e-8, abs=1e-20)
    median = outcomes.quantile(0.5)
    assert chances[values < median * (1 - 1e-9)].sum() < 0.5
    assert chances[values <= median * (1 + 1e-9)].sum() == pytest.approx(
        outcomes.cdf(median * (1 + 1e-9))
    )
    assert outcomes.cdf(median) >= 0.5


@pytest.mark.parametrize(
    "product",
    [
        Annuity(age=62, defer=3, term=10),
        Annuity(age=70, frequency=4, arrear=True, growth=0.05, method="constant-force"),
        Endowment(age=55, term=20, frequency=12),
        WholeLife(age=40, defer=5),
    ],
    ids=lambda product: product.name,
)
def test_simulated_lives_agree_with_the_mean_and_variance(product):
    lives = 100_000
    values = present_values(
        product, STEPS, simulate_lifetimes(TD, product.age, lives, product.method)
    )
    squares = (values - values.mean()) ** 2
    outcomes = distribution(product, TD, STEPS)
    assert outcomes.mean == pytest.approx(values.mean(), abs=4 * values.std() / lives**0.5)
    assert outcomes.variance == pytest.approx(squares.mean(), abs=4 * squares.std() / lives**0.5)


def test_a_continuous_annuity_has_the_closed_variance_and_median():
    delta, own = np.log(1.1), {"age": 60, "frequency": "continuous"}
    first, second = (WholeLife(**own).value(TD, Interest.flat(rate)) for rate in (0.1, 0.21))
    outcomes = distribution(Annuity(**own), TD, Interest.flat(0.1))
    assert outcomes.variance == pytest.approx((second - first**2) / delta**2, rel=1e-10)
    half_life = np.interp(-0.5, -TD.lx[60:] / TD.lx[60], np.arange(47))
    lived = -np.log1p(-delta * outcomes.quantile(0.5)) / delta
    assert lived == pytest.approx(half_life, abs=1 / 365)


def test_an_impaired_life_has_the_adjusted_rates():
    life = Impairment(beta=2, extra=0.01, shift=5)
    assert Term(age=40, term=1, impairment=life).value(TD, Interest.flat(0)) == pytest.approx(
        0.01 + 2 * TD.qx[45]
    )


def test_beta_follows_from_a_life_expectancy():
    assert Impairment.from_life_expectancy(TD, 50, 14.6806, curtate=True).beta == pytest.approx(
        3.556, 1e-4
    )
    assert Impairment.from_life_expectancy(TD, 50, TD.expectancy(50)).beta == pytest.approx(1)


def test_a_target_that_no_beta_meets_is_refused():
    with pytest.raises(InputError, match=r"No beta gives .* at most 56\.5"):
        Impairment.from_life_expectancy(TD, 50, 70)


def test_a_term_may_end_with_an_open_table():
    assert PureEndowment(age=62, term=10).value(OPEN, Interest.flat(0)) == pytest.approx(0.99**10)


@pytest.mark.parametrize(
    ("product", "table", "cause"),
    [
        (Annuity(age=107), TD, "ages 0 to 106, and not age 107"),
        (Annuity(age=19, term=1), OPEN, "ages 20 to 71"),
        (Annuity(age=100, impairment=Impairment(shift=10)), TD, "rated as 110"),
        (Term(age=100, term=8), TD, "at most 7"),
        (Term(age=62, term=10, defer=1), OPEN, "at most 10"),
        (Annuity(age=100, defer=7), TD, "deferment of 7 years"),
        (Annuity(age=60), OPEN, "not closed"),
        (WholeLife(age=84), LifeTable.from_m([84, 85], [0.1, 0.2], open_ended=True), "open group"),
        (Term(age=40, term=10, increase=-1), TD, "below zero"),
    ],
)
def test_a_contract_that_the_table_cannot_price_is_refused(product, table, cause):
    with pytest.raises(InputError, match=cause):
        product.value(table, STEPS)


@pytest.mark.parametrize(
    "name", ["age", "term", "defer", "amount", "growth", "frequency", "method"]
)
@pytest.mark.parametrize("value", [float("nan"), float("inf"), -1, 1e30, ""])
def test_a_senseless_setting_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"`{name}`"):
        Annuity(**{"age": 40, name: value})


def test_all_mistakes_in_a_contract_are_named_at_once():
    with pytest.raises(InputError) as refusal:
        Term(age=40.5, arrear=True)
    assert len(refusal.value.problems) == 3
