"""Dividing an extract into pieces that can be read apart, in any order and on any machine."""

import os
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from lifetally.errors import InputError, refuse
from lifetally.extracts.completeness import no_rows, refuse_if_cut
from lifetally.extracts.corrections.apply import Amendments, Corrections
from lifetally.extracts.discovery import Extract
from lifetally.extracts.layout import Layout
from lifetally.extracts.repairs import Allowed, allowed_repairs
from lifetally.extracts.trait_fields import Trait, traits_of
from lifetally.files import limits
from lifetally.files.blocks import Block, cut_blocks, find_ending
from lifetally.files.grid import miscounted
from lifetally.files.sources import Source, too_large
from lifetally.places import Place
from lifetally.study import Study

BLOCKS_PER_PIECE = 6
PARQUET_ROWS_PER_PIECE = 1_000_000


@dataclass(frozen=True)
class Piece:
    """Some rows of one file, and all that is needed to make records of them."""

    layout: Layout
    path: Place
    """The file itself, or its unpacked copy."""
    size: int
    """That file's size when the piece was planned."""
    year: int
    file: int
    repairs: Allowed
    amendments: Amendments
    traits: tuple[Trait, ...]
    blocks: tuple[Block, ...] = ()
    row_groups: range | None = None
    """In place of blocks, for Parquet."""


@dataclass(frozen=True)
class Plan:
    year: int
    pieces: list[Piece]
    names: tuple[str, ...]
    declared_rows: tuple[int | None, ...]

    def verify(self, rows_by_file: Mapping[int, int]) -> None:
        """Refuse an extract with no rows, or a file whose footer counts other rows than it has."""
        refuse(
            miscounted(self.names[file], declared, rows_by_file.get(file, 0))
            for file, declared in enumerate(self.declared_rows)
            if declared is not None and declared != rows_by_file.get(file, 0)
        )
        if not any(rows_by_file.values()):
            raise InputError(no_rows(self.year, self.names))


def plan_pieces(
    study: Study,
    extract: Extract,
    layouts: Sequence[Layout],
    corrections: Corrections,
    scratch: Place,
) -> Plan:
    """Pieces of about 50 MB. Archives and workbooks are unpacked into `scratch`, which the
    readers must be able to see and the caller removes."""
    repairs, traits = allowed_repairs(study, extract), tuple(traits_of(study))
    pieces: list[Piece] = []
    declared_rows: list[int | None] = []
    problems: list[str] = []
    for file, layout in enumerate(layouts):
        try:
            path = layout.path if layout.source.is_plain else _unpack(layout.source, scratch)
            amendments = corrections.amendments(layout.name)
            with path.open("rb") as stream:
                whole = Piece(
                    layout, path, size_of(stream), extract.year, file, repairs, amendments, traits
                )
                declared, found = _divide(whole, stream)
            pieces += found
            declared_rows.append(declared)
        except InputError as error:
            problems += error.problems
    refuse(problems)
    names = tuple(layout.name for layout in layouts)
    if not pieces:
        raise InputError(no_rows(extract.year, names))
    return Plan(extract.year, pieces, names, tuple(declared_rows))


def size_of(stream: IO[bytes]) -> int:
    at, size = stream.tell(), stream.seek(0, os.SEEK_END)
    stream.seek(at)
    return size


def _divide(whole: Piece, stream: IO[bytes]) -> tuple[int | None, list[Piece]]:
    """The rows that a file declares, and its pieces."""
    layout = whole.layout
    if layout.source.form == "Parquet":
        return None, list(_parquet_pieces(whole, stream))
    ending = find_ending(stream, layout.dialect)
    refuse_if_cut(layout, ending)
    blocks = [block for block, _ in cut_blocks(stream, layout.dialect, layout.name, ending.stop)]
    lines = blocks[-1].last_line - blocks[0].first_line + 1 if blocks else 0
    if (ending.declared_rows or 0) > lines:
        raise InputError(miscounted(layout.name, ending.declared_rows or 0, lines))
    runs = [blocks[at : at + BLOCKS_PER_PIECE] for at in range(0, len(blocks), BLOCKS_PER_PIECE)]
    return ending.declared_rows, [
        replace(
            whole,
            blocks=tuple(run),
            amendments=whole.amendments.between(run[0].first_line, run[-1].last_line),
        )
        for run in runs
    ]


def _parquet_pieces(whole: Piece, stream: IO[bytes]) -> Iterator[Piece]:
    from lifetally.files.parquet import group_sizes, open_parquet

    with open_parquet(stream, whole.layout.name) as table:
        sizes = group_sizes(table)
    first = rows = 0
    for group, size in enumerate(sizes, 1):
        rows += size
        if rows >= PARQUET_ROWS_PER_PIECE or (rows and group == len(sizes)):
            yield replace(whole, row_groups=range(first, group))
            first, rows = group, 0


def _unpack(source: Source, scratch: Place) -> Place:
    """A copy that only its owner can read, since it holds personal data."""
    scratch.mkdir(parents=True, exist_ok=True)
    plausible = max(limits.TABLE_BYTES, limits.PACKING_RATIO * source.path.stat().st_size)
    limit = min(plausible, limits.UNPACKED_BYTES)
    path = scratch / f"unpacked-{uuid.uuid4().hex}"
    if isinstance(path, Path):
        path = path.absolute()
        path.touch(0o600)
    with path.open("wb") as copy, source.open() as stream:
        while chunk := stream.read(1 << 22):
            if copy.tell() + len(chunk) > limit:
                raise too_large(source.name, limit)
            copy.write(chunk)
    return path
