"""The peers are timed on real work: their answers are the simulation's truth."""

import pandas as pd
import pytest
from benchmarks.peers import duckdb_floor
from benchmarks.peers.census import write_census

from lifetally.simulation import simulate

LIVES, SEED, YEARS = 10_000, 5, range(1390, 1394)


def true_deaths(folder):
    return pd.read_csv(folder / "truth/experience.csv").query("decrement == 'death'")


@pytest.mark.parametrize("year", [1390, 1391], ids=["common", "leap"])
def test_the_duckdb_floor_finds_every_day_and_death_of_a_clean_year(tmp_path, year):
    simulate(tmp_path, LIVES, SEED, years=range(year, year + 1), defects=False)
    true = true_deaths(tmp_path).sum()
    found = duckdb_floor.main(tmp_path)
    assert found == {"days": true["days_reported"], "deaths": true["events_reported"]}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    simulate(folder, LIVES, SEED)
    write_census(folder / "census.parquet", LIVES, SEED, YEARS)
    return folder


def test_the_duckdb_floor_gets_through_the_defects_to_nearly_the_true_days(study):
    true = true_deaths(study)["days"].sum()
    assert duckdb_floor.main(study)["days"] == pytest.approx(true, rel=0.005)


def test_the_census_holds_the_true_days_and_deaths_in_four_gregorian_years(study):
    census, true = pd.read_parquet(study / "census.parquet"), true_deaths(study)
    start = pd.to_datetime(census["issue_date"]).clip(lower=pd.Timestamp("2011-01-01"))
    end = pd.to_datetime(census["term_date"]).fillna(pd.Timestamp("2014-12-31"))
    assert ((end - start).dt.days + 1).sum() == true["days"].sum()
    assert (census["status"] == "Death").sum() == true["events"].sum()
    assert census["pol_num"].is_unique


@pytest.mark.slow
def test_actxps_finds_the_true_deaths_and_initial_exposure(study):
    pytest.importorskip("actxps", reason="actxps is absent: install the `bench` extra")
    from benchmarks.peers import actxps_study

    found, true = actxps_study.main(study / "census.parquet", 2011, 2014), true_deaths(study)
    # actxps leaves out an exit on the study's first day.
    census = pd.read_parquet(study / "census.parquet").query("status == 'Death'")
    on_first_day = (census["term_date"].astype(str) == "2011-01-01").sum()
    assert found["deaths"] == true["events"].sum() - on_first_day
    # It gives each death the whole of its year, about half a year more than was lived.
    central = (true["days"] / (365 + (true["year"] == 1391))).sum()
    assert (found["years"] - central) / found["deaths"] == pytest.approx(0.5, abs=0.1)
