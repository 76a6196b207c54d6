"""The folders that lie beside the package in a checkout, and inside it in a wheel."""

from pathlib import Path
from typing import Literal


def packaged(folder: Literal["expectations", "jobs"]) -> Path:
    package = Path(__file__).parent
    in_wheel = package / f"_{folder}"
    return in_wheel if in_wheel.is_dir() else package.parents[1] / folder
