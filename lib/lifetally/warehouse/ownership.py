"""One study for each warehouse on a store, so that the study's own lock is enough.

The store has a small Delta table, `owner`, since of two commits to a table only one succeeds. Each
run enters a new token there. A copy of the study, or a backup of it, then shows by its old token
that its `state.json` does not describe the tables.
"""

import platform
import secrets
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
from deltalake import CommitProperties, DeltaTable, write_deltalake
from deltalake.exceptions import CommitFailedError, DeltaError

from lifetally.errors import GateError, InputError, LifetallyError
from lifetally.places import ObjectPath, on_store
from lifetally.study import Study
from lifetally.warehouse.atomic import replace_text
from lifetally.warehouse.delta import addressed
from lifetally.warehouse.location import POINTER, Pointer, read_pointer
from lifetally.warehouse.lock import locked
from lifetally.warehouse.schemas import TABLES
from lifetally.warehouse.state import load_state, save_state


@contextmanager
def owned(study: Study) -> Iterator[None]:
    """Hold a study, with its tables where its settings put them."""
    with locked(study.warehouse), _faults_explained(study):
        pointer = read_pointer(study.warehouse)
        if study.store:
            _take(study, study.store, pointer)
        elif pointer:
            _forget_steps(study)
            (study.warehouse / POINTER).unlink()
        yield


def _take(study: Study, store: ObjectPath, pointer: Pointer | None) -> None:
    store.require_bucket()
    mine = {
        "folder": str(study.folder.resolve()),
        "host": platform.node(),
        "token": secrets.token_hex(16),
    }
    uri, options = addressed(store / "owner")
    table, kept = None, []
    # Asked first, since a study that makes a table has entered itself before.
    has_tables = any((store / one.name).exists() for one in TABLES)
    if DeltaTable.is_deltatable(uri, options):
        table = DeltaTable(uri, storage_options=options)
        [owner] = pa.table(table.scan()).to_pylist()
        if pointer and pointer.address == str(store) and owner["token"] in pointer.tokens:
            kept = [owner["token"]]
        # A container has a new name at each start, so the token stands for the machine.
        if owner["folder"] != mine["folder"] or not (kept or owner["host"] == mine["host"]):
            raise _taken(study, f"the study in {owner['folder']} on {owner['host']}")
    elif has_tables:
        raise _taken(study, "tables that are not this study's")
    if not kept:
        _forget_steps(study)
    pointer = Pointer(address=str(store), tokens=[*kept, mine["token"]])
    replace_text(study.warehouse / POINTER, pointer.model_dump_json())
    rows, once = pa.Table.from_pylist([mine]), CommitProperties(max_commit_retries=0)
    try:
        if table is None:
            write_deltalake(uri, rows, storage_options=options, commit_properties=once)
        else:
            write_deltalake(table, rows, mode="overwrite", commit_properties=once)
    except DeltaError as error:
        if isinstance(error, CommitFailedError) or "already exists" in str(error):
            raise _taken(study, "another study, which has just begun") from None
        raise


def _taken(study: Study, holder: str) -> InputError:
    return InputError(
        f"{study.path}: {study.store} is taken by {holder}. Name another `warehouse` under "
        f"[storage]. If this study was moved, delete all that is under {study.store}/, and the "
        "next run builds the tables again."
    )


def _forget_steps(study: Study) -> None:
    state = load_state(study.warehouse)
    save_state(study.warehouse, state.model_copy(update={"steps": {}}))


@contextmanager
def _faults_explained(study: Study) -> Iterator[None]:
    """Each library has its own words for a store that fails, so the store is asked again."""
    try:
        yield
    except (InputError, GateError):
        raise
    except Exception as error:
        extracts = on_store(study.extracts.files)
        for place in filter(None, (study.store, extracts and extracts.parents[-1])):
            place.require_bucket()
        if study.store and isinstance(error, DeltaError | OSError) and "S3" in str(error):
            raise LifetallyError(
                f"{study.store}: the store failed a request. Check that the key may read, write "
                "and delete there, and the free space, then run again: finished steps are kept."
            ) from None
        raise
