"""The embedded engine's process, as its parent sees it.

Its imports take over a second. So it can be started before it is needed, and after a small run it
is kept a short while for the next. This module imports nothing heavy.
"""

import atexit
import json
import logging
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from lifetally.errors import InputError, LifetallyError

_NO_WAY = (
    "This system gives no way to hide the embedded engine's port. While the engine runs, another "
    "account on this machine could use it to read the records and run programs as you."
)


class Child:
    """A process that runs `lifetally.engine.server`."""

    def __init__(self) -> None:
        # A socket's path has at most 107 bytes, and gRPC reads it as a URL.
        fits = sys.platform != "linux" or re.fullmatch(r"[\w/.-]{,70}", tempfile.gettempdir(), re.A)
        self._private = tempfile.mkdtemp(prefix="lifetally-", dir=None if fits else "/tmp")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "lifetally.engine.server", self._private],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(_import_path())},
        )
        _children.add(self)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: Mapping[str, object]) -> str | None:
        """Raises `EOFError` if the process has ended."""
        assert self._process.stdin
        assert self._process.stdout
        try:
            self._process.stdin.write(json.dumps(request).encode() + b"\n")
            self._process.stdin.flush()
            answer: str | None = json.loads(self._process.stdout.readline())
        except (OSError, ValueError):
            raise EOFError from None
        return answer

    def kill(self) -> None:
        self._process.kill()

    def end(self) -> None:
        self.kill()
        self._process.wait()
        self.disown()
        shutil.rmtree(self._private, ignore_errors=True)

    def disown(self) -> None:
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()
        _children.discard(self)


_children: set[Child] = set()
_idle: list[Child] = []


def warm_up() -> None:
    """Start the process now, for a run that may need it soon."""
    if not _idle:
        _idle.append(Child())


@contextmanager
def serving(
    settings: Mapping[str, str], log: Path, *, allow_open_port: bool, keep: bool
) -> Iterator[tuple[Child, str]]:
    """A process in which Sail runs with these settings, and its address. It speaks to `log`."""
    request = {
        "environment": {**os.environ, **settings},
        "path": _import_path(),
        "log": str(log),
        "allow_open_port": allow_open_port,
    }
    child, address = _started(request, log)
    kept = False
    try:
        if address is None:
            raise InputError(
                f"{_NO_WAY} The study has `allow_open_port = false` under [engine], so the engine "
                "was not started. Use Apache Spark, or a Linux machine that allows user namespaces."
            )
        if not address.startswith("unix:"):
            logging.getLogger("lifetally").warning(
                "Warning: %s To refuse such a run, set `allow_open_port = false` under [engine].",
                _NO_WAY,
            )
        yield child, address
        if keep and not _idle:
            with suppress(EOFError):
                child.ask({})
                _idle.append(child)
                kept = True
    finally:
        if not kept:
            child.end()


def _started(request: Mapping[str, object], log: Path) -> tuple[Child, str | None]:
    """An idle process may have ended by now, and then a new one is asked."""
    while True:
        try:
            child, is_new = _idle.pop(), False
        except IndexError:
            child, is_new = Child(), True
        try:
            return child, child.ask(request)
        except BaseException as error:
            child.end()
            if not isinstance(error, EOFError):
                raise
        if is_new:
            raise LifetallyError(
                f"The embedded engine did not start. Its own words are in {log}. Check the free "
                "memory and disk space, or install lifetally again."
            )


def _import_path() -> list[str]:
    return [str(Path(folder).absolute()) for folder in sys.path]


@atexit.register
def _end_all() -> None:
    for child in list(_children):
        child.end()


def _disown_all() -> None:
    """A fork must neither speak to its parent's engines, nor keep them alive."""
    _idle.clear()
    for child in list(_children):
        child.disown()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_all)
