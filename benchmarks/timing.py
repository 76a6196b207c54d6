"""The wall time and peak memory of a command, with every process that it starts."""

import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

_POLL_SECONDS = 0.1


class CommandFailedError(Exception):
    """A measured command did not end with status 0."""


def timed(command: Sequence[object], log: Path) -> dict[str, float]:
    """Run a command, with its standard output in LOG.out and its standard error in LOG.err."""
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.with_suffix(".out").open("w") as out, log.with_suffix(".err").open("w") as err:
        start = time.perf_counter()
        with subprocess.Popen([str(part) for part in command], stdout=out, stderr=err) as process:
            root, peak = psutil.Process(process.pid), 0
            while process.poll() is None:
                peak = max(peak, _resident_bytes(root))
                # Often at first, so that a quick command is timed closely.
                time.sleep(min(_POLL_SECONDS, 0.002 + (time.perf_counter() - start) / 200))
        seconds = time.perf_counter() - start
    if process.returncode:
        raise CommandFailedError(f"exit status {process.returncode}: see {log.with_suffix('.err')}")
    return {"seconds": seconds, "peak_gb": peak / 1e9}


def _resident_bytes(root: psutil.Process) -> int:
    """The sum over the tree. Pages that two processes share count twice, so it errs high."""
    # A child that has not yet started its own program shows its parent's very figures.
    distinct = set()
    with suppress(psutil.Error):
        for process in (root, *root.children(recursive=True)):
            with suppress(psutil.Error):
                distinct.add(process.memory_info())
    return sum(memory.rss for memory in distinct)
