"""A whole fund, against the prices of single contracts and against lives followed one by one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from tests.pricing.bases import SULT, TD, discount
from tests.valuation.funds import BASIS, ECONOMY, LEAVING, SCHEME, in_cells, live_out, people

from lifetally.errors import InputError
from lifetally.pricing import Annuity, Interest
from lifetally.rates import Rates
from lifetally.tables import Improvement, LifeTable, project_cohort
from lifetally.valuation import Basis, Economy, Leaving, Members, Scheme, liabilities, project
from lifetally.valuation.projection import WITH_LIMITS

LIVES = people(3000)
MEMBERS = in_cells(LIVES)
FIVE = Economy(Interest.flat(0.05))


def cells(*rows, exact_ages=True):
    usual = {"sex": "male", "state": "retired", "age": 70, "lives": 1, "amount": 1}
    frame = pd.DataFrame([usual | row for row in rows or [{}]])
    return Members.from_frame(frame, exact_ages=exact_ages)


def total(members, basis, scheme=SCHEME, economy=ECONOMY, **options):
    return liabilities(members, basis, scheme, economy, **options).iloc[-1]


@pytest.mark.parametrize("payments", [1, 3, 12])
@pytest.mark.parametrize("spot", [False, True])
def test_a_couples_pension_is_the_sum_of_its_payments(payments, spot):
    interest = Interest.parse("16%:2,13%:2,10%", spot=spot)
    times = np.arange(70 * payments) / payments
    worth = [1.06 ** int(time) * discount(interest, time) / payments for time in times]
    his, hers = SULT.survival(70.0, times), TD.survival(66.0, times)
    expected = (his + 0.8 * 0.6 * hers * (1 - his)) @ worth
    basis = Basis({("all", "male"): SULT, ("all", "female"): TD})
    scheme = Scheme(payments=payments, survivors=0.6, married=0.8, age_gap=4)
    found = total(cells(), basis, scheme, Economy(interest, Interest.flat(0.06)))
    assert found["liability"] == pytest.approx(expected, rel=1e-9)


def test_a_pension_to_a_wife_of_60_after_a_husband_of_70_is_the_sults():
    basis, scheme = Basis({("all", "all"): SULT}), Scheme(payments=1, survivors=1, age_gap=10)
    # ä(70) + ä(60) − ä(60:70), from the SOA's tables.
    expected = 12.0083 + 14.9041 - 11.2220
    assert total(cells(), basis, scheme, FIVE)["liability"] == pytest.approx(expected, abs=1e-4)


def test_lives_aged_70_last_birthday_are_half_a_year_older():
    found = total(cells(exact_ages=False), Basis({("all", "all"): SULT}), Scheme(payments=1), FIVE)
    years = np.arange(60.0)
    assert found["liability"] == pytest.approx(SULT.survival(70.5, years) @ 1.05**-years)


def test_improvement_gives_each_life_its_cohorts_table():
    scale = Improvement.by_age([60, 61, 62], [0.03, 0.02, 0.01])
    basis = Basis({("all", "all"): SULT}, improvement={"all": scale}, base_year=1401.5)
    found = total(cells({"age": 60}), basis, Scheme(), FIVE, first_year=1404)
    cohort = project_cohort(SULT, scale, base_year=1401.5, born=1344)
    expected = Annuity(age=60, frequency=12).value(cohort, FIVE.interest)
    assert found["liability"] == pytest.approx(expected)


def test_a_year_more_of_life_costs_one_more_payment_without_interest():
    free, life = Economy(Interest.flat(0)), cells({"age": 60, "sex": "female"})
    now, longer = (total(life, x, Scheme(payments=1), free) for x in (BASIS, BASIS.living_longer()))
    assert longer["liability"] - now["liability"] == pytest.approx(1)


@pytest.mark.parametrize("entrants", [0, 100, "replace"])
def test_lives_are_conserved(entrants):
    found = project(MEMBERS, BASIS, SCHEME, ECONOMY, entrants=entrants)
    moves = found["entrants"] - found["deaths"] - found["leavers"]
    held = found[["active", "deferred", "pensioners"]].sum(axis=1)
    np.testing.assert_allclose(held, len(LIVES) + moves.cumsum(), rtol=1e-12)
    if entrants == "replace":
        np.testing.assert_allclose(found["active"], (LIVES["state"] == "active").sum())
    else:
        np.testing.assert_allclose(found["entrants"], entrants)


def test_a_closed_groups_discounted_flows_equal_its_present_value():
    value = total(MEMBERS, BASIS)["all_benefits"]
    found = project(MEMBERS, BASIS, SCHEME, ECONOMY, years=130, assets=0)
    assert found["discounted_benefits"].sum() == pytest.approx(value, rel=1e-12)
    middles = 1.09 ** -np.minimum(found["year"] - 0.5, 3) * 1.07 ** -np.maximum(
        found["year"] - 3.5, 0
    )
    assert found["benefits"] @ middles == pytest.approx(value, rel=0.005)
    needed = value - found["discounted_contributions"].sum()
    funded = project(MEMBERS, BASIS, SCHEME, ECONOMY, years=130, assets=needed)["reserve"]
    assert funded.min() > -1e-6 * needed
    assert funded.iloc[-1] == pytest.approx(0, abs=1e-6 * needed)


@pytest.mark.slow
def test_simulated_futures_centre_on_the_projection_and_fall_within_its_limits():
    random, years, runs = np.random.default_rng(1), 40, 100
    found = project(MEMBERS, BASIS, SCHEME, ECONOMY, years=years)
    futures = [live_out(LIVES, random, years) for _ in range(runs)]
    for name in WITH_LIMITS:
        seen = np.array([future[name] for future in futures])
        assert seen.sum() / runs == pytest.approx(found[name].sum(), rel=0.01), name
        lower, upper = (found[f"{name}_{end}"].to_numpy() for end in ("lower", "upper"))
        assert 0.93 < np.mean((seen >= lower) & (seen <= upper)) < 0.985, name


@pytest.mark.slow
def test_simulated_entrants_follow_the_projection():
    recent = LIVES[(LIVES["state"] == "active") & (LIVES["service"] < 1)]
    joining = [
        recent.assign(age=recent["age"] - year, service=recent["service"] - year, joins=year)
        for year in range(1, 41)
    ]
    lives, random = pd.concat([LIVES.assign(joins=0), *joining]), np.random.default_rng(2)
    seen = sum(live_out(lives, random, 40) for _ in range(15)) / 15
    found = project(MEMBERS, BASIS, SCHEME, ECONOMY, years=40, entrants=len(recent))
    for name in WITH_LIMITS:
        assert seen[name][20:].sum() == pytest.approx(found[name][20:].sum(), rel=0.02), name


def test_a_tables_known_error_gives_the_liabilitys_limits():
    # Every rate is wrong by one factor, whose logarithm has a deviation of 0.05.
    ages = np.arange(60, 100)
    m = 0.01 * 1.1 ** (ages - 60)

    def worth(scale, covariance=None):
        table = LifeTable.from_rates(Rates(ages, scale * m, log_covariance=covariance))
        return total(cells(), Basis({("all", "all"): table}), Scheme(), FIVE)

    found = worth(1, np.full((40, 40), 0.05**2))
    width = worth(np.exp(-1.96 * 0.05))["liability"] - worth(np.exp(1.96 * 0.05))["liability"]
    assert found["upper"] - found["lower"] == pytest.approx(width, rel=0.1)
    assert np.isnan(worth(1)["lower"])


def test_the_service_tables_error_widens_the_limits_of_a_large_fund():
    # Of a billion who are 30, the year's leavers are as uncertain as a rate from 400 exits.
    leaving = replace(LEAVING, events=np.full(LEAVING.forces.shape, 400))
    fund = cells({"state": "active", "age": 30, "lives": 1e9, "service": 5})
    found = project(fund, replace(BASIS, leaving={"all": leaving}), SCHEME, ECONOMY, years=1).iloc[
        0
    ]
    expected = 1.96 * np.hypot(0.05, 0.006) / 20
    assert found["active_upper"] / found["active"] - 1 == pytest.approx(expected, rel=0.1)


def test_without_amounts_there_are_people_and_no_money():
    counted = Members.from_frame(MEMBERS.cells.drop(columns=["amount", "squares"]))
    found, full = (project(each, BASIS, SCHEME, ECONOMY) for each in (counted, MEMBERS))
    people = ["active", "pensioners", "survivors", "deaths", "deaths_upper"]
    pd.testing.assert_frame_equal(found[people], full[people])
    assert found.filter(regex="benefits|contributions|payroll|reserve").isna().all(axis=None)
    assert liabilities(counted, BASIS, SCHEME, ECONOMY)["liability"].isna().all()


def test_a_state_that_cannot_be_valued_is_in_no_total():
    rows = liabilities(MEMBERS, BASIS, Scheme(), ECONOMY).set_index(["state", "sex"])
    assert np.isnan(rows.loc[("active", "all"), "liability"])
    paid = rows.loc[[("retired", "all"), ("disabled", "all")], ["lives", "liability"]].sum()
    assert list(rows.loc[("all", "all"), ["lives", "liability"]]) == pytest.approx(list(paid))


def test_members_past_the_tables_retire_at_once_and_are_paid_once():
    fund = cells({"state": "active", "age": 80, "service": 10}, {"age": 150})
    basis = Basis({("all", "all"): TD}, {"all": Leaving.at_age(65)})
    found = liabilities(fund, basis, Scheme(payments=1, accrual=0.02), FIVE)
    expected = [0.2 * Annuity(age=80).value(TD, FIVE.interest), 1]
    assert list(found.query("sex == 'male'")["liability"][:2]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("attempt", "said"),
    [
        (lambda: cells({"sex": "M"}), "Row 1 .* `sex` must be"),
        (lambda: cells({}, {"amount": None}), "Row 2 .* other rows of its state"),
        (lambda: cells({"lives": -1}), "negative"),
        (lambda: cells({"age": 70.5}), "whole number"),
        (lambda: cells({"state": "active"}), "needs `service`"),
        (lambda: cells({"lives": 0}), "no members"),
        (lambda: Scheme(accrual=2), "`accrual` is 200%"),
        (lambda: Scheme(vesting=10), "needs `pension_age`"),
        (lambda: Economy(Interest.parse("5%±1%")), "spread"),
        (lambda: Basis({("all", "all"): LifeTable.from_q([60], [0.1])}), "not closed"),
        (lambda: total(cells(), Basis({("all", "female"): TD})), "no life table"),
        (lambda: total(MEMBERS, Basis({("all", "all"): TD})), "no rates at which they leave"),
        (lambda: project(cells(), BASIS, SCHEME, FIVE, entrants=5), "there are none"),
        (lambda: project(MEMBERS, BASIS, SCHEME, FIVE, entrants="many"), "`entrants` is many"),
        (lambda: project(cells(), BASIS, SCHEME, FIVE, years=10**6), "`years`"),
    ],
)
def test_a_mistake_is_refused_with_its_cure(attempt, said):
    with pytest.raises(InputError, match=said):
        attempt()
