"""Signs that a table knows of deaths which its layout would not read."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lifetally.extracts.declarations import Declarations
from lifetally.extracts.evidence import thinned
from lifetally.extracts.headers import is_set_aside
from lifetally.extracts.layout import Layout
from lifetally.extracts.unread import OF_SOMETHING_ELSE, Doubt
from lifetally.files.cells import Cells
from lifetally.files.dates import PLACEHOLDER
from lifetally.files.spelling import fold, quoted, setting, words
from lifetally.files.values import EMPTY, CodeBook, code_key, read_column, read_strays
from lifetally.files.vocabulary import DEATH_FLAGS, YES_OR_NO, header_key
from lifetally.terms import Status

_OF_A_DEATH = re.compile(
    "(cause|reason|age|place)(of|at)?death|death(cause|reason|age|place|certif)"
    "|(علت|سن|محل|گواهی)(هنگام)?(فوت|وفات|مرگ)"
)
_DEATH_WORDS = {"died", "deceased", "dead", "فوت", "متوفی", "مرحوم", "مرحومه"}


@dataclass(frozen=True)
class _SaysDead:
    """Reads a cell as 2 if it says that the member has died, and as 1 if it only hints at it."""

    title: str

    def read(self, text: str) -> int:
        code = code_key(text)
        if _OF_A_DEATH.search(fold(self.title)):
            return 2 * bool(code and YES_OR_NO.get(code, True))
        if header_key(self.title) in DEATH_FLAGS and YES_OR_NO.get(code):
            return 2
        if CodeBook("status").read(text) == Status.dead:
            return 2
        return int(not _DEATH_WORDS.isdisjoint(words(text)))


def has_deaths(layout: Layout, parts: Sequence[Cells]) -> bool:
    return "death_date" in layout.positions or any(_dead(layout, part).any() for part in parts)


def doubts_of_deaths(
    layout: Layout,
    declared: Declarations,
    parts: Sequence[Cells],
    cells: Mapping[int, Counter[str]],
) -> list[Doubt]:
    """Columns that are not read, and call some rows dead that are read as alive.

    `cells` has a sample of each. A doubt stops the run only if no file of the extract has deaths.
    """
    doubts = []
    for at, found in cells.items():
        title = layout.dialect.header[at]
        if not title or is_set_aside(title, declared) or OF_SOMETHING_ELSE.search(fold(title)):
            continue
        parser = _SaysDead(title)
        if not any(map(parser.read, thinned(found))):
            continue
        said = max(
            read_strays(part.columns[at], parser, part.encoding)[~_dead(layout, part)].max(
                initial=0
            )
            for part in parts
        )
        if said:
            message = (
                f"{layout.name}: the column {quoted(title)} is not read, but it tells of deaths on "
                "rows that are read as alive. If they are deaths of members, ask the supplier for "
                "a column with their dates. If it does not matter, add under [extracts] in the "
                f"study: {setting('ignore_columns', [title])}"
            )
            doubts.append(Doubt(message, stops=said > 1))
    return doubts


def _dead(layout: Layout, part: Cells) -> NDArray[np.bool_]:
    read = {
        column.field: read_column(column.of(part), column.parser, part.encoding)
        for column in layout.columns
        if column.parser and column.field in ("status", "death_date")
    }
    nothing = np.zeros(len(part.lines), np.int32)
    status, date = read.get("status", nothing), read.get("death_date", nothing)
    status = np.where(status == EMPTY, layout.status or EMPTY, status)
    return np.asarray((status == Status.dead) | ~np.isin(date, (EMPTY, PLACEHOLDER)))


def vague_exits(layout: Layout, dated: Sequence[str]) -> list[str]:
    """For an extract with no deaths. `dated` are the table's fields that hold some dates."""
    has = layout.positions
    if "status" in has or layout.status in (Status.withdrawn, Status.closed):
        return []
    return [
        f"{layout.name}: the dates in {quoted(title)} are read as exits alive, and the extract has "
        f"no deaths. If all of them are deaths, add under [columns] in the study: "
        f"{setting('death_date', title)}. If some are, ask the supplier for the reason of each."
        for field in ("exit_date", "closure_date")
        if field in dated and (title := layout.dialect.header[has[field]])
    ]
