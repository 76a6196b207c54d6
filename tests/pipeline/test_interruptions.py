"""A run that dies leaves the last results whole, and the next run finishes the job."""

import multiprocessing
import random
import signal

import pytest
from tests.pipeline.mishaps import die, die_after_writing_records, run_out_of_space
from tests.studies import copy_study, run, stored

from lifetally.errors import LifetallyError
from lifetally.hashes import hash_folder
from lifetally.stages import ingest
from lifetally.stages.names import Stage
from lifetally.warehouse import atomic
from lifetally.warehouse.state import load_state

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("interruptions")]
LATE_DEATH = "0071000001,male,1361/01/01,1385/01/01,dead,1402/07/07\n"


def tables_in(folder):
    return {name: sha for name, sha in hash_folder(folder).items() if name.endswith(".csv")}


def restate(folder):
    with (folder / "extracts/1404/members.csv").open("a") as file:
        file.write(LATE_DEATH)
    return folder


@pytest.fixture(scope="module")
def before(cases, tmp_path_factory):
    folder = copy_study(cases / "timeline", tmp_path_factory.mktemp("before"))
    run(folder, "report")
    return folder


@pytest.fixture(scope="module")
def after(before, tmp_path_factory):
    folder = restate(copy_study(before, tmp_path_factory.mktemp("after")))
    run(folder, "report")
    assert tables_in(folder / "results") != tables_in(before / "results")
    return folder


def in_a_new_process(target, *arguments):
    """Each child is forked from a server that has done the slow imports, and nothing else."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["great_expectations", "tests.studies", "altair"])
    child = context.Process(target=target, args=arguments)
    child.start()
    child.join(600)
    return child.exitcode


def assert_whole_then_finished(study, before, after):
    assert tables_in(study / "results") in (tables_in(f / "results") for f in (before, after))
    assert (study / "results/report.html").read_text().rstrip().endswith("</html>")
    run(study, "report")
    assert tables_in(study / "results") == tables_in(after / "results")
    assert stored(study) == stored(after)


def test_a_run_killed_again_and_again_loses_nothing(before, after, tmp_path):
    """Each run dies a little further on, until one gets through."""
    study, chance, kills = restate(copy_study(before, tmp_path)), random.Random(1), 0
    whole = [tables_in(folder / "results") for folder in (before, after)]
    renames, done = 3, None
    while code := in_a_new_process(die, study, renames, chance.choice([0, 0, 0.03])):
        assert code == -signal.SIGKILL
        assert tables_in(study / "results") in whole
        # A step that commits many files is only passed by a run that lives longer.
        done, earlier = load_state(study / "warehouse").steps, done
        renames = renames * (done == earlier) + chance.randint(5, 12)
        kills += 1
    assert kills >= 10
    assert_whole_then_finished(study, before, after)


def test_a_change_that_is_taken_back_after_a_kill_leaves_no_trace(before, tmp_path):
    study = restate(copy_study(before, tmp_path))
    assert in_a_new_process(die_after_writing_records, study) == -signal.SIGKILL
    original = (before / "extracts/1404/members.csv").read_bytes()
    (study / "extracts/1404/members.csv").write_bytes(original)
    assert run(study, "report") == ["ingest 1404"]
    assert stored(study) == stored(before)


@pytest.mark.parametrize("limit", [1_000, 200_000])
def test_a_full_disk_ends_with_a_message_and_loses_nothing(before, after, tmp_path, limit):
    study = restate(copy_study(before, tmp_path))
    assert in_a_new_process(run_out_of_space, study, limit) == 1
    assert_whole_then_finished(study, before, after)


def test_a_file_that_changes_while_it_is_read_is_not_kept(before, after, tmp_path, monkeypatch):
    study, plan_pieces = copy_study(before, tmp_path), ingest.plan_pieces

    def plan_then_change(*arguments):
        plan = plan_pieces(*arguments)
        restate(study)
        return plan

    with monkeypatch.context() as patch:
        patch.setattr(ingest, "plan_pieces", plan_then_change)
        with pytest.raises(LifetallyError, match=r"1404/members\.csv changed while"):
            run(study, "report", again_from=Stage.ingest, years=[1404])
    assert_whole_then_finished(study, before, after)


def test_where_folders_cannot_be_swapped_a_kill_between_renames_is_mended(tmp_path, monkeypatch):
    monkeypatch.setattr(atomic, "_exchange", lambda *_: False)
    (tmp_path / ".results.old").mkdir()
    (tmp_path / ".results.old/table.csv").write_text("last")
    with atomic.replacing_folder(tmp_path / "results") as draft:
        assert (tmp_path / "results/table.csv").read_text() == "last"
        (draft / "table.csv").write_text("next")
    assert hash_folder(tmp_path).keys() == {"results/table.csv"}
    assert (tmp_path / "results/table.csv").read_text() == "next"
