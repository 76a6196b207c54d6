"""A server with no internet installs from the bundle, and runs the demo."""

import os
import shutil
import sys

import pytest
from tests.conftest import ROOT
from tests.deployment.conftest import call, require

pytestmark = [pytest.mark.java, pytest.mark.xdist_group("bundle")]


def test_the_bundle_installs_and_runs_with_the_network_off(room):
    require("unshare")
    call(sys.executable, ROOT / "tools/bundle.py", room / "made")
    (room / "home").mkdir()
    bundle = (room / "made").rename(room / "the bundle")
    programs = room / "venv/bin"

    def on_server(*command, status=0):
        """In a network with no member, with no Java, no cache and no settings for pip."""
        unshare = shutil.which("unshare"), "--net", *["--map-root-user"] * bool(os.geteuid())
        bare = {"PATH": str(programs), "HOME": str(room / "home"), "PIP_CONFIG_FILE": os.devnull}
        return call(*unshare, *command, status=status, env=bare, cwd=room / "home")

    on_server(sys.executable, "-m", "venv", programs.parent)
    install = programs / "pip", "install", "--no-compile", "-r", bundle / "requirements.txt"
    on_server(*install)
    on_server(programs / "lifetally", "demo")
    assert (room / "home/demo/results/report.html").stat().st_size
    # This checks each jar against its published hash, and could fetch none.
    jars = on_server(programs / "lifetally", "jars", bundle / "jars", "--s3").splitlines()
    assert sorted(jars) == sorted(map(str, bundle.glob("jars/*")))

    [wheel] = bundle.glob("wheels/lifetally-*")
    wheel.write_bytes(wheel.read_bytes() + b"\0")
    on_server(programs / "pip", "uninstall", "--yes", "lifetally")
    assert "DO NOT MATCH THE HASHES" in on_server(*install, status=1)
