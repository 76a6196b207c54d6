"""A quick look at a source: its dialect, and rows from all along it."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import IO

from pyarrow.types import is_nested

from lifetally.errors import InputError
from lifetally.extracts.declarations import Declarations
from lifetally.extracts.headers import names_a_field
from lifetally.files import limits
from lifetally.files.blocks import Ending, find_ending, whole_rows
from lifetally.files.cells import Cells, split_block
from lifetally.files.dbase import dbase_as_csv
from lifetally.files.dialect import HEAD_BYTES, Dialect, sniff, too_wide
from lifetally.files.sources import Source
from lifetally.files.spelling import clean, decode, fold
from lifetally.files.vocabulary import ID_HEADERS, header_key

_WINDOWS = 8
_WINDOW_BYTES = 1 << 15
_OPENING_ROWS = 2_000
_LONGEST_NOTES = 200


@dataclass(frozen=True)
class Sample:
    source: Source
    dialect: Dialect
    runs: tuple[bytes, ...] = ()
    """Runs of whole lines. Only the first knows its line number."""
    is_whole: bool = False
    ending: Ending | None = None
    nested: tuple[int, ...] = ()
    """The positions of Parquet columns that hold lists or the like, or share a name."""

    @property
    def readable(self) -> list[int]:
        return [at for at in range(self.dialect.width) if at not in self.nested]

    def cells(self, wanted: Sequence[int]) -> list[Cells]:
        if self.source.form != "Parquet":
            first_line = self.dialect.first_line
            return [split_block(run, self.dialect, first_line, wanted) for run in self.runs if run]
        from lifetally.files.parquet import open_parquet, parquet_cells

        with self.source.open() as stream, open_parquet(stream, self.source.name) as table:
            count = table.num_row_groups
            groups = [range(at, at + 1) for at in range(0, count, count // _WINDOWS + 1)]
            batches = (parquet_cells(table, wanted, group, _OPENING_ROWS) for group in groups)
            return [cells for batch in batches for cells in islice(batch, 1)]


def take_sample(source: Source, declared: Declarations) -> Sample:
    if source.form == "Parquet":
        return _parquet_sample(source)
    written = declared.format
    titles = set(map(fold, declared.columns.titles())) - {""}
    knows = partial(names_a_field, declared=titles)
    first_rows = _first_rows(source)
    with io.BytesIO(first_rows) if first_rows else source.open() as stream:
        head = stream.read(HEAD_BYTES)
        is_text = source.form == "text"
        look = partial(
            sniff,
            head,
            source.name,
            knows,
            encoding="utf-8" if source.form == "workbook" else written.encoding,
            separator=written.separator if is_text else ",",
            widths=written.widths if is_text else (),
            two_rows=True,
        )
        dialect = look()
        if written.header and sum(map(knows, dialect.header)) < 2:
            dialect = _named(look(headerless=True), written.header, source.name)
        if len(head) < HEAD_BYTES and not first_rows:
            ending = find_ending(io.BytesIO(head), dialect)
            return Sample(source, dialect, (head[dialect.start : ending.stop],), True, ending)
        opening = head[dialect.start :]
        runs = [opening[: whole_rows(opening, dialect)]]
        if source.member or source.packing or first_rows:
            return Sample(source, dialect, tuple(runs))
        ending = find_ending(stream, dialect)
        return Sample(source, dialect, (*runs, *_windows(stream, dialect, ending)), False, ending)


def _first_rows(source: Source) -> bytes | None:
    """The opening of a long workbook's sheet or dBase table, which is slow to load whole."""
    if source.form == "dBase":
        content = replace(source, form="text").read(limits.WORKBOOK_BYTES)
        opening = dbase_as_csv(content, source.name, _OPENING_ROWS)
        return opening if opening.count(b"\n") > _OPENING_ROWS else None
    if source.sheet is None:
        return None
    from lifetally.files.sheets import abridged, sheet_as_csv

    with replace(source, sheet=None).open() as stream:
        short = abridged(stream.read(limits.WORKBOOK_BYTES))
    return short and sheet_as_csv(short, source.sheet, source.name)


def _windows(stream: IO[bytes], dialect: Dialect, ending: Ending) -> list[bytes]:
    """Lines from evenly spaced places, since a file may be sorted by date or by status."""
    runs = []
    for count in range(1, _WINDOWS + 1):
        stop = ending.stop * count // _WINDOWS
        start = max(HEAD_BYTES, stop - _WINDOW_BYTES) // 4 * 4
        stream.seek(start)
        runs.append(b"".join(dialect.lines(stream.read(max(0, stop - start)))[1:-1]))
    return runs


def _named(dialect: Dialect, header: Sequence[str], name: str) -> Dialect:
    if dialect.width not in (0, len(header), len(header) + 1) and not dialect.ragged:
        raise InputError(
            f"{name}: its rows have {dialect.width} cells, but `format.header` names "
            f'{len(header)} columns. Name each column, with "" for one that is not needed.'
        )
    spare = [""] * (dialect.width - len(header))
    return replace(dialect, header=(*map(clean, header), *spare))


def _parquet_sample(source: Source) -> Sample:
    from lifetally.files.parquet import open_parquet

    with source.open() as stream, open_parquet(stream, source.name) as table:
        names, types = table.schema_arrow.names, table.schema_arrow.types
    if len(names) > limits.COLUMNS:
        raise too_wide(source.name, len(names))
    nested = [at for at, kind in enumerate(types) if is_nested(kind) or names.count(names[at]) > 1]
    return Sample(source, Dialect(header=tuple(map(clean, names))), nested=tuple(nested))


def holds_members(sample: Sample, declared: Declarations) -> bool:
    """Whether it has the headers of a table of members, or lines that look like its rows."""
    titles = set(map(fold, declared.columns.titles()))
    known = sum(names_a_field(title, titles) for title in sample.dialect.header if title)
    if known > 2 or sample.source.form in ("Parquet", "dBase"):
        return True
    text = clean(decode(b"".join(sample.runs)[: 1 << 16], sample.dialect.encoding))
    lines = [line for line in text.splitlines() if line.strip(", ")]
    is_numbered = sum(bool(re.search(r"\d", line)) for line in lines) >= len(lines) / 2
    ids = ID_HEADERS | set(map(fold, declared.columns.titles("policy_id")))
    has_ids = is_numbered and not ids.isdisjoint(map(header_key, sample.dialect.header))
    if (known == 2 and has_ids) or known == sum(map(bool, sample.dialect.header)) >= 2 - has_ids:
        return True
    number = re.compile(r"\d+[-/.]\w+[-/.]\d+|\d{5,8}|^\W*\d+(?=\W*\d{4})")
    rows = sum(len(number.findall(line)) > 1 for line in lines)
    return len(lines) >= _LONGEST_NOTES or rows > len(lines) // 4
