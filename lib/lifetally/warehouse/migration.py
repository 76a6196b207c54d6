"""Bringing a warehouse of an older format up to the present one. It needs no extracts."""

from pathlib import Path

import pyarrow as pa
from deltalake import DeltaTable, write_deltalake

from lifetally.warehouse.delta import add_columns
from lifetally.warehouse.schemas import TABLES, Table
from lifetally.warehouse.state import FORMAT, load_state, save_state


def migrate(warehouse: Path) -> None:
    """Give each table the columns of this format, and keep its rows. The caller holds the lock.

    A column that a table did not have is null. The steps were done by an older version, so the
    next run does them again and fills it. If this stops half way, it is simply done again.
    """
    state = load_state(warehouse)
    if state.format == FORMAT:
        return
    for table in TABLES:
        if DeltaTable.is_deltatable(str(warehouse / table.name)):
            _with_columns_of(table, DeltaTable(warehouse / table.name))
    save_state(warehouse, state.model_copy(update={"format": FORMAT}))


def _with_columns_of(table: Table, stored: DeltaTable) -> None:
    held = [field.name for field in stored.schema().fields]
    if set(held) <= set(table.schema.names):
        add_columns(stored, table)
        return

    def conformed(batch: pa.RecordBatch) -> pa.RecordBatch:
        columns = (
            batch[f.name].cast(f.type) if f.name in held else pa.nulls(len(batch), f.type)
            for f in table.schema
        )
        return pa.record_batch(list(columns), table.schema)

    batches = map(conformed, pa.RecordBatchReader.from_stream(stored.scan()))
    rows = pa.RecordBatchReader.from_batches(table.schema, batches)
    write_deltalake(stored, rows, mode="overwrite", schema_mode="overwrite")
