"""A plain path to the warehouse, for Apache Spark.

It takes brackets in a path for a pattern, and Java reads other letters by the machine's locale.
"""

import os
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
    if shared or os.name == "nt" or not _is_plain(Path(tempfile.gettempdir())):
        require_plain(folder)
    with tempfile.TemporaryDirectory(prefix="lifetally-") as private:
        link = Path(private, folder.name)
        link.symlink_to(folder, target_is_directory=True)
        yield link


def require_plain(folder: Path) -> None:
    if not _is_plain(folder):
        raise InputError(
            f"{folder}: Apache Spark needs a path of Latin letters, digits, dots and dashes. Move "
            "the study, name it through a symbolic link, or use --engine embedded."
        )


def _is_plain(path: Path) -> bool:
    return re.fullmatch(r"([A-Za-z]:)?[A-Za-z0-9/_.-]+", path.as_posix()) is not None
