"""The embedded engine's process: who can reach it, and that it never stays behind."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from tests.studies import copy_study, run, stored, write_study

from lifetally.engine import child
from lifetally.engine.session import start
from lifetally.errors import LifetallyError
from lifetally.study import load_study

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="these use Linux's namespaces and signals"),
]

# An ordinary account holds an engine open, until its input ends.
OWNER = """
import sys
from pathlib import Path
from lifetally.engine.session import start
from lifetally.study import Study
folder = Path(sys.argv[1])
with start(Study(extracts={"files": "{year}"}), folder, folder / "engine.log") as engine:
    print(engine.spark.range(7).count(), flush=True)
    sys.stdin.read()
"""
KNOCK = """
import json, os, socket, sys
user, *addresses = json.loads(sys.argv[1])
os.setgroups([]), os.setgid(user), os.setuid(user)
for address in addresses:
    with socket.socket(socket.AF_UNIX if isinstance(address, str) else socket.AF_INET) as one:
        print(one.connect_ex(address if isinstance(address, str) else tuple(address)) == 0)
"""
# A run whose tasks say that they have begun, and then never end.
STUCK = """
import sys, time
from pathlib import Path
from lifetally.cli import main
from lifetally.stages import ingest
def for_ever(begun=Path(sys.argv[1])):
    begun.touch()
    time.sleep(600)
