"""Extracts and Delta tables on a real MinIO. The expected results are those of a local disk."""

import gzip
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pkgutil import resolve_name
from threading import Barrier

import pandas as pd
import pytest
from benchmarks.jobs import JOBS
from benchmarks.store import Store
from benchmarks.studies import Studies
from tests.deployment.cluster import cluster
from tests.deployment.conftest import call, from_conda_forge, require
from tests.membership.awkward_lives import awkward_extracts, line, periods_of
from tests.studies import OPEN_GATE, YEARLY, add_settings, run, stored, table, write_study

from lifetally import open_study
from lifetally.errors import InputError
from lifetally.study import load_study
from lifetally.warehouse.ownership import owned

pytestmark = pytest.mark.xdist_group("store")

EXTRACTS = "lake/ورودی ها"
CLUSTER = """
[engine]
name = "spark"
master = "spark://127.0.0.1:{port}"
jars = "{jars}"

[engine.spark]
"spark.executor.memory" = "1g"
"spark.sql.shuffle.partitions" = 2
"spark.hadoop.fs.defaultFS" = "s3a://lake"
"""


@pytest.fixture(scope="module")
def store(room, no_cloud):
    minio = Store(from_conda_forge(room / "minio", "minio-server") / "bin/minio", room)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in minio.variables.items():
            patch.setenv(name, value)
        try:
            minio.start()
            yield minio
        finally:
            minio.stop()


@pytest.fixture(scope="module")
def local(store, tmp_path_factory):
    """Two years of awkward lives, as text, gzip and Parquet: run on a disk, and then uploaded."""
    years = awkward_extracts(5, periods_of([1402, 1403], "persian"), "persian", lives=600)
    files = {
        f"{year}/part {n}.csv": [line(row, "persian") for row in rows[n::2]]
        for year, rows in years.items()
        for n in range(2)
    }
    study = write_study(tmp_path_factory.mktemp("local"), files, YEARLY + OPEN_GATE)
    packed, columnar = (study / f"extracts/{year}/part 1.csv" for year in years)
    packed.write_bytes(gzip.compress(packed.read_bytes()))
    pd.read_csv(columnar, dtype=str).to_parquet(columnar.with_suffix(".parquet"), index=False)
    columnar.unlink()
    run(study)
    store.upload(study / "extracts", EXTRACTS)
    return study


def on_store(folder, warehouse, extracts=EXTRACTS):
    folder.mkdir(exist_ok=True)
    settings = f'[extracts]\nfiles = "s3://{extracts}/{{year}}/*"\n{OPEN_GATE}'
    return write_study(folder, {}, f'{settings}[storage]\nwarehouse = "s3://{warehouse}"\n')


def assert_same_results(study, local):
    """They differ only in the names of the files."""
    found, expected = stored(study), stored(local)
    same = ["records", "merged", "quarantine", "changes", "exits", "spells", "exposure"]
    assert all(len(expected[name]) > 1 for name in same)
    assert [found[name] for name in same] == [expected[name] for name in same]
    pd.testing.assert_frame_equal(table(study, "exposure"), table(local, "exposure"))
    assert not list(study.rglob("*.parquet"))


def assert_no_key_in(store, *folders):
    files = [path for folder in folders for path in folder.rglob("*") if path.is_file()]
    keys = store.key.encode(), store.secret.encode()
    assert files
    assert not [path for path in files if any(key in path.read_bytes() for key in keys)]


def accepting_all(study):
    findings = table(study, "findings")["finding"].unique()
    return [f"--accept={name}=The lives are made up." for name in findings]


