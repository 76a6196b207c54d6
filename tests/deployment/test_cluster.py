"""A study on a real standalone cluster, whose workers share its folder."""

import shlex
import shutil
import sys
import sysconfig
from ipaddress import ip_address

import pytest
from tests.deployment.cluster import cluster
from tests.membership.awkward_lives import awkward_extracts, line, periods_of
from tests.studies import OPEN_GATE, YEARLY, add_settings, run, stored, write_study

from lifetally.engine.submit import submit_command
from lifetally.study import load_study

pytestmark = [pytest.mark.java, pytest.mark.slow, pytest.mark.xdist_group("cluster")]

ENGINE = """
[engine]
name = "spark"
master = "spark://127.0.0.1:{port}"

[engine.spark]
"spark.executor.memory" = "1g"
"spark.sql.shuffle.partitions" = 2
"""


@pytest.fixture
def services(tmp_path):
    with cluster(tmp_path) as started:
        yield started


def python_without_lifetally(folder):
    """It has the libraries, but reads no .pth file, and so cannot find an editable install."""
    python = folder / "python"
    libraries = shlex.quote(sysconfig.get_path("purelib"))
    interpreter = shlex.quote(sys.executable)
    python.write_text(f'#!/bin/sh\nPYTHONPATH=$PYTHONPATH:{libraries} exec {interpreter} -S "$@"\n')
    python.chmod(0o755)
    return python


def is_loopback(address):
    return ip_address(address.ip.removeprefix("::ffff:")).is_loopback


def test_a_cluster_that_loses_a_worker_gives_the_embedded_engines_results(
    services, tmp_path, monkeypatch
):
    start, port = services
    master = start("master", "spark-master", "--webui-port", "0")
    rows = awkward_extracts(11, periods_of([1403], "persian"), "persian", lives=2_000)[1403]
    files = {f"1403/part{n}.csv": [line(row, "persian") for row in rows[n::4]] for n in range(4)}
    plain = write_study(tmp_path / "plain", files, YEARLY + OPEN_GATE)
    study = shutil.copytree(plain, tmp_path / "study")
    add_settings(study, ENGINE.format(port=port))
    run(plain)

    master.wait_for("I have been elected leader")
    size = "--cores", "1", "--memory", "1g", "--webui-port", "0"
    workers = [start(f"worker{n}", "spark-worker", *size) for n in range(2)]
    master.wait_for("Registering worker", times=2)
    assert "authentication enabled" in master.log.read_text()
    assert len(master.listening()) == 2  # its own port and its page: no submission port

    monkeypatch.setenv("PYSPARK_PYTHON", str(python_without_lifetally(tmp_path)))
    job = start("job", *submit_command(load_study(study), "expose"))
    job.wait_for("  ingest 1403 ")
    ports = [address for service in (master, *workers, job) for address in service.listening()]
    assert all(map(is_loopback, ports)), ports
    workers[0].kill()

    assert job.process.wait(timeout=1800) == 0, job.log.read_text()
    said = job.log.read_text()
    assert said.index("Lost executor") < said.index("  expose 1403 ")
    assert stored(study) == stored(plain)
