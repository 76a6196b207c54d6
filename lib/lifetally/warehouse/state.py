"""`state.json`: which steps the warehouse holds, and what each was made from.

A Delta transaction covers one table, so this file is the commit. A step is struck out before it
writes and entered after, so a run that dies in between leaves it to be done again.
"""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from lifetally.errors import InputError
from lifetally.hashes import FileHash
from lifetally.warehouse.atomic import replace_text

FORMAT = 2

StepResult = dict[str, Any]
"""One of `stages.results`, as JSON."""


class Done(BaseModel, frozen=True):
    """A finished step."""

    inputs: dict[str, str]
    counts: StepResult
    output: str | None = None
    """The digest of the folder that it wrote."""


class State(BaseModel):
    format: int = FORMAT
    files: dict[str, FileHash] = {}
    steps: dict[str, Done] = {}
    audited: str | None = None
    """The digest of the data and rules that the last audit was of."""


def load_state(warehouse: Path) -> State:
    """The state of a warehouse, which may not exist yet. One of a newer format is refused."""
    path = warehouse / "state.json"
    try:
        stored = json.loads(path.read_bytes())
        found = stored["format"]
        if found <= FORMAT:
            return State.model_validate(stored)
    except FileNotFoundError:
        return State()
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged. Remove it, and the next run builds the tables again."
        ) from None
    raise InputError(
        f"{warehouse} has format {found}, and this lifetally reads up to format {FORMAT}. "
        "It was left untouched. Upgrade lifetally."
    )


def save_state(warehouse: Path, state: State) -> None:
    replace_text(warehouse / "state.json", state.model_dump_json())
