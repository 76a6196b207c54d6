"""Digests of content, by which a run knows what is out of date."""

import hashlib
import json
import os
import sys
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pydantic import BaseModel

from lifetally.errors import LifetallyError
from lifetally.places import ObjectPath, Place


class FileHash(BaseModel, frozen=True):
    """A file's hash, with what the file system said of the file when it was taken."""

    sha256: str
    stamp: tuple[int, ...]

    @property
    def size(self) -> int:
        return self.stamp[0]


def digest(value: object) -> str:
    """A short digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


def sha256(path: Place) -> str:
    hashed = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(1 << (18 if isinstance(path, Path) else 23)):
            hashed.update(chunk)
    return hashed.hexdigest()


def files_in(folder: Path) -> dict[str, Path]:
    """Each file in and below a folder, by its path from there."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path for path in files}


def hash_folder(folder: Path) -> dict[str, str]:
    return {name: sha256(path) for name, path in files_in(folder).items()}


def hash_files(paths: Mapping[str, Place], known: Mapping[str, FileHash]) -> dict[str, FileHash]:
    """Hash the files, but for those that have not been touched since they last were."""

    def one(name: str) -> FileHash:
        stamp = _stamp(paths[name])
        if name in known and known[name].stamp == stamp:
            return known[name]
        hashed = FileHash(sha256=sha256(paths[name]), stamp=stamp)
        confirm_untouched(paths[name], hashed)
        return hashed

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return dict(zip(paths, pool.map(one, paths), strict=True))


def confirm_untouched(path: Place, hashed: FileHash) -> None:
    if not path.exists() or _stamp(path) != hashed.stamp:
        raise LifetallyError(
            f"{path} changed while it was being read. Nothing of it was kept. Wait until the "
            "delivery is complete, and run again."
        )


def _stamp(path: Place) -> tuple[int, ...]:
    if isinstance(path, ObjectPath):
        size, _, etag = path.stat()
        return size, int(digest(etag), 16)
    # A copy can keep the size and the time of modification, but not the time of change.
    status = path.stat()
    return status.st_size, status.st_mtime_ns, _changed(path, status), status.st_ino


def _changed(path: Path, status: os.stat_result) -> int:
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        # There `st_ctime` is the time of creation. FILE_BASIC_INFO has that of change, fourth.
        basic = (ctypes.c_int64 * 5)()
        with path.open("rb") as file:
            handle = ctypes.c_void_p(msvcrt.get_osfhandle(file.fileno()))
            ctypes.windll.kernel32.GetFileInformationByHandleEx(handle, 0, basic, 40)
        return int(basic[3])
    return status.st_ctime_ns
