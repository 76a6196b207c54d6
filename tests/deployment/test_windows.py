"""Every command on CPython for Windows, under Wine, in folders with spaces and Persian names."""

import io
import json
import os
import shutil

import pandas as pd
import pytest
from tests.conftest import ROOT
from tests.deployment.wine import Windows
from tests.studies import assert_same_exposure, copy_study, run, table

pytestmark = pytest.mark.xdist_group("windows")

STUDY = r"C:\اسناد من\مطالعه نمونه"


@pytest.fixture(scope="module")
def windows(room):
    system = Windows(room)
    try:
        system.install()
        system.boot()
        yield system
    finally:
        system.shut_down()


@pytest.fixture(scope="module")
def study(windows):
    """The demo, as Linux sees its folder."""
    said = windows.lifetally("demo", STUDY)
    assert rf"{STUDY}\results\report.html" in said
    assert "no way to hide the embedded engine's port" in said
    return windows.drive / "اسناد من/مطالعه نمونه"


def test_a_study_gives_the_exposure_that_it_gives_on_linux(study, tmp_path):
    shutil.copytree(study / "extracts", tmp_path / "extracts")
    shutil.copy(study / "study.toml", tmp_path)
    run(tmp_path)
    assert_same_exposure(table(study, "exposure"), table(tmp_path, "exposure"))
    assert not any(path.is_symlink() for path in study.rglob("*"))
    assert [path.name for path in study.parent.iterdir()] == [study.name]


def test_it_is_published_and_recomputed(windows, study):
    assert rf"{STUDY}\releases" in windows.lifetally("publish", STUDY)
    [manifest] = study.glob("releases/*/manifest.json")
    assert not any("\\" in name for name in json.loads(manifest.read_bytes())["inputs"])
    assert "give the same tables again" in windows.lifetally("verify", STUDY, "--recompute")
    windows.lifetally("diff", STUDY, manifest.parent.name, "results")


def test_the_operators_and_the_auditors_commands(windows, study):
    assert "up to date" in windows.lifetally("status", STUDY)
    exported = pd.read_csv(io.StringIO(windows.lifetally("export", STUDY, "ledger")))
    pd.testing.assert_frame_equal(exported, table(study, "ledger"))
    windows.lifetally("audit", STUDY)
    windows.lifetally("queries", STUDY)
    assert any(study.glob("queries/*.xlsx"))
    assert "Freed" in windows.lifetally("vacuum", STUDY)


def test_a_users_files_on_another_drive_are_read_traced_and_watched(windows, cases):
    drive = windows.another_drive("e:")
    folder = copy_study(cases / "files/same/windows_1256", drive / "داده ها")
    (folder / "study.toml").unlink()
    windows.lifetally("init", r"E:\داده ها")
    (windows.drive / "صندوق").mkdir()
    settings = "[extracts]\nfiles = 'E:\\داده ها\\extracts\\{year}\\*'\n"
    (windows.drive / "صندوق/study.toml").write_text(settings, encoding="utf-8-sig", newline="\r\n")
    assert "داده ها" in windows.lifetally("check", "صندوق")
    assert "members.csv" in windows.lifetally("trace", "صندوق", "0071000011")
    windows.lifetally("run", "صندوق", "--until", "expose")
    expected = pd.read_csv(cases / "files/expected.csv")
    assert_same_exposure(table(windows.drive / "صندوق", "exposure"), expected)

    # Written over in place, with the size and the time that it had.
    file = folder / "extracts/1402/members.csv"
    before = file.stat()
    file.write_bytes(file.read_bytes().replace(b"0071000011", b"0071000911"))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "members.csv changed" in windows.lifetally("status", "صندوق")


def test_the_actuarys_commands(windows, study):
    shutil.copy(ROOT / "examples/data/sso_experience_1390_1393.csv", windows.drive / "تجربه ما.csv")
    series = "تجربه ما.csv", "--sex", "male", "--events", "deaths", "--exposure", "death_exposure"
    windows.lifetally("graduate", *series, "--initial", "--year", "1392", "--chart", "نمودار.svg")
    assert (windows.drive / "نمودار.svg").stat().st_size
    windows.lifetally("table", "TD 88-90", "--output", "جدول عمر.csv")
    policy = "term", "--age", "40", "--term", "10", "--interest", "10%"
    windows.lifetally("price", *policy, "--table", "جدول عمر.csv")
    # Gompertz's law, with rates that fall by 2% a year.
    rows = [
        (year, age, round(1000 * 1.1 ** (age - 60) * 0.98 ** (year - 2000)), 100_000)
        for year in range(2000, 2020)
        for age in range(60, 80)
    ]
    history = pd.DataFrame(rows, columns=["year", "age", "deaths", "exposure"])
    history.to_csv(windows.drive / "فوت.csv", index=False)
    assert "2021,60," in windows.lifetally("forecast", "فوت.csv", "--model", "lc", "--horizon", "2")
    assert "نیست" in windows.lifetally("run", "نیست", status=2)
