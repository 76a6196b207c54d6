"""A real standalone cluster on loopback, started by the image's own entry point."""

import os
import secrets
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import psutil
from tests.conftest import ROOT

from lifetally.engine.jars import default_folder


class Service:
    """A process in a session of its own, by which all that it starts can be found."""

    def __init__(self, log, command, environment, within):
        self.log = log
        with log.open("wb") as file:
            self.process = subprocess.Popen(
                [*within, ROOT / "docker" / "entrypoint.sh", *command],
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


@contextmanager
def cluster(folder):
    """A function that starts a service, perhaps `within` another command, and the master's port."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    environment = {
        **os.environ,
        "LIFETALLY_PREFIX": sys.prefix,
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        "SPARK_MASTER_HOST": "127.0.0.1",
        "SPARK_MASTER_PORT": str(port),
        "SPARK_SECRET": secrets.token_hex(),
        "TMPDIR": str(folder),
        "SPARK_LOCAL_DIRS": str(folder),
        "XDG_CACHE_HOME": str(default_folder().parents[1]),
    }
    with ExitStack() as stack:

        def started(name, *command, within=()):
            service = Service(folder / f"{name}.log", command, environment, within)
            stack.callback(service.kill)
            return service

        yield started, port
