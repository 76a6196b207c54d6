"""The SOA's ALTAM sample questions 40, 42 and 48, on its Standard Service Table at 5%."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from tests.pricing.bases import SULT

from lifetally.pricing import Interest
from lifetally.tables import LifeTable, ServiceTable
from lifetally.valuation import Basis, Economy, Leaving, Members, Scheme, liabilities, project

AGES = np.arange(20, 65)
FORCES = {
    "withdrawal": np.select([AGES < 35, AGES < 45, AGES < 60], [0.1, 0.05, 0.02]),
    "disability": np.full(len(AGES), 0.001),
    "retirement": 0.1 * (AGES >= 60),
}
SST = Basis(
    {("all", "all"): SULT},
    {"all": Leaving.from_table(ServiceTable.from_m(AGES, FORCES), on_birthday={60: 0.3})},
)
ECONOMY = Economy(Interest.flat(0.05), pay_growth=Interest.flat(0.03))


def member(age, **rest):
    row = {"sex": "male", "state": "active", "age": age, "lives": 1, **rest}
    return Members.from_frame(pd.DataFrame([row]), exact_ages=True)


def value(members, basis, scheme, method="projected"):
    found = liabilities(members, basis, scheme, ECONOMY, method=method)
    return found.iloc[0][["liability", "normal_cost"]].to_numpy(float)


def test_a_million_entrants_run_off_as_the_printed_service_table(public):
    printed = pd.read_csv(public / "standard_service_table.csv")
    found = project(member(20, lives=1e6), SST, Scheme(), ECONOMY, years=46)
    np.testing.assert_allclose(found["active"], [*printed["lx"][1:], 0], atol=0.001)
    # The printed table integrates Makeham's force within the year. Here it is level.
    np.testing.assert_allclose(found["leavers"], printed["withdrawal"], rtol=5e-5)


@pytest.mark.parametrize(
    ("method", "printed"), [("projected", (220_351, 8814.0)), ("traditional", (186_248, 13_260.9))]
)
def test_question_40_final_pay_by_both_methods(method, printed):
    # Those who do not retire at exactly 60 do so at 61.
    until_61 = {name: (force * (AGES < 60))[AGES <= 60] for name, force in FORCES.items()}
    leaving = Leaving.from_table(ServiceTable.from_m(AGES[AGES <= 60], until_61), {60: 0.3})
    # Of those still at work after the 60th birthday, the solution loses the table's 210.4 deaths.
    working = LifeTable.from_q(SULT.ages, np.where(SULT.ages == 60, 210.4241 / 65_159.77, SULT.qx))
    basis = Basis({**SST.tables, ("active", "all"): working}, {"all": leaving})
    life = member(55, service=25, amount=51_500)
    scheme = Scheme(payments=1, accrual=0.016, final_years=3, disability=0)
    # The solution takes ä − 11/24 for monthly payments. On a table where all die at once, ä is 1.
    one_payment = replace(
        basis, tables={**basis.tables, ("retired", "all"): LifeTable.from_q([0], [1])}
    )
    found = value(life, basis, scheme, method) - 11 / 24 * value(life, one_payment, scheme, method)
    assert found == pytest.approx(printed, abs=1)


def test_question_42_career_average():
    life = member(63, service=20, amount=160_000, earnings=2_500_000)
    scheme = Scheme(accrual=0.02, final_years="career", disability=0)
    # The solution's annuities have three decimals, which is 4 parts in 100,000.
    assert value(life, SST, scheme, "traditional") == pytest.approx((595_132, 36_086), rel=4e-5)


def test_question_48_early_retirement_in_mid_year():
    scheme = Scheme(accrual=0.016, disability=0, pension_age=65, early_reduction=0.048)
    found = value(member(63, service=12, amount=72_100), SST, scheme)
    # The solution's annuities follow Makeham's law within each year. Here deaths are uniform.
    months = np.arange(12 * 60) / 12
    law = np.exp(-0.00022 * months - 2.7e-6 * 1.124**65 * (1.124**months - 1) / np.log(1.124))
    exact_to_uniform = law @ 1.05**-months / (SULT.survival(65.0, months) @ 1.05**-months)
    assert found * exact_to_uniform == pytest.approx((167_151, 13_269), rel=4e-5)
