"""One writer at a time: two on a local disk can lose a Delta commit while both report success."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from lifetally.errors import InputError, LifetallyError
from lifetally.warehouse.migration import migrate
from lifetally.warehouse.runlog import now, who
from lifetally.warehouse.state import load_state


@contextmanager
def locked(warehouse: Path) -> Iterator[None]:
    """Hold a warehouse, making it if need be. The system frees it when the process ends."""
    if found := re.search(r"%[0-9A-Fa-f]{2}|[][|^\\]", warehouse.resolve().as_posix()):
        raise InputError(
            f"{warehouse.resolve().parent}: Delta tables cannot be kept under a path with "
            f"{found[0]} in it. Rename the folder."
        )
    load_state(warehouse)  # a newer format is refused before anything is written
    warehouse.mkdir(mode=0o700, exist_ok=True)
    lock, holder = FileLock(warehouse / "lock", timeout=0), warehouse / "holder"
    try:
        lock.acquire()
    except Timeout:
        name = holder.read_text(encoding="utf-8") if holder.exists() else ""
        raise LifetallyError(
            f"{warehouse.parent} is in use by {name or 'another run'}. Wait for that run to end, "
            "or stop it."
        ) from None
    try:
        holder.write_text(f"{who()}, process {os.getpid()}, since {now()}", encoding="utf-8")
        migrate(warehouse)
        yield
    finally:
        lock.release()
