"""Each habit changes the files as it says, and leaves the lives alone."""

import pandas as pd
import pytest
from tests.studies import run, table

from lifetally import InputError
from lifetally.simulation import simulate

YEARS = range(1410, 1413)


def delivered(folder, habit, lives=20_000):
    simulate(folder, lives, 3, years=YEARS, defects=False, habit=habit)
    paths = sorted(folder.glob("extracts/*/*.csv"))
    return pd.concat(pd.read_csv(p, dtype=str).assign(extract=int(p.parent.name)) for p in paths)


def deaths(rows):
    dead = rows[rows["status"] == "dead"]
    return dead.assign(year=dead["status_date"].str[:4].astype(float))


def ids(rows, extract):
    return set(rows.loc[rows["extract"] == extract, "policy_id"])


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return delivered(tmp_path_factory.mktemp("usual"), None)


@pytest.mark.parametrize(("habit", "listed"), [("late_listed", True), ("late_dropped", False)])
def test_the_late_dead_are_listed_or_dropped_meanwhile(tmp_path, habit, listed):
    rows = delivered(tmp_path, habit)
    dead = deaths(rows).query("year == 1411")
    late = dead[dead["extract"] == 1412]
    assert len(late) / len(dead) == pytest.approx(0.3, abs=0.12)
    assert set(late["policy_id"].isin(ids(rows, 1411))) == {listed}


def test_a_year_end_list_has_no_pension_row_for_the_dead(tmp_path):
    assert not delivered(tmp_path, "year_end").duplicated(["extract", "policy_id"]).any()


def test_a_fifth_of_the_dead_vanish(tmp_path, usual):
    rows, dead = delivered(tmp_path, "vanishing"), deaths(usual).query("year == 1410")["policy_id"]
    unreported = dead[~dead.isin(deaths(rows)["policy_id"])]
    assert len(unreported) / len(dead) == pytest.approx(0.2, abs=0.1)
    assert not unreported.isin(rows["policy_id"]).any()


def test_pensioners_deaths_come_with_no_pensioners(tmp_path, usual):
    rows = delivered(tmp_path, "no_pensioners")
    assert set(rows["status"]) == {"active", "withdrawn", "dead"}
    assert len(deaths(rows)) == len(deaths(usual))


def test_nothing_is_dated_after_an_extract_taken_at_mid_year(tmp_path):
    rows = delivered(tmp_path, "half_year")
    assert rows["status_date"].dropna().max() == rows["entry_date"].max() == "1412/06/31"


def test_ids_change_in_the_middle_year(tmp_path):
    rows = delivered(tmp_path, "renumbered")
    assert not ids(rows, 1410) & ids(rows, 1411)
    assert len(ids(rows, 1411) & ids(rows, 1412)) > 18_000


def test_undated_deaths_and_a_single_extract(tmp_path):
    undated = deaths(delivered(tmp_path / "a", "undated_deaths"))["year"].isna()
    assert undated.mean() == pytest.approx(0.15, abs=0.06)
    assert set(delivered(tmp_path / "b", "one_extract")["extract"]) == {1412}


def test_ghosts_are_more_old_pensioners_and_fewer_deaths(tmp_path, usual):
    rows = delivered(tmp_path, "ghosts")
    more = rows[~rows["policy_id"].isin(usual["policy_id"])]
    assert len(more) > 0
    assert more["birth_date"].max() < "1341"
    assert len(deaths(rows)) < len(deaths(usual))


def test_a_shock_adds_two_fifths_to_one_years_deaths(tmp_path):
    true = {}
    for habit in ("late_listed", "shock"):
        simulate(tmp_path / habit, 100_000, 3, years=YEARS, habit=habit)
        rows = pd.read_csv(tmp_path / habit / "truth/experience.csv").query("decrement == 'death'")
        true[habit] = rows.groupby("year")["events"].sum()
    ratios = true["shock"] / true["late_listed"]
    assert ratios.tolist() == pytest.approx([1, 1.4, 1], abs=0.08)


def test_a_wrong_habit_is_refused_with_the_right_ones(tmp_path):
    with pytest.raises(InputError, match="Use one of: late_listed, late_dropped"):
        simulate(tmp_path, 1000, 1, habit="late")
    with pytest.raises(InputError, match="neither `history` nor `moves`"):
        simulate(tmp_path, 1000, 1, habit="shock", history=True)


@pytest.mark.slow
def test_a_run_finds_the_true_deaths_of_a_register_that_drops_its_late_dead(tmp_path):
    delivered(tmp_path, "late_dropped")
    run(tmp_path)
    true, found = (
        rows.query("year == 1411 and decrement == 'death'").groupby("sex")["events"].sum()
        for rows in (pd.read_csv(tmp_path / "truth/experience.csv"), table(tmp_path, "exposure"))
    )
    # One who enters and dies in a year, and is reported late, is never listed in that year.
    assert found.tolist() == pytest.approx(true.tolist(), abs=2)