spread = ingest.spread
ingest.spread = lambda engine, tasks, schema: spread(engine, [for_ever], schema)
main(sys.argv[2:])
"""


@pytest.fixture
def accounts():
    if os.geteuid():
        pytest.skip("only root can make accounts")
    import pwd

    names = [f"lifetally-{role}-{os.getpid()}" for role in ("owner", "other")]
    try:
        for name in names:
            subprocess.run(["useradd", "--no-create-home", "--no-user-group", name], check=True)
        yield [pwd.getpwnam(name).pw_uid for name in names]
    finally:
        for name in names:
            subprocess.run(["userdel", "--force", name], capture_output=True)


def as_account(user):
    """A command's start, to run it as an account that can reach this Python and this code.

    They may lie in root's private folders. So in a mount namespace of the command's own, each such
    folder is covered by an open one that holds only the way to them.
    """
    needed = {Path(p).resolve() for p in (sys.prefix, sys.base_prefix, *sys.path) if p}
    closed = {}
    for path in (path for path in needed if path.is_dir()):
        for above in path.parents:
            if not above.stat().st_mode & 1:
                closed.setdefault(above, set()).add(path.relative_to(above).parts[0])
    lines = ["set -e"]
    for folder, names in sorted(closed.items()):
        lines += [f"cd '{folder}'", f"mount -t tmpfs -o mode=755 open '{folder}'"]
        for name in names:
            lines += [f"mkdir '{folder / name}'", f"mount -c --rbind '{name}' '{folder / name}'"]
    lines += ["cd /", f'exec setpriv --reuid {user} --regid {user} --clear-groups "$@"']
    return ["unshare", "--mount", "sh", "-c", "\n".join(lines), "sh"]


def reached_by(user, addresses):
    command = [sys.executable, "-c", KNOCK, json.dumps([user, *addresses])]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [word == "True" for word in said.split()]


def sockets_of(process):
    """The descriptors' inodes, which tell the process's sockets from the machine's others."""
    links = []
    for descriptor in Path(f"/proc/{process.pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            links.append(str(descriptor.readlink()))
    return {link[8:-1] for link in links if link.startswith("socket:")}


def ports_in_any_network(process):
    own, ports = sockets_of(process), set()
    for table in Path(f"/proc/{process.pid}/task").glob("*/net/tcp"):
        with suppress(OSError):
            rows = [line.split() for line in table.read_text().splitlines()[1:]]
            ports |= {int(r[1][-4:], 16) for r in rows if r[3] == "0A" and r[9] in own}
    return ports


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def are_gone(processes, seconds):
    def runs(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + seconds
    while any(map(runs, processes)) and time.monotonic() < deadline:
        time.sleep(0.02)
    return not any(map(runs, processes))


def test_a_second_account_cannot_reach_the_engine(accounts):
    owner, other = accounts
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        shutil.chown(folder, owner)
        command = [*as_account(owner), sys.executable, "-c", OWNER, folder]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with running(command, env={**os.environ, "TMPDIR": folder}, **pipes) as process:
            assert process.stdout.readline() == "7\n"
            Path(folder).chmod(0o755)
            parent = psutil.Process(process.pid)
            [engine] = parent.children(recursive=True)
            assert engine.uids().effective == owner
            # Sail does listen, but in no network that the machine's accounts are in.
            assert len(ports_in_any_network(engine)) == 1
            assert not parent.net_connections("inet")
            assert not engine.net_connections("inet")
            [door] = {one.laddr for one in engine.net_connections("unix") if one.laddr}
            assert reached_by(owner, [door]) == [True]
            assert reached_by(other, [door]) == [False]
            process.stdin.close()
            assert process.wait() == 0
        assert [path.name for path in Path(folder).iterdir()] == ["engine.log"]


def test_where_no_port_can_be_hidden_each_run_says_so_or_is_refused(cases, tmp_path):
    """The limits of a user namespace stand for a system that allows none."""
    limits = "for kind in user net; do echo 0 > /proc/sys/user/max_${kind}_namespaces; done"
    command = ["unshare", "--map-root-user", "sh", "-c", f'{limits}; exec "$@"', "sh"]
    if subprocess.run([*command, "true"], capture_output=True).returncode:
        pytest.skip("this system allows no user namespace")
    study = copy_study(cases / "files/same/clean", tmp_path)
    command += [sys.executable, "-m", "lifetally", "run", study, "--until", "ingest", "--force"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Warning: This system gives no way to hide the embedded engine's port" in done.stderr

    with (study / "study.toml").open("a") as file:
        file.write("\n[engine]\nallow_open_port = false\n")
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "so the engine was not started" in done.stderr
    assert "ingest 1402" in run(study)


@pytest.mark.parametrize(
    ("engine", "ending", "status"),
    [
        ("embedded", signal.SIGINT, 130),
        ("embedded", signal.SIGKILL, -signal.SIGKILL),
        pytest.param("spark", signal.SIGINT, 130, marks=pytest.mark.java),
    ],
)
def test_a_run_that_is_ended_leaves_no_process_and_loses_nothing(
    cases, tmp_path, engine, ending, status
):
    study, begun = copy_study(cases / "files/same/clean", tmp_path / "study"), tmp_path / "begun"
    run(study)
    before = stored(study)
    # A shell that starts the tests in the background has them ignore Ctrl-C.
    command = ["env", "--default-signal=INT", sys.executable, "-c", STUCK, begun]
    command += ["run", study, "--force", "--engine", engine]
    with running(command, stderr=subprocess.PIPE) as process:
        while not begun.exists():
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.05)
        family = psutil.Process(process.pid).children(recursive=True)
        assert family
        process.send_signal(ending)
        # The task would go on for ten minutes.
        assert process.wait(60) == status
        assert are_gone(family, 10)
        assert process.stderr.read() == ""
    assert run(study) == ["ingest 1402"]
    assert stored(study) == before


def test_an_engine_that_dies_is_an_error_and_the_next_run_starts_another(
    cases, tmp_path, monkeypatch
):
    from lifetally.stages import ingest

    study, spread = copy_study(cases / "files/same/clean", tmp_path), ingest.spread
    with monkeypatch.context() as patch:
        patch.setattr(ingest, "spread", lambda on, _, schema: spread(on, [os.abort], schema))
        with pytest.raises(LifetallyError, match="The engine failed"):
            run(study)
    assert "ingest 1402" in run(study)
    # The log has both tries.
    assert (study / "warehouse/engine.log").read_text().count(": embedded\n") == 2


def test_small_runs_share_a_process_unless_it_has_ended(tmp_path):
    def served_by():
        with start(load_study(tmp_path), tmp_path, tmp_path / "engine.log") as engine:
            assert engine.spark.range(3).count() == 3
        [idle] = child._idle
        return idle

    write_study(tmp_path, {})
    first = served_by()
    assert served_by() is first
    first.kill()
    assert served_by() is not first
