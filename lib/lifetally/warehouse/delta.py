"""What is done to Delta tables with no engine: making, tidying, and the small tables.

A `folder` is a warehouse, whose tables may be on a store: see `location`.
"""

import json
import os
import re
import time
import uuid
from collections.abc import Collection, Iterable
from itertools import chain
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import DeltaTable, Schema, write_deltalake
from deltalake.transaction import AddAction

from lifetally.errors import LifetallyError
from lifetally.places import Place, move
from lifetally.warehouse.location import tables_of
from lifetally.warehouse.schemas import Table

Partitions = dict[int | None, list[Place]]
"""Parquet files, by the extract that their folder names, if it does."""


def addressed(place: Place) -> tuple[str, dict[str, str] | None]:
    """A table's address for delta-rs, and the settings with which to reach it."""
    if isinstance(place, Path):
        return str(place), None
    return str(place), {**place.access.variables(), "max_retries": "3", "retry_timeout": "60s"}


def _open(folder: Place, table: Table) -> DeltaTable:
    uri, options = addressed(tables_of(folder) / table.name)
    return DeltaTable(uri, storage_options=options)


def exists(folder: Place, table: Table) -> bool:
    return (tables_of(folder) / table.name).exists()


def create(folder: Place, table: Table) -> None:
    """Make a table, empty, unless it is there. If it is, give it the columns that it lacks."""
    uri, options = addressed(tables_of(folder) / table.name)
    stored = DeltaTable.create(
        uri,
        table.schema,
        storage_options=options,
        mode="ignore",
        partition_by=["extract"] if table.by_extract else None,
        # Statistics would copy policy IDs and birth dates into the log, which outlives the rows.
        configuration={"delta.dataSkippingNumIndexedCols": "0"} if table.personal else None,
    )
    add_columns(stored, table)


def add_columns(stored: DeltaTable, table: Table) -> None:
    """Only the table's log changes, so the millions of records are not written again."""
    held = {field.name for field in stored.schema().fields}
    if added := [field for field in table.schema if field.name not in held]:
        stored.alter.add_columns(Schema.from_arrow(pa.schema(added)).fields)


def version(folder: Place, table: Table) -> int:
    return _open(folder, table).version()


def files(folder: Place, table: Table, extract: int) -> list[Place]:
    """The Parquet files that hold one extract of a table."""
    return partitions(folder, table).get(extract, [])


def partitions(folder: Place, table: Table) -> Partitions:
    """The Parquet files that hold a table's rows, by their extract if they have one."""
    delta, folder = _open(folder, table), tables_of(folder)
    names = [unquote(name) for name in pa.table(delta.get_add_actions())["path"].to_pylist()]
    # Other features let files hold deleted rows, rename columns, or lie in any folder.
    misplaced = table.by_extract and not all(name.startswith("extract=") for name in names)
    if delta.protocol().min_reader_version > 1 or misplaced:
        raise LifetallyError(
            f"{folder / table.name}: another tool has turned on Delta features that lifetally "
            "does not read. Remove that folder, and run again to make it anew."
        )
    return by_extract(folder / table.name / name for name in sorted(names))


def by_extract(files: Iterable[Place]) -> Partitions:
    found: Partitions = {}
    for file in files:
        found.setdefault(_extract_of(file), []).append(file)
    return found


def count(folder: Place, table: Table) -> int:
    """A table's rows, from the footers of its files."""
    rows = 0
    for file in chain(*partitions(folder, table).values()):
        with file.open("rb") as stream:
            rows += pq.read_metadata(stream).num_rows
    return rows


def write(folder: Place, table: Table, frame: pd.DataFrame, extract: int | None = None) -> None:
    """Replace a small table, or one extract of it."""
    predicate = None
    if extract is not None:
        frame, predicate = frame.assign(extract=extract), f'"extract" = {extract}'
    rows = pa.Table.from_pandas(frame[table.schema.names], table.schema, preserve_index=False)
    write_deltalake(_open(folder, table), rows, mode="overwrite", predicate=predicate)


def adopt(folder: Place, table: Table, extract: int | None, files: Iterable[Place]) -> None:
    """Replace one extract of a table with these Parquet files, which are moved into it.

    With no extract the whole table is replaced, and each file's folder says which it is of.
    """
    added = []
    for file in files:
        year = _extract_of(file) if extract is None else extract
        value = None if year is None else str(year)
        partition = f"extract={value or '__HIVE_DEFAULT_PARTITION__'}/" * table.by_extract
        name = f"{partition}{uuid.uuid4()}.parquet"
        with file.open("rb") as stream:
            rows, size = pq.read_metadata(stream).num_rows, stream.seek(0, os.SEEK_END)
        if rows:
            target = tables_of(folder) / table.name / name
            target.parent.mkdir(exist_ok=True)
            move(file, target)
            values = {"extract": value} if table.by_extract else {}
            counts = json.dumps({"numRecords": rows})
            added.append(AddAction(name, size, values, time.time_ns() // 10**6, True, counts))
    _open(folder, table).create_write_transaction(
        [*added],
        "overwrite",
        table.schema,
        ["extract"] * table.by_extract,
        None if extract is None else [("extract", "=", str(extract))],
    )


def _extract_of(file: Place) -> int | None:
    found = re.fullmatch(r"extract=(\d+)", file.parent.name)
    return int(found[1]) if found else None


def read(folder: Place, table: Table, columns: list[str] | None = None) -> pd.DataFrame:
    rows = pa.table(_open(folder, table).scan(columns))
    frame: pd.DataFrame = rows.cast(
        pa.schema(map(table.schema.field, rows.schema.names))
    ).to_pandas()
    return frame


def read_compact(
    folder: Place, tables: Iterable[Table], columns: list[str], extract: int
) -> pd.DataFrame:
    """One extract of like tables, end to end. Text is categorical, and a long keeps every digit."""
    rows = pa.concat_tables(
        pa.table(_open(folder, table).scan(columns, f'"extract" = {extract}')).cast(
            pa.schema(map(table.schema.field, columns))
        )
        for table in tables
    )
    frame: pd.DataFrame = rows.to_pandas(
        strings_to_categorical=True, types_mapper={pa.int64(): pd.Int64Dtype()}.get
    )
    return frame


def keep_only(folder: Place, table: Table, extracts: Collection[int]) -> None:
    """Delete the rows of every other extract."""
    delta = _open(folder, table)
    for extract in {int(part["extract"]) for part in delta.partitions()} - set(extracts):
        delta.delete(f'"extract" = {extract}')


def vacuum(folder: Place, table: Table) -> None:
    """Delete every data file that the table's present version does not use."""
    _open(folder, table).vacuum(
        retention_hours=0, enforce_retention_duration=False, dry_run=False, full=True
    )
