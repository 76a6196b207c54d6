"""A plain path to the warehouse, for engines that take a path for a URL or a pattern.

Given a path with a space or a Persian letter, Sail writes to a percent-encoded one beside it.
"""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lifetally.errors import InputError


@contextmanager
def plain_path(folder: Path, shared: bool) -> Iterator[Path]:
    """The folder, or a link to it. A cluster's workers could not follow one, if it is `shared`."""
    if _is_plain(folder):
        yield folder
        return
    if shared or not _is_plain(Path(tempfile.gettempdir())):
        require_plain(folder)
    with tempfile.TemporaryDirectory(prefix="lifetally-") as private:
        link = Path(private, folder.name)
        link.symlink_to(folder, target_is_directory=True)
        yield link


def require_plain(folder: Path) -> None:
    if not _is_plain(folder):
        raise InputError(
            f"{folder}: this engine needs a path of Latin letters, digits, dots and dashes. Move "
            "the study, or name it through a symbolic link."
        )


def _is_plain(path: Path) -> bool:
    return re.fullmatch(r"[A-Za-z0-9/_.-]+", path.as_posix()) is not None
