"""Freeing what the warehouse no longer uses."""

import shutil
from pathlib import Path

from lifetally.warehouse import delta
from lifetally.warehouse.lock import locked
from lifetally.warehouse.schemas import TABLES


def free_old_files(warehouse: Path) -> int:
    """Delete old table files, and whatever a killed run left. Returns the bytes freed."""
    if not warehouse.exists():
        return 0
    with locked(warehouse):
        before = _sizes(warehouse)
        shutil.rmtree(warehouse / "scratch", ignore_errors=True)
        # An engine's messages may quote a row.
        (warehouse / "engine.log").unlink(missing_ok=True)
        for table in TABLES:
            if (warehouse / table.name).exists():
                delta.create(warehouse, table)
                delta.vacuum(warehouse, table)
        return sum(size for path, size in before.items() if not path.exists())


def _sizes(folder: Path) -> dict[Path, int]:
    return {path: path.stat().st_size for path in folder.rglob("*") if path.is_file()}
