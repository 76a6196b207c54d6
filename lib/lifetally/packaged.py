"""The program's own folders, which belong to no study."""

import os
from pathlib import Path
from typing import Literal


def packaged(folder: Literal["expectations", "jobs"]) -> Path:
    """A folder that lies beside the package in a checkout, and inside it in a wheel."""
    package = Path(__file__).parent
    in_wheel = package / f"_{folder}"
    return in_wheel if in_wheel.is_dir() else package.parents[1] / folder


def cache_folder() -> Path:
    """For what is slow to fetch or to build, and can be had again."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "lifetally"
