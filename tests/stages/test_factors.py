"""Rates by factor through the whole pipeline: the demo's known effects, and published figures."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from tests.stages.cubes import assert_adds_up
from tests.studies import YEARLY, run, table, write_study

from lifetally import open_study
from lifetally.errors import InputError
from lifetally.factors.design import Model
from lifetally.factors.risks import fit_risks
from lifetally.simulation.factors import FIRST_YEAR_OF_DISABILITY, RISKS
from lifetally.stages.factors.risks import risk_warnings

pytestmark = pytest.mark.slow


def test_the_demos_exposure_by_factor_adds_up_and_no_death_is_under_unknown(demo):
    assert_adds_up(demo)
    cube = open_study(demo).table("exposure_by_factor")
    assert not (cube[[*RISKS]] == "unknown").any(axis=None)
    assert not (demo / "results" / "exposure_by_factor.csv").exists()


def test_the_simulated_effects_come_back_and_are_found(demo):
    risks = open_study(demo).table("relative_risks").query("decrement == 'death'")
    for factor, true in RISKS.items():
        rows = risks[risks["factor"] == factor].set_index("level")
        base = rows["exposure"].idxmax()
        assert rows["relative_risk"][base] == 1
        rows = rows.drop(index=base)
        error = np.log(rows["upper"] / rows["lower"]) / (2 * norm.ppf(0.975))
        miss = np.log(rows["relative_risk"] * true[base] / rows.index.map(true)) / error
        assert miss.abs().max() < norm.ppf(1 - 0.001 / 2 / len(rows))
    first = risks.query("state == 'disabled' and level == '0'").iloc[0]
    assert 1 < first["lower"] < FIRST_YEAR_OF_DISABILITY < first["upper"]
    tests = table(demo, "factor_tests").query("decrement == 'death'").set_index("factor")
    assert tests["p_value"][[*RISKS]].max() < 0.05


def test_the_better_paid_live_longer_so_rates_by_pension_are_lighter(demo):
    study = open_study(demo)
    whole = study.life_table("male", "retired").expectancy(60)
    poor, rich = (
        study.life_table("male", "retired", levels={"pay": band}).expectancy(60) for band in (1, 5)
    )
    by_pension = study.life_table("male", "retired", amount="pension")
    assert poor < whole < by_pension.expectancy(60) < rich
    written = table(demo, "life_tables_by_factor").query("sex == 'male' and state == 'retired'")
    assert set(written["weight"]) == {"pay", "pension"}
    np.testing.assert_allclose(by_pension.qx, written.query("weight == 'pension'")["qx"], 1e-9)
    with pytest.raises(InputError, match="The study has: centre, east, north, south"):
        study.life_table(levels={"region": "west"})


def test_table_and_price_follow_a_life_along_the_select_table(cli, demo):
    q = table(demo, "select_tables").query("state == 'disabled' and sex == 'male'")
    q = q.set_index(["age", "duration"])["qx"]
    own = [q[45 + year, min(year, 5)] for year in range(8)]
    name = f"{demo}#state=disabled,sex=male,select=45"
    shown = cli("table", name)
    assert "nothing says" not in shown.err
    rows = pd.read_csv(io.StringIO(shown.out)).set_index("age")
    assert rows["qx"].loc[45:52].tolist() == pytest.approx(own)
    priced = cli(
        "price",
        "pure-endowment",
        "--age=45",
        "--term=8",
        "--interest=0%",
        "--amount=1000",
        "--table",
        name,
    )
    premium = pd.read_csv(io.StringIO(priced.out))["single_premium"].item()
    assert premium == pytest.approx(1000 * np.prod(1 - np.array(own)))


def test_an_assumed_entry_date_gives_no_duration(tmp_path):
    """Otherwise the lives with no date would all seem to be in their first year."""
    lines = [
        f"{n},male,{1340 + n % 30}/03/{1 + n % 28:02},{'1385/01/01' * (n % 2)},"
        + ("dead,1402/06/01" if n % 7 == 0 else "active,")
        for n in range(1, 600)
    ]
    settings = YEARLY + '[repairs]\nassumed_entry_date = "year-start"\n[duration]'
    write_study(tmp_path, {"1402/all.csv": lines}, settings)
    warnings = open_study(tmp_path).run("tabulate").warnings
    assert any("entry dates are assumed" in warning for warning in warnings)
    assert table(tmp_path, "relative_risks")["level"].tolist() == ["unknown"]
    assert table(tmp_path, "select_tables").empty


def test_the_actxps_census_gives_the_figures_of_its_vignette(public, tmp_path):
    """A policy year is a year of age on the policy basis, and a surrender is a withdrawal."""
    census = pd.read_csv(public / "actxps_census.csv.gz")
    # actxps leaves out the five policies issued on the last day. lifetally would count that day.
    census = census[census["issue_date"] != "2019-12-31"]
    issued = pd.to_datetime(census["issue_date"]).dt.year
    statuses = {"Active": "active", "Surrender": "withdrawn", "Death": "dead"}
    census = census.assign(
        birth_date=(issued - census["age"]).astype(str) + "-01-01",
        status=census["status"].map(statuses),
    )
    names = {"pol_num": "policy_id", "issue_date": "entry_date", "term_date": "status_date"}
    census.drop(columns="age").rename(columns=names).to_csv(tmp_path / "census.csv", index=False)
    (tmp_path / "study.toml").write_text(
        'calendar = "gregorian"\nage_basis = "policy"\n'
        '[extracts]\nfiles = "census.csv"\ncovers = ["2005-01-01", "2019-12-31"]\n'
        '[factors]\nguarantee = "inc_guar"\n[amounts]\npremium = "premium"\n'
        "[duration]\nselect_years = 15\n"
    )
    run(tmp_path, "report")
    cube = open_study(tmp_path).table("exposure_by_factor").query("decrement == 'withdrawal'")
    assert cube["events"].sum() == 2869
    assert round(cube["initial_exposure"].sum(), 1) == 132_633.9
    by_year = cube.groupby("duration")[["premium_events", "premium_initial_exposure"]].sum().round()
    assert by_year.loc[[0, 10]].to_numpy().tolist() == [[83_223, 25_312_812], [856_379, 6_093_168]]
    first = cube.query("duration == 0").groupby("guarantee").sum(numeric_only=True)
    expected = pd.Series({"False": 0.03, "True": 0.015})
    by_lives = first["events"] / first["initial_exposure"] / expected
    by_amounts = first["premium_events"] / first["premium_initial_exposure"] / expected
    assert (by_lives.round(3).tolist(), by_amounts.round(3).tolist()) == (
        [0.242, 0.266],
        [0.157, 0.157],
    )


@pytest.mark.parametrize(
    ("known", "said"), [(0, "have every case of retirement"), (10, "have 60.0 times the rate")]
)
def test_exits_that_pile_up_under_unknown_are_warned_of(known, said):
    cells = pd.DataFrame(
        {"age": 60, "pay": ["low", None], "events": [known, 60], "central_exposure": [1e3, 1e2]}
    )
    [warning] = risk_warnings("retirement", fit_risks(cells, Model(["pay"], smooth=None)))
    assert said in warning
