import shutil

import pytest

from lifetally.errors import InputError
from lifetally.simulation import simulate

ONE_YEAR, TWO_YEARS = range(1390, 1391), range(1390, 1392)


def snapshot(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("two"), 100, 1, years=TWO_YEARS).study.parent


@pytest.fixture
def earlier(simulated, tmp_path):
    return shutil.copytree(simulated, tmp_path / "earlier")


def assert_refused_and_untouched(folder, cause, **options):
    before = snapshot(folder)
    with pytest.raises(InputError, match=cause):
        simulate(folder, 100, 2, **options)
    assert snapshot(folder) == before


@pytest.mark.parametrize(
    "name", ["study.toml", "extracts/1402/members.csv", "truth/forces.csv", "truth/manifest.json"]
)
def test_somebodys_own_study_is_refused(tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("simulated = true\n")
    assert_refused_and_untouched(tmp_path, "not from a simulation")


def test_an_extract_added_to_a_simulation_is_refused(earlier):
    (earlier / "extracts/1391/real.csv").write_text("policy_id\n")
    assert_refused_and_untouched(earlier, r"real\.csv is not from a simulation")


def test_a_link_to_somebodys_extracts_is_refused(earlier, tmp_path):
    (tmp_path / "real").mkdir()
    (earlier / "extracts/1392").symlink_to(tmp_path / "real")
    assert_refused_and_untouched(earlier, "1392 is not from a simulation")


def test_a_simulated_extract_that_was_edited_is_refused(earlier):
    path = earlier / "extracts/1390/active.csv"
    path.write_bytes(path.read_bytes().replace(b"/01/", b"/02/"))
    assert_refused_and_untouched(earlier, r"active\.csv has changed")


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="is a file"):
        simulate(tmp_path / "notes", 100, 1)


def test_a_second_simulation_replaces_the_first_whole_and_nothing_else(earlier, tmp_path):
    for folder in (earlier, tmp_path / "fresh"):
        (folder / "results").mkdir(parents=True)
        (folder / "results/notes.txt").write_text("mine")
        simulate(folder, 120, 2, years=ONE_YEAR)
    assert snapshot(earlier) == snapshot(tmp_path / "fresh")
    assert (earlier / "results/notes.txt").read_text() == "mine"


def test_an_edited_study_file_is_kept_unless_the_extracts_would_no_longer_fit_it(earlier):
    edited = (earlier / "study.toml").read_text() + '\n[engine]\nmemory = "1GB"\n'
    (earlier / "study.toml").write_text(edited)
    for _ in range(2):
        simulate(earlier, 100, 2, years=ONE_YEAR)
        assert (earlier / "study.toml").read_text() == edited
    assert_refused_and_untouched(earlier, r"study\.toml has changed", history=True)


def test_an_interrupted_simulation_leaves_the_earlier_one_whole(earlier):
    def interrupt(share):
        raise KeyboardInterrupt

    before = snapshot(earlier)
    with pytest.raises(KeyboardInterrupt):
        simulate(earlier, 100, 2, progress=interrupt)
    assert snapshot(earlier) == before


def test_a_study_too_large_for_the_disk_is_refused_at_once(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**9)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.raises(InputError, match=r"need about 2\.5 GB.*1\.0 GB free"):
        simulate(tmp_path / "new" / "study", 12_000_000, 1)