def test_a_study_on_the_store_is_run_published_and_recomputed(cli, store, local, tmp_path):
    store.upload(local / "extracts", "lake/all/in")
    study = on_store(tmp_path, "lake/all/warehouse", "lake/all/in")
    assert cli("check", study).status == 0
    run(study, "report")
    assert_same_results(study, local)
    assert not store.names("lake/all/warehouse/scratch")
    assert cli("queries", study).status == 0
    assert cli("publish", study, *accepting_all(study)).status == 0

    # A file that came later is no part of the release.
    store.write("lake/all/in/1403/late.csv", (local / "extracts/1402/part 0.csv").read_bytes())
    assert "s3://lake/all/in/1403/late.csv is new" in cli("status", study).out
    verified = cli("verify", study, "--recompute")
    assert "give the same tables again" in verified.out + verified.err
    assert not store.names("lake/all/warehouse/scratch")
    assert_no_key_in(store, study)

    store.files.delete_dir("lake/all/in/1403")
    run(study)
    assert any("extract=1403" in name for name in store.names("lake/all/warehouse/records"))
    assert cli("vacuum", study).status == 0
    assert not any("extract=1403" in name for name in store.names("lake/all/warehouse"))


def test_a_run_with_nothing_to_do_downloads_no_extract_but_sees_a_change(store, tmp_path):
    rows = [f"{n},male,1350/01/01,1380/01/01,active," for n in range(10**6, 10**6 + 200_000)]
    text = (write_study(tmp_path / "made", {"all": rows}) / "extracts/all").read_bytes()
    store.write("lake/large/1402/all.csv", text)
    study = on_store(tmp_path / "study", "lake/idle", "lake/large")
    sent = [store.bytes_sent()]
    for steps in (["ingest 1402"], []):
        assert run(study, "ingest") == steps
        sent.append(store.bytes_sent())
    assert sent[2] - sent[1] < len(text) / 10 < len(text) < sent[1] - sent[0]

    store.write("lake/large/1402/all.csv", text.replace(b"1350/01/01", b"1350/01/02", 1))
    assert run(study, "ingest") == ["ingest 1402"]


@pytest.mark.parametrize(
    ("places", "variables", "said"),
    [
        (("absent/warehouse", EXTRACTS), {}, "has no bucket absent"),
        (("lake/never", "absent/in"), {}, "has no bucket absent"),
        (("lake/never", "lake/absent"), {}, "no file matches"),
        (("lake/never", "me:password@lake/in"), {}, "the name of one bucket"),
        (
            ("lake/never", EXTRACTS),
            {"AWS_SECRET_ACCESS_KEY": "wrong-secret"},
            "refused the request",
        ),
        (("lake/never", EXTRACTS), {"AWS_ACCESS_KEY_ID": "wrong-key"}, "refused the request"),
        (("lake/never", EXTRACTS), {"AWS_ACCESS_KEY_ID": ""}, "set AWS_ACCESS_KEY_ID"),
    ],
)
def test_a_mistake_is_named_with_no_key(cli, store, local, tmp_path, places, variables, said):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        for command in ("check", "run"):
            outcome = cli(command, on_store(tmp_path, *places))
            assert (outcome.status, said in outcome.err) == (2, True), outcome.err
            assert not any(key in outcome.err for key in (store.key, store.secret, "wrong-"))


@pytest.mark.parametrize(
    "owner", ["lifetally.stages.ingest.spread", "lifetally.warehouse.delta.move"]
)
def test_after_the_store_has_gone_away_the_next_run_finishes(
    cli, store, local, tmp_path, monkeypatch, owner
):
    """It goes before the tasks read their files, or before a table is written."""
    study, going_on = on_store(tmp_path, f"lake/{tmp_path.name}"), resolve_name(owner)
    run(study, "ingest", years=[1402])

    def stopping(*arguments):
        store.stop()
        return going_on(*arguments)

    try:
        with monkeypatch.context() as patch:
            patch.setattr(owner, stopping)
            outcome = cli("run", study)
    finally:
        store.stop()
        store.start()
    assert outcome.status == 1
    assert f"the store at http://{store.address} does not answer" in outcome.err
    done = run(study)
    assert ("ingest 1402" in done, "ingest 1403" in done) == (False, True)
    assert_same_results(study, local)
    assert_no_key_in(store, study)


