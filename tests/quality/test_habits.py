"""One population, as registers with different habits deliver it, through the whole pipeline.

`cases/registers.py` shares no code with lifetally. Its men's e(60) is 19.70 in closed form, and
the lives of the seed used here give 19.74, and a retired e(65) of 16.00, when all are on time.
"""

import json

import numpy as np
import pytest
from tests.cases import registers
from tests.report.reading import read
from tests.studies import add_settings, run, table

from lifetally import GateError, open_study
from lifetally.api import FindingWarning
from lifetally.dictionary.verdicts import each_once

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("habits")]
CLEAN, CLEAN_RETIRED = 19.74, 16.00


def delivered(folder, habit, until="tabulate", years=None):
    extracts = registers.register(habit)
    registers.write(folder, {year: extracts[year] for year in years or extracts})
    run(folder, until)
    return folder


def men(folder, state="all", age=60):
    rows = table(folder, "life_tables").set_index(["sex", "state", "age"])
    return rows.loc["male", state, age]


def findings(folder):
    """Those that are left in the tables of men."""
    rows = table(folder, "findings").query("sex == 'male' and verdict != 'sound'")
    return {row["finding"]: row for row in each_once(rows)}


@pytest.mark.parametrize("habit", ["late_dropped", "year_end"])
def test_the_table_is_right_where_the_files_hold_the_answer(tmp_path, habit):
    delivered(tmp_path, habit)
    assert men(tmp_path)["ex"] == pytest.approx(CLEAN, abs=0.3)
    assert men(tmp_path, "retired", 65)["ex"] == pytest.approx(CLEAN_RETIRED, abs=0.3)
    assert findings(tmp_path) == {}
    with pytest.warns(FindingWarning, match="leave out 2018, but these counts do not"):
        open_study(tmp_path).experience(state="retired")


def test_a_year_whose_late_deaths_went_to_a_missing_extract_is_left_out(tmp_path):
    delivered(tmp_path, "late_dropped", years=(2018, 2020, 2021))
    assert men(tmp_path)["ex"] == pytest.approx(CLEAN, abs=0.4)
    assert set(findings(tmp_path)) == {"late_reports_unsettled"}


def test_two_extracts_are_enough_to_tell_late_reports_from_vanishing(tmp_path):
    delivered(tmp_path, "late_dropped", years=(2020, 2021))
    assert set(findings(tmp_path)) == {"late_reports_unsettled"}


@pytest.fixture(scope="module")
def vanishing(tmp_path_factory):
    return delivered(tmp_path_factory.mktemp("vanishing"), "vanishing", "report")


def test_vanishing_pensioners_are_named_with_their_effect_and_their_setting(vanishing):
    (found,) = findings(vanishing).values()
    assert (found["finding"], found["verdict"]) == ("pensioners_vanish", "unsound")
    assert found["e60_without"] == pytest.approx(CLEAN, abs=0.3)
    assert "vanished_pensioners" in found["cure"]
    assert "vanished_pensioners" in found["cure_fa"]


def test_the_reconciliation_adds_up_and_shows_who_vanished(vanishing):
    rows = table(vanishing, "reconciliation")
    entries = rows[["entered", "pensioned", "from_quarantine"]].sum(axis=1)
    exits = rows.loc[:, "deaths":"to_quarantine"].sum(axis=1)
    assert (rows["opening"] + entries - exits + rows["unexplained"]).equals(rows["closing"])
    people = registers.lives(6).query("lot < 0.2 and 2019 <= dies < 2022")
    retired_before = (people["retires"] < np.floor(people["dies"])).sum()
    assert rows["unexplained"].sum() == pytest.approx(-retired_before, abs=3)


def test_the_verdict_goes_wherever_the_table_goes(cli, vanishing):
    assert "unsound" in cli("run", vanishing).err
    assert set(table(vanishing, "premiums")["verdict"]) == {"unsound"}
    for command in (
        ["table", vanishing],
        ["price", "annuity", "--table", vanishing, "--age=60", "--interest=5%"],
    ):
        said = cli(*command)
        assert (said.status, "`pensioners_vanish` (unsound)" in said.err) == (0, True), said.err
    with pytest.warns(FindingWarning, match="pensioners_vanish"):
        open_study(vanishing).life_table("male")
    page = read(vanishing / "results/report.html")
    for language, verdict in (("en", "Unsound"), ("fa", "نامعتبر")):
        assert verdict in page.one(id=language).one(data_card="e_male_60").text


