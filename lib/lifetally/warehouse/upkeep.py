"""Freeing what the warehouse no longer uses."""

from lifetally.places import Place, files_below, remove_folder
from lifetally.study import Study
from lifetally.warehouse import delta
from lifetally.warehouse.ownership import owned
from lifetally.warehouse.schemas import TABLES


def free_old_files(study: Study) -> int:
    """Delete old table files, and whatever a killed run left. Returns the bytes freed."""
    warehouse = study.warehouse
    if not warehouse.exists():
        return 0
    with owned(study):
        folders: list[Place] = [warehouse, *filter(None, [study.store])]
        before = {file: file.stat().st_size for file in _files(folders) if file.is_file()}
        for folder in folders:
            remove_folder(folder / "scratch")
        # An engine's messages may quote a row.
        (warehouse / "engine.log").unlink(missing_ok=True)
        for table in TABLES:
            if study.store:
                remove_folder(warehouse / table.name)  # from before the tables were on the store
            if delta.exists(warehouse, table):
                delta.create(warehouse, table)
                delta.vacuum(warehouse, table)
        return sum(before[file] for file in before.keys() - _files(folders))


def _files(folders: list[Place]) -> set[Place]:
    return {file for folder in folders for file in files_below(folder)}