def test_two_studies_cannot_take_one_warehouse(cli, store, local, tmp_path):
    first = on_store(tmp_path / "first", "lake/one")
    run(first, "ingest", years=[1402])
    copy = shutil.copytree(first, tmp_path / "copy")
    for other in (on_store(tmp_path / "second", "lake/one"), copy):
        for command in ("run", "vacuum"):
            outcome = cli(command, other)
            assert (outcome.status, f"is taken by the study in {first}" in outcome.err) == (2, True)
    assert run(first, "ingest") == ["ingest 1403"]

    # A backup of the study does not describe the tables as they now are.
    shutil.rmtree(first)
    assert run(copy.rename(first), "ingest") == ["ingest 1402", "ingest 1403"]

    # The cure for a study that was moved.
    moved = first.rename(tmp_path / "moved")
    assert "delete all that is under s3://lake/one/" in cli("run", moved).err
    store.files.delete_dir("lake/one")
    assert run(moved, "ingest") == ["ingest 1402", "ingest 1403"]


def test_of_studies_that_begin_at_once_one_gets_the_warehouse(store, tmp_path):
    studies = [load_study(on_store(tmp_path / str(n), "lake/race")) for n in range(8)]
    together = Barrier(len(studies))

    def takes(study):
        together.wait()
        try:
            with owned(study):
                return True
        except InputError:
            return False

    with ThreadPoolExecutor(len(studies)) as pool:
        assert sum(pool.map(takes, studies)) == 1


def test_tables_are_built_again_when_they_move_to_the_store_and_back(store, local, tmp_path):
    study = shutil.copytree(local, tmp_path / "study")
    settings = (study / "study.toml").read_text()
    for storage in ('[storage]\nwarehouse = "s3://lake/moving"', ""):
        (study / "study.toml").write_text(settings + storage)
        assert "the setting `storage` changed" in open_study(study).status().to_csv()
        assert run(study, "ingest") == ["ingest 1402", "ingest 1403"]


def test_the_benchmark_runs_on_a_store_of_its_own(store, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{store.program.parent}{os.pathsep}{os.environ['PATH']}")
    studies = Studies(tmp_path, 2_000)
    figures = JOBS["store"](studies)
    assert (figures["ledger_errors"], figures["rows"] > 2_000) == (0, True)


@pytest.mark.java
def test_a_cluster_with_no_shared_disk_gives_the_local_results(store, local, tmp_path, room):
    require("unshare")
    study = on_store(tmp_path / "a study", "lake/cluster")
    # For the worker an empty disk covers the study's folder, and it is given no key.
    cover = (
        'mount -t tmpfs empty "$0" && exec env -u AWS_ACCESS_KEY_ID -u AWS_SECRET_ACCESS_KEY "$@"'
    )
    blind = ["unshare", "--mount", *["--map-root-user"] * bool(os.geteuid())]
    blind += ["sh", "-c", cover, study]
    assert call(*blind, "ls", study) == ""

    with cluster(tmp_path) as (start, port):
        master = start("master", "spark-master", "--webui-port", "0")
        add_settings(study, CLUSTER.format(port=port, jars=room / "jars"))
        call(sys.executable, "-m", "lifetally", "jars", room / "jars", "--s3")
        master.wait_for("I have been elected leader")
        size = "--cores", "2", "--memory", "1g", "--webui-port", "0"
        start("worker", "spark-worker", *size, within=blind)
        master.wait_for("Registering worker")
        job = start("job", sys.executable, "-m", "lifetally", "run", study, "--until", "expose")
        assert job.process.wait(timeout=3000) == 0, job.log.read_text()
    assert "Launching executor" in master.log.read_text()
    assert_same_results(study, local)
    assert not store.names("lake/cluster/scratch")
    assert_no_key_in(store, tmp_path)
    assert "dedupe 1403" in run(study, "dedupe", engine="embedded", again_from="dedupe")
    assert_same_results(study, local)
