"""Small studies for the reader's tests, read to records without an engine."""

import hashlib
import io
import pickle
import tempfile
import zipfile
from collections import Counter
from pathlib import Path

from lifetally.extracts.corrections.rounds import load_corrections
from lifetally.extracts.discovery import find_extracts
from lifetally.extracts.inspection import inspect_extracts
from lifetally.extracts.pieces import plan_pieces
from lifetally.extracts.reader import read_piece
from lifetally.extracts.records import RECORD_SCHEMA
from lifetally.study import load_study

HEADER = "policy_id,sex,birth_date,entry_date,status,status_date"
ROWS = [
    "0071000001,male,1361/01/25,1385/03/17,active,",
    "0071000002,female,1375/12/30,1399/12/30,active,",
    "0071000003,male,1340/05/10,1370/02/31,dead,1402/05/10",
    "0071000004,female,1343/07/21,1371/06/31,retired,1402/11/20",
]
VALUES = [
    (71000001, 1, 13610125, 13850317, 1, None),
    (71000002, 2, 13751230, 13991230, 1, None),
    (71000003, 1, 13400510, 13700231, 5, 14020510),
    (71000004, 2, 13430721, 13710631, 3, 14021120),
]


def text(*rows, header=HEADER):
    return "".join(f"{row}\n" for row in (header, *rows) if row is not None)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def make_study(folder, files, settings="", *, top="", year=1402):
    """A study whose one extract holds these files, or one file with this content."""
    for name, content in (files if isinstance(files, dict) else {"members.csv": files}).items():
        path = folder / "extracts" / str(year) / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    toml = f'{top}\n[extracts]\nfiles = "extracts/{{year}}/*"\n{settings}\n'
    (folder / "study.toml").write_text(toml, encoding="utf-8")
    return load_study(folder)


def hashes(study):
    return {
        study.name_of(path): hashlib.sha256(path.read_bytes()).hexdigest()
        for extract in find_extracts(study)
        for path in extract.files
    }


def layouts(study):
    return [
        one for found in inspect_extracts(study, find_extracts(study)).values() for one in found
    ]


def records(study, summary=None):
    """Every record, by extract, file and line."""
    extracts, found = find_extracts(study), []
    inspected = inspect_extracts(study, extracts)
    corrections = load_corrections(study, hashes(study))
    for extract in extracts:
        with tempfile.TemporaryDirectory() as scratch:
            part = corrections.of(extract.year)
            plan = plan_pieces(study, extract, inspected[extract.year], part, Path(scratch))
            pieces = pickle.loads(pickle.dumps(plan.pieces))
            batches = [batch for piece in pieces for batch in read_piece(piece, summary)]
        assert all(batch.schema == RECORD_SCHEMA for batch in batches)
        rows = [row for batch in batches for row in batch.to_pylist()]
        plan.verify(Counter(row["file"] for row in rows))
        found += sorted(rows, key=lambda row: (row["file"], row["line"]))
    return found


def values(rows):
    fields = ("life", "sex", "birth_date", "entry_date", "status", "status_date")
    return [tuple(row[field] for field in fields) for row in rows]
