"""Ingest: an extract's files become typed records."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import pyarrow as pa

from lifetally.engine.record_files import write_records
from lifetally.engine.tasks import refusals, spread
from lifetally.extracts.corrections.apply import Corrections
from lifetally.extracts.discovery import Extract
from lifetally.extracts.inspection import Layout
from lifetally.extracts.pieces import Piece, plan_pieces
from lifetally.extracts.reader import read_piece
from lifetally.study import Study
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import RECORDS
from lifetally.warehouse.state import Counts
from lifetally.warehouse.store import Warehouse, collect

_WRITTEN = pa.schema({"file": pa.int32(), "name": pa.string(), "rows": pa.int64()})


def ingest(
    study: Study,
    warehouse: Warehouse,
    extract: Extract,
    layouts: Sequence[Layout],
    corrections: Corrections,
) -> Counts:
    """Replace one extract of the records table."""
    plan = plan_pieces(study, extract, list(layouts), corrections, warehouse.scratch)
    tasks = [partial(_store, piece, warehouse.scratch) for piece in plan.pieces]
    with refusals():
        written = collect(spread(warehouse.engine, tasks, _WRITTEN))
    rows = {n: int(written["rows"][written["file"] == n].sum()) for n in range(len(layouts))}
    plan.verify(rows)
    paths = [warehouse.scratch / name for name in written["name"]]
    delta.adopt(warehouse.folder, RECORDS, extract.year, paths)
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


def _store(piece: Piece, folder: Path) -> Iterator[pa.RecordBatch]:
    """Runs on an executor."""
    path, rows = write_records(read_piece(piece), folder)
    yield pa.record_batch([[piece.file], [path.name], [rows]], _WRITTEN)
