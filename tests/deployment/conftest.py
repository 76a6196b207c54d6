"""These tests fetch what they need, and so are left out of `make test`: see `make deployment`."""

import os
import shutil
import socket
import subprocess

import pytest


def call(*command, status=0, **options):
    """Run a program, and give all that it printed."""
    done = subprocess.run(
        list(map(str, command)),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=3000,
        **options,
    )
    said = done.stdout.decode(errors="backslashreplace")
    assert done.returncode == status, said
    return said


def require(*programs):
    if missing := [name for name in programs if not shutil.which(name)]:
        pytest.skip(f"not installed: {', '.join(missing)}")


def from_conda_forge(folder, *wanted):
    require("micromamba")
    channel = "--override-channels", "--channel", "conda-forge"
    # With a cache of its own, it does not wait for another test's.
    root = "--root-prefix", folder.with_name(f"{folder.name}-cache")
    call("micromamba", "create", "--yes", "--quiet", *root, "--prefix", folder, *channel, *wanted)
    return folder


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    """A folder for gigabytes of programs. Unlike pytest's own, it is not kept."""
    folder = tmp_path_factory.mktemp("room")
    yield folder
    shutil.rmtree(folder, ignore_errors=True)


@pytest.fixture(scope="module", autouse=True)
def no_cloud():
    """No client may look for a cloud's own services, or use the developer's account."""
    with pytest.MonkeyPatch.context() as patch, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        yield
