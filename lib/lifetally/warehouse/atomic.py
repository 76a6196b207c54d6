"""Replacing a file or a folder in one step, so that a reader finds the old one or the new."""

import ctypes
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lifetally.errors import LifetallyError


def replace_text(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.new")
    draft.write_text(text, encoding="utf-8")
    _flush(draft)
    draft.replace(path)


@contextmanager
def replacing_folder(folder: Path) -> Iterator[Path]:
    """A new, empty folder that takes the place of `folder` once it has been filled."""
    folder = folder.resolve()
    draft, old = (folder.with_name(f".{folder.name}.{suffix}") for suffix in ("new", "old"))
    if old.exists() and not folder.exists():
        old.rename(folder)
    for leftover in (draft, old):
        shutil.rmtree(leftover, ignore_errors=True)
    draft.mkdir(parents=True)
    try:
        yield draft
        for path in draft.rglob("*"):
            if path.is_file():
                _flush(path)
        if not folder.exists():
            draft.rename(folder)
        elif not _exchange(draft, folder):
            # Between these two renames the last complete folder is the hidden `.old` one.
            _move_aside(folder, old)
            draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    shutil.rmtree(old, ignore_errors=True)


def _move_aside(folder: Path, old: Path) -> None:
    try:
        folder.rename(old)
    except PermissionError:
        # Windows moves no folder in which a file is open.
        raise LifetallyError(
            f"{folder} cannot be replaced, and was left as it is. Close any program that has one "
            "of its files open, such as Excel, check its permissions, and run again."
        ) from None


def _flush(path: Path) -> None:
    with path.open("rb" if os.name == "posix" else "rb+") as file:
        os.fsync(file.fileno())


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders at once, where the system and the file system can."""
    if sys.platform != "linux":
        return False
    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    at_fdcwd, rename_exchange = -100, 2
    paths = at_fdcwd, os.fsencode(one), at_fdcwd, os.fsencode(other)
    return rename is not None and bool(rename(*paths, rename_exchange) == 0)
