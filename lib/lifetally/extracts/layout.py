"""How one table of an extract is read, once that is settled."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from lifetally.extracts.fields import DATE_OF, EVENTS
from lifetally.extracts.trait_fields import TraitColumn
from lifetally.files.blocks import cut_blocks
from lifetally.files.cells import Cells, split_block
from lifetally.files.dates import PART_MARK
from lifetally.files.dialect import Dialect
from lifetally.files.sources import Source
from lifetally.files.values import Parser
from lifetally.places import Place
from lifetally.terms import Sex, Status


@dataclass(frozen=True)
class Column:
    """Where a field is, and how its cells are read."""

    field: str
    position: int
    parser: Parser | None = None
    """None for the policy ID."""
    codes: tuple[str, ...] = ()
    """The codes in a sample, each with its meaning, for people to check."""
    parts: tuple[int, ...] = ()
    """The positions of a date's year, month and day, if it comes in parts."""

    @property
    def places(self) -> tuple[int, ...]:
        return self.parts or (self.position,)

    def of(self, cells: Cells) -> pa.Array:
        """Its cells, with the parts of a date joined."""
        if not self.parts:
            return cells.columns[self.position]
        parts = [*(cells.columns[at] for at in self.parts), b"", b""][:3]
        return pc.binary_join_element_wise(*parts, PART_MARK.encode())


@dataclass(frozen=True)
class Layout:
    """A file, or a member or sheet of one, and how to read it."""

    source: Source
    dialect: Dialect
    columns: tuple[Column, ...]
    status: Status | None = None
    """The status of rows that give none, from the file's name or the study. In a file with
    dates of events, `active` yields to them."""
    has_rows: bool = True
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """What a sample of the rows shows that the study should perhaps declare."""
    not_read: tuple[str, ...] = field(default=(), compare=False)
    """The headers of its other columns."""
    pension: Status | None = None
    """The kind of pension that the file's name gives."""
    is_vital: bool = False
    """Whether its status says only alive or dead, so that an active row may have a pension."""
    listed_until: int | None = None
    """The date of its snapshot, if the extract has a later one."""
    last_snapshot: int | None = None
    """The extract's latest snapshot, if each row dates its own."""
    exits_on_all: bool = False
    """Whether every row has an exit date, which for some is then the end of the observation."""
    sex: Sex | None = None
    """From the file's name, if it has no such column."""
    traits: tuple[TraitColumn, ...] = ()

    @property
    def path(self) -> Place:
        return self.source.path

    @property
    def name(self) -> str:
        """Its path from the study's folder, then `!` and any member or sheet."""
        return self.source.name

    @property
    def positions(self) -> dict[str, int]:
        return {column.field: column.position for column in self.columns}

    @property
    def wanted(self) -> list[int]:
        """The positions of all the columns that are read."""
        places = (at for column in self.columns for at in column.places)
        return list(dict.fromkeys([*places, *(column.position for column in self.traits)]))

    @property
    def has_events(self) -> bool:
        return any(column.field in (*EVENTS, "exit_age") for column in self.columns)

    def has_date_of(self, kind: Status) -> bool:
        """Whether it has a column for this kind of event."""
        is_pension = kind in (Status.retired, Status.disabled)
        return DATE_OF[kind] in self.positions or (is_pension and "pension_date" in self.positions)

    def describe(self) -> str:
        """Its form, encoding and separator, in one line."""
        text = f", {self.dialect.describe()}" if self.source.form == "text" else ""
        return self.source.describe() + text

    def scan(self, lines: Collection[int] | None = None) -> Iterator[Cells]:
        """The cells of the whole source, or only of the blocks that hold some lines."""
        wanted = self.wanted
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
