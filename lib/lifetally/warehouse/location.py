"""Where a warehouse's Delta tables are: in its own folder, or on the store that it points to."""

from pathlib import Path

from pydantic import BaseModel, ValidationError

from lifetally.errors import InputError
from lifetally.places import Place, on_store

POINTER = "store.json"


class Pointer(BaseModel, frozen=True):
    address: str
    tokens: list[str]
    """One of them is in the store's `owner` table, if no other study has written there since."""


def read_pointer(warehouse: Path) -> Pointer | None:
    try:
        return Pointer.model_validate_json((warehouse / POINTER).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except ValidationError:
        raise InputError(
            f"{warehouse / POINTER} is damaged. Remove it, and the next run builds the tables "
            "again."
        ) from None


def tables_of(warehouse: Place) -> Place:
    """The folder that holds the tables."""
    pointer = read_pointer(warehouse) if isinstance(warehouse, Path) else None
    return (pointer and on_store(pointer.address)) or warehouse
