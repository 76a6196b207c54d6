"""The parts of a page, in no language yet."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from lifetally.report.chart import Chart
from lifetally.report.language import Phrase, Text, say

Tone = Literal["good", "doubt", "bad", "plain"]


@dataclass(frozen=True)
class Words:
    """A column of codes, said by a group of `words/`. A code with a tone is shown as a badge."""

    group: str
    tones: Mapping[object, Tone] | None = None


@dataclass(frozen=True)
class Style:
    """A column of text, and its class in the style sheet."""

    name: str


TEXT, PROSE, CODE, HASH = map(Style, ("text", "prose", "code", "code hash"))
COUNT, WHOLE = ",.0f", ".0f"
Form = str | Words | Style
Columns = dict[str, Form]


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of a frame, each with a format of numbers, `Words` or a `Style`.

    A column's head is its entry in the words' group `column`. Rows are marked where the frame's
    column `extrapolated` or `thin` is true.
    """

    name: str
    title: Text
    data: pd.DataFrame
    columns: Mapping[str, Form]
    caption: Text | None = None


@dataclass(frozen=True)
class Card:
    """A headline figure, with its label above and its remarks below."""

    name: str
    label: Text
    figure: Text
    remarks: Sequence[Text] = ()
    tone: Tone = "plain"


@dataclass(frozen=True)
class Cards:
    cards: Sequence[Card]
    title: Text | None = None


@dataclass(frozen=True)
class Pointer:
    """A sentence that leads to a section of this page, or of the page in another file."""

    text: Text
    section: str
    file: str = ""


@dataclass(frozen=True)
class Notice:
    """A box of things to know or do."""

    title: Text
    items: Sequence[Pointer]
    tone: Tone


@dataclass(frozen=True)
class Fold:
    """Detail that opens on request. On paper it is in the annex if `printed`, or else left out."""

    title: Text
    blocks: Sequence["Block"]
    printed: bool = False


Block = Phrase | Pointer | Chart | Table | Cards | Notice | Fold


@dataclass(frozen=True)
class Section:
    """Its title is its entry in the words' group `section`."""

    name: str
    blocks: Sequence[Block]


def attention(items: Sequence[Pointer]) -> Notice:
    if items:
        return Notice(say("page.attention"), items, "doubt")
    return Notice(say("page.no_attention"), [], "good")


def showable(blocks: Sequence[Block]) -> list[Block]:
    """The blocks without the charts, tables and folds that have nothing to show."""

    def has_content(block: Block) -> bool:
        match block:
            case Chart():
                return bool(block.legend)
            case Table():
                return not block.data.empty
            case Fold():
                return bool(showable(block.blocks))
        return True

    return [block for block in blocks if has_content(block)]


def charts_of(blocks: Sequence[Block], *, folded: bool) -> Iterator[Chart]:
    for block in showable(blocks):
        if isinstance(block, Chart):
            yield block
        elif isinstance(block, Fold) and folded:
            yield from charts_of(block.blocks, folded=True)
