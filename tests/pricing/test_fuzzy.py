from dataclasses import replace
from itertools import product as corners

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.pricing.bases import STEPS, TD, interests, products, seeded

from lifetally.errors import InputError
from lifetally.pricing import (
    Annuity,
    Endowment,
    Impairment,
    Interest,
    PureEndowment,
    Term,
    distribution,
    fuzzy_price,
    price,
)
from lifetally.pricing.cuts import Box

few = settings(seeded, max_examples=12)
FUZZY = Interest.parse("regulation-68", spread=0.02)
PENSION = Annuity(age=62, defer=3, term=10)


@few
@given(products(), interests())
def test_with_no_spread_the_fuzzy_price_is_the_crisp_one(product, interest):
    (crisp,) = price(product, TD, interest).rows()
    fuzzy = fuzzy_price(product, TD, interest)
    for name, number in fuzzy.numbers.items():
        assert number.cut(0) == pytest.approx((crisp[name], crisp[name]), rel=1e-9)
    assert fuzzy.feng_variance == pytest.approx(crisp["variance"], rel=1e-9, abs=1e-20)


@few
@given(products(frequencies=(1, 4)), interests(spread=0.03), st.sampled_from([0, 1.5]))
def test_cuts_are_nested_and_hold_every_crisp_price_of_their_box(product, interest, beta_spread):
    product = replace(product, impairment=Impairment(beta=2, spread=beta_spread))
    rng, outer = np.random.default_rng(0), None
    # Each level is computed alone, so that nothing but the search can make them nest.
    for alpha in (0, 0.5, 1):
        numbers = fuzzy_price(product, TD, interest, quantiles=[0.3], alphas=[alpha]).numbers
        cuts = np.array([number.cut(alpha) for number in numbers.values()]).T
        inner = [*cuts]
        for _ in range(4):
            *moves, beta = rng.uniform(-1, 1, len(interest.rates) + 1) * (1 - alpha)
            rates = replace(interest, rates=tuple(np.add(interest.rates, 0.03 * np.array(moves))))
            life = replace(product, impairment=Impairment(beta=2 + beta * beta_spread))
            (crisp,) = price(life, TD, rates, quantiles=[0.3]).rows()
            inner.append(np.array([crisp[name] for name in numbers]))
        for (lower, upper), values in [(cuts, inner), *([(outer, cuts)] if alpha else [])]:
            assert (values >= lower * (1 - 1e-9)).all()
            assert (values <= upper * (1 + 1e-9)).all()
        outer = cuts


def test_a_premium_takes_one_rate_above_and_below_the_line():
    fuzzy = fuzzy_price(PENSION, TD, FUZZY)
    divided = Annuity(age=62, term=3)
    low, high = fuzzy["single_premium"].cut(0)
    least, most = fuzzy_price(divided, TD, FUZZY)["single_premium"].cut(0)
    lower, upper = fuzzy["annual_premium"].cut(0)
    assert low / most < lower < upper < high / least


def test_a_premium_that_rises_with_one_rate_and_falls_with_another_is_searched():
    product, interest = Endowment(age=40, term=12), replace(FUZZY, spot=True)
    premiums = {
        moves: price(product, TD, replace(interest, rates=tuple(np.add(interest.rates, moves))))
        for moves in corners((-0.02, 0.02), repeat=3)
    }
    ranked = sorted(premiums, key=lambda moves: premiums[moves].annual_premium)
    assert len(set(ranked[0])) == 2
    assert fuzzy_price(product, TD, interest)["annual_premium"].cut(0) == pytest.approx(
        (premiums[ranked[0]].annual_premium, premiums[ranked[-1]].annual_premium)
    )


def test_a_peak_inside_the_range_of_beta_is_found():
    def cover(beta, spread=0):
        return Term(age=60, defer=10, term=5, impairment=Impairment(beta=beta, spread=spread))

    values = [cover(beta).value(TD, STEPS) for beta in np.linspace(1, 7, 601)]
    assert max(values) > 1.2 * max(values[0], values[-1])
    cut = fuzzy_price(cover(4, 3), TD, STEPS, quantiles=[])["single_premium"].cut(0)
    assert cut == pytest.approx((min(values), max(values)), rel=1e-5)


def test_the_search_finds_an_inner_least_in_many_dimensions():
    target = np.linspace(-0.7, 0.7, 12)
    box = Box(np.zeros(12), np.ones(12), np.array([0.0]))
    number = box.cuts(lambda at: 1 + ((at - target) ** 2).sum(axis=-1))
    assert number.cut(0) == pytest.approx((1, 1 + ((1 + abs(target)) ** 2).sum()), rel=1e-8)


def test_the_distribution_function_is_cut_at_the_ends_of_the_rates():
    ends = [Interest.parse(text) for text in ("16%:5,13%:5,8%", "20%:5,17%:5,12%")]
    expected = [distribution(PENSION, TD, end).cdf(3.0) for end in ends]
    assert expected[0] < expected[1]
    assert fuzzy_price(PENSION, TD, FUZZY).cdf(3.0).cut(0) == pytest.approx(expected)


def test_each_outcome_has_its_cut():
    outcomes = fuzzy_price(PENSION, TD, FUZZY, alphas=[0]).outcomes()
    assert outcomes["death_after"].tolist() == [0, *range(3, 13)]
    assert outcomes["probability"].sum() == pytest.approx(1)
    assert outcomes["lower"][2] == pytest.approx(1.2**-3 + 1.2**-4)
    assert outcomes["upper"][2] == pytest.approx(1.16**-3 + 1.16**-4)


def test_fengs_variance_of_a_pure_endowment_has_a_closed_form():
    p = TD.survival(60, 10)
    mean_square = (1.05**-19 - 1.15**-19) / 19 / 0.1
    fuzzy = fuzzy_price(PureEndowment(age=60, term=10), TD, Interest.flat(0.1, spread=0.05))
    assert fuzzy.feng_variance == pytest.approx(p * (1 - p) * mean_square, rel=1e-10)


@pytest.mark.parametrize("alphas", [[], [2], [float("nan")], [0.5] * 200])
def test_senseless_levels_are_refused(alphas):
    with pytest.raises(InputError, match=r"alpha|α"):
        fuzzy_price(PENSION, TD, FUZZY, alphas=alphas)


def test_a_beta_cannot_spread_below_zero():
    with pytest.raises(InputError, match="spread of beta"):
        Impairment(beta=1, spread=2)