def test_unsound_results_are_published_only_with_a_reason_which_the_release_keeps(cli, vanishing):
    for options, cause in [
        ([], '--accept "pensioners_vanish=REASON"'),
        (["--accept=pensioners_vanish"], "has no reason"),
        (["--accept=other=why"], "no such finding"),
    ]:
        refused = cli("publish", vanishing, *options)
        assert (refused.status, cause in refused.err) == (2, True)
    assert not (vanishing / "releases").exists()
    reason = "They moved to another fund"
    cli("publish", vanishing, f"--accept=pensioners_vanish={reason}", "--approved-by=the board")
    release = vanishing / "releases/2021"
    assert json.loads((release / "manifest.json").read_bytes())["accepted"] == [
        {"finding": "pensioners_vanish", "reason": reason, "by": "the board"}
    ]
    note = (release / "sign-off.txt").read_text(encoding="utf-8")
    assert f"Accepted by the board: {reason}" in note
    assert 'calendar = "gregorian"' in note
    assert cli("verify", vanishing).status == 0
    outside = cli("publish", vanishing, "--outside").out.strip()
    assert "`pensioners_vanish` (unsound)" in cli("table", outside).err


def test_vanished_pensioners_taken_for_dead_give_the_right_table(vanishing):
    add_settings(vanishing, '[register]\nvanished_pensioners = "dead"')
    assert "timelines" not in run(vanishing, "tabulate")
    assert men(vanishing)["ex"] == pytest.approx(CLEAN, abs=0.3)
    assert men(vanishing)["verdict"] == "qualified"


def test_deaths_with_no_pensioners_are_named_and_can_be_left_out(tmp_path):
    delivered(tmp_path, "no_pensioners")
    found = findings(tmp_path)["deaths_never_listed_alive"]
    assert (found["verdict"], "unlisted_deaths" in found["cure"]) == ("unsound", True)
    add_settings(tmp_path, '[register]\nunlisted_deaths = "leave-out"')
    run(tmp_path, "tabulate")
    cells = table(tmp_path, "exposure").query("decrement == 'death' and year > 2018")
    force = (0.0005 + 0.00003 * np.exp(0.098 * (cells["age"] + 0.5))) * np.where(
        cells["sex"] == "female", 0.6, 1
    )
    expected = force @ cells["central_exposure"]
    assert cells["events"].sum() == pytest.approx(expected, abs=3 * expected**0.5)
    assert "active_lives_only" in findings(tmp_path)


def test_an_extract_taken_at_mid_year_is_named_and_is_right_with_its_date(tmp_path):
    delivered(tmp_path, "half_year")
    (found,) = findings(tmp_path).values()
    assert (found["finding"], "as_of" in found["cure"]) == ("months_short_of_deaths", True)
    assert found["e60_without"] == pytest.approx(CLEAN, abs=0.3)
    add_settings(tmp_path, 'as_of = "2021-07-01"')
    run(tmp_path, "tabulate")
    assert men(tmp_path)["ex"] == pytest.approx(CLEAN, abs=0.3)
    assert findings(tmp_path) == {}


def test_changed_ids_stop_the_run_with_the_limit_beside_the_figure(tmp_path):
    with pytest.raises(GateError, match=r"ids_stop_matching` \(found 0.98\d*\), and the limit is"):
        delivered(tmp_path, "renumbered", years=(2019, 2020))


def test_undated_deaths_give_the_size_of_their_bias(tmp_path):
    found = findings(delivered(tmp_path, "undated_deaths"))["deaths_in_quarantine"]
    assert found["e60_without"] == pytest.approx(CLEAN, abs=0.3)
    assert (found["verdict"], "lifetally queries" in found["cure"]) == ("unsound", True)


def test_one_extract_says_that_late_reports_could_not_be_measured(tmp_path):
    (found,) = findings(delivered(tmp_path, "one_extract")).values()
    assert found["cause"].startswith("Late reports could not be measured")
    assert found["e60_without"] == pytest.approx(19.70, abs=0.6)
    assert men(tmp_path)["verdict"] == "qualified"
