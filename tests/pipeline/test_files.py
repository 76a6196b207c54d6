"""Files as they arrive, and mistakes in the study, through the whole command."""

import io
import subprocess
import sys

import pandas as pd
import pytest
from tests.conftest import ROOT
from tests.studies import YEARLY, assert_same_exposure, copy_study, run, table, write_study

FORMS = sorted(path.name for path in (ROOT / "tests/cases/files/same").iterdir())
CAUSES = {
    "cut_short": "24",
    "ids_rounded": "rounded",
    "sex_codes_undeclared": "[codes.sex]",
    "wrong_calendar": "Gregorian",
    "no_birth_column": "birth_date",
    "header_only": "no rows",
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_each_form_of_an_extract_gives_the_same_exposure(cli, cases, tmp_path, form):
    copy_study(cases / "files/same" / form, tmp_path)
    assert cli("run", tmp_path / "study.toml", "--until", "expose").status == 0
    exposure = pd.read_csv(io.StringIO(cli("export", tmp_path / "study.toml", "exposure").out))
    assert_same_exposure(exposure, pd.read_csv(cases / "files/expected.csv"))
    assert table(tmp_path, "ledger")[["rows_read", "rows_quarantined"]].sum().tolist() == [24, 0]


@pytest.mark.parametrize("case", CAUSES)
def test_a_file_that_cannot_be_trusted_is_refused_with_its_cause(cli, cases, tmp_path, case):
    refused = cli("run", copy_study(cases / "files/refused" / case, tmp_path))
    assert refused.status == 2
    assert CAUSES[case] in refused.err
    assert "1402" in refused.err
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_all_mistakes_are_named_at_once_before_any_engine_starts(cases, tmp_path):
    copy_study(cases / "files/refused/no_birth_column", tmp_path, age_basis="nearest", nmae="x")
    with (tmp_path / "study.toml").open("a") as file:
        file.write('[gate]\nmax_quarantined = 5\n[engine]\nmemory = "lots"\n')
    code = (
        "import atexit, sys; from lifetally.cli import main;"
        "atexit.register(lambda: print({'pyspark', 'pysail'} & set(sys.modules))); main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, "run", tmp_path], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout.strip()) == (2, "set()")
    assert "5 problems" in done.stderr
    for cure in (
        "Did you mean `name`?",
        "'policy'",
        "less than or equal to 1",
        '"2GB"',
        "birth_date",
    ):
        assert cure in done.stderr


def test_a_missing_study_or_extract_is_refused(cli, tmp_path):
    assert "lifetally init" in cli("run", tmp_path).err
    (tmp_path / "study.toml").write_text(YEARLY)
    refused = cli("run", tmp_path)
    assert refused.status == 2
    assert "extracts/{year}/*" in refused.err
    assert [path.name for path in tmp_path.iterdir()] == ["study.toml"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1256"])
def test_a_study_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    from lifetally.study import load_study

    text = f'name = "جدول عمر"\n{YEARLY}'.replace("\n", "\r\n")
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    assert load_study(tmp_path).name == "جدول عمر"


@pytest.mark.slow
def test_without_policy_ids_each_row_is_a_life_and_none_is_followed(tmp_path):
    for year in (1402, 1403):
        (tmp_path / f"extracts/{year}").mkdir(parents=True)
        rows = "sex,birth_date,entry_date,status,status_date\n"
        rows += "male,1360/01/01,1390/01/01,active,\n" * 2
        (tmp_path / f"extracts/{year}/all.csv").write_text(rows)
    run(write_study(tmp_path, {}, YEARLY + "[columns]\npolicy_id = false\n"))
    exposure = table(tmp_path, "exposure").query("decrement == 'withdrawal'")
    assert exposure[["days", "events"]].to_numpy().tolist() == [[730, 0], [732, 0]]


@pytest.mark.slow
def test_a_study_in_which_no_one_is_exposed_runs_to_its_end(tmp_path):
    folder = tmp_path / "پوشهٔ my study #1 100%"
    run(write_study(folder, {"1402/all.csv": ["1,male,1340/1/1,1360/1/1,dead,1399/1/1"]}), "report")
    assert table(folder, "exposure").empty
    assert table(folder, "uncounted").to_numpy().tolist() == [[1402, "death", "before_study", 1]]


@pytest.mark.parametrize("name", ["a%20b", "draft [2]", "a|b", "a\\b"])
def test_a_path_that_delta_would_misread_is_refused(cli, cases, tmp_path, name):
    refused = cli("run", copy_study(cases / "files/same/clean", tmp_path / name))
    assert (refused.status, "Rename the folder" in refused.err) == (2, True)
