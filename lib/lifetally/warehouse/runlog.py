"""The run log: a JSON file for each run, in `warehouse/runs/`."""

import getpass
import os
import platform
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from lifetally.version import __version__
from lifetally.warehouse.atomic import replace_text
from lifetally.warehouse.state import StepResult

_LIBRARIES = ("pyspark", "pysail", "deltalake", "great-expectations", "pyarrow", "numpy", "scipy")


class StepEntry(BaseModel):
    stage: str
    step: str
    extract: int | None
    because: list[str]
    seconds: float
    counts: StepResult


class RunEntry(BaseModel):
    """One run. An entry still `running` whose process is gone is of a run that was killed."""

    name: str
    who: str
    started: str
    finished: str | None = None
    outcome: Literal["running", "done", "stopped", "refused", "failed"] = "running"
    engine: str
    versions: dict[str, str]
    settings: dict[str, Any]
    inputs: dict[str, str]
    steps: list[StepEntry] = []
    table_versions: dict[str, int] = {}


def new_entry(engine: str, settings: dict[str, Any], inputs: dict[str, str]) -> RunEntry:
    libraries = {name: version(name) for name in _LIBRARIES}
    return RunEntry(
        name=f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}",
        who=who(),
        started=now(),
        engine=engine,
        versions={"lifetally": __version__, "python": platform.python_version(), **libraries},
        settings=settings,
        inputs=inputs,
    )


def save_entry(warehouse: Path, entry: RunEntry) -> None:
    (warehouse / "runs").mkdir(exist_ok=True)
    replace_text(warehouse / "runs" / f"{entry.name}.json", entry.model_dump_json(indent=1))


def last_entry(warehouse: Path) -> RunEntry | None:
    newest = max(warehouse.glob("runs/[0-9]*.json"), default=None)
    return RunEntry.model_validate_json(newest.read_bytes()) if newest else None


def who() -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        user = f"uid {os.getuid()}"
    return f"{user}@{platform.node()}"


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
