"""Ingest: an extract's files become typed records."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pyarrow as pa

from lifetally.engine.record_files import write_records
from lifetally.engine.tasks import refusals, spread
from lifetally.extracts.corrections.apply import Corrections
from lifetally.extracts.discovery import Extract
from lifetally.extracts.inspection import Inspection
from lifetally.extracts.pieces import Piece, plan_pieces
from lifetally.extracts.reader import read_piece
from lifetally.hashes import confirm_untouched
from lifetally.stages.context import Run
from lifetally.stages.results import FileIngested, Ingested, NotRead
from lifetally.study import Study
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import RECORDS
from lifetally.warehouse.store import Warehouse, collect

_WRITTEN = pa.schema({"file": pa.int32(), "name": pa.string(), "rows": pa.int64()})


def step(run: Run, extract: Extract) -> Ingested:
    inspection, corrections = run.inspections[extract.year], run.corrections.of(extract.year)
    try:
        with run.warehouse() as warehouse:
            return ingest(run.study, warehouse, extract, inspection, corrections)
    finally:
        # A file that changed under the reader explains any other error too.
        for path in extract.files:
            confirm_untouched(path, run.hashes[run.study.name_of(path)])


def ingest(
    study: Study,
    warehouse: Warehouse,
    extract: Extract,
    inspection: Inspection,
    corrections: Corrections,
) -> Ingested:
    """Replace one extract of the records table."""
    layouts = inspection.layouts
    plan = plan_pieces(study, extract, layouts, corrections, warehouse.scratch)
    tasks = [partial(_store, piece, warehouse.scratch) for piece in plan.pieces]
    with refusals():
        written = collect(spread(warehouse.engine, tasks, _WRITTEN))
    rows = {n: int(written["rows"][written["file"] == n].sum()) for n in range(len(layouts))}
    plan.verify(rows)
    paths = [warehouse.scratch / name for name in written["name"]]
    delta.adopt(warehouse.folder, RECORDS, extract.year, paths)
    files = [
        FileIngested(
            file=one.name, path=study.name_of(one.path), read_as=one.describe(), rows=rows[n]
        )
        for n, one in enumerate(layouts)
    ]
    columns = [
        NotRead(name=one.name, column=title, reason="no_field")
        for one in layouts
        for title in one.not_read
    ]
    tables = [NotRead(name=name, reason=reason) for name, reason in inspection.not_read.items()]
    return Ingested(
        rows=sum(rows.values()),
        files=files,
        rounds=list(corrections.rounds),
        warnings=inspection.warnings,
        not_read=[*tables, *columns],
    )


def _store(piece: Piece, folder: Path) -> Iterator[pa.RecordBatch]:
    """Runs on an executor."""
    path, rows = write_records(read_piece(piece), folder)
    yield pa.record_batch([[piece.file], [path.name], [rows]], _WRITTEN)
