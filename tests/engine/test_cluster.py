"""A real standalone cluster on loopback, started by the image's own entry point."""

import os
import secrets
import shlex
import shutil
import socket
import subprocess
import sys
import sysconfig
import time
from contextlib import ExitStack, suppress
from ipaddress import ip_address

import psutil
import pytest
from tests.conftest import ROOT
from tests.membership.awkward_lives import awkward_extracts, line, periods_of
from tests.studies import OPEN_GATE, YEARLY, add_settings, run, stored, write_study

from lifetally.engine.jars import default_folder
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


class Service:
    """A process in a session of its own, by which all that it starts can be found."""

    def __init__(self, log, command, environment):
        self.log = log
        with log.open("wb") as file:
            self.process = subprocess.Popen(
                [ROOT / "docker" / "entrypoint.sh", *command],
                env=environment,
                cwd=log.parent,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )

    def members(self):
        found = []
        for pid in psutil.pids():
            with suppress(ProcessLookupError, psutil.NoSuchProcess):
                if os.getsid(pid) == self.process.pid:
                    found.append(psutil.Process(pid))
        return found

    def listening(self):
        found = []
        for member in self.members():
            with suppress(psutil.NoSuchProcess):
                found += [c.laddr for c in member.net_connections() if c.status == "LISTEN"]
        return found

    def wait_for(self, words, times=1):
        deadline = time.monotonic() + 900
        while self.log.read_text().count(words) < times:
            assert self.process.poll() is None, self.log.read_text()
            assert time.monotonic() < deadline, self.log.read_text()
            time.sleep(0.2)

    def kill(self):
        self.process.kill()
        self.process.wait()
        for member in self.members():
            with suppress(psutil.NoSuchProcess):
                member.kill()


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@pytest.fixture
def start(tmp_path, port):
    environment = {
        **os.environ,
        "LIFETALLY_PREFIX": sys.prefix,
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        "SPARK_MASTER_HOST": "127.0.0.1",
        "SPARK_MASTER_PORT": str(port),
        "SPARK_SECRET": secrets.token_hex(),
        "TMPDIR": str(tmp_path),
        "SPARK_LOCAL_DIRS": str(tmp_path),
        "XDG_CACHE_HOME": str(default_folder().parents[1]),
    }
    with ExitStack() as stack:

        def started(name, *command):
            service = Service(tmp_path / f"{name}.log", command, environment)
            stack.callback(service.kill)
            return service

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
    start, port, tmp_path, monkeypatch
):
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
