import shutil

import pytest
from tests.extracts.studies import ROWS, VALUES, records, text, values

from lifetally.study import load_study


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        (["extracts/1402/a.csv", "extracts/1403/b.txt"], "extracts/{year}/*"),
        (['in "[x]"/a_1402.csv', 'in "[x]"/b 1403.csv'], 'in "?x?"/*{year}*'),
        (["sso 1402/a.csv", "sso 1403/a.csv"], "sso {year}/*"),
    ],
)
def test_the_study_that_it_writes_reads_the_extracts(cli, tmp_path, names, pattern):
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text(*ROWS))
    (tmp_path / names[0]).with_suffix(".pdf").write_text("%PDF")
    assert cli("init", tmp_path).status == 0
    study = load_study(tmp_path)
    assert study.extracts.files == pattern
    assert values(records(study)) == VALUES * 2


def test_it_leaves_numeric_codes_to_the_user(cli, cases, tmp_path):
    shutil.copytree(cases / "files/same/gzip_coded/extracts", tmp_path / "extracts")
    assert "does not declare" in cli("init", tmp_path).err
    assert "# TO DO: extracts/1402/members.csv.gz" in (tmp_path / "study.toml").read_text()
    assert cli("check", tmp_path).status == 2


def test_a_history_file_gets_its_calendar_and_a_question_about_its_period(cli, tmp_path):
    (tmp_path / "register_1995-2009.csv").write_text(text("1,F,1940-04-04,1998-12-02,active,"))
    assert "`covers`" in cli("init", tmp_path).err
    study = tmp_path / "study.toml"
    assert load_study(study).calendar == "gregorian"
    study.write_text(study.read_text().replace("# covers", "covers"))
    assert cli("check", study).status == 0


def test_it_replaces_a_study_only_when_forced(cli, tmp_path):
    (tmp_path / "1402.csv").write_text(text(*ROWS))
    (tmp_path / "study.toml").write_text("mine")
    assert cli("init", tmp_path).status == 2
    assert (tmp_path / "study.toml").read_text() == "mine"
    assert cli("init", tmp_path, "--force").status == 0
    assert cli("check", tmp_path).status == 0


def test_a_folder_with_no_extracts_is_refused(cli, tmp_path):
    assert "holds no extracts" in cli("init", tmp_path).err
    assert "no such folder" in cli("init", tmp_path / "absent").err
