"""Java and the jars: fetching them, and what is said when they cannot be had."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from tests.studies import YEARLY, write_study

from lifetally.engine.jars import default_folder, spark_jars
from lifetally.engine.submit import submit_command
from lifetally.study import load_study

ONE_LIFE = {"1402/all.csv": ["1,male,1350/01/01,1380/01/01,active,"]}
SPARK = f'{YEARLY}[engine]\nname = "spark"\n'


@pytest.fixture
def published():
    return spark_jars(default_folder())


@pytest.fixture
def mirror(published, tmp_path):
    """A Maven repository in a folder."""
    for jar in published:
        artifact, version = jar.stem.rsplit("-", 1)
        folder = tmp_path / "mirror" / "io" / "delta" / artifact / version
        folder.mkdir(parents=True)
        shutil.copy(jar, folder)
    return tmp_path / "mirror"


@pytest.mark.parametrize(("variable", "place"), [("PATH", "the PATH"), ("JAVA_HOME", "JAVA_HOME")])
def test_without_java_the_message_says_what_to_do(cli, tmp_path, monkeypatch, variable, place):
    monkeypatch.delenv("JAVA_HOME", raising=False)
    monkeypatch.setenv(variable, str(tmp_path))
    outcome = cli("run", write_study(tmp_path, ONE_LIFE), "--master", "local[1]")
    assert outcome.status == 1
    assert all(words in outcome.err for words in ("Java 17", place, "--engine embedded"))


def test_a_master_is_refused_for_the_embedded_engine(cli, tmp_path):
    outcome = cli("run", write_study(tmp_path, ONE_LIFE), "--master=local", "--engine=embedded")
    assert outcome.status == 2
    assert "master is for Apache Spark" in outcome.err


@pytest.mark.java
@pytest.mark.slow
def test_jars_are_fetched_from_a_mirror_once(cli, mirror, published, tmp_path):
    folder = tmp_path / "delta jars"
    outcome = cli("jars", folder, "--repository", mirror.as_uri())
    assert outcome.out.splitlines() == [str(folder / jar.name) for jar in published]
    assert {jar.read_bytes() for jar in folder.iterdir()} == {j.read_bytes() for j in published}
    shutil.rmtree(mirror)
    assert cli("jars", folder, "--repository", mirror.as_uri()).out == outcome.out


@pytest.mark.java
@pytest.mark.slow
@pytest.mark.parametrize("harm", [Path.unlink, lambda jar: jar.write_bytes(b"another file")])
def test_a_mirror_without_the_published_jar_leaves_nothing_but_advice(cli, mirror, tmp_path, harm):
    for jar in mirror.rglob("*.jar"):
        harm(jar)
    settings = f'{SPARK}jars = "jars"\nrepository = "{mirror.as_uri()}"\n'
    study = write_study(tmp_path / "study", ONE_LIFE, settings)
    outcome = cli("run", study)
    assert outcome.status == 1
    assert "`lifetally jars DIR`" in outcome.err
    assert not any((study / "jars").iterdir())


@pytest.mark.java
def test_a_damaged_jar_is_named(cli, published, tmp_path):
    (tmp_path / published[0].name).write_bytes(published[0].read_bytes()[:1000])
    outcome = cli("jars", tmp_path)
    assert outcome.status == 1
    assert f"{published[0].name} is not the published jar" in outcome.err


@pytest.mark.java
def test_spark_submit_gets_the_studys_settings_and_keeps_the_delta_jars(published, tmp_path):
    own = '[engine.spark]\n"spark.jars" = "/own.jar"\n"spark.speculation" = false\n'
    write_study(tmp_path, ONE_LIFE, f'{SPARK}master = "local[3]"\nmemory = "1GB"\n{own}')
    program, *options, job, study = submit_command(load_study(tmp_path), "dedupe")
    settings = dict(option.split("=", 1) for option in options[1::2])
    assert settings["spark.jars"].split(",") == [*(jar.as_uri() for jar in published), "/own.jar"]
    assert (settings["spark.master"], settings["spark.speculation"]) == ("local[3]", "false")
    assert Path(program).is_file()
    assert '"--until", "dedupe"' in Path(job).read_text()
    assert study == str(tmp_path / "study.toml")


@pytest.mark.java
@pytest.mark.slow
def test_a_spark_that_cannot_start_leaves_its_words_in_the_log(tmp_path):
    write_study(tmp_path, ONE_LIFE, f'{SPARK}master = "nonsense"\n')
    command = [sys.executable, "-m", "lifetally", "run", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    log = tmp_path / "warehouse" / "engine.log"
    [message] = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (1, "")
    assert "Apache Spark did not start" in message
    assert str(log) in message
    assert "Master must" in log.read_text()


@pytest.mark.java
@pytest.mark.slow
def test_a_cluster_named_in_sparks_defaults_is_refused_a_path_that_it_would_misread(tmp_path):
    study = write_study(tmp_path / "a study", ONE_LIFE, SPARK)
    with socket.create_server(("127.0.0.1", 0)) as master:
        address = f"spark://127.0.0.1:{master.getsockname()[1]}"
        (tmp_path / "spark-defaults.conf").write_text(f"spark.master {address}\n")
        done = subprocess.run(
            [sys.executable, "-m", "lifetally", "run", study],
            env={**os.environ, "SPARK_CONF_DIR": str(tmp_path)},
            capture_output=True,
            text=True,
        )
    assert done.returncode == 2
    assert "needs a path of Latin letters" in done.stderr
