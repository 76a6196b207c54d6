import io
import json
import shutil

import pandas as pd
import pytest
from tests.studies import add_settings, copy_study, run, set_settings

from lifetally.hashes import hash_folder, sha256

pytestmark = pytest.mark.xdist_group("releases")


@pytest.fixture(scope="module")
def until_1403(cases, tmp_path_factory):
    folder = copy_study(cases / "timeline", tmp_path_factory.mktemp("until_1403"))
    shutil.move(folder / "extracts/1404", folder / "next")
    run(folder, "report")
    return folder


@pytest.fixture
def study(cli, until_1403, tmp_path):
    folder = copy_study(until_1403, tmp_path / "study")
    assert cli("publish", folder).out.strip() == str(folder / "releases/1403")
    return folder


def rewrite(path, old, new):
    assert old in path.read_text()
    path.chmod(0o644)
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_release_is_the_results_with_the_hash_of_every_input(cli, study):
    manifest = json.loads((study / "releases/1403/manifest.json").read_text())
    assert hash_folder(study / "results").items() <= manifest["files"].items()
    assert manifest["inputs"] == {
        f"extracts/{name}": sha for name, sha in hash_folder(study / "extracts").items()
    }
    assert cli("verify", study).status == 0


@pytest.mark.slow
def test_publishing_again_adds_nothing_and_a_name_is_never_reused(cli, study):
    assert cli("publish", study).status == 0
    assert [path.name for path in (study / "releases").iterdir()] == ["1403"]
    set_settings(study, name="Renamed")
    assert "not up to date" in cli("publish", study).err
    run(study, "report")
    before = hash_folder(study / "releases")
    for option, cause in [
        ("--name=1403", "never changed"),
        ("--name=../out", "is a path"),
        ("--name=a b", "cannot name"),
        ("--name=results", "something else to `diff`"),
        ("--run=earlier", "approved"),
    ]:
        refused = cli("publish", study, option)
        assert (refused.status, cause in refused.err) == (2, True)
    assert hash_folder(study / "releases") == before
    assert cli("publish", study).out.strip().endswith("1403-2")


def test_a_changed_a_missing_and_an_added_file_are_each_named(cli, study):
    release = study / "releases/1403"
    rewrite(release / "ledger.csv", ",24,", ",25,")
    (release / "report.html").unlink()
    (release / "notes.txt").write_text("")
    refused = cli("verify", study, "1403")
    assert refused.status == 2
    for cause in ("ledger.csv has been changed", "report.html is missing", "notes.txt is not in"):
        assert cause in refused.err


def test_a_release_of_a_newer_format_is_refused(cli, study):
    rewrite(study / "releases/1403/manifest.json", '"format": 1', '"format": 2')
    assert "format 2" in cli("verify", study).err
    assert "format 2" in cli("diff", study, "1403").err


@pytest.mark.slow
def test_a_release_is_recomputed_as_it_was_although_the_study_has_moved_on(cli, study):
    shutil.move(study / "next", study / "extracts/1404")
    set_settings(study, age_basis="policy")
    add_settings(study, "[limits]\nmax_age = 50")
    before = hash_folder(study / "warehouse/stages")
    verified = cli("verify", study, "--recompute")
    assert (verified.status, "the same tables again" in verified.err) == (0, True)
    assert hash_folder(study / "warehouse/stages") == before

    rewrite(study / "extracts/1402/members.csv", "1361/01/01", "1361/01/02")
    assert (
        "1402/members.csv is missing, or is not the file" in cli("verify", study, "--recompute").err
    )


@pytest.mark.slow
def test_recomputing_catches_a_table_that_was_changed_with_its_manifest(cli, study):
    path = study / "releases/1403/exposure.csv"
    old = sha256(path)
    rewrite(path, "death,0,186,", "death,1,186,")
    rewrite(path.with_name("manifest.json"), old, sha256(path))
    assert cli("verify", study).status == 0
    refused = cli("verify", study, "--recompute")
    assert refused.status == 2
    assert "exposure.csv differs from its recomputation in events." in refused.err


@pytest.mark.slow
def test_a_changed_table_outside_the_study_is_named_and_the_release_is_not_blamed(cli, study):
    standard = study.parent / "standard.csv"
    standard.write_text("age,qx\n40,0.01\n41,1\n")
    add_settings(study, f'[tables]\nstandard = "{standard}"')
    run(study, "report")
    assert cli("publish", study, "--name=own").status == 0
    assert cli("verify", study, "own", "--recompute").status == 0
    rewrite(standard, "0.01", "0.02")
    refused = cli("verify", study, "own", "--recompute")
    assert refused.status == 2
    assert f"{standard} is not the file" in refused.err


@pytest.mark.slow
def test_diff_shows_the_death_and_the_exposure_that_a_late_report_restates(cli, study):
    assert "0 figures moved" in cli("diff", study).err
    shutil.move(study / "next", study / "extracts/1404")
    run(study, "report")
    assert cli("diff", study, "previous").out == cli("diff", study, "1403", "results").out
    moved = pd.read_csv(io.StringIO(cli("diff", study).out))
    restated = moved.query("year < 1404 and state == 'active' and sex == 'male'")
    changes = restated.fillna("").set_index(["measure", "year", "decrement"])["change"]
    # Life 12, born on 08/08, died on 1402/04/01: it loses 271 days of 1402 and all of 1403.
    assert changes.to_dict() == pytest.approx(
        {
            ("exits", 1402, "death"): 1,
            ("exposure", 1402, ""): -271 / 365,
            ("exposure", 1403, ""): -(223 / 365 + 143 / 366),
        }
    )


def test_a_release_records_who_approved_it_and_when(cli, study):
    by = "--approved-by=بیم‌سنج"
    for wrong in (["--approved-at=2025-04-20"], [by, "--approved-at=1404-01-31"]):
        assert cli("publish", study, "--name=signed", *wrong).status == 2
    cli("publish", study, "--name=signed", by, "--approved-at=2025-04-20T09:30+03:30")
    manifest = json.loads((study / "releases/signed/manifest.json").read_bytes())
    assert manifest["approval"] == {"by": "بیم‌سنج", "at": "2025-04-20T06:00:00+00:00"}
