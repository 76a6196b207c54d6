"""Ingest: an extract's files become typed records."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import pyarrow as pa
from pyspark.sql.pandas.types import from_arrow_schema

from lifetally.errors import InputError
from lifetally.extracts.corrections import Corrections
from lifetally.extracts.discovery import Extract
from lifetally.extracts.inspection import Layout
from lifetally.extracts.pieces import Piece, plan_pieces
from lifetally.extracts.reader import read_piece
from lifetally.extracts.records import RECORD_SCHEMA
from lifetally.study import Study
from lifetally.warehouse.engine import ENGINE_FAULTS
from lifetally.warehouse.schemas import RECORDS
from lifetally.warehouse.state import Counts
from lifetally.warehouse.store import Warehouse, collect


def ingest(
    study: Study,
    warehouse: Warehouse,
    extract: Extract,
    layouts: Sequence[Layout],
    corrections: Corrections,
) -> Counts:
    """Replace one extract of the records table."""
    plan = plan_pieces(study, extract, list(layouts), corrections, warehouse.scratch)
    tasks = max(1, min(len(plan.pieces), warehouse.engine.max_tasks or len(plan.pieces)))
    records = warehouse.engine.spark.range(0, tasks, 1, tasks).mapInArrow(
        partial(_read, {task: plan.pieces[task::tasks] for task in range(tasks)}),
        from_arrow_schema(RECORD_SCHEMA),
    )
    try:
        warehouse.replace(RECORDS, extract.year, [records])
    except ENGINE_FAULTS as fault:
        if carried := re.search(r"<refused ([0-9a-f]+)>", str(fault)):
            raise InputError(*json.loads(bytes.fromhex(carried[1]))) from None
        raise
    stored = collect(warehouse.read(RECORDS, extract.year).groupBy("file").count())
    rows = dict.fromkeys(range(len(layouts)), 0) | dict(stored.to_numpy().tolist())
    plan.verify(rows)
    files = [
        {
            "file": layout.name,
            "path": study.name_of(layout.path),
            "read_as": layout.describe(),
            "rows": rows[position],
        }
        for position, layout in enumerate(layouts)
    ]
    return {
        "rows": sum(rows.values()),
        "files": files,
        "rounds": list(corrections.rounds),
        "warnings": [warning for layout in layouts for warning in layout.warnings],
    }


def _read(
    pieces: Mapping[int, Sequence[Piece]], tasks: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Runs on the executors."""
    try:
        for batch in tasks:
            for task in batch["id"].to_pylist():
                for piece in pieces[task]:
                    yield from read_piece(piece)
    except InputError as error:
        # Each engine wraps an exception in text of its own, which hexadecimal survives.
        raise RuntimeError(f"<refused {json.dumps(error.problems).encode().hex()}>") from None
