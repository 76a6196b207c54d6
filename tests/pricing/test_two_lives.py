"""Two lives: the SOA's printed values, and pairs of simulated lifetimes."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from tests.pricing.bases import ILT, STEPS, SULT, TD, present_values, simulate_lifetimes

from lifetally.errors import InputError
from lifetally.pricing import (
    Annuity,
    Endowment,
    Impairment,
    Interest,
    Premiums,
    SecondLife,
    Term,
    WholeLife,
    distribution,
    fuzzy_price,
    price,
    reserves,
)

FIVE, SIX = Interest.flat(0.05), Interest.flat(0.06)


def other(age, status="joint-life", table=SULT, share=None):
    return SecondLife(age=age, table=table, status=status, share=share)


@pytest.mark.parametrize(
    ("x", "y", "annuity", "insurance"), [(60, 70, 11.2220, 0.46562), (80, 90, 4.5071, 0.78538)]
)
def test_the_sults_joint_values(x, y, annuity, insurance):
    assert round(Annuity(age=x, second=other(y)).value(SULT, FIVE), 4) == annuity
    assert round(WholeLife(age=x, second=other(y)).value(SULT, FIVE), 5) == insurance


def test_the_soas_last_survivor_values():
    contract = Endowment(age=60, term=20, amount=10_000, second=other(70, "last-survivor"))
    found = price(contract, SULT, FIVE)
    # The SOA's solution works from its table's five decimals.
    assert found.single_premium == pytest.approx(3865.96, abs=0.05)
    assert found.annual_premium == pytest.approx(300.12, abs=0.01)
    assert (
        round(Annuity(age=50, second=other(60, "last-survivor", ILT)).value(ILT, SIX), 4) == 14.2178
    )


def test_the_illustrative_tables_54_joint_values(public):
    printed = pd.read_csv(public / "soa_illustrative_joint_life_6pct.csv").to_numpy()
    assert printed[:, 1:].size == 54
    for age, *values in printed:
        for gap, (annuity, insurance, second) in zip(
            (0, 10), np.reshape(values, (2, 3)), strict=True
        ):
            lives = {"age": int(age), "second": other(int(age) + gap, table=ILT)}
            assert Annuity(**lives).value(ILT, SIX) == pytest.approx(annuity, abs=1e-5)
            found = price(WholeLife(**lives), ILT, SIX)
            assert 1000 * found.single_premium == pytest.approx(insurance, abs=1e-3)
            assert 1000 * (found.variance + found.single_premium**2) == pytest.approx(
                second, abs=1e-3
            )


def test_a_reversion_is_the_second_lifes_annuity_less_the_joint_one():
    # The SULT prints 14.9041 for a life of 60, and 11.2220 for 60 and 70.
    reversion = Annuity(age=70, second=other(60, "reversionary"))
    assert reversion.value(SULT, FIVE) == pytest.approx(14.9041 - 11.2220, abs=1e-4)
    found = price(reversion, SULT, FIVE, Premiums(term=61))
    assert found.annual_premium == pytest.approx((14.9041 - 11.2220) / 11.2220, abs=1e-4)


@pytest.mark.parametrize("frequency", [1, 12])
@pytest.mark.parametrize(
    ("status", "share"),
    [
        ("joint-life", None),
        ("last-survivor", None),
        ("reversionary", None),
        ("joint-and-survivor", 0.6),
    ],
)
def test_mean_and_spread_are_those_of_simulated_pairs(status, share, frequency):
    # The first life's table ends long before the second life has died.
    alone = Annuity(age=80, growth=0.05, frequency=frequency)
    x = present_values(alone, STEPS, simulate_lifetimes(TD, 80, 20_000, seed=1))
    y = present_values(alone, STEPS, simulate_lifetimes(SULT, 75, 20_000, seed=2))
    after = np.maximum(y - x, 0)
    paid = {"joint-life": y - after, "last-survivor": x + after, "reversionary": after}
    values = paid.get(status, x + 0.6 * after)
    contract = replace(alone, second=other(75, status, share=share))
    found, mean = distribution(contract, TD, STEPS), contract.value(TD, STEPS)
    assert mean == pytest.approx(values.mean(), abs=4 * values.std() / np.sqrt(len(values)))
    assert found.mean == pytest.approx(mean, rel=1e-12 if frequency == 1 else 1e-3)
    assert found.standard_deviation == pytest.approx(values.std(), rel=0.02)


def test_a_reserve_is_the_value_while_both_are_alive():
    def pair(years):
        return Annuity(age=70 + years, second=other(60 + years, "last-survivor"))

    sheet = reserves(pair(0), TD, FIVE)
    assert sheet["age"][-1] == TD.ages[-1]
    assert sheet["benefits"][10] == pytest.approx(pair(10).value(TD, FIVE))


def test_a_fuzzy_beta_rates_the_first_life_alone():
    def reversion(**beta):
        return Annuity(age=70, impairment=Impairment(**beta), second=other(60, "reversionary"))

    cut = fuzzy_price(reversion(beta=2, spread=1), SULT, FIVE, quantiles=[], alphas=[0, 1])
    widest = cut["single_premium"].rows()[0]
    ends = [reversion(beta=beta).value(SULT, FIVE) for beta in (1, 3)]
    assert [widest["lower"], widest["upper"]] == pytest.approx(ends)


def test_what_means_nothing_is_refused():
    with pytest.raises(InputError, match="Only an annuity"):
        Term(age=60, term=5, second=other(60, "reversionary"))
    with pytest.raises(InputError, match="only with it"):
        other(60, share=0.5)
    with pytest.raises(InputError, match="not age 10"):
        Annuity(age=60, second=other(10)).value(SULT, FIVE)


def test_the_command_prices_a_survivors_pension(cli):
    def premium(*options):
        done = cli("price", "annuity", "--interest", "5%", "--json", *options)
        assert done.status == 0, done.err
        return json.loads(done.out)["single_premium"]

    man, wife = (
        ["--table", "TD 88-90", "--age", 65],
        ["--second-table", "TV 88-90", "--second-age", 60],
    )
    reversion = premium("--table", "TV 88-90", "--age", 60) - premium(*man, *wife)
    assert premium(*man, *wife, "--status", "reversionary") == pytest.approx(reversion)
    assert premium(*man, *wife, "--survivor", "60%") == pytest.approx(
        premium(*man) + 0.6 * reversion
    )
    lone = cli("price", "annuity", "--interest", "5%", *man, "--status", "last-survivor")
    assert "--status has no effect without --second-age" in lone.err
