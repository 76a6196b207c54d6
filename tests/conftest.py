import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
IN_CI = os.environ.get("CI") == "true"

# Two workers fill two cores, and no test's JVM lives long enough to repay its best compiler.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["JAVA_TOOL_OPTIONS"] = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """CI has all that the tests need, so there a skip is a failure."""
    report = yield
    if IN_CI and report.skipped:
        report.outcome = "failed"
        report.longrepr = f"Skipped in CI: {report.longrepr}"
    return report


def find_chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


def pytest_runtest_setup(item):
    if item.get_closest_marker("java") and not (shutil.which("java") or os.getenv("JAVA_HOME")):
        pytest.skip("Java is not installed")
    if item.get_closest_marker("browser") and not find_chromium():
        pytest.skip("Chromium is not installed")


def _outside_data(name):
    folder = Path(os.environ.get("LIFETALLY_TEST_DATA", ROOT.parent / "shared")) / name
    if not folder.is_dir():
        pytest.skip(f"{folder} is absent: it holds other people's data, under their own licences")
    return folder


@pytest.fixture(scope="session")
def public():
    """Published data sets, read in place."""
    return _outside_data("public")


@pytest.fixture(scope="session")
def studies():
    """Studies of real records, read in place."""
    return _outside_data("studies")


@pytest.fixture(scope="session")
def reference():
    """Figures from the Iranian studies."""
    return ROOT / "examples" / "data"


@pytest.fixture(scope="session")
def cases():
    return ROOT / "tests" / "cases"


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""
    from lifetally.cli import main

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def demo(tmp_path_factory, worker_id):
    """The demo study, run once for all the workers. A test that would change it copies it."""
    from filelock import FileLock

    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "finished" / "demo"
    folder.parent.mkdir(exist_ok=True)
    with FileLock(folder.parent / "lock"):
        if not (folder / "results").exists():
            command = [sys.executable, "-m", "lifetally", "demo", folder]
            done = subprocess.run(command, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            (folder.parent / "screen.txt").write_text(done.stdout + done.stderr)
    return folder
