"""Ingest: an extract's files become typed records."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

import pyarrow as pa

from lifetally.engine.record_files import write_records
from lifetally.engine.tasks import refusals, spread
from lifetally.errors import InputError
from lifetally.extracts.corrections.apply import Corrections
from lifetally.extracts.discovery import Extract
from lifetally.extracts.inspection import Inspection
from lifetally.extracts.pieces import Piece, plan_pieces
from lifetally.extracts.reader import read_piece
from lifetally.extracts.records import RECORD_SCHEMA
from lifetally.extracts.trait_fields import traits_of
from lifetally.extracts.traits.cells import TooManyLevelsError, too_many_levels
from lifetally.extracts.traits.summary import Summary
from lifetally.hashes import confirm_untouched
from lifetally.places import Place
from lifetally.stages.context import Run
from lifetally.stages.results import FileIngested, Ingested, NotRead
from lifetally.study import Study
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import RECORDS
from lifetally.warehouse.store import Warehouse, collect

_WRITTEN = pa.schema(
    {"file": pa.int32(), "name": pa.string(), "rows": pa.int64(), "summary": pa.string()}
)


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
    levels, cuts = _levels_and_cuts(study, extract, written["summary"], corrections)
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
        cuts=cuts,
        levels=levels,
        not_read=[*tables, *columns],
    )


def _store(piece: Piece, folder: Place) -> Iterator[pa.RecordBatch]:
    """Runs on an executor."""
    summary = Summary()
    rows = pa.Table.from_batches(read_piece(piece, summary), RECORD_SCHEMA)
    name = write_records(rows, folder).name
    yield pa.record_batch([[piece.file], [name], [len(rows)], [summary.packed()]], _WRITTEN)


def _levels_and_cuts(
    study: Study, extract: Extract, packed: Iterable[str], corrections: Corrections
) -> tuple[dict[str, dict[int, str]], dict[str, list[int]]]:
    summary, levels, cuts = Summary(), {}, {}
    for text in packed:
        summary.add(text)
    for trait in (one for one in traits_of(study) if one.kind != "amount"):
        factor, slot = study.factors[trait.name], trait.slot
        if factor.bands:
            cuts[slot] = summary.cuts(slot, factor.bands)
        elif factor.cuts:
            cuts[slot] = [round(100 * cut) for cut in factor.cuts]
        else:
            answers = Counter(cell.text for cell in corrections.cells if cell.field == slot)
            try:
                summary.note_spellings(slot, answers)
            except TooManyLevelsError:
                raise InputError(too_many_levels(f"The extract of {extract.year}", trait)) from None
            levels[slot] = summary.levels(slot)
    return levels, cuts
