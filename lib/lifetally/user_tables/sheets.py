"""Every table of a file, each as a frame with the words that stand over it."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from lifetally.files.dialect import RULE, SEPARATORS, Dialect, sniff
from lifetally.files.grid import Grid, read_grid
from lifetally.files.sources import Source
from lifetally.files.spelling import clean, decode
from lifetally.user_tables.eurostat import eurostat_grid
from lifetally.user_tables.frame import column_names, frame_of, is_known, only_grid, opened
from lifetally.user_tables.layout import Block, Line, find_blocks
from lifetally.user_tables.names import is_age

LAYOUT_BYTES = 8_000_000
"""A larger file must be one table under one header."""
_PLAIN_TEXT = re.compile(r"[^\"'=\0\x1a\x80-\U0010ffff]*")


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns that share their ages, with each one's headers from the top, and their title."""

    frame: pd.DataFrame
    headings: Mapping[str, tuple[str, ...]]
    title: tuple[str, ...] = ()
    tab: str = ""
    """The name of its sheet, in a workbook that has several."""
    plain: bool = True


def read_sheets(path: Path) -> list[Sheet]:
    """The tables by age in a file, or else its one table of any other kind."""
    found: list[Sheet] = []
    others: dict[str, tuple[Grid, tuple[str, ...]]] = {}
    with opened(path) as (name, sources):
        for source in sources:
            tab = (source.sheet or Path(source.member or "").stem) if len(sources) > 1 else ""
            if grid := eurostat_grid(source):
                found.append(_plain(grid, (), tab))
                continue
            lines, separator = _lines(source)
            blocks = find_blocks(lines)
            is_plain = len(blocks) == 1 and blocks[0].plain
            if blocks and not is_plain:
                found += [_sheet(block, source.name, separator, tab) for block in blocks]
            elif grid := read_grid(
                source, is_known, separator if lines and separator != " " else None
            ):
                first = grid.lines[0] if len(grid.lines) else 0
                above = [" ".join(filter(None, ln.cells)) for ln in lines if ln.number < first]
                title = blocks[0].title if blocks else tuple(above[:-1])
                if tab and len(grid.lines) and (blocks or any(map(is_age, grid.header))):
                    found.append(_plain(grid, title, tab))
                elif blocks and [" ".join(h) for h in blocks[0].headings][-1] not in grid.header:
                    found.append(_sheet(blocks[0], source.name, separator, tab))
                else:
                    others[grid.name] = grid, title
            elif blocks:
                found.append(_sheet(blocks[0], source.name, separator, tab))
    if found:
        return found
    grid = only_grid(name, [grid for grid, _ in others.values()])
    return [_plain(grid, others[grid.name][1], "")]


def _plain(grid: Grid, title: tuple[str, ...], tab: str) -> Sheet:
    names = column_names(grid.header)
    headings = {name: (clean(header),) for name, header in zip(names, grid.header, strict=True)}
    return Sheet(frame_of(grid), headings, title, tab)


def _sheet(block: Block, name: str, separator: str, tab: str) -> Sheet:
    header = [" ".join(heading) for heading in block.headings]
    if not header[block.age] and not any(map(is_age, header)):
        header[block.age] = "age"
    cells = zip(*(line.cells for line in block.rows), strict=True)
    columns = [pa.array(column, pa.string()) for column in cells]
    lines = np.array([line.number for line in block.rows], np.int64)
    frame = frame_of(Grid(name, tuple(header), columns, lines, separator))
    headings = dict(zip(column_names(header), block.headings, strict=True))
    return Sheet(frame, headings, block.title, tab, plain=False)


def _lines(source: Source) -> tuple[list[Line], str]:
    """The clean cells of a small file's lines, and its separator."""
    if source.form == "Parquet" or len(content := source.head(LAYOUT_BYTES + 1)) > LAYOUT_BYTES:
        return [], ","
    dialect = sniff(content, source.name, is_known, separator="," if source.sheet else None)
    text = decode(content, dialect.encoding).lstrip("\ufeff")
    if dialect.encoding == "cp1256" and not re.search("[\u0600-\u06ff]{3}", text):
        text = content.decode("cp1252", "replace")
    texts = [line.rstrip("\r") for line in text.split(dialect.newline)]
    if not source.sheet and not dialect.column_starts:
        dialect = Dialect(separator=_separator(texts, dialect.separator))
    return _split(texts, dialect), dialect.separator


def _separator(texts: Sequence[str], sniffed: str) -> str:
    """The mark after the first cell of most lines. Spaces and commas in labels mislead."""
    marks = "".join(mark for mark in SEPARATORS if mark != " ")
    head = list(filter(None, texts[:300]))
    first_cell = re.compile(
        rf'(?:\d+(?:[-/]\d+)*\+?|"[^"]*"|[^{marks}]*(?:[^\W\d]\d*|\)))([{marks}])'
    )
    led = [found[1] for text in head if (found := first_cell.match(text))]
    mark = max(led, key=led.count, default=sniffed)
    return mark if sniffed in " ," and led.count(mark) > max(2, len(head) / 2) else sniffed


def _split(texts: Sequence[str], dialect: Dialect) -> list[Line]:
    lines, at = [], 0
    while at < len(texts):
        # A header in quotes may hold line breaks.
        joined = (" ".join(texts[at : at + span]) for span in range(1, 6))
        span = next((n for n, text in enumerate(joined, 1) if text.count('"') % 2 == 0), 1)
        text, at = " ".join(texts[at : at + span]), at + span
        try:
            cells = list(
                map(str.strip if _PLAIN_TEXT.fullmatch(text) else clean, dialect.split(text))
            )
        except csv.Error:
            return []
        if any(cells) and not RULE.fullmatch(text):
            lines.append(Line(at, cells))
    return lines
