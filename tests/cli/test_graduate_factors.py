import io

import numpy as np
import pandas as pd
import pytest
from tests.factors.cubes import RISKS, cube


@pytest.fixture
def cells(tmp_path):
    men = cube(0, size=1e7).query("sex == 'male'")
    men = men.assign(deaths=men["m"] * men["central_exposure"], exposure=men["central_exposure"])
    men[["year", "age", "pay", "trade", "deaths", "exposure"]].to_csv(
        tmp_path / "c.csv", index=False
    )
    return tmp_path / "c.csv"


def printed(cli, *arguments):
    done = cli("graduate", *arguments)
    assert done.status == 0, done.err
    return pd.read_csv(io.StringIO(done.out), dtype={"level": str, "pay": str})


def test_a_users_cells_give_the_simulated_risks_against_the_level_named(cli, cells):
    found = printed(cli, cells, "--factor", "pay=1", "--factor", "Trade")
    truth = [1, 1 / 1.4, 0.5, *RISKS["trade"].values()]
    np.testing.assert_allclose(found["relative_risk"], truth, rtol=1e-3)


def test_rates_are_given_for_each_combination_of_levels(cli, cells):
    found = printed(cli, cells, "--factor", "pay", "--factor", "trade", "--show", "rates")
    both = found.merge(cube(0).query("sex == 'male' and year == 1400"), on=["pay", "trade", "age"])
    assert len(both) == 450
    np.testing.assert_allclose(both["graduated"], -np.expm1(-both["m"]), rtol=0.02)


def test_ae_by_level_adds_up_to_the_whole(cli, cells):
    against = ("--show", "ae", "--table", "TD 88-90")
    parts, whole = printed(cli, cells, "--factor", "pay", *against), printed(cli, cells, *against)
    assert parts["expected"].sum() == pytest.approx(whole["expected"][0])


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        (["--factor", "colour"], "the file has year, pay, trade"),
        (["--factor", "pay=9"], "Compare with one of: 1, 2, 3"),
        (["--factor", "pay", "--method", "gompertz"], "pspline or whittaker"),
        (["--factor", "pay", "--by", "trade"], "--by has no use with --factor"),
        (["--show", "risks"], "Add --factor"),
    ],
)
def test_a_slip_with_factors_gets_its_cure(cli, cells, options, cure):
    done = cli("graduate", cells, *options)
    assert done.status == 2
    assert cure in " ".join(done.err.split())
