"""`lifetally forecast`, on a simulated population whose rates fall by a known 2% a year."""

import json
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from tests.forecast.populations import population


@pytest.fixture
def file(tmp_path):
    frame = population(shock=0, ages=range(50, 90), years=range(1995, 2010), lives=1e7)
    frame.drop(columns="true").to_csv(tmp_path / "deaths.csv", index=False)
    return tmp_path / "deaths.csv"


def table_of(done):
    assert done.status == 0, done.err
    return pd.read_csv(StringIO(done.out))


def true_q(age, year):
    return -np.expm1(-np.exp(-10 + 0.09 * age - 0.02 * (year - 1994)))


def test_it_prints_rates_with_limits_and_says_how_the_back_test_went(cli, file):
    done = cli("forecast", file, "--horizon", 5, "--ages", "60-79")
    rates = table_of(done)
    assert list(rates) == ["year", "age", "qx", "lower", "upper"]
    assert len(rates) == 100
    assert rates["qx"].to_numpy() == pytest.approx(true_q(rates["age"], rates["year"]), rel=0.01)
    assert "for no change, and its limits held" in done.err


def test_price_and_table_take_its_tables(cli, file, tmp_path):
    cohort, rates = tmp_path / "cohort.csv", tmp_path / "rates.csv"
    assert cli("forecast", file, "--model", "cbd", "--born", 1950, "-o", cohort).status == 0
    assert cli("forecast", file, "--model", "cbd", "-o", rates).status == 0
    contract = ["pure-endowment", "--age", 60, "--term", 20, "--interest", "0%"]
    ages = np.arange(60, 80)
    survival = table_of(cli("price", *contract, "--table", cohort))["single_premium"][0]
    assert survival == pytest.approx(np.prod(1 - true_q(ages, 1950 + ages)), rel=0.002)
    assert table_of(cli("table", rates, "--year", 2020))["qx"][0] == pytest.approx(
        true_q(50, 2020), 0.01
    )
    own = ["--improvement", rates, "--year", 2010, "--born", 1950]
    assert table_of(cli("table", rates, *own))["qx"][10] == pytest.approx(
        true_q(70, 2020), rel=0.01
    )


def test_rates_by_period_and_group_are_read_without_their_open_group(cli, tmp_path):
    frame = population(shock=0, ages=range(52, 92, 5), years=range(1972, 2012, 5))
    frame["mx"] = np.exp(-10 + 0.09 * frame["age"] - 0.02 * (frame["year"] - 1994))
    frame.loc[frame["age"] == 87, "mx"] = 0.9
    frame["period"] = [f"{year - 2}-{year + 2}" for year in frame["year"]]
    frame.assign(age=frame["age"] - 2)[["period", "age", "mx"]].to_csv(tmp_path / "un.csv")
    rates = table_of(cli("forecast", f"{tmp_path}/un.csv#year=1980-2010", "--model", "lc"))
    assert (rates["year"].min(), rates["age"].max()) == (2010, 84)
    assert rates["qx"].to_numpy() == pytest.approx(true_q(rates["age"], rates["year"]), rel=0.03)


def test_the_other_views(cli, file):
    fits = table_of(cli("forecast", file, "--model", "lc", "--show", "fit"))
    assert fits["parameters"].tolist() == [40 + 40 + 15 - 2]
    whole = json.loads(cli("forecast", file, "--model", "lc", "--year", 2020, "--json").out)
    assert [row["model"] for row in whole["back_test"]] == ["lc", "no-change"]
    assert whole["rows"][-1]["qx"] == 1


@pytest.mark.slow
def test_the_fan_chart(cli, file, tmp_path):
    assert cli("forecast", file, "--model", "lc", "--chart", tmp_path / "fan.svg").status == 0
    assert (tmp_path / "fan.svg").read_text().count('aria-roledescription="area mark"') == 9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--years", "2005-2009"], "--reference FILE"),
        (["--ages", "10-20"], "Choose from 50 to 89"),
        (["--model", "lc", "--born", 1950, "--year", 2020], "--year has no effect"),
        (["--link", "probit"], "log, logit"),
    ],
)
def test_a_wrong_request_names_its_cure(cli, file, options, message):
    done = cli("forecast", file, *options)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


@pytest.mark.slow
def test_a_study_of_four_years_needs_a_reference(cli, demo, file):
    assert "tables.reference" in cli("forecast", demo).err
    rates = table_of(cli("forecast", demo, "--sex", "male", "--reference", file, "--model", "lc"))
    q = rates.set_index(["year", "age"])["qx"]
    own = pd.read_csv(demo / "results" / "life_tables.csv").query("sex == 'male' & state == 'all'")
    assert q[1394, 70] == pytest.approx(own.set_index("age")["qx"][70] * np.exp(-0.05), rel=0.08)
    assert q[1404, 70] / q[1394, 70] == pytest.approx(np.exp(-0.2), rel=0.01)
