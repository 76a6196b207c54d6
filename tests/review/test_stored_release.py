"""A release as version 0.1.0 published it, with the simulated study that it was made from.

The study is `lifetally simulate --lives 4000 --years 1390-1391 --no-defects`. To keep the file
small, the two HTML pages and the workbook were left out when the release was published.
"""

import io
import tarfile

import pandas as pd
import pytest
from tests.studies import add_settings


@pytest.fixture(params=["0.1.0"])
def study(request, cases, tmp_path):
    with tarfile.open(cases / "stored" / f"release-{request.param}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def test_it_verifies_until_a_file_is_changed(cli, study):
    assert cli("verify", study, "1391").status == 0
    (study / "releases/1391/premiums.csv").write_text("")
    assert "premiums.csv has been changed" in cli("verify", study, "1391").err


def test_its_life_table_is_read_by_the_table_command(cli, study):
    stored = pd.read_csv(study / "releases/1391/life_tables.csv")
    stored = stored.query("state == 'all' and sex == 'all'")
    read = pd.read_csv(io.StringIO(cli("table", study / "releases/1391").out))
    assert read.age.tolist() == stored.age.tolist()
    assert read.ex.tolist() == pytest.approx(stored.ex.tolist(), rel=1e-6)


@pytest.mark.slow
def test_recomputing_gives_its_tables_again(cli, study):
    assert len(pd.read_csv(study / "releases/1391/premiums.csv")) > 0
    verified = cli("verify", study, "1391", "--recompute")
    assert (verified.status, "the same tables again" in verified.err) == (0, True), verified.err


@pytest.mark.slow
def test_new_results_with_another_closure_differ_from_it_but_not_in_exposure(cli, study):
    add_settings(study, '[tables]\nclosure = "denuit-goderniaux"')
    assert cli("run", study).status == 0
    moved = pd.read_csv(io.StringIO(cli("diff", study, "1391", "results").out))
    assert not moved.empty
    assert not {"exits", "exposure"} & set(moved["measure"])


@pytest.mark.slow
def test_recomputing_names_the_corrected_rule_that_finds_a_lost_death(cli, cases, tmp_path):
    """Of its two lives, one is missing from 1402, and the next extract dates its death there."""
    with tarfile.open(cases / "stored" / "release-0.1.0-dropped.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    assert cli("verify", tmp_path).status == 0
    verified = cli("verify", tmp_path, "--recompute")
    assert verified.status == 2
    assert "Rule 2 of exposure was corrected" in verified.err
    assert "Deaths added: 1." in verified.err
