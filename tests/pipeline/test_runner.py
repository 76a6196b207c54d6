"""Reruns: only what is stale is done, and any road ends in the same tables."""

import json
import os
import random
import shutil
import stat
import subprocess
import sys

import pandas as pd
import pytest
from tests.membership.awkward_lives import awkward_extracts, line, periods_of
from tests.studies import (
    OPEN_GATE,
    YEARLY,
    add_settings,
    copy_study,
    run,
    set_settings,
    stored,
    table,
    write_study,
)

from lifetally.hashes import hash_folder
from lifetally.stages.names import Stage
from lifetally.warehouse import delta, schemas
from lifetally.warehouse.lock import locked
from lifetally.warehouse.runlog import last_entry

pytestmark = pytest.mark.xdist_group("runner")
ACTIVE = "{},male,1360/01/01,1390/01/01,active,"


@pytest.fixture(scope="module")
def finished(cases, tmp_path_factory):
    folder = copy_study(cases / "timeline", tmp_path_factory.mktemp("finished"))
    run(folder, "report")
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return copy_study(finished, tmp_path / "study")


def test_nothing_is_done_when_files_were_only_copied_or_touched(study):
    (study / "extracts/1402/members.csv").touch()
    assert run(study, "report") == []


def test_a_change_that_keeps_a_files_size_and_time_is_noticed(study):
    run(study, "ingest")
    path = study / "extracts/1404/members.csv"
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(b"1404/02/20", b"1404/02/21"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run(study, "ingest") == ["ingest 1404"]


@pytest.mark.slow
def test_a_changed_graduation_setting_imports_no_engine(study):
    add_settings(study, "[graduation]\nlate_reports = false")
    code = (
        "import sys; from tests.studies import run; from pathlib import Path;"
        "print(run(Path(sys.argv[1]), 'report'), {'pyspark', 'pysail'} & set(sys.modules))"
    )
    said = subprocess.check_output([sys.executable, "-c", code, study], text=True)
    assert said.strip() == "['graduate', 'tabulate', 'price', 'report'] set()"


def test_a_new_year_scans_no_earlier_year_again_although_it_restates_one(cli, study):
    rows = (study / "extracts/1404/members.csv").read_text().splitlines()[1:]
    rows[0] = "0071000001,male,1361/01/01,1385/01/01,dead,1403/06/06"
    write_study(study, {"1405/members.csv": rows}, (study / "study.toml").read_text())
    status = cli("status", study).out
    assert "ingest 1404,current" in status
    assert "ingest 1405,stale,not done yet" in status
    assert "expose 1402,current" in status
    deaths = table(study, "exposure").query("year == 1403 and decrement == 'death'")["events"].sum()
    yearly = [step for step in run(study) if step[-1].isdigit()]
    own = ["ingest 1405", "dedupe 1405", "validate 1405", "link 1404"]
    assert yearly == [*own, "expose 1405"]
    restated = table(study, "exposure").query("year == 1403 and decrement == 'death'")
    assert restated["events"].sum() == deaths + 1


def test_status_names_the_file_and_the_setting_that_changed(cli, study):
    assert "Everything is up to date" in cli("status", study).err
    with (study / "extracts/1403/members.csv").open("a") as file:
        file.write(ACTIVE.format(5) + "\n")
    set_settings(study, age_basis="policy")
    before = hash_folder(study)
    status = cli("status", study).out
    assert "ingest 1403,stale,extracts/1403/members.csv changed" in status
    assert "expose 1404,stale,the setting `age_basis` changed" in status
    assert hash_folder(study) == before


def test_year_and_from_choose_what_is_done_again(cli, study):
    assert run(study, "dedupe", again_from=Stage.ingest, years=[1403]) == [
        "ingest 1403",
        "dedupe 1403",
    ]
    assert run(study, "price", again_from=Stage.tabulate) == ["tabulate", "price"]
    again = cli("run", study, "--force", "--until", "ingest", "--year", "1403-1404").err
    assert [year for year in (1402, 1403, 1404) if f"ingest {year}" in again] == [1403, 1404]
    refused = cli("run", study, "--year", 1399)
    assert refused.status == 2
    assert "1402, 1403, 1404" in refused.err


@pytest.mark.slow
def test_a_removed_extract_leaves_no_row_and_after_a_vacuum_no_file(cli, study):
    shutil.rmtree(study / "extracts/1404")
    run(study)
    for kept in (schemas.RECORDS, schemas.MERGED, schemas.TALLY, schemas.LEDGER):
        assert set(delta.read(study / "warehouse", kept)["extract"]) == {1402, 1403}
    before = stored(study)
    assert list(study.glob("warehouse/*/extract=1404/*.parquet"))
    assert cli("vacuum", study).status == 0
    assert not list(study.glob("warehouse/*/extract=1404/*.parquet"))
    assert stored(study) == before


@pytest.mark.slow
def test_what_was_deleted_or_edited_by_hand_is_made_again(study):
    before = (study / "results/exposure.csv").read_bytes()
    (study / "results/exposure.csv").write_text("edited")
    shutil.rmtree(study / "warehouse/quarantine")
    assert run(study, "report") == ["validate 1402", "validate 1403", "validate 1404", "report"]
    assert (study / "results/exposure.csv").read_bytes() == before


def test_a_stopped_run_writes_its_audit_and_changes_no_result(cli, study):
    before = hash_folder(study / "results")
    with (study / "extracts/1404/members.csv").open("a") as file:
        file.writelines(f"{n},male,,1390/01/01,active,\n" for n in range(1, 5))
    for _ in range(2):
        stopped = cli("run", study)
        assert stopped.status == 3
        assert "extract 1404 fails `too_many_quarantined` (found 0.266667)" in stopped.err
        assert "`lifetally queries`" in stopped.err
    assert hash_folder(study / "results") == before
    assert json.loads((study / "audit/provenance.json").read_text())["gate"] == "stopped"
    assert pd.read_csv(study / "audit/ledger.csv")["rows_quarantined"].sum() == 4
    assert pd.read_csv(study / "warehouse/previous_audit/ledger.csv")["rows_read"].sum() == 51
    assert cli("export", study, "exposure").out == (study / "results/exposure.csv").read_text()
    assert "newer than the one in results/" in cli("export", study, "ledger").err
    audit = cli("audit", study)
    assert (audit.status, audit.out.strip()) == (0, str(study / "audit/audit.html"))


def test_a_second_run_is_told_who_holds_the_study(cli, study):
    with locked(study / "warehouse"):
        second = cli("run", study)
    assert second.status == 1
    assert f"process {os.getpid()}, since 20" in second.err


@pytest.mark.parametrize("command", ["run", "status", "vacuum", "audit", "queries"])
def test_a_warehouse_of_a_newer_format_is_refused_untouched(cli, study, command):
    (study / "warehouse/state.json").write_text('{"format": 3, "steps": "of another shape"}')
    before = hash_folder(study)
    refused = cli(command, study)
    assert refused.status == 2
    assert "format 3" in refused.err
    assert hash_folder(study) == before


def test_the_run_log_says_who_did_what_with_which_files(finished):
    entry = last_entry(finished / "warehouse")
    assert entry.outcome == "done"
    assert entry.inputs == {
        f"extracts/{name}": value for name, value in hash_folder(finished / "extracts").items()
    }
    assert (entry.settings["age_basis"], entry.versions["pyspark"]) == ("birthday", "4.2.0")
    assert (entry.steps[0].step, entry.steps[0].counts["rows"]) == ("ingest 1402", 24)
    assert entry.table_versions["records"] == 3  # made empty, then one write for each year
    assert stat.S_IMODE((finished / "warehouse").stat().st_mode) == 0o700


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_any_sequence_of_runs_ends_in_the_tables_of_one_run_from_nothing(tmp_path, seed):
    chance, years = random.Random(seed), [1401, 1402, 1403, 1404]
    deliveries = [awkward_extracts(s, periods_of(years, "persian"), "persian", 60) for s in (1, 2)]
    worked, basis, rows_per_life = tmp_path / "worked", "birthday", 10

    def deliver(year, name):
        rows = chance.sample(chance.choice(deliveries)[year], 40)
        return {f"{year}/{name}.csv": [line(row, "persian") for row in rows]}

    def settings():
        limits = f"[limits]\nmax_rows_per_life = {rows_per_life}\n"
        return f'age_basis = "{basis}"\n{YEARLY}{OPEN_GATE}{limits}'

    write_study(worked, deliver(1402, "a") | deliver(1403, "a") | deliver(1404, "b"), settings())
    run(worked)
    for _ in range(7):
        files, move = sorted(worked.glob("extracts/*/*")), chance.choice("dddrrbl")
        if move == "r" and len(files) > 1:
            gone = chance.choice(files)
            gone.unlink()
            if not any(gone.parent.iterdir()):
                gone.parent.rmdir()
        basis = chance.choice(["calendar", "policy"]) if move == "b" else basis
        rows_per_life = chance.randint(1, 3) if move == "l" else rows_per_life
        new = deliver(chance.choice(years), chance.choice("ab")) if move == "d" else {}
        write_study(worked, new, settings())
        year = int(chance.choice(sorted(worked.glob("extracts/*"))).name)
        until = chance.choice(["ingest", "validate", "expose", "expose"])
        run(worked, until, years=chance.choice([(), [year]]))
    run(worked, "graduate")

    fresh = tmp_path / "fresh"
    shutil.copytree(worked / "extracts", fresh / "extracts")
    run(write_study(fresh, {}, settings()), "graduate")
    assert stored(worked) == stored(fresh)
    assert len(table(fresh, "exposure")) > 50


@pytest.mark.slow
def test_a_persons_own_files_are_neither_lost_nor_published(cli, study):
    (study / "results/notes").mkdir()
    (study / "results/notes/board.csv").write_text("mine")
    assert run(study, "report") == []
    assert run(study, "report", again_from=Stage.report) == ["audit", "report"]
    assert (study / "results/notes/board.csv").read_text() == "mine"
    assert cli("publish", study).status == 0
    assert not (study / "releases/1404/notes").exists()

    shutil.rmtree(study / "results")
    (study / "results").mkdir()
    (study / "results/exposure.csv").write_text("from another tool")
    assert "Move the folder aside" in cli("run", study).err
    assert (study / "results/exposure.csv").read_text() == "from another tool"
