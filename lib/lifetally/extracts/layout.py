"""How one table of an extract is read, once that is settled."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from lifetally.files.blocks import cut_blocks
from lifetally.files.cells import Cells, split_block
from lifetally.files.dialect import Dialect
from lifetally.files.sources import Source
from lifetally.files.values import Parser
from lifetally.terms import Status


@dataclass(frozen=True)
class Column:
    """Where a field is, and how its cells are read."""

    field: str
    position: int
    parser: Parser | None = None
    """None for the policy ID."""
    codes: tuple[str, ...] = ()
    """The codes in a sample, each with its meaning, for people to check."""


@dataclass(frozen=True)
class Layout:
    """A file, or a member or sheet of one, and how to read it."""

    source: Source
    dialect: Dialect
    columns: tuple[Column, ...]
    status: Status | None = None
    """The status of rows that give none, from the file's name or the study."""
    has_rows: bool = True
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """What a sample of the rows shows that the study should perhaps declare."""

    @property
    def path(self) -> Path:
        return self.source.path

    @property
    def name(self) -> str:
        """Its path from the study's folder, then `!` and any member or sheet."""
        return self.source.name

    @property
    def positions(self) -> dict[str, int]:
        return {column.field: column.position for column in self.columns}

    def describe(self) -> str:
        """Its form, encoding and separator, in one line."""
        text = f", {self.dialect.describe()}" if self.source.form == "text" else ""
        return self.source.describe() + text

    def scan(self, lines: Collection[int] | None = None) -> Iterator[Cells]:
        """The cells of the whole source, or only of the blocks that hold some lines."""
        wanted = list(self.positions.values())
        with self.source.open() as stream:
            if self.source.form == "Parquet":
                from lifetally.files.parquet import open_parquet, parquet_cells

                with open_parquet(stream, self.name) as table:
                    yield from parquet_cells(table, wanted)
                return
            left = sorted(lines or (), reverse=True)
            for block, raw in cut_blocks(stream, self.dialect, self.name):
                if lines is None or (left and left[-1] <= block.last_line):
                    yield split_block(raw, self.dialect, block.first_line, wanted)
                while left and left[-1] <= block.last_line:
                    left.pop()
                if lines is not None and not left:
                    return
