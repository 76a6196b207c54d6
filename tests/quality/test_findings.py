"""Each fault of a register is named and sized, and a clean one is sound. No engine is used.

The true figures are those of the same lives without the fault.
"""

import json

import numpy as np
import pandas as pd
import pytest
from tests.conftest import ROOT
from tests.quality.false_alarms import alarms
from tests.quality.tallies import judged, old_fund, tally_of, young_fund

from lifetally.dictionary.verdicts import verdict_of
from lifetally.quality.register.policy import counted
from lifetally.study.register import Register
from lifetally.tables.plausibility import POSSIBLE_E60

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("findings")]
SIZE = 55_000


@pytest.fixture(scope="module")
def people():
    return old_fund(6, SIZE)


@pytest.fixture(scope="module")
def clean(people):
    return tally_of(people)


@pytest.fixture(scope="module")
def true_e60(clean):
    return e60(judged(clean))


def e60(tables, sex="male"):
    return tables["life_expectancy"].set_index(["sex", "age"])["ex"][sex, 60]


def the_finding(tables, sex="male"):
    (found,) = tables["findings"].query(f"sex == '{sex}' and verdict != 'sound'").to_dict("records")
    return found


def test_the_clean_register_has_its_true_life_expectancy(true_e60):
    assert true_e60 == pytest.approx(19.70, abs=0.3)


@pytest.mark.parametrize("fund", [old_fund, young_fund])
def test_small_clean_registers_are_sound(fund):
    assert alarms(fund, 2_000, range(4)) == [set()] * 4


def test_late_reports_are_allowed_for_unless_the_study_says_not(people, true_e60):
    late = tally_of(people.assign(lag=1 * (people["lot"] < 0.3)))
    assert set((tables := judged(late))["life_tables"]["verdict"]) == {"sound"}
    assert e60(tables) == pytest.approx(true_e60, abs=0.3)
    found = the_finding(judged(late, graduation={"late_reports": False}))
    assert (found["finding"], found["verdict"]) == ("late_reports", "unsound")
    assert found["e60_without"] == pytest.approx(true_e60, abs=0.3)


def test_an_epidemic_year_is_named_with_the_figure_without_it():
    tally = tally_of(old_fund(6, SIZE, shock=1.4))
    found = the_finding(judged(tally))
    assert (found["finding"], found["years"]) == ("year_stands_out", "2020")
    without = judged(tally, graduation={"leave_out": [2020]})
    assert found["e60_without"] == pytest.approx(e60(without), abs=0.1)
    assert verdict_of(without["findings"], "male") == "sound"


def test_the_unnoticed_dead_are_named_and_the_table_is_closed_below_them(people, true_e60):
    unnoticed = (people["lot"] < 0.05) & (people["dies"] - people["born"]).between(70, 130)
    tables = judged(tally_of(people.assign(dies=people["dies"].mask(unnoticed, 2100))))
    found = the_finding(tables)
    assert found["finding"] == "old_age_rates_flatten"
    assert found["e60_without"] == pytest.approx(true_e60, abs=0.3)
    listed = unnoticed & (people["dies"] < 2019.5)
    assert found["lives"] == pytest.approx(listed.sum(), rel=0.3)
    oldest = tables["life_tables"].query("sex == 'male'").set_index("age")
    assert oldest["extrapolated"][88]
    # The true q(100) is 0.43. The crude one is under 0.1.
    assert oldest["qx"][100] > 0.25


def test_deaths_recorded_as_closures_are_named_but_closures_at_any_age_are_not(clean, true_e60):
    died = clean.query("decrement == 'death' and state == 'retired'")
    one_in_five = died.index[np.random.default_rng(1).random(len(died)) < 0.2]
    closed = clean.copy()
    closed.loc[one_in_five, ["decrement", "reported", "month"]] = "closure", np.nan, np.nan
    found = the_finding(judged(closed))
    assert (found["finding"], found["verdict"]) == ("closures_like_deaths", "unsound")
    assert found["e60_without"] == pytest.approx(true_e60, abs=0.2)
    staying = clean.query("sequel == 'stays' and state == 'retired'")
    left = staying.assign(decrement="closure", sequel=None, spells=staying["spells"] // 50, days=0)
    assert judged(pd.concat([clean, left], ignore_index=True))["findings"].empty


def test_deaths_dated_at_the_years_end_give_half_a_year_too_much(people, true_e60):
    dies = np.floor(people["dies"]) + 0.999
    found = the_finding(judged(tally_of(people.assign(dies=dies))))
    assert found["finding"] == "death_dates_heaped"
    assert found["e60_without"] == pytest.approx(true_e60, abs=0.1)


def test_deaths_recorded_as_withdrawals_spoil_the_active_table_but_not_the_retired(people):
    causes = people["cause"].replace("death", "withdrawal")
    tables = judged(tally_of(people.assign(cause=causes)))
    assert the_finding(tables)["finding"] == "state_short_of_deaths"
    verdicts = [verdict_of(tables["findings"], "male", s) for s in ("all", "active", "retired")]
    assert verdicts == ["unsound", "unsound", "sound"]


def test_years_with_no_deaths_are_blamed_even_if_they_are_half_of_the_years(people):
    found = the_finding(judged(tally_of(people[people["dies"] >= 2020])))
    assert (found["finding"], found["years"]) == ("year_stands_out", "2018-2019")


def test_swapped_sexes_are_unsound_but_equal_ones_are_not(people, true_e60):
    swapped = people["sex"].map({"male": "female", "female": "male"})
    found = the_finding(judged(tally_of(people.assign(sex=swapped))))
    assert (found["finding"], found["verdict"]) == ("women_die_faster", "unsound")
    assert found["e60_without"] == pytest.approx(true_e60, abs=0.2)
    alike = people.assign(sex=np.where(people["lot"] < 0.5, "male", "female"))
    assert judged(tally_of(alike))["findings"].empty


def test_a_life_expectancy_that_no_population_has_is_unsound(clean):
    tables = judged(clean.assign(days=clean["days"] * 6))
    assert "impossible_expectancy" in set(tables["findings"].query("verdict == 'unsound'").finding)
    rules = json.loads((ROOT / "expectations/exposure.json").read_bytes())["expectations"]
    (limits,) = (r["kwargs"] for r in rules if r["meta"]["name"] == "impossible_expectancy")
    assert (limits["min_value"], limits["max_value"]) == POSSIBLE_E60


def test_a_tally_split_by_a_factor_is_settled_as_the_whole_is(clean):
    only_dead = (clean["year"] == 2018) & (clean["decrement"] == "death")
    tally = clean.assign(
        doubt=np.where(only_dead, "only_dead", None), state=clean["state"].mask(only_dead, "active")
    )
    part = {name: tally[name] // 3 for name in ("spells", "days")}
    rest = {name: tally[name] - part[name] for name in part}
    split = pd.concat([tally.assign(**part, region=1), tally.assign(**rest, region=2)])
    whole, parts = (
        counted(rows, Register()).groupby(["year", "state", "decrement"])["spells"].sum()
        for rows in (tally, split)
    )
    assert whole.equals(parts)
    true = clean[only_dead].groupby("state")["spells"].sum()
    assert whole[2018, "retired", "death"] == pytest.approx(true["retired"], rel=0.02)
