"""A study in Python, and what the commands share with it."""

import json
import os
import warnings

import numpy as np
import pandas as pd
import pytest
from tests.studies import add_settings, assert_same_exposure, copy_study, set_settings

import lifetally
from lifetally import graduation
from lifetally.api import OutOfDateWarning
from lifetally.pricing import Annuity, Interest


@pytest.fixture
def timeline(cases, tmp_path):
    return copy_study(cases / "timeline", tmp_path / "study")


@pytest.fixture
def own_demo(demo, tmp_path):
    return copy_study(demo, tmp_path / "demo")


@pytest.mark.slow
def test_a_study_is_checked_run_traced_and_published_and_the_environment_is_kept(timeline):
    before = dict(os.environ)
    study = lifetally.open_study(str(timeline))
    assert "Extract 1402" in study.check().description
    assert set(study.status()["status"]) == {"stale"}
    assert study.run(until="expose").done[0] == "ingest 1402"
    with warnings.catch_warnings():
        warnings.simplefilter("error", OutOfDateWarning)
        exposure = study.table("exposure")
    assert_same_exposure(exposure, pd.read_csv(timeline / "expected_birthday.csv"))
    policy_id = pd.read_csv(timeline / "extracts/1402/members.csv")["policy_id"][0]
    assert study.trace(policy_id).rows["line"].iloc[0] == 2
    study.run()
    assert study.publish() == timeline / "releases" / "1404"
    assert dict(os.environ) == before


@pytest.mark.slow
def test_the_experience_and_the_life_table_go_straight_to_the_statistics(demo):
    study = lifetally.open_study(demo / "study.toml")
    exposure = pd.read_csv(demo / "results/exposure.csv").query("decrement == 'death'")
    men = study.experience(decrement="death").select(sex="male")
    assert men.counts().events.sum() == exposure.query("sex == 'male'")["events"].sum()

    table = study.life_table(sex="male", state="retired")
    written = pd.read_csv(demo / "results/life_tables.csv")
    written = written.query("sex == 'male' and state == 'retired'")
    np.testing.assert_allclose(table.qx, written["qx"], rtol=1e-13)
    np.testing.assert_allclose(table.ex_limits()[0], written["ex_lower"], rtol=1e-13)
    by_hand = sum(
        table.lx[table.position(65) + k] / table.lx[table.position(65)] / 1.1**k for k in range(10)
    )
    assert Annuity(age=65, term=10).value(table, Interest.parse("10%")) == pytest.approx(by_hand)
    # A graduation gives back its own deaths, apart from the few that are not yet reported.
    fit = graduation.graduate(men, graduation.Multiplier(study.life_table(sex="male")))
    assert fit.parameters["estimate"].iloc[0] == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_a_run_by_stages_graduates_once(own_demo, monkeypatch):
    study = lifetally.open_study(own_demo)
    premiums = (own_demo / "results/premiums.csv").read_text()
    monkeypatch.setattr(graduation, "graduate", lambda *_: pytest.fail("graduated again"))
    assert study.run("tabulate", again_from="tabulate").done == ["tabulate", "factors"]
    monkeypatch.setattr("lifetally.stages.tabulate.tabulate", lambda *_: pytest.fail("again"))
    assert study.run("price", again_from="price").done == ["price"]
    assert (own_demo / "warehouse/stages/price/premiums.csv").read_text() == premiums


@pytest.mark.slow
def test_whatever_reads_results_that_are_out_of_date_says_so(cli, own_demo):
    study = lifetally.open_study(own_demo)
    study.publish()
    readers = [("export", own_demo, "life_expectancy"), ("diff", own_demo)]
    assert not any("out of date" in cli(*command).err for command in readers)
    add_settings(own_demo, "[tables]\nclose_from = 80")
    for command in readers:
        said = cli(*command)
        assert said.status == 0
        assert "out of date (step `tabulate`: the setting `tables` changed)" in said.err
    assert "out of date" not in cli("export", own_demo, "exposure").err
    with pytest.warns(OutOfDateWarning, match="tables"):
        table = study.life_table(sex="female")
    written = pd.read_csv(own_demo / "results/life_tables.csv")
    np.testing.assert_allclose(table.qx, written.query("sex == 'female' and state == 'all'")["qx"])

    set_settings(own_demo, age_basis="policy")
    assert "`age_basis` changed" in cli("export", own_demo, "exposure").err
    (own_demo / "extracts").rename(own_demo / "archived")
    said = cli("export", own_demo, "exposure")
    assert (said.status, "may be out of date" in said.err) == (0, True)


@pytest.mark.slow
def test_a_command_that_did_nothing_says_so(cli, own_demo):
    assert "nothing was verified" in cli("verify", own_demo).err
    assert "--year alone did nothing" in cli("run", own_demo, "--year", 1391).err


@pytest.mark.slow
def test_check_refuses_a_misspelt_expectation_as_run_does(cli, timeline):
    rule = {"type": "expect_column_values_to_be_betwen", "kwargs": {"column": "lives"}}
    rule |= {"meta": {"name": "enough_lives", "on_failure": "warn"}, "description": "Some lives."}
    (timeline / "expectations").mkdir()
    (timeline / "expectations/extracts.json").write_text(json.dumps({"expectations": [rule]}))
    checked, run = cli("check", timeline), cli("run", timeline)
    assert (checked.status, run.status) == (2, 2)
    assert "Great Expectations refuses it" in checked.err
    assert checked.err == run.err


def test_a_wrong_argument_is_refused_with_the_choices(timeline):
    study = lifetally.open_study(timeline)
    with pytest.raises(lifetally.InputError, match="ingest, dedupe"):
        study.run(until="everything")
    with pytest.raises(lifetally.InputError, match="male, female, all"):
        study.life_table(sex="men")
    with pytest.raises(lifetally.InputError, match="has not been made yet"):
        study.table("exposure")
