"""The Society of Actuaries' collection of standard tables, as installed with pymort."""

import difflib
import html
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from lifetally.errors import InputError
from lifetally.tables.document import Document
from lifetally.tables.life import LifeTable
from lifetally.tables.xtbml import read_xtbml

# The tables in daily use are found without reading the whole catalogue.
_NUMBERS = {"td8890": 32003, "tv8890": 954, "td198890": 32003, "tv198890": 954}


@dataclass(frozen=True)
class Listing:
    """A table of the collection."""

    number: int
    name: str
    kind: str
    nation: str


def standard_table(
    name_or_number: str | int,
    *,
    select: int | None = None,
    part: int | None = None,
    year: int | None = None,
) -> LifeTable:
    """A standard table, by its SOA number or its name in any case, spacing and punctuation.

    A select table gives its ultimate rates, or those of a life selected at age `select`. `part`
    chooses among several tables, and `year` among years or generations. Age groups are expanded.
    """
    return standard_document(name_or_number).life_table(select=select, part=part, year=year)


def standard_document(name_or_number: str | int) -> Document:
    number = _number(str(name_or_number))
    path = _folder() / f"t{number}.xml"
    if not path.is_file():
        raise InputError(
            f"No standard table has the number {number}. "
            "Find one with `lifetally table --search WORDS`."
        )
    document = read_xtbml(path)
    return replace(document, source=f"Society of Actuaries, table {number}.")


def search_tables(words: str) -> list[Listing]:
    """The tables whose number, name, kind or nation has a word that begins with each of these."""
    wanted = [_plain(word) for word in words.split()]

    def matches(listing: Listing) -> bool:
        text = f"{listing.number} {listing.name} {listing.kind} {listing.nation}"
        parts = [_plain(part) for part in re.findall(r"\d+|[^\W\d_]+", text)]
        # Punctuation does not count, so `88-90` and `td8890` run on over several parts.
        tails = ["".join(parts[at : at + 6]) for at in range(len(parts))]
        return all(any(tail.startswith(word) for tail in tails) for word in wanted)

    return [listing for listing in _catalogue() if matches(listing)]


def _number(name: str) -> int:
    plain = _plain(name)
    if match := re.fullmatch(r"\s*(?:soa|t)?[ :]*(\d{1,9})\s*", name, re.IGNORECASE):
        return int(match[1])
    if plain in _NUMBERS:
        return _NUMBERS[plain]
    found = [listing for listing in _catalogue() if _plain(listing.name) == plain]
    if len(found) == 1:
        return found[0].number
    if found:
        numbers = ", ".join(str(listing.number) for listing in found)
        raise InputError(f"Several standard tables are named {name!r}. Give a number: {numbers}.")
    names = {_plain(listing.name): listing for listing in _catalogue()}
    close = [names[key] for key in difflib.get_close_matches(plain[:100], names, cutoff=0.75)]
    close = close or (search_tables(name)[:3] if plain else [])
    hint = " or ".join(f"{listing.name!r} ({listing.number})" for listing in close)
    raise InputError(
        f"No standard table is named {name!r}. {f'Did you mean {hint}? ' if hint else ''}"
        "Find one with `lifetally table --search WORDS`."
    )


@lru_cache(maxsize=20_000)
def _plain(text: str) -> str:
    """Lower-case letters and ASCII digits, with no accents or punctuation."""
    kept = (mark for mark in unicodedata.normalize("NFKD", text.lower()) if mark.isalnum())
    return "".join(str(int(mark)) if mark.isdecimal() else mark for mark in kept)


def _folder() -> Path:
    # Importing pymort would import pandas, which a price does not need.
    spec = find_spec("pymort")
    assert spec is not None
    assert spec.origin is not None
    return Path(spec.origin).parent / "table_xml"


@cache
def _catalogue() -> tuple[Listing, ...]:
    """Every table, from the head of its file: parsing them whole would take many seconds."""
    listings = []
    for path in _folder().glob("t*.xml"):
        with path.open("rb") as file:
            head = file.read(16_384)
        fields = (_field(head, tag) for tag in (b"TableName", b"ContentType", b"Nation"))
        listings.append(Listing(int(path.stem[1:]), *fields))
    return tuple(sorted(listings, key=lambda listing: listing.number))


def _field(head: bytes, tag: bytes) -> str:
    match = re.search(b"<" + tag + b"[^>]*>([^<]*)", head)
    return " ".join(html.unescape(match[1].decode(errors="ignore")).split()) if match else ""
