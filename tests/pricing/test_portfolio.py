from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.pricing.bases import (
    STEPS,
    TD,
    interests,
    methods,
    present_values,
    products,
    seeded,
    simulate_lifetimes,
)

from lifetally.errors import InputError
from lifetally.pricing import (
    Annuity,
    Impairment,
    Interest,
    Portfolio,
    Term,
    blocks,
    distribution,
    fuzzy_price,
)
from lifetally.tables import standard_table


def frame_of(contracts):
    return pd.DataFrame([{"product": each.name, **asdict(each)} for each in contracts])


@settings(seeded, max_examples=15)
@given(st.lists(products(), min_size=1, max_size=6), interests(), methods)
def test_a_portfolio_is_the_sum_of_its_policies(contracts, interest, method):
    # Variations of each contract share its block.
    contracts += [replace(each, defer=each.defer // 2, amount=7) for each in contracts]
    contracts = [replace(each, method=method) for each in [*contracts, contracts[0]]]
    alone = [distribution(each, TD, interest) for each in contracts]
    portfolio = Portfolio.from_frame(frame_of(contracts), TD, method=method)
    value = portfolio.value(interest)
    assert portfolio.values(interest) == pytest.approx([each.mean for each in alone], rel=1e-7)
    assert value.value == pytest.approx(sum(each.mean for each in alone), rel=1e-7)
    assert value.variance == pytest.approx(sum(each.variance for each in alone), rel=1e-6, abs=1e-9)


def test_terms_and_lives_of_one_age_are_valued_together_in_any_number_of_pieces(monkeypatch):
    monkeypatch.setattr(blocks, "_CONTRACTS_AT_ONCE", 2)
    contracts = [
        Annuity(age=60, term=term, growth=growth) for term in (None, 5, 47) for growth in (0, 0.1)
    ]
    alone = [distribution(each, TD, STEPS) for each in contracts]
    portfolio = Portfolio.from_frame(frame_of(contracts), TD)
    assert portfolio.values(STEPS) == pytest.approx([each.mean for each in alone])
    assert portfolio.value(STEPS).variance == pytest.approx(sum(each.variance for each in alone))


def test_simulated_portfolios_agree_with_the_quantiles():
    annuity, lives, runs = Annuity(age=62, defer=3, term=10), 500, 1000
    totals = present_values(annuity, STEPS, simulate_lifetimes(TD, 62, lives * runs))
    totals = totals.reshape(runs, lives).sum(axis=1)
    value = Portfolio.from_frame(frame_of([annuity] * lives), TD).value(STEPS)
    assert not value.rough
    for level, quantile in value.quantiles.items():
        error = (level * (1 - level) / runs) ** 0.5
        assert (totals <= quantile).mean() == pytest.approx(level, abs=4 * error)


def test_each_sex_takes_its_own_table():
    tables = {"male": TD, "female": standard_table("TV 88-90")}
    frame = frame_of([Annuity(age=60)] * 3).assign(sex=["female", "male", "female"])
    value = Portfolio.from_frame(frame, tables).value(STEPS)
    male, female = (Annuity(age=60).value(table, STEPS) for table in tables.values())
    assert value.to_frame().value.tolist() == pytest.approx([male, 2 * female, male + 2 * female])
    assert value.rough


def test_fuzziness_adds_up_where_risk_averages_out():
    life, interest = Impairment(beta=2, spread=0.5), Interest.parse("regulation-68", spread=0.02)
    annuity = Annuity(age=62, defer=3, term=10, impairment=life)
    one = fuzzy_price(annuity, TD, interest)
    many = Portfolio.from_frame(frame_of([annuity] * 400), TD, impairment=life).fuzzy_value(
        interest
    )
    assert many["value"].lower == pytest.approx(400 * one["single_premium"].lower)
    assert many["value"].upper == pytest.approx(400 * one["single_premium"].upper)
    assert many.feng_variance == pytest.approx(400 * one.feng_variance)
    dearest = distribution(
        replace(annuity, impairment=Impairment(beta=1.5)), TD, Interest.parse("16%:5,13%:5,8%")
    )
    expected = 400 * dearest.mean + 1.6448536 * 20 * dearest.standard_deviation
    assert many["quantile_95"].cut(0)[1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("age", 13650412, "`age` must be a whole number"),
        ("age", 40.5, "`age` must be a whole number"),
        ("age", None, "`age` must be"),
        ("age", 107, "ages 0 to 106"),
        ("amount", -13650412, "`amount` must be"),
        ("amount", "13650412x", "`amount` must be"),
        ("term", 0, "empty for life"),
        ("term", np.inf, "empty for life"),
        ("term", None, "needs a `term`"),
        ("term", 90, "run past"),
        ("defer", 60, "run past"),
        ("growth", 5, "2% is written 0.02"),
        ("frequency", 0, "`continuous`"),
        ("arrear", True, "takes no `arrear`"),
        ("product", "13650412", "`product` must be one of"),
        ("product", "whole-life", "takes no `term`"),
    ],
)
def test_a_faulty_policy_is_named_by_its_row_and_never_by_its_cells(column, cell, cause):
    frame = frame_of([Term(age=40, term=10)] * 3).astype(object)
    frame.index = [13650411, 13650412, 13650413]
    frame.loc[13650412, column] = cell
    with pytest.raises(InputError, match=f"row 2: .*{cause}") as refusal:
        Portfolio.from_frame(frame, TD)
    assert "1365041" not in str(refusal.value)


def test_a_portfolio_needs_policies():
    with pytest.raises(InputError, match="no policies"):
        Portfolio.from_frame(pd.DataFrame(columns=["product", "age", "amount"]), TD)
